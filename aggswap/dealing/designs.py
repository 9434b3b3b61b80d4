"""Choose the grids of a listed contract, so that its hedge can be bought and it keeps most of the payoff wanted.

A grid changes the contract's amount and holdings a little, and so its lots. The search cannot know that beforehand, so
it is run for a ladder of notionals. Each rung offers its best grid for every count of strikes, and the design is the
best of those that turns out to fit. What is on offer for a count does not depend on the most strikes allowed, so more
strikes never capture less.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from functools import cache
from math import floor, inf, log
from typing import NamedTuple, TypeAlias

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.contract import Contract
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.contracts.swaps import listing_on
from aggswap.contracts.terms.common import Terms
from aggswap.contracts.terms.resolution import option_expiries, with_legs
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dealing.grid_search import GridSearch
from aggswap.dealing.wanted_payoffs import WantedPayoff, units_in_lots
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.pricing.drafts import Draft, draft_on, open_draft
from aggswap.pricing.live_swaps import LiveSwap

Grids: TypeAlias = Mapping[date, FloatArray]
"""By expiry, each with its two ends."""
_Nodes: TypeAlias = tuple[tuple[int, ...], ...]
"""For each expiry, places among its candidates."""

ENOUGH = 0.9
"""The share captured that defines a contract's capacity."""
_RUNG = 1.04  # each notional of the ladder, over the last
_RUNGS_BELOW = 12  # a coarse grid overstates the variance, and so may need fewer lots than the search expects
_RUNGS_ABOVE = 28  # a narrow one understates it, and may need three times as many
_LOWEST_RUNG, _HIGHEST_RUNG = -352, 896  # notionals of about 1e-6 and 1e15
_STRIDE = 32  # rungs, while capacity is being bracketed
_SEARCH_PATHS = 4000


class Design(NamedTuple):
    score: float
    captured: float
    nodes: _Nodes


def on_grids(terms: Termsheet, grids: Grids, marks: str) -> Termsheet:
    """The listed contract. An expiry with no grid gets every strike that has a bid."""

    def terms_of(contract: Terms) -> dict[str, object]:
        *start, maturity = option_expiries(contract)
        expiries = {"grid": maturity, "start_grid": start[0] if start else None}
        chosen = {
            name: {"strikes": grids[day].tolist()} if day and day in grids else None for name, day in expiries.items()
        }
        return {"fixing": "listed", "inception": None, **chosen}

    if not terms.parts():
        return terms.amended(marks=marks, **terms_of(terms))
    package = with_legs(terms, [terms_of(part) for _, part in terms.parts()])
    return package.amended(marks=marks, fixing="listed", grid=None, start_grid=None)


class Designer:
    """Designs one contract on one day's market, for any notional."""

    def __init__(
        self, terms: Termsheet, market: Market, dynamics: Dynamics | None, most: int, policy: HedgePolicy
    ) -> None:
        self.terms = terms
        self.most = most
        self.policy = policy
        day = terms.trade_date or market.today()
        is_american = market.slice(day, terms.expiry, terms.listing, terms.fit_settings()).is_american
        self.marks = "smile" if is_american else "mids"  # an American option's mid includes early exercise
        self.full = open_draft(on_grids(terms, {}, self.marks), market, dynamics)
        self._full_live = _roughly_struck(self.full)
        self.wanted = {expiry: WantedPayoff(self._full_live, expiry) for expiry in self.full.slices}
        self._searches = [
            GridSearch(wanted.candidates, wanted.slice.forward, wanted.losses, wanted.in_lots, most)
            for wanted in self.wanted.values()
        ]
        self._full_variances = self._variances(tuple(tuple(range(len(w.candidates))) for w in self.wanted.values()))
        self._offers = cache(self._search)
        self._rough_room = cache(self._estimate_room)
        self._room = cache(lambda nodes: self.largest_notional(self.draft(nodes))[0])
        self.capacity = cache(self._capacity)

    @property
    def knows_open_interest(self) -> bool:
        return any(np.isfinite(wanted.open_interest).any() for wanted in self.wanted.values())

    def grids(self, nodes: _Nodes) -> Grids:
        by_expiry = zip(self.wanted.items(), nodes, strict=True)
        return {expiry: wanted.candidates.take(places) for (expiry, wanted), places in by_expiry}

    def draft(self, nodes: _Nodes, terms: Termsheet | None = None) -> Draft:
        """``terms`` may differ from the designer's own in their notional and their holdings."""
        listed = on_grids(terms or self.terms, self.grids(nodes), self.marks)
        return draft_on(listed, self.full.slices, self.full.context.dynamics)

    def design(self, notional: float, thrift: float = 0.0) -> Design | None:
        """The best grids, or None if none meet the limit on open interest.

        ``thrift`` is how much expected error is accepted to save one unit of the opening tickets' cost.
        """
        first = floor(log(notional, _RUNG)) - _RUNGS_BELOW if notional else _LOWEST_RUNG
        too_large: set[_Nodes] = set()
        while best := self._best_from(first, notional, thrift, too_large):
            if not self.knows_open_interest or self._room(best.nodes) >= notional:
                return best
            too_large.add(best.nodes)
        return None

    def captured_at(self, notional: float) -> float:
        design = self.design(notional)
        return design.captured if design else 0.0

    def _best_from(self, first: int, notional: float, thrift: float, too_large: set[_Nodes]) -> Design | None:
        """Higher rungs have tighter limits, so the climb ends once a rung's best offer cannot beat the one in hand."""
        best = None
        for rung in range(first, first + _RUNGS_BELOW + _RUNGS_ABOVE):
            offers = self._offers(rung, thrift)
            for offer in offers:
                if best and offer.score >= best.score:
                    break
                if offer.nodes not in too_large and self._rough_room(offer.nodes) >= notional:
                    best = offer
            if not offers or (best and best.score <= offers[0].score):
                break
        return best

    def _search(self, rung: int, thrift: float) -> list[Design]:
        """The offers of one rung, the best first."""
        by_expiry = [
            search.best(self._limits(wanted.open_interest) / _RUNG**rung, thrift * self._costs(wanted))
            for search, wanted in zip(self._searches, self.wanted.values(), strict=True)
        ]
        scale = sum(wanted.scale for wanted in self.wanted.values())
        offers = set()
        for count in range(max(map(len, by_expiry))):
            found = [grid for own in by_expiry if (grid := own[min(count, len(own) - 1)])]
            if len(found) == len(by_expiry):
                loss = sum(search.loss(grid.nodes) for search, grid in zip(self._searches, found, strict=True))
                offers.add(Design(sum(g.score for g in found), 1 - loss / scale, tuple(g.nodes for g in found)))
        return sorted(offers)

    def _limits(self, open_interest: FloatArray) -> FloatArray:
        """In whole lots, so that rounding cannot pass them."""
        return np.where(np.isnan(open_interest), np.inf, np.floor(self.policy.participation * open_interest + 1e-9))

    def _costs(self, wanted: WantedPayoff) -> FloatArray:
        """What a lot for each unit of notional costs at each candidate, in units of the swap's rate."""
        swap = self._full_live.swap
        listing = listing_on(swap, wanted.slice)
        spreads = self.policy.spread_share * listing.multiplier * wanted.slice.half_spreads(wanted.candidates)
        prices = wanted.slice.discount * wanted.slice.marks(wanted.candidates)
        return (spreads + self.policy.option_fees(wanted.slice, listing, prices)) * abs(swap.notional / swap.amount)

    def _variances(self, nodes: _Nodes) -> dict[date, float]:
        return {expiry: wanted.variance(own) for (expiry, wanted), own in zip(self.wanted.items(), nodes, strict=True)}

    def _estimate_room(self, nodes: _Nodes) -> float:
        """The largest notional that a grid allows, without resolving its contract. It is exact for a plain moment."""
        if not self.knows_open_interest:
            return inf
        variances = self._variances(nodes)
        if min(variances.values()) <= 0:
            return 0.0
        amounts: dict[ReplicatingStrip, float] = {}
        for leg, power in zip(self.full.swap.legs, _powers_of_variance(self.terms), strict=True):
            shrinkage = variances[leg.dates[-1]] / self._full_variances[leg.dates[-1]]
            amounts |= dict.fromkeys(leg.strips, shrinkage**-power)
        rooms = [
            _rooms(wanted.lots(own, amounts), self._limits(wanted.open_interest.take(own[1:-1])))
            for wanted, own in zip(self.wanted.values(), nodes, strict=True)
        ]
        return float(np.concatenate(rooms).min())

    def largest_notional(self, draft: Draft) -> tuple[float, str]:
        """The largest at which the draft's hedge meets the limit, and the option that binds."""
        live = self._full_live if draft is self.full else _roughly_struck(draft)
        found = []
        for expiry, expiry_slice in draft.slices.items():
            units = units_in_lots(live, expiry)
            strikes = next(iter(units)).strikes[1:-1]
            lots = np.sum([held @ strip.interpolants.options[:, 1:-1] for strip, held in units.items()], axis=0)
            open_interest = expiry_slice.open_interest(strikes)
            rooms = _rooms(lots, self._limits(open_interest))
            j = rooms.argmin()
            option = f"the {expiry} {strikes[j]:g} {'put' if strikes[j] < expiry_slice.forward else 'call'}"
            needs = f"which needs {abs(lots[j] * draft.swap.notional):,.0f} lots"
            found.append((float(rooms[j]), f"{option}, {needs} and has an open interest of {open_interest[j]:,.0f}"))
        return min(found)

    def _capacity(self) -> float:
        """The largest notional whose design still captures :data:`ENOUGH`. It is zero if none does."""
        capacity = 0.0
        for rung in range(self._highest_good_rung(), _LOWEST_RUNG - 1, -1):
            in_reach = _RUNG ** (rung + _RUNGS_BELOW + 0.999)  # larger notionals do not look at this rung
            if in_reach <= capacity:
                break
            for room, nodes in sorted(self._good_offers(rung), reverse=True):
                if min(room, in_reach) > capacity:
                    capacity = max(capacity, min(room, in_reach, self._room(nodes)) * (1 - 1e-9))
        return capacity

    def _good_offers(self, rung: int) -> Iterator[tuple[float, _Nodes]]:
        good = (offer.nodes for offer in self._offers(rung, 0.0) if offer.captured >= ENOUGH)
        return ((self._rough_room(nodes), nodes) for nodes in good)

    def _highest_good_rung(self) -> int:
        def is_good(rung: int) -> bool:
            return any(offer.captured >= ENOUGH for offer in self._offers(rung, 0.0))

        if not is_good(_LOWEST_RUNG):
            return _LOWEST_RUNG - 1
        low = min(max(floor(log(self.terms.amounts().notional, _RUNG)), _LOWEST_RUNG), _HIGHEST_RUNG)
        high = low
        while not is_good(low):
            high = low
            low = max(low - _STRIDE, _LOWEST_RUNG)
        while is_good(high) and high < _HIGHEST_RUNG:
            low = high
            high += _STRIDE
        while high > low + 1:
            middle = (low + high) // 2
            low, high = (middle, high) if is_good(middle) else (low, middle)
        return low


def _rooms(lots: FloatArray, limits: FloatArray) -> FloatArray:
    """For each option, the notional at which it reaches its limit. ``lots`` are for a notional of one."""
    return np.divide(limits, np.abs(lots), out=np.full_like(lots, np.inf), where=np.abs(lots) > 1e-15)


def _powers_of_variance(terms: Terms) -> list[float]:
    """For each leg, the power of the listed variance that divides its notional."""
    if not isinstance(terms, Contract):
        return [power for _, part in terms.parts() for power in _powers_of_variance(part)]
    if terms.quoted_as == "standardised":
        return [terms.degree / 2]
    return [0.5 if terms.quoted_as is None and terms.amounts().strike == "fair" else 0.0]


def _roughly_struck(draft: Draft) -> LiveSwap:
    """The strike sizes a vega notional and places a cap. If it must be simulated, a few paths do."""
    if draft.swap.is_struck:
        return draft.struck()
    return draft.struck_at(draft.accrual.expect(replace(draft.context, paths=_SEARCH_PATHS), "fair").total)
