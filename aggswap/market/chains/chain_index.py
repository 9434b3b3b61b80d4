"""Which roots and expiries a set of chains has on each date."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from datetime import date

from aggswap.market.chains.chain import Chain, Key


class ChainsByDate(Mapping[Key, Chain]):
    """Chains that are loaded a date at a time."""

    @property
    @abstractmethod
    def dates(self) -> tuple[date, ...]: ...

    @abstractmethod
    def keys_on(self, day: date) -> list[Key]: ...

    def __iter__(self) -> Iterator[Key]:
        return (key for day in self.dates for key in self.keys_on(day))

    def __len__(self) -> int:
        return sum(1 for _ in self)


class ChainIndex:
    def __init__(self, chains: Mapping[Key, Chain]) -> None:
        self.chains = chains
        self._keys: dict[date, list[Key]] = {}
        for key in () if isinstance(chains, ChainsByDate) else chains:
            self._keys.setdefault(key[0], []).append(key)
        self.dates = chains.dates if isinstance(chains, ChainsByDate) else tuple(sorted(self._keys))
        self._listed: dict[date, list[tuple[str, date]] | None] = dict.fromkeys(self.dates)

    def has(self, day: date) -> bool:
        return day in self._listed

    def listed(self, day: date) -> list[tuple[str, date]]:
        """Roots and expiries, by expiry."""
        listed = self._listed.get(day, [])
        if listed is None:
            keys = self.chains.keys_on(day) if isinstance(self.chains, ChainsByDate) else self._keys[day]
            listed = self._listed[day] = sorted(((root, e) for _, root, e in keys), key=lambda pair: pair[::-1])
        return listed
