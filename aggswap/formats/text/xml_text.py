"""What FpML and ORE share: safe parsing, and elements that are each either read or refused by name."""

import re
from datetime import date
from math import isfinite
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from aggswap.errors import AggswapError

_LABELS = ("productType", "productId", "primaryAssetClass", "legIdentifier", "description", "relatedExchangeId")


_MOST_ELEMENTS = 200_000


def parse_xml(text: str, source: str) -> Element:
    """The root, with namespaces removed from every tag."""
    try:
        root: Element = fromstring(re.sub(r"^<\?xml[^>]*\?>", "", text.lstrip()), forbid_dtd=True)
    except DefusedXmlException:
        raise AggswapError(
            f"{source}: it has a DOCTYPE or entities, which are refused as unsafe. Remove them."
        ) from None
    except (ParseError, ValueError, LookupError) as error:
        raise AggswapError(f"{source}: not well-formed XML ({error}).") from None
    for count, element in enumerate(root.iter()):
        element.tag = element.tag.rpartition("}")[2]
        if count > _MOST_ELEMENTS:
            raise AggswapError(f"{source}: over the limit of {_MOST_ELEMENTS:,} XML elements. Split it.")
    return root


class XmlTerms:
    """An element whose parts are ticked off as they are read."""

    def __init__(self, element: Element, source: str) -> None:
        self.element = element
        self.source = source
        self.problems: list[str] = []
        self._read: set[Element] = set()

    def find(self, path: str) -> Element | None:
        found = self.element.find(path)
        if found is not None:
            self._read.update(found.iter())
        return found

    def text(self, path: str, required: bool = False) -> str:
        found = self.find(path)
        text = "" if found is None else (found.text or "").strip()
        if required and not text:
            raise AggswapError(f"{self.source}: {_last(path)} is missing. Add it to the trade.")
        return text

    def number(self, path: str, required: bool = False) -> float | None:
        text = self.text(path, required)
        try:
            if text and not (isfinite(float(text)) and float(text) > 0):
                raise ValueError
        except ValueError:
            raise AggswapError(
                f"{self.source}: {_last(path)} is {text[:40]!r}, but it must be a number above zero."
            ) from None
        return float(text) if text else None

    def day(self, path: str) -> date:
        text = self.text(path, required=True)
        try:
            return date.fromisoformat(re.sub(r"(Z|[+-]\d\d:\d\d)$", "", text))
        except ValueError:
            raise AggswapError(f"{self.source}: {_last(path)} is {text[:40]!r}. Write it as year-month-day.") from None

    def flag(self, path: str) -> bool:
        return self.text(path).lower() in ("true", "1", "y", "yes")

    def only(self, path: str, *allowed: str) -> None:
        if (text := self.text(path)) and text.lower() not in (value.lower() for value in allowed):
            self.problems.append(f"{_last(path)} is {text[:40]}, and only {allowed[0]} is supported")

    def finish(self) -> None:
        labels = {part for e in self.element.iter() if e.tag in _LABELS for part in e.iter()}
        known = self._read | labels

        def unread(element: Element, depth: int = 0) -> list[str]:
            if element in known:
                return []
            if depth > 20 or known.isdisjoint(element.iter()):
                return [element.tag]
            return [name for child in element for name in unread(child, depth + 1)]

        problems = self.problems + [f"{name} is not supported" for name in dict.fromkeys(unread(self.element))]
        if problems:
            raise AggswapError(f"{self.source}: this trade cannot be honoured: {'; '.join(problems)}.")


def _last(path: str) -> str:
    return next(part for part in reversed(path.split("/")) if part not in ("unadjustedDate", "adjustableDate"))
