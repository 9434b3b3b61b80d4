"""Every example and every snippet in the manual runs. Console blocks install aggswap, which CI itself does."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import aggswap
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    return aggswap.demo(tmp_path_factory.mktemp("demo")).report.parent


def run_shell(line, cli):
    command, _, target = line.partition(" > ")
    program, *arguments = shlex.split(command)
    if program != "aggswap":
        return {"cd": os.chdir, "mkdir": os.mkdir}[program](*arguments)
    run = cli(*arguments)
    assert run.code == 0, f"{line}\n{run.err}"
    return Path(target).write_text(run.out) if target else None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_snippet_runs_and_every_link_leads_somewhere(page, cli, demo_folder):
    shutil.copytree(demo_folder, ".", dirs_exist_ok=True)
    text, names = page.read_text(), {"__name__": __name__}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S):
        assert language in ("python", "sh", "toml", "console", "text")
        if language == "python":
            exec(code, names)
        for line in code.splitlines() if language == "sh" else ():
            run_shell(line, cli)
        if language == "toml":
            Path("snippet.toml").write_text(code)
            terms, market = (
                ("snippet.toml", "bates.toml") if "contract =" in code else ("third_moment.toml", "snippet.toml")
            )
            run_shell(f"aggswap quote {terms} --market {market}", cli)
    plt.close("all")
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in [
            h.lower().replace(" ", "-") for h in re.findall(r"^#+ (.*)", target.read_text(), re.M)
        ]


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_every_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(script, run_name="__main__")
    plt.close("all")
    assert capsys.readouterr().out


def test_the_snippets_pass_strict_type_checking_and_a_misuse_does_not(tmp_path):
    for page in PAGES:
        snippets = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S)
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
