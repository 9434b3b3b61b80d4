"""Which of a broker's rows are our fills. Every row is booked, or named as something else, or refused."""

import re
from collections.abc import Collection, Sequence
from datetime import date
from functools import cache, partial
from math import copysign, isnan
from zoneinfo import ZoneInfo

from aggswap.errors import AggswapError, warn
from aggswap.formats.tickets import brokers
from aggswap.formats.tickets.broker_rows import BrokerRow, broker_rows
from aggswap.formats.tickets.order_fields import digest, numbered, plain_reference
from aggswap.formats.tickets.statements import Section, Skipped
from aggswap.formats.tickets.traded_contracts import NotOursError, traded_contract, unknown_options
from aggswap.market.exchanges.futures import known_future
from aggswap.market.exchanges.listings import LISTINGS, listing_for
from aggswap.pricing.blotters import Fill
from aggswap.pricing.positions import Position

_SELLS = re.compile(r"(?i)(s|sld|sto|stc|2)$|(you |cancel )?(sell|sold)")
_BUYS = re.compile(r"(?i)(b|bot|bto|btc|1)$|(you |cancel )?(buy|bought)")
_CANCELS = re.compile(r"(?i)\(ca\.\)|cancel|\bcxl\b")
_EXPIRES = re.compile(r"(?i:expir)|\bEp\b")
_IS_EXERCISED = re.compile(r"(?i:assign|exercis|cash settled)|(^|;)(A|Ex|AEx|MEx)(;|$)")
_FILLED = re.compile(r"(?i)(fully )?filled|fill|executed|complete|completed|done|traded|settled|confirmed|booked|")
_NOT_FILLED = re.compile(r"(?i).*(cancel|reject|expire|working|pending|submit|replace|inactive|queued)|open$|new$")
_EXECUTIONS = ("", "trade", "execution")
_MOST_UNSTATED_FEE = 10.0
"""For one lot, where a file gives the amount after fees and no fees."""
_PRICE_ROUNDING = 0.00501
_CENT = 0.0101


def broker_fills(found: Sequence[Section], known: Collection[Position], skipped: Skipped) -> list[Fill]:
    """``known`` are the contracts held or on the tickets."""
    executions: list[Fill] = []
    orders: list[tuple[int, Fill]] = []
    for section in found:
        reader = _SectionReader(section, known)
        rows = broker_rows(section, known)
        for row in rows:
            try:
                fill = reader.fill(row)
            except NotOursError as what:
                skipped.add(str(what), row.line)
                continue
            if row.level.lower() == "order":
                orders.append((row.line, fill))
            else:
                executions.append(fill)
        if rows and section.broker is not brokers.PLAIN and all(isnan(row.fee) and isnan(row.amount) for row in rows):
            warn(f"{section.table.raw.name}: its trades give no commissions, so they are booked with no fee.")
    fills = executions
    if orders:
        fills = [*executions, *_orders_without_executions(found[0].table.raw.name, orders, executions, skipped)]
    references = numbered([fill.reference for fill in fills])
    return [fill._replace(reference=own) for fill, own in zip(fills, references, strict=True)]


def _orders_without_executions(
    source: str, orders: Sequence[tuple[int, Fill]], executions: Sequence[Fill], skipped: Skipped
) -> list[Fill]:
    """A statement may list an order, its executions, or both. If both, they must agree."""
    executed: dict[Position, float] = {}
    for fill in executions:
        executed[fill.lots.contract] = executed.get(fill.lots.contract, 0.0) + abs(fill.lots.quantity)
    totals: dict[Position, float] = {}
    for _, fill in orders:
        totals[fill.lots.contract] = totals.get(fill.lots.contract, 0.0) + abs(fill.lots.quantity)
    alone = []
    for line, fill in orders:
        contract = fill.lots.contract
        if contract not in executed:
            alone.append(fill)
        elif abs(totals[contract] - executed[contract]) < 1e-9:
            skipped.add("orders whose executions are listed too", line)
        else:
            raise AggswapError(
                f"{source}, line {line}: the orders in {contract.name} come to {totals[contract]:g} lots, and their "
                f"executions to {executed[contract]:g}. Export the statement again, whole."
            )
    return alone


class _SectionReader:
    def __init__(self, section: Section, known: Collection[Position]) -> None:
        self.broker, self.table = section
        self.roots = {*LISTINGS, *(contract.root for contract in known)}
        self.contract_of = cache(partial(traded_contract, known=known))

    def fill(self, row: BrokerRow) -> Fill:
        """Raises :class:`NotOursError` for a row that is something else."""
        if row.level.lower() not in (*_EXECUTIONS, "order"):
            raise NotOursError("summaries and closed lots")
        self._check_was_filled(row)
        contract = self._contract(row)
        day = self._day(row, contract)
        self._check_is_a_trade(row, contract, day)
        is_cancelled = bool(_CANCELS.search(row.side) or "cancel" in row.event.lower())
        lots = contract._replace(quantity=self._signed(row, is_cancelled))
        fee = -row.fee if is_cancelled and not self.broker.costs_are_negative else row.fee
        price, fee = self._reconciled(row, lots, self._price(row, contract), fee)
        reference = plain_reference(row.reference)
        if not reference or row.level.lower() == "order":
            kind = self.broker.code + "orders" * (row.level.lower() == "order") + "timed" * bool(row.clock)
            reference = f"{kind}:{digest(lots, price, day, row.clock)}"
        return Fill.of(lots, price, fee, day, reference + "/cancelled" * is_cancelled)

    def _error(self, role: Sequence[str], row: BrokerRow, problem: str) -> AggswapError:
        column = self.table.find([*role, *brokers.SYMBOL])
        assert column is not None  # every table of trades has a symbol
        return column.error(row.place, problem)

    def _check_was_filled(self, row: BrokerRow) -> None:
        """A column of the lots filled says more than the order's status does."""
        if self.table.find(brokers.FILLED):
            if not abs(row.quantity) > 0:
                raise NotOursError("orders that were not filled")
        elif _NOT_FILLED.match(row.status) and "part" not in row.status.lower():
            raise NotOursError("orders that were not filled")
        elif not _FILLED.fullmatch(row.status):
            fix = "so how much was filled is not known. Export the executions, or add a column named Filled."
            raise self._error(brokers.STATUS, row, fix)

    def _contract(self, row: BrokerRow) -> Position:
        is_a_trade = _BUYS.match(row.side) or _SELLS.match(row.side) or (abs(row.quantity) > 0 and row.price > 0)
        try:
            contract = self.contract_of(row.description)
        except NotOursError:
            if is_a_trade:
                raise
        except ValueError as error:
            if is_a_trade:
                raise self._error(brokers.SYMBOL, row, str(error)) from None
        else:
            if contract.strike and contract.root not in self.roots and self.broker is not brokers.PLAIN:
                raise NotOursError(unknown_options(contract.root))
            return contract
        raise NotOursError("cash and other entries that are not trades")

    def _day(self, row: BrokerRow, contract: Position) -> date | None:
        """At the exchange, wherever the statement was made."""
        if row.moment is None or row.moment.tzinfo is None:
            return row.moment.date() if row.moment else None
        future = known_future(contract.root)
        return row.moment.astimezone(ZoneInfo((future[0] if future else listing_for(contract.root)).timezone)).date()

    def _check_is_a_trade(self, row: BrokerRow, contract: Position, day: date | None) -> None:
        is_traded = _BUYS.match(row.side) or _SELLS.match(row.side)
        event = row.event if is_traded else f"{row.side};{row.event}"
        is_exercised = _IS_EXERCISED.search(event)
        if is_exercised and day and (contract.expiry - day).days > 1:
            raise self._error(
                brokers.SYMBOL,
                row,
                "which was exercised or assigned before its expiry. Remove the row, and book the option as closed at "
                "its intrinsic value.",
            )
        if is_exercised or _EXPIRES.search(event):
            raise NotOursError("expiries and exercises, which are settled from the fixings")
        if not (is_traded or abs(row.quantity) > 0) or "mark to market" in event.lower():
            raise NotOursError("cash and other entries that are not trades")

    def _signed(self, row: BrokerRow, is_cancelled: bool) -> float:
        """A cancellation is booked as the opposite trade, so it is right whichever file the first one came in."""
        if isnan(row.quantity):
            raise self._error(brokers.QUANTITY, row, "but a fill needs one.")
        if self.table.find(brokers.SIDE) is None:
            return row.quantity
        if _SELLS.match(row.side):
            return abs(row.quantity) if is_cancelled else -abs(row.quantity)
        if _BUYS.match(row.side) and (is_cancelled or row.quantity >= 0):
            return -abs(row.quantity) if is_cancelled else row.quantity
        raise self._error(
            brokers.SIDE, row, "but it must be buy or sell, and a purchase cannot have a negative quantity."
        )

    def _price(self, row: BrokerRow, contract: Position) -> float:
        price = row.price
        if self.broker.price_is_per_contract and contract.strike:
            price = round(abs(price) / contract.multiplier, 10)
        elif self.broker.price_is_per_contract:  # a future costs nothing, so only the description has its price
            stated = re.search(r"@ *([\d,.]+)", row.words)
            price = float(stated[1].replace(",", "")) if stated else float("nan")
        if not price >= 0 and not (contract.strike and price < 0 and row.amount < 0):
            raise self._error(brokers.PRICE, row, "but a fill needs one.")
        return abs(price)

    def _reconciled(self, row: BrokerRow, lots: Position, price: float, fee: float) -> tuple[float, float]:
        """The price and the fee, held against the amount that the file states, before or after fees."""
        known_fee = 0.0 if isnan(fee) else fee
        units = lots.quantity * lots.multiplier
        if isnan(row.amount) or not lots.strike or not units:
            return price, known_fee
        is_signed = self.broker is not brokers.PLAIN
        paid = -row.amount if is_signed else copysign(row.amount, units)
        for candidate in (price, round(price / lots.multiplier, 10)):  # some give the price of a whole contract
            if min(abs(paid - units * candidate), abs(paid - known_fee - units * candidate)) <= _CENT:
                return candidate, known_fee
        if isnan(fee) and 0 < paid - units * price <= _MOST_UNSTATED_FEE * abs(lots.quantity):
            return price, round(paid - units * price, 8)
        is_gross = self.table.find(("proceeds", "value")) is not None
        exact = (paid if is_gross else paid - known_fee) / units
        if abs(exact - price) <= min(_PRICE_ROUNDING, price / 10):  # an average price, rounded to cents
            return round(exact, 10), known_fee
        raise self._error(
            brokers.AMOUNT,
            row,
            f"but {lots.quantity:g} lots at {price:g}, with a multiplier of {lots.multiplier:g}, come to "
            f"{-units * price:,.2f} before fees. Correct the row, or export the file again.",
        )
