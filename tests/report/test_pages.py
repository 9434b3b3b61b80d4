import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import aggswap
from tests.helpers import BATES, HESTON, MATURITY, sample, sample_market, swap

NAME = "<script>alert(1)</script> $\\frac$ \x1b[31m"
RESULTS = {
    "quote": lambda: aggswap.quote(swap(id=NAME), sample_market()),
    "book": lambda: aggswap.value({NAME[:-6]: swap(strike=-1), "b": swap("gamma")}, BATES),
    "hedge": lambda: aggswap.hedge(swap(id=NAME), sample_market(), policy=aggswap.HedgePolicy(max_lines=8)),
    "backtest": lambda: aggswap.backtest(swap(id=NAME), sample_market(), settlement=sample()[1]),
    "unmarked backtest": lambda: aggswap.backtest(
        swap("volatility", vega_notional=1e5, strike_vol=20), sample_market(), settlement=5000
    ),
    "simulation": lambda: aggswap.backtest(swap(fixing="listed"), BATES, paths=50, frictionless=True),
    "moments": lambda: aggswap.moments(BATES, expiry=MATURITY),
    "efficiency": lambda: aggswap.efficiency(swap(), HESTON, paths=200),
    "check": lambda: aggswap.theory.check_aggregation(lambda r, s: np.log(s / r) ** 2),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_has_a_frame_a_plot_and_pages_in_which_text_stays_text(kind):
    result = RESULTS[kind]()
    assert not result.to_frame().empty
    figure = result.plot()
    figure.canvas.draw()
    assert all(axes.has_data() and axes.get_title("left") for axes in figure.axes)
    plt.close(figure)
    assert "\x1b" not in repr(result)
    for html in (result.to_html(), result._repr_html_()):
        assert "<table>" in html
        assert "<script" not in html
        assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)"', html))


def test_a_quotes_page_has_what_the_desk_needs():
    quote = RESULTS["quote"]()
    page = quote.to_html()
    parts = (
        "&lt;script&gt;",
        "Terms",
        "(ΔY)³",
        "Build-up",
        "Smile against the quotes",
        "Strip weights",
        "hedge payoff",
        "260213P04500000",
    )
    assert [part for part in parts if part not in page] == []
    assert f"{quote.quoted(quote.fair_rate):.4f}" in page
