"""Every example and every snippet in the manual runs. Console blocks install aggswap, which CI itself does."""

import os
import re
import runpy
import shlex
import shutil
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
        assert language in ("python", "sh", "toml", "console")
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
