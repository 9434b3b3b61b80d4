import re

import numpy as np
import pytest

import aggswap
from aggswap.dealing.illustrations import client_termsheet
from aggswap.theory.families import CentralMoment, Geometric
from tests.helpers import HESTON, ROOT, SAMPLES, sample_market, swap


def visible(page):
    return re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.S)


@pytest.mark.parametrize(("side", "theirs"), [("short", "Long"), ("long", "Short")])
def test_the_clients_page_has_our_price_and_their_side_and_no_mid_margin_or_hedge(side, theirs, tmp_path):
    terms = swap(side=side, fixing="listed", marks="mids", id="Deal <7>")
    quote = aggswap.quote(terms, sample_market(), margin=0.05, client=tmp_path / "page.html")
    text = visible((tmp_path / "page.html").read_text())
    ours, other = (quote.all_in_offer_rate, quote.all_in_bid_rate)[:: 1 if side == "short" else -1]
    assert all(
        part in text for part in (f"{theirs} third moment", "Deal &lt;7&gt;", f"{quote.quoted(ours):.4f}", "4,500")
    )
    assert not any(f"{quote.quoted(rate):.3f}" in text for rate in (quote.fair_rate, other))
    assert not re.search(r"(?i)\b(mids?|margin|hedge|fair|lots|tickets)\b", text)
    crash = float(re.search(r"Crash[^+]*?doubles\.\s+\S+\s+([+-][\d,]+)", text)[1].replace(",", ""))
    assert (crash < -1e7) if theirs == "Long" else (crash > 1e7)


def test_a_named_path_pays_what_its_returns_give():
    terms = swap("conventional_variance", vega_notional=1e5, strike_vol=20, observes="forward")
    for row in client_termsheet(aggswap.quote(terms, sample_market()).live).illustrations:
        assert row.client_pnl == pytest.approx(2500 * (1e4 * 252 * np.mean(row.path.returns**2) - 400))


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_has_a_client_termsheet_and_a_confirmation(name):
    quote = aggswap.quote(ROOT / "termsheets" / f"{name}.toml", HESTON)
    sheet = client_termsheet(quote.live)
    assert np.isfinite([row.client_pnl for row in sheet.illustrations]).all()
    assert "Volatility spike" in sheet.summary()
    text = visible(aggswap.confirm(quote.struck).to_html())
    swap = quote.struck.swap()
    assert all(
        str(fact) in text for fact in (name, repr(swap.strike), repr(abs(swap.amount)), *swap.dates, swap.payment_date)
    )


def test_a_draft_cannot_be_confirmed(tmp_path):
    with pytest.raises(aggswap.AggswapError, match="draft"):
        aggswap.confirm(swap(), out=tmp_path / "page.html")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("characteristic", [CentralMoment(2), CentralMoment(5), Geometric(1, 2, 3, 4, 5, 6)], ids=repr)
def test_the_confirmations_formula_is_the_one_that_is_paid(characteristic):
    u = np.linspace(0.7, 1.3, len(characteristic.claims))
    code = characteristic.a_text().replace("−", "-").replace("^", "**").replace("ln F", "np.log(F)")
    code = re.sub(r"(?<=\w) (?=\w)", "*", code)
    names = {claim.name: price for claim, price in zip(characteristic.claims, u, strict=True)}
    assert eval(code, {"np": np, **names}) == pytest.approx(characteristic.a(u))
