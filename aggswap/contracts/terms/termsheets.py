"""The public base class of every contract."""

from datetime import date
from typing import Self

from pydantic import ConfigDict, PrivateAttr

from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.common import Terms
from aggswap.contracts.terms.fields import UnwindTerms
from aggswap.contracts.terms.help_text import HelpfulClass, first_paragraph_only
from aggswap.contracts.terms.resolution import resolve
from aggswap.errors import warn


class Termsheet(Terms, metaclass=HelpfulClass):
    """A swap's agreed terms. A draft leaves the strike, the grid and the inception levels to the trade date's
    market, and `quote` strikes it."""

    model_config = ConfigDict(json_schema_extra=first_paragraph_only)
    _text: str = PrivateAttr("")
    _trade_date_is_the_start: bool = PrivateAttr(False)

    def __dir__(self) -> list[str]:
        """Completion offers the terms, and not pydantic's machinery."""
        return [*dir(type(self)), "name", "swap", "model_dump"]

    def __repr__(self) -> str:
        given = ((name, value) for name, value in self if name in self.model_fields_set - {"format", "contract"})
        shown = (f"{name}={_short(value)}" for name, value in given if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"

    __str__ = __repr__

    @property
    def text(self) -> str:
        """The TOML that it was read from, if any."""
        return self._text

    def named(self, source: str, text: str = "") -> Self:
        """A copy whose errors name ``source``."""
        copy = self.model_copy()
        copy._source = source
        copy._text = text
        return copy

    def amended(self, **changes: object) -> Self:
        """A copy with some terms changed, checked again."""
        fields = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self).parse({**fields, **changes}, self.source).named(self.source, self.text)

    def on_other_dates(self, **dates: object) -> Self:
        """A copy for a ladder or a roll. ``expected_n`` counts the returns of one schedule, so it is left out."""
        changes = dict(dates)
        if dict(self).get("expected_n"):
            changes["expected_n"] = None
        if any("expected_n" in leg for leg in dict(self).get("legs", ())):
            changes["legs"] = [{name: leg[name] for name in leg if name != "expected_n"} for leg in dict(self)["legs"]]
        if changes != dates:
            warn(f"{self.source}: expected_n is for one pair of dates, so each of these swaps counts its own returns.")
        return self.amended(**changes)

    def resized(self, notional: float, **changes: object) -> Self:
        """A copy with another notional, or another vega notional if that is how it is sized."""
        return self.amended(**{"notional" if self.notional else "vega_notional": notional}, **changes)

    def with_unwind(self, day: date, fraction: float, cash: float) -> Self:
        """A copy that records the unwind, and whose notional is what is left. If nothing is, it stays as it was."""
        before = self.amounts().notional
        left = before if fraction == 1 else round((1 - fraction) * before, 6)
        recorded = UnwindTerms(date=day, fraction=fraction, notional_before=before, cash=cash)
        return self.resized(left, unwinds=(*self.unwinds, recorded))

    def without_its_last_unwind(self) -> Self:
        return self.resized(self.unwinds[-1].notional_before, unwinds=self.unwinds[:-1])

    def with_start_as_trade_date(self) -> Self:
        """A copy, for a format that gives only the date on which observation starts."""
        copy = self.model_copy()
        copy._trade_date_is_the_start = True
        return copy

    def seen_from(self, day: date) -> Self:
        """Such a trade is a forward start when it is seen from before that date."""
        if self._trade_date_is_the_start and self.trade_date and day < self.trade_date:
            return self.amended(trade_date=None, start_date=self.trade_date)
        return self

    def swap(self) -> Swap:
        """The swap that these terms resolve to. A draft is refused."""
        return resolve(self)


def _short(value: object) -> str:
    if isinstance(value, date):
        return repr(str(value))
    return repr(value) if isinstance(value, str | int | float) else "..."
