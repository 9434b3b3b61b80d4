"""The demo's deal, in about one screen."""

from collections.abc import Sequence
from dataclasses import replace

from aggswap.backtesting.history import Backtest
from aggswap.dealing.structures import Structure
from aggswap.errors import printable
from aggswap.hedging.hedges import Hedge
from aggswap.report.deal_tables import designs_table
from aggswap.report.describe import contract_title
from aggswap.report.documents import Table, level, money, participation, rate, whole_money
from aggswap.report.summaries import table_text

_DESIGNS_NOTE = (
    "We take daily holdings. The cheaper ones pay something else: weekly holdings see only each week's net move, and "
    "a static strip pays variance weighted by the distance from the starting level."
)


def deal_story(deal: Structure, hedge: Hedge, calm: Backtest, crash: Backtest, crash_warnings: Sequence[str]) -> str:
    swap = calm.live.swap
    tickets = [
        [
            line.side,
            line.symbol,
            level(line.quantity),
            f"{line.price:,.2f}",
            "" if line.participation is None else participation(line.participation),
        ]
        for line in hedge.lines
    ]
    outcomes = [list(row) for row in zip(_OUTCOMES, _outcome(calm), _outcome(crash), strict=True)]
    charged = whole_money(sum(deal.charges.values()) * abs(swap.amount))
    tables = [
        replace(designs_table(deal), title="2. Structure it on liquid strikes", note=_DESIGNS_NOTE),
        Table("3. Hedge it", ("Side", "Symbol", "Lots", "Price", "Of open interest"), tickets, words=2),
        Table(
            f"4. Deal at the all-in price of {rate(swap.strike, swap.units)}, and follow the tickets to maturity",
            (swap.listing.currency, "A calm month", "A crash"),
            outcomes,
            " In the crash, ".join([f"The price includes charges of {charged} for the hedge.", *crash_warnings]),
        ),
    ]
    draft = f"1. Draft: {deal.struck.side} {contract_title(deal.struck)}, at {money(abs(swap.notional))} a unit"
    return printable("\n\n".join([draft, *map(table_text, tables)]))


_OUTCOMES = (
    "The forward at its lowest",
    "Days under the crash guard",
    "Floating leg",
    "The swap made",
    "The hedge made",
    "= Together",
    "The hedge's spreads and fees",
    "Peak margin",
)


def _outcome(result: Backtest) -> list[str]:
    forwards = result.daily["forward"]
    cost = -result.attribution["trading_costs"] - result.attribution["fees"]
    return [
        f"{forwards.min() / forwards.iloc[0] - 1:+.0%}",
        str(len(result.guarded_days)),
        rate(result.floating_leg, result.live.swap.units),
        *map(whole_money, (result.swap_pnl, result.hedge_pnl, result.residual, cost, result.peak_margin)),
    ]
