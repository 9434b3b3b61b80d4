"""A struck termsheet, with all that has happened to it since."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from aggswap.contracts.records.fixings import Fixings
from aggswap.contracts.terms.fields import UnwindTerms
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dates import DateLike, as_date, as_optional_date
from aggswap.errors import AggswapError
from aggswap.formats.inputs import (
    ClosesLike,
    MarketLike,
    PositionsLike,
    SettlementLike,
    as_blotter,
    as_official_prices,
    as_optional_market,
)
from aggswap.formats.outputs import Kind, Output, save
from aggswap.formats.text.frames import TableLike, as_source
from aggswap.formats.text.streams import PathLike
from aggswap.formats.trades.position_files import positions_outputs
from aggswap.formats.trades.termsheet_files import read_termsheet
from aggswap.hedging.hedges import Hedge
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.positions import Position
from aggswap.pricing.seasoning import struck
from aggswap.result import Result

NO_FILE = "the trade's fixings"
"""What messages call fixings that are kept only in memory."""


@dataclass(frozen=True, repr=False)
class Trade:
    """A swap's struck terms, its fixings, the fills of its hedge and its unwinds.

    It never changes: each ``with_`` method gives a new trade. ``quote(...).trade`` starts one, and ``value``,
    ``risk``, ``hedge``, ``explain`` and ``unwind`` take one or several.
    """

    terms: Termsheet
    fixings: Fixings = field(default_factory=lambda: Fixings(NO_FILE))
    """``to_frame()`` gives a row for each date."""
    fills: Blotter = field(default_factory=lambda: Blotter(source="the trade's fills"))
    """``to_frame()`` gives a row for each fill."""

    @classmethod
    def read(
        cls, termsheet: PathLike, *, fixings: TableLike | None = None, positions: PositionsLike | None = None
    ) -> Self:
        """Read a trade from the files that the command line keeps, or that :meth:`write` saved.

        Args:
            termsheet: The termsheet file.
            fixings: The fixings file, or its DataFrame.
            positions: The positions file, or its DataFrame.

        Example:
            >>> aggswap.Trade.read("struck.toml").name
            'DEMO-1'
        """
        from aggswap.formats.trades.fixing_files import read_fixings

        trade = cls(read_termsheet(termsheet))
        if fixings is not None:
            swap = struck(trade.terms, None)[1]
            trade = replace(trade, fixings=read_fixings(as_source(fixings, "fixings"), swap))
        return trade if positions is None else replace(trade, fills=as_blotter(positions))

    def write(self, termsheet: PathLike, *, fixings: PathLike | None = None, positions: PathLike | None = None) -> None:
        """Save all of the files that are named, or none of them. A fixing that a file already holds is never changed.

        Args:
            termsheet: Where to save the termsheet.
            fixings: Where to save the fixings.
            positions: Where to save the fills.

        Example:
            >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
            >>> trade = aggswap.Trade.read("struck.toml")
            >>> trade.with_fixings(market, through="2026-01-20").write("skew.toml", fixings="skew.csv")
            >>> len(aggswap.Trade.read("skew.toml", fixings="skew.csv").fixings)
            4
        """
        from aggswap.formats.trades.fixing_files import FixingsFile
        from aggswap.formats.trades.termsheet_writer import edited_text

        outputs = [Output(Path(termsheet), edited_text(self.terms), Kind.TERMSHEET)]
        if fixings is not None:
            outputs.append(FixingsFile.open(Path(fixings), struck(self.terms, None)[1]).joined_with(self.fixings))
        if positions is not None:
            outputs += positions_outputs(self.fills, Path(positions))
        save(*outputs)

    @property
    def name(self) -> str:
        return self.terms.name

    @property
    def positions(self) -> tuple[Position, ...]:
        """What its hedge holds, which is the sum of the fills."""
        return self.fills.positions

    @property
    def unwinds(self) -> tuple[UnwindTerms, ...]:
        """Each has its ``date``, ``fraction`` and ``cash``. ``unwind(...).trade`` adds one."""
        return self.terms.unwinds

    def with_fixings(
        self,
        market: MarketLike | None = None,
        *,
        through: DateLike | None = None,
        closes: ClosesLike | None = None,
        settlement: SettlementLike | None = None,
        disrupted: Iterable[DateLike] = (),
        restate: bool = False,
        accept_move: bool = False,
    ) -> Self:
        """Give the same trade with every day fixed up to a date. A day that cannot be fixed is named in a warning.

        Args:
            market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can
                read.
            through: The last day to fix. By default it is the market's date, or else the maturity.
            closes: The official closes in index points, by date: a file, a DataFrame, a Series or a dictionary.
            settlement: The final price in index points, or such prices by date. Give it where that is not the close.
            disrupted: Days to record as having no market.
            restate: Allows a recorded fixing to be replaced by a different one.
            accept_move: Confirms a level or a chain that was refused as implausible.

        Example:
            >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
            >>> trade = aggswap.Trade.read("struck.toml")
            >>> len(trade.with_fixings(market, through="2026-01-20").fixings)
            4
        """
        from aggswap.pricing.back_fills import FixingRun, fix_through

        market = as_optional_market(market)
        run = FixingRun(*struck(self.terms, market), self.fixings)
        prices = as_official_prices(settlement, closes, accept_move)
        last = as_optional_date(through, "through") or (market.as_of if market else None)
        if last is None:
            is_settled = isinstance(prices.settlement, float) or prices.settlement_of(run.swap.maturity)
            last = run.swap.maturity if is_settled or market is None else market.dates[-1]
        for day in disrupted:
            run.declare_disrupted(as_date(day, "a disrupted day"), prices, restate)
        fix_through([run], market, prices, last, restate)
        run.warn_of_gaps()
        return replace(self, terms=run.terms, fixings=run.fixings)

    def with_fills(self, fills: Hedge | TableLike, *, as_of: DateLike | None = None, accept_move: bool = False) -> Self:
        """Give the same trade with more fills. A fill counts once, however often it is given.

        Args:
            fills: A :class:`Hedge`, whose tickets are taken as filled. Or real fills in a file or a DataFrame, which
                take the place of that day's tickets, as in :func:`fill`.
            as_of: The date of fills that have none.
            accept_move: Confirms a price that is far from its ticket's.

        Example:
            >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
            >>> trade = aggswap.Trade.read("struck.toml")
            >>> len(trade.with_fills(aggswap.hedge(trade, market)).positions)
            15
        """
        if isinstance(fills, Hedge):
            recorded = set(self.fills.fills)
            new = [fill for fill in fills.fills if fill not in recorded]
            return replace(self, fills=self.fills.after_expiries(fills.as_of).with_fills(new, fills.as_of))
        if isinstance(fills, Result):
            raise AggswapError("fills takes a hedge or a table. An unwind has the trade that follows it as its .trade.")
        from aggswap.formats.tickets.fill_files import read_fills
        from aggswap.hedging.fills import record_fills, warn_of_skipped

        reported = read_fills(as_source(fills, "fills"), self.fills, (), as_optional_date(as_of, "as_of"))
        warn_of_skipped(reported)
        return replace(self, fills=record_fills(self.fills, reported, (), accept_move).blotter)

    def __repr__(self) -> str:
        terms = self.terms
        counts = [f"{len(self.fixings)} fixings", f"{len(self.fills)} fills"]
        counts += [f"{unwind.fraction:.0%} unwound on {unwind.date}" for unwind in self.unwinds[-1:]]
        swap = f"{terms.side} {terms.contract} on {terms.listing.root}, {terms.trade_date} to {terms.maturity}"
        return f"<Trade {self.name!r}: {swap}; {', '.join(counts)}>"
