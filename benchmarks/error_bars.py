"""How often nominal 95% intervals cover the truth under Bates, over 200 seeds."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
from common import ROOT, show
from joblib import Parallel, delayed

import aggswap
from aggswap.market.exchanges.listings import listing_for
from aggswap.market.models.model_market import ModelMarket, ModelSmile
from aggswap.market.models.paths import Paths

SEEDS = range(200)
MODEL = aggswap.read_market(ROOT / "examples/markets/bates.toml").model.model_copy(update={"strikes": None})
MOMENTS = ("second_moment", "third_moment", "fourth_moment")


class ModelHistory(aggswap.Market):
    """Half a year of one path, with the model's own smiles. Every premium is zero."""

    source = "a simulated history"

    def __init__(self, seed):
        self.listed = [MODEL.as_of + timedelta(28 * n) for n in range(1, 7)]
        paths = Paths(MODEL.dynamics, 1, np.random.default_rng(seed))
        self.models = {}
        for elapsed in range(28 * 6 + 1):
            day = MODEL.as_of + timedelta(elapsed)
            state = {"spot": MODEL.spot * np.exp(paths.log_forward[0] + MODEL.carry * elapsed / 365)}
            if listing_for("SPXW").is_open(day):
                self.models[day] = MODEL.model_copy(update={"as_of": day, "v0": paths.variance[0], **state})
            paths.advance(1 / 365)

    @property
    def dates(self):
        return tuple(self.models)

    def expiries(self, day):
        return [("SPXW", expiry) for expiry in self.listed if expiry > day]

    def slice(self, day, expiry, root=None, tails=None):
        model = self.models[day]
        years = (expiry - day).days / 365
        forward = model.spot * np.exp(model.carry * years)
        return replace(FIRST, as_of=day, years=years, smile=ModelSmile(MODEL.dynamics, forward, years, model.v0))


FIRST = ModelMarket(MODEL).slice(MODEL.as_of, MODEL.as_of + timedelta(28))


def simulated(seed):
    for name in MOMENTS:
        terms = aggswap.read_termsheet(ROOT / f"termsheets/{name}.toml").amended(monitoring="weekly")
        run = aggswap.backtest(terms, MODEL, paths=1000, seed=seed, frictionless=True)
        errors = {"reported": run.headline()["floating_stderr"], "sample": run.floating.std() / np.sqrt(1000)}
        yield "backtest", name, abs(run.floating.mean() - run.fair_rate), errors


def rolled(seed):
    history = ModelHistory(seed)
    estimates = aggswap.premia(history, closes={day: model.spot for day, model in history.models.items()}).estimates
    for name in MOMENTS:
        row = estimates.loc[name]
        yield "premia", name, abs(row.premium), {"reported": row.stderr, "sample": row.sample_stderr}


def covered(seed):
    return [
        {"of": kind, "moment": name, **{f"{which}, %": 100 * (miss < 1.96 * error) for which, error in errors.items()}}
        for kind, name, miss, errors in (*simulated(seed), *rolled(seed))
    ]


rows = pd.DataFrame([row for rows in Parallel(-1)(delayed(covered)(seed) for seed in SEEDS) for row in rows])
show("Intervals that cover", rows.groupby(["of", "moment"], sort=False).mean().reset_index())
