"""Random crashes and rallies, and how often a listed swap's leg has the wrong sign on them."""

from dataclasses import replace
from functools import cache

import numpy as np

from aggswap.contracts.accruals import Accrual
from aggswap.market.models.model_market import ModelMarket
from aggswap.market.models.price_tables import PathSmile
from aggswap.pricing.drafts import open_draft
from tests.helpers import HESTON, MATURITY, sample, swap

DAYS = [day for day in sample()[1] if day <= MATURITY]


@cache
def wild_paths(count=1200):
    """Log forwards and variances by day: steady falls, gaps, rebounds and rallies, of 10% to 35%."""
    generator = np.random.default_rng(1)
    steps = len(DAYS) - 1
    day = np.arange(steps)[:, None]
    fall = np.log(1 - generator.uniform(0.1, 0.35, count))
    turn = generator.integers(2, steps - 2, count)
    recovered = generator.uniform(0.3, 1.1, count)
    trends = [
        fall / steps + 0 * day,
        np.where(day == turn, fall, 0.0),
        np.where(day < turn, fall / turn, -fall * recovered / (steps - turn)),
        -0.6 * fall / steps + 0 * day,
    ]
    noise = generator.standard_normal((steps, count)) * generator.uniform(0.1, 0.45, count) / 252**0.5
    x = np.cumsum(np.vstack([np.zeros(count), noise + np.choose(np.arange(count) % 4, trends)]), axis=0)
    return x, np.clip(0.2 * np.exp(-generator.choice([0, 1.5, 3], count) * x), 0.08, 0.9) ** 2


def legs_on_wild_paths(terms):
    """In units of the reference variance to the power of half the order."""
    draft = open_draft(terms, ModelMarket(HESTON))
    accrual = Accrual(draft.swap)
    for day, x, variance in zip(DAYS, *wild_paths(), strict=True):
        forwards = {expiry: first.forward * np.exp(x) for expiry, first in draft.slices.items()}
        slices = {
            expiry: replace(
                first,
                smile=PathSmile(HESTON.dynamics, forwards[expiry], (expiry - day).days / 365, variance, first.strikes),
            )
            for expiry, first in draft.slices.items()
            if expiry > day
        }
        accrual.add(draft.swap.observe(day, slices, forwards))
    return accrual.floating(0.0) / draft.swap.legs[0].size


def wrong_share(contract, lowest, highest, step, **terms):
    grid = {"lowest": lowest, "highest": highest, "step": step}
    legs = legs_on_wild_paths(swap(contract, fixing="listed", grid=grid, start_grid=grid, **terms))
    if "third" not in contract:
        return np.mean(legs < -0.05)
    counts = (wild_paths()[0][-1] < np.log(0.9)) & (legs_on_wild_paths(swap(contract)) < 0)
    return np.mean(legs[counts] > 0.05)
