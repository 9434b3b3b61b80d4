"""Every snippet, notebook, example and docstring runs, and prints what the manual says. `make docs` checks links."""

import doctest
import inspect
import os
import re
import runpy
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

import aggswap
from aggswap import theory
from tests.helpers import ROOT
from tests.manual import NOTEBOOKS, PAGES, differences, executed, local_deribit, page_with_fresh_output, printed_by

THEORY = {name: getattr(theory, name) for name in theory.__all__}
METHODS = [aggswap.Trade.read, aggswap.Trade.write, aggswap.Trade.with_fixings, aggswap.Trade.with_fills]
PUBLIC = [*(getattr(aggswap, name) for name in aggswap.__all__), *THEORY.values()]
FUNCTIONS = [*filter(inspect.isfunction, PUBLIC), *METHODS]
STALE = "`make outputs` writes the current output into the manual"


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    return aggswap.demo(tmp_path_factory.mktemp("demo")).report.parent


@pytest.fixture
def _in_the_demo(demo_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo_folder, tmp_path / "demo"))


@pytest.mark.usefixtures("_in_the_demo")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_snippet_runs_and_prints_what_its_page_shows(page):
    text = page.read_text(encoding="utf-8")
    assert differences(text, page_with_fresh_output(text)) == [], STALE


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_every_notebook_runs_in_an_empty_folder_and_prints_what_is_stored_in_it(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored = printed_by(nbformat.read(path, as_version=4))
    assert stored
    assert differences(stored, printed_by(executed(path))) == [], STALE


@pytest.mark.parametrize("stale", ["Fair -1.33 on 1,000", "Mid -1.30 on 1,000", "Fair -1.30 on 1,000 and 2", ""])
def test_stale_output_is_noticed_and_rounding_is_not(stale):
    assert differences("Fair -1.30 on 1,000", stale)
    assert not differences("Fair -1.30 on 1,000", "Fair   -1.31 on 996")


@pytest.mark.usefixtures("_in_the_demo")
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_a_public_function_describes_each_argument_and_has_an_example_that_runs(function):
    text = inspect.getdoc(function)
    described = re.findall(r"^    (\w+): ", text, re.M)
    assert described == [name for name in inspect.signature(function).parameters if name != "self"]
    example = doctest.DocTestParser().get_doctest(text, {"aggswap": aggswap, "np": np, **THEORY}, "example", None, 0)
    with local_deribit():
        outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_every_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(script, run_name="__main__")
    plt.close("all")
    assert capsys.readouterr().out


def test_the_snippets_pass_strict_type_checking_and_a_misuse_does_not(tmp_path):
    for page in PAGES:
        snippets = re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
        (tmp_path / f"{page.stem.replace('-', '_')}_page.py").write_text("\n".join(snippets))
    (tmp_path / "misuse.py").write_text(
        "import aggswap\n"
        "aggswap.quote('trade.toml', 5000)\n"
        "hedge: aggswap.Hedge = aggswap.value('trade.toml')\n"
        "aggswap.backtest('trade.toml', 'chains', settlement=5000).hedged\n"
        "book: aggswap.Book[aggswap.Quote] = aggswap.quote(aggswap.read_book('book'), 'chains')\n"
    )
    # As for an installed package, errors inside aggswap are not the user's.
    options = ["--strict", "--follow-imports=silent", "--config-file=", f"--cache-dir={ROOT / '.mypy_cache/manual'}"]
    command = [sys.executable, "-m", "mypy", *options, "."]
    run = subprocess.run(
        command, cwd=tmp_path, env={**os.environ, "MYPYPATH": str(ROOT)}, capture_output=True, text=True
    )
    faults = re.findall(r"^(\S+:\d+): error", run.stdout, re.M)
    assert faults == ["misuse.py:2", "misuse.py:3", "misuse.py:4"], run.stdout
