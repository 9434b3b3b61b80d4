"""Each broker's export, as a description of its columns and its signs.

Columns are named without case, spaces or punctuation. Where several could play a role, the first found does.
"""

from collections.abc import Sequence
from dataclasses import dataclass

SYMBOL = ("localsymbol", "symbol", "optionsymbol", "contract", "instrument", "underlying", "root", "ticker")
FILLED = ("filledquantity", "filledqty", "filled", "execqty", "lastqty")
QUANTITY = (*FILLED, "quantity", "qty", "lots", "contracts")
PRICE = (
    "fillprice",
    "tradeprice",
    "tprice",
    "execprice",
    "executionprice",
    "lastpx",
    "avgprice",
    "averageprice",
    "price",
)
SIDE = ("side", "buysell", "action", "bs", "direction")
KIND = ("sectype", "securitytype", "assetclass", "assetcategory", "instrumenttype")
RIGHT = ("right", "putcall", "callput", "callorput", "optiontype", "cp", "type")
EXPIRY = ("expiry", "expiration", "expirationdate", "exp", "lasttradingday", "lasttradingdayorcontractmonth")
DAY = ("tradedate", "date", "rundate", "datetime", "exectime", "executiontime", "filltime", "timestamp", "time")
TIME = ("datetime", "exectime", "executiontime", "filltime", "timestamp", "tradetime", "time", "date")
REFERENCE = ("execid", "ibexecid", "executionid", "fillid", "tradeid", "transactionid", "id")
FEES = ("commission", "commissions", "ibcommission", "commfee", "feescomm", "comm", "fee", "fees", "taxes")
AMOUNT = ("proceeds", "value", "amount", "netamount", "netcash")
STATUS = ("status", "orderstatus", "state")
LEVEL = ("datadiscriminator", "levelofdetail")
"""It says whether a row is an order, one of its executions, or a summary."""
EVENT = ("transactiontype", "subtype", "code", "notescodes", "notes")
"""Besides the side, these may say that a row is a cancellation, an expiry or an exercise."""
_OF_POSITIONS = ("mark", "markvalue", "markprice", "marketvalue", "currentvalue")
_OF_CHARGES = ("brokerexecutioncharge", "taxamount")
"""A Flex query's details of commissions and taxes repeat each trade."""


@dataclass(frozen=True)
class Broker:
    name: str
    code: str
    """Opens the references that we make up for its fills."""
    signs: tuple[str, ...]
    """Each lists columns that together show that a table is this broker's."""
    costs_are_negative: bool = False
    """If so, a positive commission is a rebate."""
    price_is_per_contract: bool = False
    """If so, it is also signed as the cash is."""
    is_month_first: bool = True
    ends_at_a_blank_line: bool = False
    """Its statements have several tables, one below the other."""
    legs_share_a_time: bool = False
    """Only the first leg of a spread gives it."""

    def fits(self, columns: Sequence[str]) -> bool:
        return any({*sign.split()} <= {*columns} for sign in self.signs)


FLEX = Broker(
    "Interactive Brokers' Flex query",
    "ibkr",
    ("ibcommission", "ibexecid", "levelofdetail", "clientaccountid", "buysell tradeprice assetclass"),
    costs_are_negative=True,
    is_month_first=False,
)
BROKERS = (
    Broker("Interactive Brokers' activity statement", "activity", ("header tprice",), costs_are_negative=True),
    FLEX,
    Broker("thinkorswim", "tos", ("exectime spread poseffect",), ends_at_a_blank_line=True, legs_share_a_time=True),
    Broker(
        "tastytrade",
        "tasty",
        ("instrumenttype value averageprice",),
        costs_are_negative=True,
        price_is_per_contract=True,
    ),
    Broker("Schwab", "schwab", ("action feescomm",)),
    Broker("Fidelity", "fidelity", ("rundate action",)),
)
PLAIN = Broker("a table of fills", "row", (), is_month_first=False)
"""Any other table with a symbol, a quantity and a price."""
ORDER_HISTORY = Broker("thinkorswim's order history", "", ("timeplaced poseffect",))
"""Its prices are limits, and not what was paid."""


def broker_of(columns: Sequence[str]) -> Broker | None:
    """None unless these are the headings of a table of trades."""
    if not all({*names} & {*columns} for names in (SYMBOL, QUANTITY, PRICE)):
        return None
    is_another_section = "header" in columns[1:2] and "tprice" not in columns  # of an activity statement
    lists_positions = {*_OF_POSITIONS} & {*columns} and not {*DAY} & {*columns}
    if is_another_section or lists_positions or {*_OF_CHARGES} & {*columns}:
        return None
    return next((broker for broker in (ORDER_HISTORY, *BROKERS) if broker.fits(columns)), PLAIN)
