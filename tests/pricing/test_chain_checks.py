"""A chain that is not its date's is refused before it is fixed."""

from datetime import date

import pandas as pd
import pytest

import aggswap
from tests.helpers import (
    MATURITY,
    NARROW,
    TODAY,
    chains_on,
    real,
    sample,
    sample_market,
    shared,
    spx_swap,
    swap,
)

BEFORE, STALE = date(2026, 1, 22), date(2026, 1, 23)


def market_of(*frames, **options):
    return aggswap.read_market(pd.concat(frames), rate=0.05, **options)


@pytest.fixture
def fix(tmp_path):
    """Fix STALE from a market, after every day before it."""
    terms = aggswap.quote(swap(fixing="listed", grid=NARROW), sample_market()).struck
    aggswap.fix(terms, sample_market(), fixings=tmp_path / "f.csv", through=BEFORE)
    return lambda market, **given: aggswap.fix(terms, market, fixings=tmp_path / "f.csv", **given)


def test_quotes_that_repeat_a_day_already_fixed_are_refused_from_their_own_file_alone(fix):
    for day in (BEFORE, date(2026, 1, 16)):
        stale = market_of(chains_on(day).assign(quote_date=STALE).sample(frac=1, random_state=0))
        with pytest.raises(aggswap.AggswapError, match=f"repeat those of {day}.*disrupted=True.*accept_move=True"):
            fix(stale)
    assert fix(stale, accept_move=True).action == "recorded"


def test_a_back_fill_leaves_out_the_stale_day_and_the_true_file_then_settles_as_ever():
    chains, closes = sample()
    market = market_of(chains[chains.quote_date != STALE], chains_on(BEFORE).assign(quote_date=STALE))
    trade = aggswap.quote(swap(fixing="listed", grid=NARROW), market).trade
    with pytest.warns(aggswap.AggswapWarning, match="repeat those of 2026-01-22, and its level, 4907.12, is the close"):
        gapped = trade.with_fixings(market, closes=closes)
    with pytest.raises(aggswap.AggswapError, match="no fixing for 2026-01-23"):
        aggswap.value(gapped)
    mended, clean = (each.with_fixings(sample_market(), closes=closes) for each in (gapped, trade))
    assert aggswap.value(mended).settlement_amount == aggswap.value(clean).settlement_amount


def test_a_repeat_of_the_markets_day_before_is_refused_where_that_day_is_not_fixed():
    market = market_of(
        chains_on(TODAY), chains_on(date(2026, 1, 15)), chains_on(date(2026, 1, 15)).assign(quote_date="2026-01-16")
    )
    trade = aggswap.quote(swap(monitoring=[TODAY, date(2026, 1, 16), MATURITY]), market).trade
    with pytest.warns(aggswap.AggswapWarning, match="repeat those of 2026-01-15"):
        assert list(trade.with_fixings(market).fixings.rows) == [TODAY]


@pytest.mark.parametrize("has_a_spot", [True, False])
@pytest.mark.parametrize(
    ("clock", "gap", "passes"),
    [("", 0.015, True), ("", 0.04, False), ("", -0.04, False), (" 10:00", 0.015, True), (" 15:55", 0.018, False)],
)
def test_the_gap_to_the_close_that_is_allowed_depends_on_the_time_of_day(fix, clock, gap, passes, has_a_spot):
    chain = chains_on(STALE).assign(quote_date=f"{STALE}{clock}")
    market = market_of(chain if has_a_spot else chain.drop(columns="spot"))
    closes = {STALE: sample()[1][STALE] * (1 + gap)}
    if passes:
        assert fix(market, closes=closes).action == "recorded"
    else:
        with pytest.raises(aggswap.AggswapError, match="from the official close"):
            fix(market, closes=closes)


def test_a_file_saved_overnight_is_refused_until_it_is_given_the_date_of_its_trades(fix):
    overnight = chains_on(STALE).assign(quote_date="2026-01-26", last_trade_time=f"{STALE}T16:14:59")
    with pytest.raises(aggswap.AggswapError, match=r"last trades are of 2026-01-23.*`as_of` 2026-01-23"):
        fix(market_of(overnight))
    assert fix(market_of(overnight, as_of=STALE)).row == fix(sample_market().on(STALE)).row


def test_a_real_overnight_file_is_named_as_such(tmp_path):
    terms = swap(trade_date=None, maturity=date(2026, 8, 21))
    path = "spx-spy-2026/SPX/2026-07-23.csv.gz"
    with pytest.raises(aggswap.AggswapError, match="last trades are of 2026-07-22"):
        aggswap.fix(
            aggswap.quote(terms, real(path, rate=0.04)).struck, real(path, rate=0.04), fixings=tmp_path / "a.csv"
        )
    redated = real(path, rate=0.04, as_of="2026-07-22")
    assert list(aggswap.quote(terms, redated).trade.with_fixings(redated).fixings.rows) == [date(2026, 7, 22)]


def test_real_intraday_files_pass(tmp_path):
    market = real("spx-2019", rate=0.024)
    closes = shared("data/closes/SPX_2019.csv")
    (unfixed,) = aggswap.fix(
        spx_swap(), market, fixings=tmp_path / "f.csv", closes=closes, through="2019-06-28"
    ).unfixed.values()
    assert [day for day in unfixed if day in market.dates] == []
