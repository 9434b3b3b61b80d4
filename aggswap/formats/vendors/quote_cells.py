"""A chain table's cells, as strikes, types, prices and sizes. What belongs to the whole file is decided once."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.special import ndtri

from aggswap.arrays import BoolArray, FloatArray, IntArray
from aggswap.errors import AggswapError
from aggswap.formats.text.cells import Column, Spelling
from aggswap.formats.text.raw_tables import RawTable
from aggswap.formats.vendors.captions import title_spot
from aggswap.formats.vendors.chain_names import NAMING_ROLES, Reading
from aggswap.formats.vendors.chain_store import QUOTE
from aggswap.formats.vendors.column_guesses import OPTION_TYPES
from aggswap.formats.vendors.layouts import Layout
from aggswap.formats.vendors.price_shapes import are_volatilities, is_a_call
from aggswap.formats.vendors.sizes import read_sizes
from aggswap.formats.vendors.symbols import Symbol, parse_symbol
from aggswap.market.chains.chain import Axis
from aggswap.market.slices import Liquidity

SIZE_PLACES = {name: place for place, name in enumerate(Liquidity._fields)}
_PLACEHOLDERS = (-1.0, -9.0, -99.0, -99.99, -999.0, -9999.0, -99999.0)
_MOST_DECIMALS = {"vol": 4.0, "own_vol": 4.0, "moneyness": 5.0, "delta": 1.5}
"""A column whose median, or whose largest delta, is above this is in per cent."""
_MOST_DECIMALS_WITHOUT_STRIKES = 1.5  # a currency's volatility can be two or three per cent
_Columns = Mapping[str, Column]


class QuoteCells:
    def __init__(self, table: RawTable, layout: Layout, reading: Reading, spelling: Spelling) -> None:
        self.table = table
        self.layout = layout
        self.reading = reading
        self.spelling = spelling
        self.axis: Axis = "listed"
        self.only_type: bool | None = None
        """Whether every row is a call or a put, in a file with no column for the type."""
        self._types = dict(OPTION_TYPES)
        self._scales: dict[str, float] = {}

    def has_volatilities_for_prices(self, columns: _Columns) -> bool:
        with suppress(AggswapError):
            groups = _groups(columns, (*NAMING_ROLES, "type"))
            strikes, asks = (self.spelling.numbers(columns[role]) for role in ("strike", "ask"))
            return are_volatilities(groups, strikes, np.nan_to_num(asks))
        return False

    def type_by_prices(self, columns: _Columns, rows: BoolArray | slice) -> bool | None:
        """Whether those rows are calls, as their prices show."""
        prices = columns.get("ask") or columns.get("close")
        if prices is None or "strike" not in columns:
            return None
        groups = _groups(columns, NAMING_ROLES)
        strikes = self.spelling.numbers(columns["strike"])
        return is_a_call(groups[rows], strikes[rows], np.nan_to_num(self.spelling.numbers(prices))[rows])

    def quotes(self, columns: _Columns, count: int) -> Any:
        """``[row, side]``, with two sides where a row holds both a call and a put."""
        shared = {"strike": self._strikes(columns)}
        for role in ("spot", "forward"):
            shared[role] = self.spelling.numbers(columns[role]) if role in columns else np.full(count, np.nan)
        if "spot" not in columns:
            shared["spot"][:] = title_spot(self.table.titles, self.layout.titled)
        if self.layout.basis in ("coin", "volatility") and "forward" in columns and not (shared["forward"] > 0).all():
            raise columns["forward"].error(int((shared["forward"] > 0).argmin()), "but it must be above zero.")
        sides = self._sides(columns)
        quotes = np.zeros((count, len(sides)), QUOTE)
        for side, (call, prefix) in zip(quotes.T, sides, strict=True):
            for role, values in shared.items():
                side[role] = values
            side["call"] = call
            side["bid"], side["ask"] = self._bids_and_asks(columns, prefix)
            for name, counts in read_sizes(columns, prefix, self.spelling, self._warn_of_size).items():
                side["sizes"][:, SIZE_PLACES[name]] = counts
            if self.layout.basis == "closes" and f"{prefix}volume" in columns:
                side["stale"] = side["sizes"][:, SIZE_PLACES["volume"]] == 0
            if own := columns.get(f"{prefix}own_vol"):
                with suppress(AggswapError):  # nothing is priced from them
                    volatilities = np.fmax(self.spelling.numbers(own), 0.0)
                    side["own_vol"] = volatilities * self._scale("own_vol", volatilities)
        return quotes

    def forwards_by_delta(self, deltas: FloatArray, is_put: BoolArray, quotes: Any, years: FloatArray) -> FloatArray:
        """A surface that states each point's strike and its delta shows its forward, through Black's formula."""
        sizes = np.abs(deltas) * self._scale("delta", np.abs(deltas))
        is_near = (sizes > 0.2) & (sizes < 0.8) & (quotes["bid"] > 0)
        d1 = ndtri(np.where(is_near, np.where(is_put, 1 - sizes, sizes), np.nan))
        deviations = (quotes["bid"] + quotes["ask"]) / 2 * np.sqrt(years)
        return np.asarray(quotes["strike"] * np.exp(d1 * deviations - deviations**2 / 2))

    def _sides(self, columns: _Columns) -> list[tuple[BoolArray | bool, str]]:
        """The types of a row's options, each with what the names of its roles start with."""
        if "call_bid" in columns or "call_close" in columns:
            return [(True, "call_"), (False, "put_")]
        if "type" in columns:
            return [(self._calls(columns), "")]
        if self.axis == "delta":
            return [(self.spelling.numbers(columns["delta"]) > 0, "")]
        if self.layout.basis == "volatility":
            return [(True, ""), (False, "")]
        if self.only_type is not None:
            return [(self.only_type, "")]
        return [(np.array(columns["symbol"].parse(lambda text: symbol_of(text).call))[columns["symbol"].codes], "")]

    def _calls(self, columns: _Columns) -> BoolArray:
        """A label in another language or coding is known by its prices, if it is the file's only one for that type."""
        column = columns["type"]
        labels = [text.lower() for text in column.texts]
        for label in sorted(set(labels) - self._types.keys() - {""}):
            is_call = self.type_by_prices(columns, np.array([own == label for own in labels])[column.codes])
            taken = {self._types[own] for own in {*labels, *self._types.keys() - OPTION_TYPES} & self._types.keys()}
            if is_call is not None and is_call not in taken:
                self._types[label] = is_call
                kind, trend = ("call", "fall") if is_call else ("put", "rise")
                message = (
                    f"{column.name} is {label!r} where prices {trend} with the strike, so that is read as a {kind}."
                )
                self.reading.warn_once(f"type {label}", f"{self.table.name}: {message}")

        def known(text: str) -> bool:
            if text.lower() not in self._types:
                raise ValueError("but it must be call or put. Correct the cell.")
            return self._types[text.lower()]

        return np.array(column.parse(known))[column.codes]

    def _strikes(self, columns: _Columns) -> FloatArray:
        role = self.axis if self.axis in ("delta", "moneyness") else "strike"
        if role not in columns:
            return np.array(columns["symbol"].parse(lambda text: symbol_of(text).strike))[columns["symbol"].codes]
        points = self.spelling.numbers(columns[role]) / self.layout.strike_unit
        if role != "strike":
            points = np.abs(points) if role == "delta" else points
            points = np.round(points * self._scale(role, points), 12)
        elif self.axis == "strike" and "vol" in columns:  # a point that the vendor could not work out has neither
            points = np.where((points > 0) | (self.spelling.numbers(columns["vol"]) > 0), points, 1.0)
        if not (is_usable := (points > 0) & ((points < 1) | (role != "delta"))).all():
            bounds = "between 0 and 1, or 0 and 100" if role == "delta" else "above zero"
            raise columns[role].error(int(is_usable.argmin()), f"but a {role} must be {bounds}.")
        return points

    def _bids_and_asks(self, columns: _Columns, prefix: str) -> tuple[FloatArray, FloatArray]:
        if self.layout.basis == "closes":
            message = "it has closes and no spreads, so trading will look nearly free."
            self.reading.warn_once("closes", f"{self.table.name}: {message}")
            closes = self._prices(columns[f"{prefix}close"])
            return closes, closes
        if self.layout.basis != "volatility":
            return self._prices(columns[f"{prefix}bid"]), self._prices(columns[f"{prefix}ask"])
        roles = ("bid_vol", "ask_vol") if "ask_vol" in columns else ("vol", "vol")
        bids, asks = (self._prices(columns[role]) for role in roles)
        scale = self._scale("vol", asks)
        if scale != 1:
            self.reading.warn_once("points", f"{self.table.name}: {columns[roles[1]].name} is read as percentages.")
        return (bids, asks) if scale == 1 else (bids / 100, asks / 100)

    def _scale(self, kind: str, values: FloatArray) -> float:
        """0.01 if the file gives this kind of number in per cent. Its first numbers decide for all the rest."""
        if kind not in self._scales and (values > 0).any():
            has_no_strikes = kind == "vol" and self.axis == "delta"
            most = _MOST_DECIMALS_WITHOUT_STRIKES if has_no_strikes else _MOST_DECIMALS[kind]
            typical = values[values > 0].max() if kind == "delta" else np.median(values[values > 0])
            self._scales[kind] = 0.01 if typical > most else 1.0
        return self._scales.get(kind, 1.0)

    def _prices(self, column: Column) -> FloatArray:
        numbers = self.spelling.numbers(column)
        prices = np.where(np.isnan(numbers), 0.0, numbers)
        if prices.min() >= 0:
            return prices
        if (placeholders := np.isin(prices, _PLACEHOLDERS)).any():
            seen = prices[placeholders][0]
            self.reading.warn_once("placeholder", f"{self.table.name}: a price of {seen:g} is taken as no quote.")
            prices[placeholders] = 0.0
        if (prices < 0).any():
            raise column.error(int(prices.argmin()), "but it cannot be negative. Leave a missing price blank.")
        return prices

    def _warn_of_size(self, column: Column, text: str) -> None:
        self.reading.warn_once(
            f"size {column.name}", f"{self.table.name}: {column.name} has {text[:30]!r}, which is taken as zero."
        )


def _groups(columns: _Columns, roles: Sequence[str]) -> IntArray:
    return combined_codes([columns[role].codes for role in roles if role in columns], len(columns["strike"].codes))


def combined_codes(codes: Sequence[IntArray], count: int) -> IntArray:
    """A number for each row, which is the same where all its codes are."""
    combined = np.zeros(count, np.int64)
    for own in codes:
        if combined.max() > 2**31:
            combined = np.unique(combined, return_inverse=True)[1]
        combined = combined * (int(own.max()) + 1) + own
    return combined


def symbol_of(text: str) -> Symbol:
    symbol = parse_symbol(text)
    if symbol is None:
        raise ValueError("which is not an option symbol such as SPXW260320C05000000. Correct the cell.")
    return symbol
