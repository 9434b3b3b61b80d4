"""Run the manual's pages and notebooks. ``python -m tests.manual`` writes what they print back into them."""

import io
import os
import re
import shlex
import shutil
import sys
import tempfile
import warnings
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from itertools import zip_longest
from math import inf
from pathlib import Path
from unittest.mock import patch

import matplotlib.pyplot as plt
import nbformat
from nbclient import NotebookClient

import aggswap
from aggswap.cli import main
from tests.helpers import ROOT
from tests.local_deribit import serving

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "docs/notebooks").glob("*.ipynb"))
_BLOCK = re.compile(r"^```(?P<language>\S*)(?P<options>.*)\n(?P<body>(?s:.*?))^```", re.M)
_NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?)")


@contextmanager
def local_deribit():
    with serving() as server, patch("aggswap.formats.downloads.deribit._ADDRESS", server.url):
        yield


def page_with_fresh_output(text):
    """Run a page's blocks in the current folder."""
    names = {"__name__": __name__}
    printed = ""

    def run(block):
        nonlocal printed
        language, options, body = block.groups()
        if language == "output":
            return f"```output{options}\n{_excerpt(printed, options)}\n```"
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(out):
            _run_block(language, body, names)
        printed = out.getvalue()
        return block[0]

    with local_deribit(), patch("aggswap.progress._PATIENCE", inf), warnings.catch_warnings():
        warnings.simplefilter("ignore", aggswap.AggswapWarning)
        fresh = _BLOCK.sub(run, text)
    plt.close("all")
    return fresh


def _run_block(language, code, names):
    """Console blocks install aggswap, which CI itself does. Braces mark a directive of the site."""
    if language == "python":
        exec(code, names)
    elif language == "sh":
        for line in code.splitlines():
            _run_shell(line)
    elif language == "toml":
        Path("snippet.toml").write_text(code)
        is_a_termsheet = "contract =" in code
        terms, market = ("snippet.toml", "bates.toml") if is_a_termsheet else ("third_moment.toml", "snippet.toml")
        _run_shell(f"aggswap quote {terms} --market {market}")
    else:
        assert language in ("console", "text") or language.startswith("{"), language


def _run_shell(line):
    command, _, target = line.partition(" > ")
    program, *arguments = shlex.split(command)
    if program != "aggswap":
        {"cd": os.chdir, "mkdir": os.mkdir}[program](*arguments)
        return
    with redirect_stdout(io.StringIO() if target else sys.stdout) as out, patch("sys.argv", [program, *arguments]):
        try:
            main()
        except SystemExit as stop:
            status = stop.code
    assert status == 0, f"{line}\n{sys.stderr.getvalue()}"
    if target:
        Path(target).write_text(out.getvalue(), encoding="utf-8")


def _excerpt(printed, options):
    """``from=`` and ``until=`` name lines by their first words."""
    limits = {name: words.replace("_", " ") for name, words in re.findall(r"(from|until)=(\S+)", options)}
    lines = printed.splitlines()

    def place(words):
        found = [number for number, line in enumerate(lines) if line.strip().startswith(words)]
        assert found, f"no line starts with {words!r} in:\n{printed}"
        return found[0]

    if "from" in limits:
        lines = lines[place(limits["from"]) :]
    if "until" in limits:
        lines = lines[: place(limits["until"])]
    return "\n".join(lines).rstrip()


def executed(path):
    """The notebook, run in the current folder by this Python."""
    notebook = nbformat.read(path, as_version=4)
    with patch.dict(os.environ, IPYTHONDIR=os.path.abspath(".ipython")):
        os.environ.pop("MPLBACKEND", None)
        NotebookClient(notebook, timeout=300, record_timing=False, coalesce_streams=True).execute()
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = _same_on_every_machine(cell.outputs)
    return notebook


def _same_on_every_machine(outputs):
    """Of standard error, only our warnings are kept. Progress and the kernel's paths depend on the machine."""
    for output in outputs:
        if output.get("name") == "stderr":
            output.text = "".join(re.findall(r"AggswapWarning: .*\n", output.text))
    return [output for output in outputs if output.get("text") != ""]


def printed_by(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return "\n".join(output.get("text") or output.data["text/plain"] for output in outputs)


def differences(stored, fresh):
    """Words must be the same. Numbers may differ by 1%, or in their last digit, as they do between processors."""
    stored_parts, fresh_parts = (_NUMBER.split(re.sub(r"-{3,}", "", text)) for text in (stored, fresh))
    pairs = enumerate(zip_longest(stored_parts, fresh_parts, fillvalue="nan"))
    return [(old, new) for place, (old, new) in pairs if not (_is_close if place % 2 else _has_same_words)(old, new)]


def _has_same_words(old, new):
    return old.split() == new.split()


def _is_close(old, new):
    last_digit = 10.0 ** -len(old.partition(".")[2]) if "." in old and "e" not in old else 0.0
    was, now = (float(text.replace(",", "")) for text in (old, new))
    return abs(now - was) <= max(0.01 * abs(was), 1.5 * last_digit)


def refresh(paths):
    with tempfile.TemporaryDirectory() as temporary:
        demo = aggswap.demo(Path(temporary) / "demo").report.parent
        for path in paths:
            with chdir(shutil.copytree(demo, Path(temporary) / path.name)):
                if path.suffix == ".md":
                    path.write_text(page_with_fresh_output(path.read_text(encoding="utf-8")), encoding="utf-8")
                else:
                    nbformat.write(executed(path), path)
                    for picture in Path().glob("*.png"):  # the README shows it
                        shutil.copy(picture, ROOT / "docs")


if __name__ == "__main__":
    refresh([Path(name).resolve() for name in sys.argv[1:]] or [*PAGES, *NOTEBOOKS])
