"""Charts for moments, indices, calibrations and premia."""

from functools import partial
from typing import Any

import numpy as np

from aggswap.backtesting.premia import Premia
from aggswap.market.models.model_market import ModelSmile
from aggswap.market.quantlib.calibration import WHOLE_SMILE, Calibration
from aggswap.pricing.indices import Index
from aggswap.pricing.moments import Moments
from aggswap.report import charts
from aggswap.report.charts import BLUE, ORANGE
from aggswap.report.describe import charts_of
from aggswap.report.documents import Chart, label


@charts_of.register
def _(moments: Moments) -> list[Chart]:
    def term_structure(axes: Any, name: str) -> None:
        for root in dict.fromkeys(row.slice.root for row in moments.rows):
            rows = [row for row in moments.rows if row.slice.root == root]
            years = np.array([row.slice.years for row in rows])
            values = np.array([(getattr(row, name), *row.ranges[name]) for row in rows]).T
            value, low, high = 100 * np.sqrt(np.maximum(values, 0) / years) if name == "log_variance" else values
            axes.errorbar(
                365 * years, value, [np.abs(value - low), np.abs(high - value)], fmt="o", ms=3, lw=0.8, label=root
            )
        axes.set(xlabel="Days to expiry", xscale="log")
        charts.in_money(axes.xaxis)

    if len(moments) == 1:
        return [Chart("Smile against the quotes", partial(charts.smile, expiry_slice=moments[0].slice))]
    titles = {"log_variance": "Volatility, %", "skewness": "Skewness", "kurtosis": "Kurtosis"}
    return [Chart(title, partial(term_structure, name=name)) for name, title in titles.items()]


@charts_of.register
def _(index: Index) -> list[Chart]:
    near, far = ({term.name: 100 * term.variance**0.5} for term in index.vix_terms)
    return [Chart("VIX and its terms", partial(charts.bars, values={**near, "VIX": index.vix, **far}, monetary=False))]


@charts_of.register
def _(calibration: Calibration) -> list[Chart]:
    def smiles(axes: Any) -> None:
        dynamics = calibration.model.dynamics
        for i, expiry_slice in enumerate(calibration.slices):
            model = ModelSmile(
                dynamics, expiry_slice.forward, (expiry_slice.expiry - expiry_slice.as_of).days / 365, dynamics.v0
            )
            charts.smile(axes, expiry_slice, model, f"C{i}", str(expiry_slice.expiry))
        axes.set(xlim=expiry_slice.forward * np.exp(np.array(WHOLE_SMILE.reach) * expiry_slice.smile.deviation))
        axes.set(ylim=(0, 500 * expiry_slice.smile.deviation / expiry_slice.years**0.5))

    return [Chart("The model against the quotes", smiles)]


@charts_of.register
def _(premia: Premia) -> list[Chart]:
    def series(axes: Any, moment: str) -> None:
        swaps = premia.swaps[premia.swaps["moment"] == moment]
        for name, colour in (("implied", BLUE), ("realised", ORANGE)):
            axes.plot(swaps["start"], swaps[name], ".-", color=colour, ms=3, label=label(name))
        axes.set(xlabel="Start date")
        charts.in_dates(axes)

    return [
        Chart(f"{label(name)}: premium {row.premium:.3g} ± {row.stderr:.2g}", partial(series, moment=name))
        for name, row in premia.estimates.iterrows()
    ]
