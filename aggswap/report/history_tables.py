"""Tables of a series and of a roll."""

from math import sqrt
from typing import Any

from aggswap.backtesting.moment_series import Series
from aggswap.backtesting.rolls import Roll
from aggswap.report.describe import describe, margin_note
from aggswap.report.documents import Document, Table, figure, label, money, nonzero, percent, rate

_MOST_ROWS = 40

_FEWEST_SWAPS_FOR_A_SHARPE_RATIO = 12


def _series_row(row: dict[str, Any]) -> list[str]:
    heading = [str(row["date"]), row["root"] or "", f"{row['days']}{' *' if row['extrapolated'] else ''}"]
    indices = [figure(row[name]) for name in ("vix", "skew") if name in row]
    if row["m2"] is None:
        return [*heading, *["n/a"] * 6, *indices]
    volatility = 100 * sqrt(row["log_variance"] * 365 / row["days"])
    figures = [f"{number:.2f}" for number in (volatility, row["svix"], row["skewness"], row["kurtosis"])]
    return [*heading, *figures, percent(row["tail_share"], 0), str(row["set_aside"]), *indices]


@describe.register
def _(series: Series) -> Document:
    rows = series.rows
    header = ["Date", "Root", "Days", "Vol", "SVIX", "Skewness", "Kurtosis", "Tail", "Set aside"]
    header += ["VIX", "SKEW"] if "vix" in rows[0] else []
    priced = [row for row in rows if row["m2"] is not None or row.get("vix") is not None]
    shown = priced[-_MOST_ROWS:]
    notes = [f"The last {len(shown)} of {len(priced):,} rows; --out saves them all."] * (len(shown) < len(priced))
    notes += ["* Extrapolated from one expiry."] * any(row["extrapolated"] for row in shown)
    tables = [Table("", header, [_series_row(row) for row in shown], " ".join(notes), words=2, appendix=True)]
    if unpriced := [[str(row["date"]), str(row["days"]), row["reason"]] for row in rows if row["m2"] is None]:
        title = f"Not priced: {len(unpriced)} rows"
        tables.append(Table(title, ("Date", "Days", "Why"), unpriced[:10], words=3, appendix=True))
    return Document("Implied moments at constant maturities", f"From {rows[0]['date']} to {rows[-1]['date']}.", tables)


@describe.register
def _(roll: Roll) -> Document:
    terms = roll.terms
    parties = (roll.client, roll.dealer)
    client_side = "long" if terms.side == "short" else "short"
    performance = [
        ["= Total P&L", *(money(party.total) for party in parties)],
        ["Mean for a swap", *(money(party.mean) for party in parties)],
        ["Swaps that won", *(percent(party.winning_share, 0) for party in parties)],
        ["Worst swap", *(money(party.worst_swap) for party in parties)],
    ]
    if roll.is_marked:
        performance.append(["Largest drawdown", *(money(party.max_drawdown or 0.0) for party in parties)])
    if roll.is_marked and len(roll.swaps) >= _FEWEST_SWAPS_FOR_A_SHARPE_RATIO:
        ratios = (party.sharpe_ratio for party in parties)
        performance.append(["Sharpe ratio", *("n/a" if ratio is None else f"{ratio:.2f}" for ratio in ratios)])
    note = f"The client is {client_side} and does not hedge. The dealer is {terms.side} and follows the tickets."
    if not roll.is_marked:
        note += " With no model these swaps have no daily value, so there is no drawdown or Sharpe ratio."
    if roll.return_on_peak_margin is None:
        note += " " + margin_note(terms.listing, {"Peak margin": roll.peak_margin})
    else:
        performance.append(["Peak margin", "", money(roll.peak_margin)])
        performance.append(["Return on peak margin", "", percent(roll.return_on_peak_margin)])
    causes = [[label(name), money(amount)] for name, amount in nonzero(roll.attribution).items()]
    swaps = [
        [
            str(swap.trade_date),
            str(swap.maturity),
            *(rate(raw, swap.units) for raw in (swap.fair_rate, swap.strike, swap.floating_leg)),
            money(-swap.swap_pnl),
            money(swap.residual),
        ]
        for swap in roll.swaps[-_MOST_ROWS:]
    ]
    cut = f"The last {len(swaps)} swaps; --json has them all." if len(swaps) < len(roll.swaps) else ""
    header = ("Traded", "Maturity", "Fair", "Strike", "Floating", "Client", "Dealer")
    tables = [
        Table("Performance", (terms.listing.currency, "Client", "Dealer"), performance, note),
        Table("The dealer's P&L", (), [*causes, ["= Total", money(roll.dealer.total)]]),
        Table("Swaps", header, swaps, cut, words=2, appendix=True),
    ]
    if roll.skipped:
        skipped = [[str(day), reason] for day, reason in roll.skipped.items()]
        tables.append(Table(f"Left out: {len(skipped)} swaps", ("Traded", "Why"), skipped[:10], words=2, appendix=True))
    title = f"Rolling {terms.maturity} {terms.contract.replace('_', ' ')} swaps on {terms.listing.root}"
    last = max(swap.maturity for swap in roll.swaps)
    subtitle = f"{len(roll.swaps)} swaps from {roll.swaps[0].trade_date} to {last}, struck at the {roll.at} price."
    return Document(title, subtitle, tables, trade=terms.name)
