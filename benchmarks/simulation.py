"""A 63-step, 60-strike third-moment backtest with costs, beside the same job looped over QuantLib."""

import os
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np
import QuantLib as ql
from common import show

import aggswap
from aggswap.backtesting.workers import core_count
from aggswap.formats.vendors.model_files import model_text

STRIKES = {"lowest": 3300, "highest": 6250, "step": 50}
FIELDS = {"as_of": date(2026, 1, 14), "spot": 5000, "rate": 0.05, "dividend_yield": 0.02, "strikes": STRIKES}
VARIANCE = {"v0": 0.04, "kappa": 1.5, "theta": 0.04, "sigma": 0.6, "rho": -0.7}
JUMPS = {"jump_intensity": 0.3, "jump_mean": -0.12, "jump_stdev": 0.15}
MODELS = {"Heston": aggswap.Heston(**FIELDS, **VARIANCE), "Bates": aggswap.Bates(**FIELDS, **VARIANCE, **JUMPS)}
SWAP = aggswap.ThirdMomentSwap(
    underlying="SPXW", side="short", maturity=date(2026, 4, 16), quoted_as="standardised", notional=1e6, fixing="listed"
)


def quantlib_loop(name, paths):
    """Seconds per path to draw it, price the strip at each step, and book whole lots across a spread.

    Options and engines are built once per step and reused, and prices are taken on a unit forward.
    """
    today = ql.Settings.instance().evaluationDate = ql.Date(14, 1, 2026)
    swap = aggswap.quote(SWAP, MODELS[name]).live.swap
    (hedge_strip,), days = swap.strips, [(day - swap.trade_date).days for day in swap.dates]
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    forward = ql.SimpleQuote(hedge_strip.forward)
    inputs = (flat, flat, ql.QuoteHandle(forward), *VARIANCE.values())
    process = ql.BatesProcess(*inputs, *JUMPS.values()) if name == "Bates" else ql.HestonProcess(*inputs)
    model = ql.BatesModel(process) if name == "Bates" else ql.HestonModel(process)
    engine = ql.BatesEngine(model) if name == "Bates" else ql.ExponentialFittingHestonEngine(model)
    strips = [
        [
            ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, k), ql.EuropeanExercise(today + days[-1] - day))
            for k in hedge_strip.strikes
        ]
        for day in days[:-1]
    ]
    for option in (option for strip in strips for option in strip):
        option.setPricingEngine(engine)
    draws = ql.UniformRandomSequenceGenerator(process.factors() * len(strips), ql.UniformRandomGenerator(1))
    generator = ql.GaussianMultiPathGenerator(
        process, [day / 365 for day in days], ql.GaussianRandomSequenceGenerator(draws)
    )
    parameters, start = list(model.params()), time.perf_counter()
    for _ in range(paths):
        forward.setValue(hedge_strip.forward)
        path, held, cash = generator.next().value(), np.zeros(len(hedge_strip.strikes)), 0.0
        for strip, level, variance in zip(strips, list(path[0]), list(path[1]), strict=False):
            forward.setValue(level)
            parameters[4] = max(variance, 1e-6)
            model.setParams(parameters)
            marks = np.array([option.NPV() for option in strip]) - np.maximum(hedge_strip.strikes - level, 0)
            lots = np.rint(
                -swap.amount
                / 100
                * hedge_strip.holdings(hedge_strip.on_grid(level, marks))[:-1]
                @ hedge_strip.interpolants.options
                - held
            )
            held, cash = held + lots, cash - lots @ marks - np.abs(lots) @ np.maximum(0.01 * marks, 0.025)
    return (time.perf_counter() - start) / paths


def whole_process(model, holdings, paths, *options):
    """Seconds and peak megabytes of the command, from a cold start."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "swap.toml").write_text(aggswap.termsheet_text(SWAP.amended(holdings=holdings)))
        Path(folder, "model.toml").write_text(model_text(MODELS[model], "For the benchmark."))
        command = ["backtest", "swap.toml", "--market", "model.toml", "--paths", str(paths), *options]
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-m", "aggswap", *command], cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return time.perf_counter() - start, usage.ru_maxrss / 1024


rows = []
for holdings in ("observed", "static"):
    whole_process("Heston", holdings, 1000)  # numba compiles, if it has to
for model, holdings, paths, *options in (
    ("Heston", "observed", 500_000),
    ("Heston", "static", 500_000),
    ("Bates", "observed", 500_000),
    ("Heston", "observed", 100_000, "--workers", "1"),
):
    turns = [(*whole_process(model, holdings, paths, *options), quantlib_loop(model, 30)) for _ in range(3)]
    seconds, memory, theirs = np.median(turns, axis=0)
    rows.append(
        {
            "case": " ".join([model, holdings, f"{paths:,}", *options]),
            "seconds": seconds,
            "peak, MB": round(memory),
            "QuantLib, ms a path": 1e3 * theirs,
            "times faster": round(theirs * paths / seconds),
        }
    )
show(f"Whole processes on {core_count()} cores. The median of three turns", rows)
