import gc
import json
import os
import sys
from typing import NamedTuple

import matplotlib
import pytest
import QuantLib as ql
import scipy.linalg  # noqa: F401
from hypothesis import settings
from threadpoolctl import threadpool_limits

from aggswap.cli import main
from tests.helpers import TODAY, ql_date

# The tests run in parallel already, and BLAS threads that wait for a core make them several times slower.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)
matplotlib.use("Agg")
gc.set_threshold(50_000, 20, 100)  # a collection walks every object of some very large libraries
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command line in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["aggswap", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def quantlib_today():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql_date(TODAY)
        yield
