"""A desk's folder: its settings, and where it keeps each kind of record."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from aggswap.contracts.records.settlements import OfficialPrices
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dates import as_optional_date
from aggswap.errors import AggswapError
from aggswap.formats.desk_settings import FILE_NAME, OF_THE_POLICY, PLACES, read_settings
from aggswap.formats.inputs import SettlementLike, as_dynamics, as_official_prices, as_policy
from aggswap.formats.text.cells import Spelling
from aggswap.formats.text.streams import files_in
from aggswap.formats.trades.termsheet_files import read_book
from aggswap.formats.vendors.close_files import read_closes
from aggswap.formats.vendors.market_files import read_market
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics

FOLDERS = (PLACES["termsheet"], PLACES["fixings"], "fills", "tickets", "reports")


@dataclass(frozen=True)
class Desk:
    folder: Path
    settings: dict[str, Any]

    @classmethod
    def open(cls, folder: Path) -> "Desk":
        return cls(folder, read_settings(folder))

    @property
    def positions(self) -> Path:
        return self._path("positions") or self.folder / PLACES["positions"]

    @property
    def fixings(self) -> Path:
        return self._path("fixings") or self.folder / PLACES["fixings"]

    @property
    def fill_files(self) -> list[Path]:
        return files_in(self.folder / "fills") if (self.folder / "fills").is_dir() else []

    def tickets(self, day: date) -> Path:
        return self.folder / "tickets" / f"{day}.csv"

    def report(self, day: date) -> Path:
        return self.folder / "reports" / f"{day}.html"

    def make_folders(self) -> None:
        for path in (self.fixings, *(self.folder / name for name in FOLDERS if name != PLACES["fixings"])):
            try:
                path.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise AggswapError(f"{path}: cannot be created ({error.strerror}). Check the folder.") from None

    def termsheets(self) -> tuple[dict[str, Termsheet], dict[str, str]]:
        """By name, those that can be read, and what is wrong with each of the others."""
        found: dict[str, Termsheet] = {}
        faults = {}
        choices = {name: self.settings.get(name) for name in ("party", "strike_units")}
        for path in files_in(self.folder / PLACES["termsheet"]):
            try:
                own = read_book(path, **choices) if path.suffix.lower() in (".toml", ".xml") else {}
            except AggswapError as error:
                faults[path.stem] = str(error)
                continue
            for name in own.keys() & found.keys():
                raise AggswapError(f"{path}: the book has two termsheets named {name}. Rename one.")
            found |= own
        return found, faults

    def market(self, as_of: date | None) -> Market:
        source = self._path("market")
        if source is None:
            raise AggswapError(f'{self.folder / FILE_NAME}: market is missing. Add it, as in market = "chains".')
        pairs = [str(text).partition("=") for text in self.settings.get("column", ())]
        return read_market(
            source,
            as_of=as_of,
            rate=self._number_or_path("rate"),
            columns={role.strip().lower(): name for role, _, name in pairs},
            dividends=self._path("dividends"),
            forward=self._number("forward_price"),
            dividend_yield=self._number("dividend_yield"),
            **{name: self.settings.get(name) for name in ("date_order", "decimal", "style", "delta_convention")},
        )

    @property
    def as_of(self) -> date | None:
        return as_optional_date(self.settings.get("as_of"), f"as_of in {FILE_NAME}")

    def prices(self, settlement: SettlementLike | None, accept_move: bool) -> OfficialPrices:
        """``settlement`` takes the place of the settings' own."""
        day_first = {"dmy": True, "mdy": False}.get(self.settings.get("date_order", ""))
        own, closes = (
            read_closes(given, Spelling(self.settings.get("decimal"), day_first)) if isinstance(given, Path) else given
            for given in (self._number_or_path("settlement"), self._path("closes"))
        )
        assert not isinstance(closes, float)
        accept_move = accept_move or self.settings.get("accept_move") is True
        return as_official_prices(own if settlement is None else settlement, closes, accept_move)

    @property
    def dynamics(self) -> Dynamics | None:
        return as_dynamics(self._path("model"))

    def policy(self) -> HedgePolicy:
        given = {name: value for name, value in self.settings.items() if name in OF_THE_POLICY}
        try:
            policy = HedgePolicy(whole_lots=not given.pop("fractional", False), **given)
        except AggswapError as error:
            raise AggswapError(f"{self.folder / FILE_NAME}: {error}") from None
        return as_policy(policy, self.settings.get("frictionless") is True)

    def _path(self, name: str) -> Path | None:
        """A relative path starts from the desk's folder."""
        return self.folder / str(self.settings[name]) if name in self.settings else None

    def _number_or_path(self, name: str) -> float | Path | None:
        try:
            return self._number(name)
        except AggswapError:
            return self._path(name)

    def _number(self, name: str) -> float | None:
        try:
            return float(self.settings[name]) if name in self.settings else None
        except (TypeError, ValueError):
            raise AggswapError(f"{self.folder / FILE_NAME}: {name} must be a number.") from None
