import json

import pytest

import aggswap
from aggswap.market.chains.fitters import compiled_fitter
from tests.helpers import MATURITY, NARROW, NEAR, crash, crash_market, swap
from tests.pinned.rules import CHAINS, FITS, FOLDER, fixings, market

RECORDED = json.loads((FOLDER / "fixings.json").read_text())


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize("chain", CHAINS)
def test_a_pinned_chain_gives_its_recorded_fixings(chain, fit):
    recorded = RECORDED[chain][str(fit)]
    assert fixings(chain, fit) == {rule: pytest.approx(row, rel=2e-8, abs=1e-14) for rule, row in recorded.items()}


@pytest.mark.parametrize("chain", CHAINS)
def test_the_compiled_fit_gives_the_same_prices(chain):
    day = market(chain).dates[0]
    (fitted,) = market(chain).survey(day, market(chain).expiries(day), compiled_fitter())
    recorded = RECORDED[chain]["2"]["smile"]
    assert fitted.smile.log_moments(3)[1:] == pytest.approx([recorded[name] for name in ("Y", "P2", "P3")], rel=1e-6)


@pytest.mark.parametrize(
    ("rule", "settlement"),
    [
        ({"crash_guard": False}, -31_875_355.41),
        ({"crash_guard": True}, 4_381_456.32),
        ({"crash_guard": True, "holdings": "weekly"}, 4_319_208.40),
        ({"holdings": "static"}, 8_125_585.70),
        ({"holdings": "fixed"}, -3_190_594.50),
        ({"holdings": "zero"}, 1_318_844.43),
        ({"start_date": NEAR}, 20_528_643.51),
    ],
    ids=str,
)
def test_each_rule_for_holdings_settles_through_the_crash_as_recorded(rule, settlement):
    terms = swap(fixing="listed", grid=NARROW, strike=-2, **rule)
    run = aggswap.backtest(terms, crash_market(), settlement=crash()[1][MATURITY])
    assert run.swap_pnl == pytest.approx(settlement, rel=1e-6)
