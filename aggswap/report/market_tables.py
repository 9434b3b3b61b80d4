"""Tables for moments, indices, calibrations and premia."""

from math import sqrt
from shlex import quote

from aggswap.backtesting.premia import Premia
from aggswap.errors import some
from aggswap.formats.downloads.archive import Download
from aggswap.market.quantlib.calibration import Calibration
from aggswap.pricing.indices import Index
from aggswap.pricing.moments import Moments, SliceMoments
from aggswap.report.describe import describe
from aggswap.report.documents import Document, Table, figure, label, percent


def _ranged(row: SliceMoments, name: str, decimals: int) -> list[str]:
    values = [getattr(row, name), *row.ranges[name]]
    if name == "log_variance":
        values = [100 * sqrt(max(variance, 0.0) / row.slice.years) for variance in values]
    value, low, high = (f"{number:.{decimals}f}" for number in values)
    return [value, f"{low} to {high}"]


@describe.register
def _(moments: Moments) -> Document:
    rows = []
    aside = []
    borrowed = []
    for row in moments.rows:
        expiry_slice = row.slice
        name = f"{expiry_slice.root} {expiry_slice.expiry}".strip()
        if expiry_slice.indicative:
            name += " (indicative)"
        rows.append(
            [name, f"{expiry_slice.forward:,.2f}", *_ranged(row, "log_variance", 2), *_ranged(row, "skewness", 2)]
        )
        rows[-1] += [*_ranged(row, "kurtosis", 1), percent(row.tail_share, 0), percent(expiry_slice.inside_spread, 0)]
        if expiry_slice.lenders:
            borrowed.append([name, ", ".join(expiry_slice.lenders)])
        if expiry_slice.set_aside:
            aside.append(
                [name, "; ".join(f"{len(k)} {why} ({some(k, 3)})" for why, k in expiry_slice.set_aside.items())]
            )
    header = ("Expiry", "Forward", "Vol", "range", "Skewness", "range", "Kurtosis", "range", "Tail", "Inside")
    note = (
        "Vol is the annualised root of log variance. A range is what the spreads and other tails allow. Tail is the "
        "fourth moment's share from beyond the last bid. Inside is the share of quotes fitted within their spread."
    )
    tables = [
        Table("", header, rows, note),
        Table("Wings borrowed", ("Expiry", "From"), borrowed, words=2),
        Table("Quotes set aside", ("Expiry", "Reason (strikes)"), aside, words=2),
    ]
    corridor = moments.rows[0].corridor if moments.rows else None
    lead = f"Only strikes from {corridor.low:g} to {corridor.high:g} times the forward count." if corridor else ""
    return Document(f"Implied moments on {moments.as_of}", lead, [table for table in tables if table.rows])


@describe.register
def _(download: Download) -> Document:
    closes = f"{download.closes} ({download.new_closes:,} new)" if download.closes else "none"
    rows = [
        ["Trading day", str(download.day)],
        ["Quoted at", f"{download.quoted_at:%H:%M %Z}"],
        ["Options with a bid", f"{download.bids:,}, in {download.expiries} expiries"],
        ["Chain", f"{download.chain}{'' if download.is_saved else ' (the earlier one is kept)'}"],
        ["Closes", closes],
    ]
    note = f"For a first quote: aggswap quote third_moment --market {quote(str(download.chain))}"
    return Document(f"{download.ticker} from {download.source}", "", [Table("", (), rows, note, words=2)])


@describe.register
def _(index: Index) -> Document:
    rows = [
        [
            name,
            term.name,
            f"{term.minutes:,.0f}",
            f"{term.forward:.5f}",
            f"{term.variance:.8f}",
            figure(term.skewness),
            str(term.options),
        ]
        for name, terms in (("VIX", index.vix_terms), ("SKEW", index.skew_terms))
        for term in terms
    ]
    header = ("Index", "Term", "Minutes", "Forward", "Variance", "Skewness", "Options")
    levels = Table(
        "",
        (),
        [["VIX, extrapolated" if index.extrapolated else "VIX", f"{index.vix:.5f}"], ["SKEW", f"{index.skew:.2f}"]],
    )
    return Document("Cboe's indices", "", [levels, Table("Terms", header, rows, words=2)])


@describe.register
def _(calibration: Calibration) -> Document:
    fields = calibration.to_dict()
    rows = [
        [name, figure(value, 5)] for name, value in fields.items() if isinstance(value, float) and name != "rms_error"
    ]
    note = f"Fitted to {some(fields['expiries'], 6)}, with an error of {100 * calibration.rms_error:.2f} vol points."
    moments = [
        [str(expiry), f"{100 * model.volatility:.2f}", f"{100 * market.volatility:.2f}"]
        + [f"{number:.2f}" for number in (model.skewness, market.skewness, model.kurtosis, market.kurtosis)]
        for expiry, (model, market) in calibration.shapes().items()
    ]
    header = ("Expiry", "Volatility", "Market", "Skewness", "Market", "Kurtosis", "Market")
    tables = [Table("", (), rows, note), Table("The model's moments beside the market's", header, moments)]
    return Document(f"{fields['model'].capitalize()} on {fields['as_of']}", "", tables)


@describe.register
def _(premia: Premia) -> Document:
    estimates = [
        [label(name), *map(figure, row), f"{row.premium / row.stderr:.1f}"] for name, row in premia.estimates.iterrows()
    ]
    correlations = [[label(name), *(f"{c:.2f}" for c in row)] for name, row in premia.correlations.iterrows()]
    note = (
        "Variances are annualised and higher moments standardised. The standard error combines the sample's, which "
        "allows for overlap, with that of the jumps that the options imply."
    )
    tables = [
        Table(
            "Means",
            ("", "Implied", "Realised", "Premium", "Std error", "Sample", "Implied jumps", "t"),
            estimates,
            note,
        ),
        Table("Correlations", ("", *map(label, premia.correlations.columns)), correlations),
    ]
    starts = premia.swaps["start"]
    return Document(
        "Risk premia",
        f"{starts.nunique()} swaps on each moment, started from {starts.min()} to {starts.max()}.",
        tables,
    )
