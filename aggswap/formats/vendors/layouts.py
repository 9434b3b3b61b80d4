"""Each vendor's chain file, as a declaration of which column plays which role."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from aggswap.errors import AggswapError, suggest
from aggswap.formats.text.raw_tables import normalise
from aggswap.market.chains.chain import Basis
from aggswap.market.slices import Liquidity

_SIZES = (
    "open_interest=open_interest|open_int|oi|opn_intrst "
    "volume=volume|trade_volume|total_volume|total_traded_volume|volume_24h|no_of_contracts "
    "bid_size=bid_size|bid_size_1545|bid_size_eod|bid_qty|bid_amount|best_bid_amount|buy_quantity_1 "
    "ask_size=ask_size|ask_size_1545|ask_size_eod|ask_qty|ask_amount|best_ask_amount|offer_size|sell_quantity_1 "
    "lot_size=lot_size|new_brd_lot_qty"
)
_PAIRED_SIZES = (
    "call_open_interest=call_open_interest|call_oi|c_oi|open_interest|open_int|oi "
    "put_open_interest=put_open_interest|put_oi|p_oi|open_interest1|open_int1|oi1 "
    "call_volume=call_volume|c_volume|c_volu|volume|vol put_volume=put_volume|p_volume|p_volu|volume1|vol1 "
    "call_bid_size=call_bid_size|c_bid_size|bid_size|bid_qty put_bid_size=put_bid_size|p_bid_size|bid_size1|bid_qty1 "
    "call_ask_size=call_ask_size|c_ask_size|ask_size|ask_qty put_ask_size=put_ask_size|p_ask_size|ask_size1|ask_qty1 "
    "call_sizes=c_size put_sizes=p_size"
)
_OWN_VOL = "own_vol=implied_volatility|implied_volatility_1545|impl_volatility|implied_vol|mark_iv|mid_iv|iv"
_PAIRED_OWN_VOLS = "call_own_vol=call_iv|c_iv|c_mid_iv|iv put_own_vol=put_iv|p_iv|p_mid_iv|iv1"
_OF_ANY_FILE = (
    "traded=last_trade_time|last_trade_date|last_trade_datetime|last_trade_timestamp|last_date page=more_pages"
)
ROLES = (
    *("date", "time", "expiry", "days", "type", "strike", "symbol", "root", "underlying", "morning", "style", "traded"),
    *(
        "bid",
        "ask",
        "call_bid",
        "call_ask",
        "put_bid",
        "put_ask",
        "close",
        "call_close",
        "put_close",
        "spot",
        "forward",
    ),
    *("vol", "bid_vol", "ask_vol", "tenor", "years", "delta", "moneyness", "delta_convention"),
    *(prefix + size for prefix in ("", "call_", "put_") for size in Liquidity._fields),
)


@dataclass(frozen=True)
class Layout:
    """``needs`` and ``takes`` are ``role=column`` pairs; ``|`` separates a column's other names."""

    name: str
    needs: str
    takes: str = ""
    basis: Basis = "quotes"
    strike_unit: float = 1.0
    utc: bool = False
    """Whether times without a zone are UTC, and not the exchange's."""
    titled: bool = False
    """Whether the date and the spot are in the rows above the header."""
    root_in_name: bool = False
    dates_the_last_trading_day: bool = False
    """Whether a monthly expiry before 2022 is dated the day before it settles."""
    in_units: tuple[str, ...] = ()
    """The sizes that count units of the underlying, and not lots."""
    chosen: Mapping[str, str] = field(default_factory=dict)
    """The user's own columns, which come before all others."""

    def match(self, columns: Sequence[str]) -> dict[str, int] | None:
        """Each role's position among normalised column names, if every needed one is there."""
        found = {role: columns.index(name) for role, name in self.chosen.items() if name in columns}
        if len(found) < len(self.chosen):
            return None
        is_paired = "call_bid" in self.needs or "call_close" in self.needs
        sizes, own_vols = (_PAIRED_SIZES, _PAIRED_OWN_VOLS) if is_paired else (_SIZES, _OWN_VOL)
        for pairs in (self.needs, self.takes, sizes, own_vols * (self.basis != "volatility"), _OF_ANY_FILE):
            for role, _, names in (pair.partition("=") for pair in pairs.split()):
                name = next((n for n in names.replace("_", "").split("|") if n in columns), None)
                if name is not None and columns.index(name) not in found.values():
                    found.setdefault(role, columns.index(name))
                if role not in found and pairs is self.needs:
                    return None
        return found


_SYMBOL = (
    "symbol=option_symbol|contract_symbol|contract_id|details_ticker|key_symbol|option|symbol|instrument_name|inst_id"
)
_USUAL = (
    "date=quote_date|quote_datetime|as_of|trade_date|data_date|session_date|date|timestamp|quote_regular_market_time "
    "time=ms_of_day|quote_time|time_of_day|snapshot_time|time morning=am_settlement "
    "expiry=expiry|expiration|expiration_date|expiry_date|maturity|exdate|exp|exp_date|expire_date|key_expiry"
    "|expiry_dates "
    f"root=root|root_symbol|option_root {_SYMBOL} days=days|dte|days_to_expiry|days_to_expiration "
    "underlying=underlying|underlying_symbol|underlying_asset_ticker|ticker|key_underlying "
    "spot=spot|underlying_price|underlying_last|underlying_value|underlying_asset_price|underlying_asset_value"
    "|quote_regular_market_price forward=forward|fwd|forward_price style=style|exercise_style|exercise_type"
)
_STRIKE = "strike=strike|strike_price|impl_strike|key_strike"
_TYPE = "type=option_type|contract_type|put_call|call_put|cp_flag|type|cp|right|option_right|opt_type|key_type"
_BID_ASK = "bid=bid|bid_price|best_bid|buy_price_1|bp ask=ask|offer|ask_price|best_ask|best_offer|sell_price_1|ap"
_VOL = "vol=vol|volatility|implied_vol|implied_volatility|impl_volatility|iv|mark_iv|mid_iv|mid_vol"
_VOL_SPREAD = "bid_vol=bid_iv|bid_vol|iv_bid|vol_bid ask_vol=ask_iv|ask_vol|iv_ask|vol_ask"
_OF_A_SURFACE = (
    f"{_USUAL} {_TYPE} underlying=secid tenor=tenor|term years=years|texp|ttm|time_to_maturity "
    "delta=delta delta_convention=delta_convention|delta_type"
)
_MONEYNESS = "moneyness=moneyness|strike_pct|relative_strike"
_MIRRORED = "call_bid=bid call_ask=ask put_bid=bid1 put_ask=ask1"

LAYOUTS = (
    Layout("Cboe download", f"symbol=calls {_MIRRORED}", "strike=strike expiry=expiration_date", titled=True),
    Layout(
        "Cboe JSON",
        "symbol=option bid=bid ask=ask",
        "date=data_last_trade_time|timestamp|session_date spot=data_current_price",
    ),
    Layout(
        "Cboe DataShop",
        "date=quote_date expiry=expiration strike=strike type=option_type bid=bid_1545|bid_eod ask=ask_1545|ask_eod",
        "root=root underlying=underlying_symbol spot=active_underlying_price_1545",
    ),
    Layout(
        "historicaloptiondata",
        "symbol=optionroot|option_symbol date=quotedate|data_date expiry=expiration "
        "type=type strike=strike bid=bid ask=ask",
        "underlying=underlying|underlying_symbol spot=underlying_last|underlying_price",
    ),
    Layout(
        "OptionMetrics",
        "date=date expiry=exdate type=cp_flag strike=strike_price bid=best_bid ask=best_offer",
        "symbol=symbol underlying=ticker morning=am_settlement style=exercise_style",
        strike_unit=1000,
    ),
    Layout(
        "OptionsDX",
        "date=quote_readtime|quote_date expiry=expire_date strike=strike "
        "call_bid=c_bid call_ask=c_ask put_bid=p_bid put_ask=p_ask",
        "spot=underlying_last",
        dates_the_last_trading_day=True,
    ),
    Layout(
        "OptionsDX, for coins",
        "symbol=instrument_name date=quote_unixtime bid=bid_price ask=ask_price forward=underlying_price",
        basis="coin",
        utc=True,
    ),
    Layout("OKX", "symbol=inst_id date=ts bid=bid_px ask=ask_px", utc=True),
    Layout(
        "ORATS",
        "date=trade_date expiry=expir_date strike=strike "
        "call_bid=c_bid_px call_ask=c_ask_px put_bid=p_bid_px put_ask=p_ask_px",
        "underlying=ticker spot=spot_px|stk_px symbol=c_opra",
    ),
    Layout(
        "iVolatility",
        "date=date expiry=option_expiration strike=strike type=call_put bid=bid ask=ask",
        "symbol=option_symbol underlying=symbol spot=stock_price_close style=style",
    ),
    Layout(
        "Tardis",
        "symbol=symbol date=timestamp type=type strike=strike_price expiry=expiration "
        "bid=bid_price ask=ask_price forward=underlying_price",
        basis="coin",
        utc=True,
    ),
    Layout(
        "Deribit snapshot",
        "symbol=instrument date=snapshot_utc bid=bid ask=ask forward=underlying_price",
        "expiry=expiry strike=strike type=type",
        basis="coin",
        utc=True,
    ),
    Layout(
        "Deribit order book",
        "symbol=instrument_name date=timestamp|creation_timestamp bid=best_bid_price|bid_price "
        "ask=best_ask_price|ask_price forward=underlying_price",
        "spot=index_price|estimated_delivery_price",
        basis="coin",
        utc=True,
    ),
    Layout(
        "NSE bhavcopy",
        "date=traddt root=tckrsymb expiry=xprydt strike=strkpric type=optntp close=clspric volume=ttltradgvol",
        "spot=undrlygpric",
        basis="closes",
        in_units=("open_interest",),
    ),
    Layout(
        "NSE history by contract",
        "date=date root=symbol expiry=expiry strike=strike_price type=option_type close=close volume=no_of_contracts",
        "spot=underlying_value",
        basis="closes",
        in_units=("open_interest",),
    ),
    Layout(
        "NSE option chain",
        f"strike=strike hallmark=chng_in_oi {_MIRRORED}",
        root_in_name=True,
        in_units=("bid_size", "ask_size"),
    ),
    Layout("plain", f"{_STRIKE} {_TYPE} {_BID_ASK}", _USUAL),
    Layout(
        "plain, calls beside puts",
        f"{_STRIKE} call_bid=call_bid call_ask=call_ask put_bid=put_bid put_ask=put_ask",
        _USUAL,
    ),
    Layout("a trading screen", f"{_STRIKE} {_MIRRORED}", _USUAL),
    Layout("symbols", f"{_SYMBOL} {_BID_ASK}", f"{_USUAL} {_STRIKE}"),
    Layout("strikes that end in C or P", f"{_STRIKE} {_BID_ASK}", _USUAL),
    Layout("implied volatilities", f"{_STRIKE} {_VOL} forward=forward|fwd", _OF_A_SURFACE, "volatility"),
    Layout("closing prices", f"{_STRIKE} {_TYPE} close=close|settle|mid|price", f"{_USUAL} volume=volume", "closes"),
    Layout(
        "closing prices, calls beside puts",
        f"{_STRIKE} call_close=call_close|call_settle|call_mid|call_price|call_last "
        "put_close=put_close|put_settle|put_mid|put_price|put_last",
        _USUAL,
        "closes",
    ),
    *(
        Layout("a surface", f"{points} {volatilities}", _OF_A_SURFACE, "volatility")
        for points in (_STRIKE, _MONEYNESS, "delta=delta")
        for volatilities in (_VOL_SPREAD, _VOL)
    ),
)
BARE_COLUMNS = ("strike", "call_bid", "call_ask", "put_bid", "put_ask")
"""Of a file of five numbers a row and no header, as in Cboe's white paper."""


def layouts_with(columns: Mapping[str, str] | None) -> tuple[Layout, ...]:
    """With the user's columns, only the plain layouts apply, and usual names fill the other roles."""
    if not columns:
        return LAYOUTS
    for role in columns:
        if role not in ROLES:
            raise AggswapError(f"--column: {role} is not a role. {suggest(role, ROLES)}")
    chosen = {role: normalise(name) for role, name in columns.items()}
    plain = LAYOUTS[[layout.name for layout in LAYOUTS].index("plain") :]
    return tuple(Layout(layout.name, layout.needs, layout.takes, layout.basis, chosen=chosen) for layout in plain)


def usual_roles(columns: Sequence[str]) -> dict[str, int]:
    """Those that columns take by their names alone."""
    return Layout("", "", f"{_STRIKE} {_TYPE} {_BID_ASK} {_USUAL}").match(columns) or {}


def surface_roles(columns: Sequence[str], taken: Mapping[str, int]) -> dict[str, int]:
    """``taken``, and the roles that only a table of volatilities has."""
    more = Layout("", "", _OF_A_SURFACE, "volatility").match(columns) or {}
    kept = {role: place for role, place in taken.items() if role != "own_vol"}
    return {role: place for role, place in more.items() if place not in taken.values()} | kept
