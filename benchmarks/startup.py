"""How long a command takes from a cold start, beside importing numpy, scipy.optimize and QuantLib."""

import subprocess
import sys
import tempfile
from functools import partial

from common import best_times, shared, show

import aggswap

PEER = ["-c", "import numpy, scipy.optimize, QuantLib"]
DRAFT = aggswap.new("third_moment").replace("2026-01-14", "2019-04-25").replace("2026-02-13", "2019-06-28")

with tempfile.TemporaryDirectory() as folder:
    aggswap.demo(folder)
    with open(f"{folder}/spx.toml", "w", encoding="utf-8") as file:
        file.write(DRAFT)
    synthetic = [f"{folder}/third_moment.toml", "--market", f"{folder}/synthetic-chains/2026-01-14.csv"]
    spx = [f"{folder}/spx.toml", "--market", shared("data/spx-2019/SPX_20190425.csv")]
    commands = {
        "--help": ["--help"],
        "new": ["new", "third_moment"],
        "quote, synthetic chain": ["quote", *synthetic, "--rate", "0.05"],
        "quote, SPX chain": ["quote", *spx, "--rate", "0.024"],
        "quote --stress, SPX chain": ["quote", *spx, "--rate", "0.024", "--stress"],
        "structure, SPX chain": ["structure", *spx, "--rate", "0.024", "--fee", "1.3"],
    }
    runs = [PEER, *(["-m", "aggswap", *arguments] for arguments in commands.values())]
    calls = [partial(subprocess.run, [sys.executable, *run], check=True, capture_output=True) for run in runs]
    peer, *own = best_times(calls, 10)
rows = [{"command": name, "seconds": t, "over the import": t / peer} for name, t in zip(commands, own, strict=True)]
show(f"The import takes {peer:.2f} s", rows)
