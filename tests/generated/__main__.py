"""Many more generated trades than the tests run: ``python -m tests.generated FIRST_SEED LAST_SEED``."""

import re
import sys
import tempfile
import traceback
import warnings
from collections import defaultdict
from pathlib import Path

import aggswap
from tests.generated.lives import RefusedError, live_through

warnings.simplefilter("error", RuntimeWarning)
warnings.simplefilter("ignore", aggswap.AggswapWarning)
kinds = defaultdict(list)
for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
    try:
        with tempfile.TemporaryDirectory() as folder:
            live_through(seed, Path(folder))
        kind = "passed"
    except RefusedError as refusal:
        kind = "refused: " + re.sub(r"-?\d[\d.e-]*", "N", str(refusal))[:100]
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename.endswith("lives.py")][-1]
        kind = f"FAILED {type(error).__name__} in {Path(frames[-1].filename).name}, at: {own.line[:90]}"
        print(seed, kind, " ".join(str(error).split())[:300], flush=True)
    kinds[kind].append(seed)
for kind, seeds in sorted(kinds.items()):
    print(f"{len(seeds):5}  {kind}  {seeds[:4]}")
sys.exit(any(kind.startswith("FAILED") for kind in kinds))
