"""Official closing levels by date."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date


@dataclass(frozen=True, eq=False)
class Closes(Mapping[date, float]):
    source: str
    levels: Mapping[date, float]
    disrupted: frozenset[date] = frozenset()
    """Dates that are listed with no level."""
    splits: Mapping[date, float] = field(default_factory=dict)
    """New shares for each old one, by the first day of the new, where the file's adjusted closes show it."""

    def __getitem__(self, day: date) -> float:
        return self.levels[day]

    def __iter__(self) -> Iterator[date]:
        return iter(self.levels)

    def __len__(self) -> int:
        return len(self.levels)
