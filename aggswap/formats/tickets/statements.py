"""The tables of trades in a broker's statement, which may hold many others."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

from aggswap.errors import AggswapError
from aggswap.formats.text.cells import Spelling, TextRow
from aggswap.formats.text.raw_tables import RawTable, column_names
from aggswap.formats.text.small_tables import SmallTable
from aggswap.formats.text.xml_text import parse_xml
from aggswap.formats.tickets.brokers import FLEX, ORDER_HISTORY, PLAIN, PRICE, QUANTITY, SYMBOL, Broker, broker_of

_FRAMING = {"BOF", "BOA", "BOS", "EOS", "EOA", "EOF"}
"""A Flex query's own headers and trailers."""
_HEADINGS = {"Symbol", "SYMBOL", "symbol", "Header", "HEADER", "ClientAccountID"}
_NOTES = "notes and totals"


@dataclass
class Skipped:
    """The lines that are not our fills, by what they are."""

    lines: dict[str, list[int]] = field(default_factory=dict)

    def add(self, what: str, line: int) -> None:
        self.lines.setdefault(what, []).append(line)


class Section(NamedTuple):
    broker: Broker
    table: SmallTable


class _Block(NamedTuple):
    broker: Broker | None
    header: Sequence[str]
    rows: list[TextRow]


def sections(raws: Iterable[RawTable], skipped: Skipped) -> list[Section]:
    """Where a broker's own table of trades is found, no other table is taken for one."""
    raws_and_blocks = [(raw, block) for raw in raws for block in _blocks(raw)]
    brokers = {block.broker for _, block in raws_and_blocks if block.broker}
    wanted = brokers - {PLAIN, ORDER_HISTORY} or (set() if ORDER_HISTORY in brokers else brokers)
    for raw, block in raws_and_blocks:
        if list(block.header[:2]) == ["Trades", "Header"] and block.broker is None:
            raise AggswapError(f"{raw.name}: its Trades lack a Symbol, a Quantity or a T. Price. Export it again.")
    if not wanted:
        _check_is_an_empty_statement(raws_and_blocks, brokers)
    found = []
    for raw, block in raws_and_blocks:
        if block.broker and block.broker in wanted:
            found.append(Section(block.broker, _table(raw, block, skipped)))
        elif block.header or wanted != {PLAIN}:
            for line, _ in block.rows:
                skipped.add("rows of the statement's other sections", line)
    return found


def _check_is_an_empty_statement(raws_and_blocks: Sequence[tuple[RawTable, _Block]], brokers: set[Broker]) -> None:
    """Interactive Brokers leaves the trades out of the statement of a day that had none."""
    if not raws_and_blocks or any(list(block.header[:2]) == ["Statement", "Header"] for _, block in raws_and_blocks):
        return
    name = raws_and_blocks[0][0].name
    if ORDER_HISTORY in brokers:
        raise AggswapError(f"{name}: it lists orders, and not fills. Export the Account Trade History with it.")
    if any(block.rows for _, block in raws_and_blocks):
        wanted = "; ".join(" or ".join(names) for names in (SYMBOL, QUANTITY, PRICE))
        raise AggswapError(f"{name}: no header with the columns of a table of fills. Name them {wanted}.")


def _blocks(raw: RawTable) -> Iterator[_Block]:
    above = enumerate([*raw.titles, raw.header], raw.header_line - len(raw.titles)) if raw.header else iter(())
    block = _Block(None, (), [])
    for line, cells in chain(above, raw.rows):
        is_blank = not any(cell.strip() for cell in cells)
        if line == raw.header_line or not _HEADINGS.isdisjoint(cells) or cells == raw.header:
            yield block
            block = _Block(broker_of(column_names(cells)), cells, [])
        elif is_blank and block.broker and block.broker.ends_at_a_blank_line:
            yield block
            block = _Block(None, (), [])
        elif not is_blank and cells[0] not in _FRAMING:
            block.rows.append((line, cells))
    yield block


def _table(raw: RawTable, block: _Block, skipped: Skipped) -> SmallTable:
    rows = []
    for line, cells in block.rows:
        if _is_a_note(cells):
            skipped.add(_NOTES, line)
        else:
            rows.append((line, cells))
    own = replace(raw, header=block.header, rows=iter(rows), passed_over=[])
    spelling = Spelling(delimiter=raw.delimiter or ",", has_options=False)
    return SmallTable({}, {}, own, [], spelling).keeping([row for chunk in own.chunks() for row in chunk])


def _is_a_note(cells: Sequence[str]) -> bool:
    """A total, or a line of prose. A row that opens with a date or an option's symbol is neither."""
    if any(re.fullmatch(r"(?i)\s*(sub|transactions )?totals?\s*", cell) for cell in cells[:2]) or "SubTotal" in cells:
        return True
    filled = [cell for cell in cells if cell.strip()]
    return len(filled) <= 2 and not re.match(r"[\d\s./-]+$|\S+ *\d{6}[CP]\d", filled[0])


def flex_sections(text: str, source: str) -> list[Section]:
    """A Flex query in XML. Its trades are counted as lines."""
    root = parse_xml(text, source)
    if root.tag != "FlexQueryResponse":
        raise AggswapError(f"{source}: this XML is not the reply to a Flex query. Save the query's own result.")
    records = [element.attrib for element in root.iter() if element.tag in ("Trade", "TradeConfirm")]
    orders = [{"levelOfDetail": "ORDER", **element.attrib} for element in root.iter("Order")]
    header = list(dict.fromkeys(name for record in (*records, *orders) for name in record))
    if not header:
        return []
    if broker_of(column_names(header)) is None:
        raise AggswapError(f"{source}: its trades lack a symbol, a quantity or a price. Add them to the Flex query.")
    rows = [(i, [record.get(name, "") for name in header]) for i, record in enumerate((*records, *orders), 1)]
    raw = RawTable(source, [], header, iter(()))
    return [Section(FLEX, SmallTable({}, {}, raw, [], Spelling(".", has_options=False)).keeping(list(rows)))]
