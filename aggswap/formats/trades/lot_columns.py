"""The columns that positions files and tickets share: a contract, its lots and its currencies."""

import re
from typing import Any, get_args

import numpy as np

from aggswap.formats.text.small_tables import SmallTable
from aggswap.formats.trades.versioned_tables import one_of
from aggswap.market.exchanges.listings import listing_for
from aggswap.pricing.blotters import Currencies, usual_currencies
from aggswap.pricing.positions import Instrument, Position, with_its_own_name


def lots_as_typed(table: SmallTable) -> list[Position]:
    """One for each row. A ticket's ``side`` signs the quantity."""
    columns = table.columns
    strikes, quantities, multipliers = (
        table.spelling.numbers(columns[n]) for n in ("strike", "quantity", "multiplier")
    )
    kinds: list[Any] = one_of(columns["instrument"], get_args(Instrument))
    is_an_option = np.array(columns["instrument"].parse(lambda text: text.lower() in ("call", "put")), dtype=bool)
    is_an_option = is_an_option[columns["instrument"].codes]
    for name, is_sound, wanted in (
        ("strike", (strikes > 0) | ~is_an_option, "a number above zero"),
        ("multiplier", multipliers > 0, "a number above zero"),
        ("quantity", ~np.isnan(quantities), "a number"),
    ):
        if not is_sound.all():
            raise columns[name].error(int(is_sound.argmin()), f"but it must be {wanted}.")
    if "side" in columns:
        quantities = quantities * [1 if side == "buy" else -1 for side in one_of(columns["side"], ("buy", "sell"))]
    known_strikes = strikes.astype(object)
    known_strikes[~is_an_option] = None
    cells = (
        *(columns["root"].rows(_root), columns["expiry"].rows(table.spelling.day), kinds),
        *(known_strikes.tolist(), quantities.tolist(), multipliers.tolist()),
    )
    return list(map(Position._make, zip(*cells, strict=True)))


def read_lots(table: SmallTable) -> list[Position]:
    """The same, with each future under its own root and expiry."""
    lots = lots_as_typed(table)
    return [with_its_own_name(each, listing_for(each.root)) if each.instrument == "future" else each for each in lots]


def read_currencies(table: SmallTable, lots: list[Position], of_the_price: str, of_the_fee: str) -> list[Currencies]:
    """From the two columns named. Where they are blank or missing, those that are usual for the root."""
    contracts = [each.root for each in lots], [each.instrument for each in lots]
    rows = list(zip(*contracts, table.texts(of_the_price), table.texts(of_the_fee), strict=True))
    found = {}
    for root, instrument, price, fee in set(rows):
        usual = usual_currencies(root, instrument)
        found[root, instrument, price, fee] = Currencies(price or usual.of_the_price, fee or usual.of_the_fee)
    return [found[row] for row in rows]


def _root(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9._]*[A-Za-z0-9])?", text):
        raise ValueError("which is not a root such as SPXW.")
    return text.upper()
