"""The confirmation alone, with raw quotes and closes, gives the settlement."""

from functools import cache

import pytest

import aggswap
from aggswap.contracts.aggregating import Aggregating
from tests.calculation_agent import Quotes, amount_for_the_long_side, sections
from tests.helpers import (
    BATES,
    CASES,
    MATURITY,
    NARROW,
    NEAR,
    SAMPLES,
    crash,
    crash_market,
    sample,
    sample_market,
    sample_terms,
    swap,
)

LISTED = {"fixing": "listed", "marks": "mids", "grid": {"lowest": 3800, "highest": 5400, "step": 100}}
FEATURES = {
    "weekly holdings": swap(holdings="weekly", disrupted_days=["2026-01-21"], **LISTED),
    "no guard": swap("fourth_moment", crash_guard=False, **LISTED),
    "static": swap("neuberger_third_moment", holdings="static", **LISTED),
    "static corridor": swap("down_variance", holdings="static", **LISTED),
    "no holdings": swap(holdings="zero", **LISTED),
    "a floor": swap(floor=-6, strike=-1, **LISTED),
    "a cap": swap("fourth_moment", cap=12, floor=2, strike=4, **LISTED),
    "a later start": swap("second_moment", start_date=NEAR, strike=1.1, **LISTED),
    "a return": swap("neuberger_geometric", quoted_as="raw", c5=1, c6_log=2, c7=0.5, c8=3, c9=1, **LISTED),
    "a capped conditional": swap(
        "conditional_variance",
        vega_notional=1e5,
        strike_vol=20,
        cap=1.5,
        lower_barrier=4200,
        barrier_test="both",
        disrupted_days=["2026-01-21"],
    ),
    "a capped volatility": swap("volatility", vega_notional=1e5, strike_vol=20, cap=2),
}


@cache
def raw_quotes():
    return Quotes(*crash(), rate=0.05)


def checkable(terms):
    """Listed fixings at the mids of strikes that are quoted throughout. A fitted smile is not a raw quote."""
    if terms.fixing == "listed":
        return terms.amended(**LISTED, **({"start_grid": NARROW} if terms.start_date else {}))
    return terms


@pytest.mark.parametrize("name", [*SAMPLES, *FEATURES])
def test_the_confirmation_gives_the_settlement_through_a_crash(name, tmp_path):
    terms = FEATURES.get(name) or checkable(sample_terms(name))
    struck = aggswap.quote(terms, crash_market(), model=BATES).struck
    aggswap.fix(struck, crash_market(), through=MATURITY, closes=crash()[1], fixings=tmp_path / "f.csv")
    settlement = aggswap.value(struck, fixings=tmp_path / "f.csv").settlement_amount
    # On a smile, the forward is a mean over several strikes, and the agent takes it from one.
    tolerance = 1e-3 if isinstance(terms, Aggregating) and terms.fixing == "smile" else 1e-7
    amount = amount_for_the_long_side(aggswap.confirm(struck).to_html(), raw_quotes())
    assert (amount if terms.side == "long" else -amount) == pytest.approx(settlement, rel=tolerance)


def test_a_released_weekly_swap_settles_on_its_confirmation_as_it_did_before():
    terms = CASES / "weekly_skew.toml"
    assert round(aggswap.value(terms, fixings=CASES / "weekly_skew.csv").settlement_amount) == -1_402_081
    assert round(amount_for_the_long_side(aggswap.confirm(terms).to_html(), Quotes(*sample(), 0.05))) == 1_402_081


def test_the_clients_page_has_the_confirmations_formula(tmp_path):
    struck = aggswap.quote(FEATURES["a floor"], sample_market(), model=BATES, client=tmp_path / "page.html").struck
    shown, confirmed = (
        sections(page)["What it pays"]
        for page in ((tmp_path / "page.html").read_text(), aggswap.confirm(struck).to_html())
    )
    assert shown[1] == confirmed[1]
    assert "counts for at least -6" in shown[0]


def test_the_parties_and_the_calculation_agent_are_named_as_text():
    struck = aggswap.quote(swap(dealer="A & B <Bank>", client="=Fund"), sample_market()).struck
    for terms, agent in ((struck, "A & B <Bank>"), (struck.amended(calculation_agent="Agent"), "Agent")):
        page = aggswap.confirm(terms).to_html()
        rows = dict(sections(page)["Terms"][1])
        assert (rows["Dealer"], rows["Client"]) == ("A & B <Bank>, who is short", "=Fund, who is long")
        assert rows["Calculation agent"] == agent
        assert "<Bank>" not in page
