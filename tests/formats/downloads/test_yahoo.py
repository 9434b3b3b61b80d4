"""With yfinance replaced at its boundary. Nothing here calls Yahoo."""

import sys
from datetime import date, datetime
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import aggswap
from aggswap.formats.downloads import web, yahoo
from tests.helpers import MATURITY, TODAY, sample


class YFRateLimitError(Exception):
    pass


class Ticker:
    """The sample market's first day, in the frames that yfinance gives."""

    def __init__(self):
        chains, _ = sample()
        self.chains = chains[chains.quote_date == TODAY]
        self.options = tuple(str(expiry) for expiry in self.chains.expiry.unique())
        self.underlying = {"regularMarketPrice": 5000.0}
        self.failures = {}
        days = pd.DatetimeIndex(["2026-01-12", "2026-01-13", "2026-01-14"], tz="America/New_York")
        self.closes = pd.DataFrame({"Close": [4980.1001, 4990.0, 5000.0]}, days)

    def option_chain(self, expiry):
        if expiry in self.failures:
            raise self.failures[expiry]
        own = self.chains[self.chains.expiry.astype(str) == expiry]
        letters = own.type.str[0].str.upper()
        symbols = [
            f"SPXW{pd.Timestamp(expiry):%y%m%d}{c}{k * 1000:08.0f}" for c, k in zip(letters, own.strike, strict=True)
        ]
        frame = own[["strike", "bid", "ask"]].assign(
            contractSymbol=symbols, openInterest=0, volume=None, currency="USD"
        )
        return SimpleNamespace(calls=frame[letters == "C"], puts=frame[letters == "P"], underlying=self.underlying)

    def history(self, period, auto_adjust):
        assert not auto_adjust
        return self.closes.assign(**{"Adj Close": self.closes.Close})


@pytest.fixture
def ticker(monkeypatch):
    ticker = Ticker()
    monkeypatch.setitem(sys.modules, "yfinance", SimpleNamespace(Ticker={"^SPX": ticker}.__getitem__))
    monkeypatch.setattr(web, "PAUSES", (0.0,))
    ticker.now = "2026-01-14T22:00Z"
    monkeypatch.setattr(yahoo, "now", lambda: datetime.fromisoformat(ticker.now))
    return ticker


def test_a_downloaded_chain_gives_the_moments_of_its_quotes(ticker, cli):
    saved = cli("download", "SPX", "--json").json
    downloaded, direct = (aggswap.moments(aggswap.read_market(m, rate=0.05)) for m in ("chains", ticker.chains))
    assert [row.m4 for row in downloaded] == pytest.approx([row.m4 for row in direct], rel=1e-9)
    assert pd.read_csv(saved["closes"]).close.tolist() == [4980.1, 4990, 5000]


@pytest.mark.parametrize(
    ("now", "quoted_at", "closes"),
    [
        ("2026-01-14T16:00Z", "2026-01-14T11:00:00-05:00", 2),
        ("2026-01-15T03:00Z", "2026-01-14T16:00:00-05:00", 3),
        ("2026-01-15T13:00Z", "2026-01-14T16:00:00-05:00", 3),
        ("2026-01-19T17:00Z", "2026-01-16T16:00:00-05:00", 3),  # a holiday, after a weekend
    ],
)
def test_a_chain_is_stamped_with_its_own_trading_day_and_an_open_day_has_no_close(now, quoted_at, closes, ticker, cli):
    ticker.now = now
    saved = cli("download", "^spx", "--json").json
    assert (saved["quoted_at"], saved["new_closes"]) == (quoted_at, closes)
    assert aggswap.read_market("chains").dates == (date.fromisoformat(quoted_at[:10]),)


def test_the_time_of_the_underlyings_last_price_comes_before_the_clock(ticker, cli):
    ticker.now = "2026-01-15T14:35Z"
    ticker.underlying["regularMarketTime"] = int(datetime.fromisoformat("2026-01-14T21:15Z").timestamp())
    assert cli("download", "SPX", "--json").json["day"] == "2026-01-14"


def test_zero_bids_are_refused_and_leave_the_days_good_file_alone(ticker, cli):
    path = Path(cli("download", "SPX", "--json").json["chain"])
    good = path.read_bytes()
    ticker.chains = ticker.chains.assign(bid=0.0, ask=0.0)
    run = cli("download", "SPX")
    assert (run.code, "while the market is open" in run.err, path.read_bytes()) == (2, True, good)


def test_a_failed_expiry_is_named_and_a_rate_limit_stops_the_download(ticker, cli):
    ticker.failures = {str(MATURITY): YFRateLimitError("Too Many Requests")}
    assert ("rate limit" in cli("download", "SPX").err, Path("chains").exists()) == (True, False)
    ticker.failures = {str(MATURITY): TimeoutError("timed out")}
    assert f"{MATURITY} could not be downloaded" in cli("download", "SPX").err


def test_closes_on_file_stand_after_a_split_which_a_swap_then_sees(ticker, cli):
    ticker.now = "2026-01-14T16:00Z"
    cli("download", "SPX")
    ticker.now, ticker.closes = "2026-01-14T22:00Z", ticker.closes / 1.25
    assert "Those on file are kept" in cli("download", "SPX").err
    assert pd.read_csv("chains/SPX-closes.csv").close.tolist() == [4980.1, 4990, 4000]
    Path("t.toml").write_text(
        'format = 1\ncontract = "conventional_variance"\nunderlying = "SPXW"\nside = "long"\n'
        "trade_date = 2026-01-12\nmaturity = 2026-01-14\nvega_notional = 1\nstrike_vol = 16\n"
    )
    assert "as in a split" in cli("value", "t.toml", "--closes", "chains/SPX-closes.csv").err


def test_a_ticker_with_no_options_and_a_missing_package_are_named(ticker, cli, monkeypatch):
    ticker.options = ()
    assert "no options for ^SPX" in cli("download", "SPX").err
    monkeypatch.setitem(sys.modules, "yfinance", None)
    assert "the yahoo extra" in cli("download", "SPX").err
