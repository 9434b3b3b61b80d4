"""Read termsheets from TOML, FpML or ORE."""

from pathlib import Path
from typing import Any, Literal

from aggswap.contracts.packages import termsheet
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.formats.text.streams import PathLike, files_in
from aggswap.formats.text.toml_text import parse_toml, plain_toml, read_text
from aggswap.formats.text.xml_text import parse_xml
from aggswap.formats.trades.fpml import fpml_fields
from aggswap.formats.trades.ore import ore_swaps

StrikeUnits = Literal["variance", "volatility"]


def read_termsheet(path: PathLike, *, party: str | None = None, strike_units: StrikeUnits | None = None) -> Termsheet:
    """Read a TOML termsheet, an FpML confirmation or an ORE trade.

    Args:
        path: The file.
        party: Which party of an FpML trade you are.
        strike_units: ``"variance"`` or ``"volatility"``, if an FpML trade does not show what its strike is.

    Returns:
        The :class:`Termsheet`, as an instance of its contract's class.

    Example:
        >>> swap = aggswap.read_termsheet("third_moment.toml")
        >>> type(swap).__name__, swap.side
        ('ThirdMomentSwap', 'short')
    """
    found = _read(Path(path), party, strike_units)
    if len(found) > 1:
        raise AggswapError(f"{path}: it holds {len(found)} trades. Read it as a book, or keep one.")
    return found[0]


def read_book(
    path: PathLike, *, party: str | None = None, strike_units: StrikeUnits | None = None
) -> dict[str, Termsheet]:
    """Read every ``.toml`` and ``.xml`` termsheet in a folder, or every trade in one file.

    Args:
        path: A folder or a file.
        party: Which party of an FpML trade you are.
        strike_units: ``"variance"`` or ``"volatility"``, if an FpML trade does not show what its strike is.

    Returns:
        A dictionary from each trade's name to its termsheet.

    Example:
        >>> list(aggswap.read_book("struck.toml"))
        ['struck']
    """
    book: dict[str, Termsheet] = {}
    for file in files_in(Path(path)):
        if file.suffix.lower() in (".toml", ".xml") or file == Path(path):
            found = _read(file, party, strike_units)
            for i, terms in enumerate(found, 1):
                name = f"{file.stem}-{i}" if len(found) > 1 else file.stem
                if book.setdefault(name, terms) is not terms:
                    raise AggswapError(f"{file}: the book has two termsheets named {name}. Rename one.")
    if not book:
        raise AggswapError(f"{path}: the folder holds no .toml or .xml termsheets.")
    return book


def _read(path: Path, party: str | None, strike_units: str | None) -> list[Termsheet]:
    if strike_units not in (None, "variance", "volatility"):
        raise AggswapError(f"--strike-units is {strike_units!r}, but it must be variance or volatility.")
    if path.is_dir():
        raise AggswapError(f"{path}: this is a folder. Give one termsheet.")
    text = read_text(path)
    source = str(path)
    if not text.lstrip().startswith("<"):
        return [termsheet(parse_toml(text, source), source).named(source, plain_toml(text, source))]
    root = parse_xml(text, source)
    trades = [_from_fields(fields, source).with_start_as_trade_date() for fields in ore_swaps(root, source)]
    for trade in root.iter("trade"):
        trades.append(_from_fields(fpml_fields(trade, root, source, party, strike_units), source))
    if not trades:
        raise AggswapError(f"{source}: it holds neither an FpML trade nor an ORE Trade.")
    return trades


def _from_fields(fields: dict[str, Any], source: str) -> Termsheet:
    return termsheet({name: value for name, value in fields.items() if value is not None}, source)
