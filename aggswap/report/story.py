"""The demo's deal, in about one screen."""

from dataclasses import replace

from aggswap.backtesting.history import Backtest
from aggswap.dealing.structures import Structure
from aggswap.errors import printable
from aggswap.hedging.hedges import Hedge
from aggswap.report.deal_tables import design_table
from aggswap.report.describe import contract_title
from aggswap.report.documents import Table, label, level, money, participation, rate
from aggswap.report.summaries import table_text


def deal_story(deal: Structure, hedge: Hedge, backtest: Backtest) -> str:
    swap = backtest.live.swap
    design = replace(design_table(deal), title="2. Structure it on liquid strikes", note="")
    charges = {name: charge * abs(swap.amount) for name, charge in deal.charges.items()}
    paid = {
        "spreads": backtest.opening_cost,
        "fees": -backtest.attribution["fees"],
        "rebalancing": -backtest.attribution["trading_costs"] - backtest.opening_cost,
    }
    costs = [[label(name), money(charges[name]), money(cost)] for name, cost in paid.items()]
    costs.append(["= Total", money(sum(charges.values())), money(sum(paid.values()))])
    outcome = (
        f"The swap made {money(backtest.swap_pnl)} and the hedge {money(backtest.hedge_pnl)}, "
        f"which leaves {money(backtest.residual)}."
    )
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
    tables = [
        design,
        Table("3. Hedge it", ("Side", "Symbol", "Lots", "Price", "Of open interest"), tickets, words=2),
        Table(
            f"4. Deal at the all-in price of {rate(swap.strike, swap.units)}, and follow the tickets to maturity",
            (swap.listing.currency, "Charged", "Paid"),
            costs,
            outcome,
        ),
    ]
    draft = f"1. Draft: {deal.struck.side} {contract_title(deal.struck)}, at {money(abs(swap.notional))} a unit"
    return printable("\n\n".join([draft, *map(table_text, tables)]))
