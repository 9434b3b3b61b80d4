import re
from importlib.metadata import version

import pytest

import aggswap
from aggswap.cli import JOBS
from aggswap.cli.help_pages import HEADINGS
from tests.helpers import HESTON, swap

COMMANDS = [command for commands in JOBS.values() for command in commands]


def test_the_help_lists_each_command_under_its_job_with_its_whole_description(cli):
    sections = dict(re.findall(r"^(\w.*):\n((?:  .*\n)+)", cli("--help").out, re.M))
    for job, commands in JOBS.items():
        words = " ".join(sections[job].split())
        for command in commands:
            assert f"{command.__name__} {command.__doc__.splitlines()[0]}" in words


def test_each_option_is_under_its_heading_and_each_heading_names_real_options(cli):
    found = {}
    for command in COMMANDS:
        for heading, rows in re.findall(r"^(\w.*):\n((?:  .*\n)+)", cli(command.__name__, "--help").out, re.M):
            found.setdefault(heading, set()).update(re.findall(r"^  (--[a-z-]+)", rows, re.M))
    for heading, flags in HEADINGS.items():
        assert found[heading] == set(flags.split())


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.__name__)
def test_every_option_is_described(command, cli):
    text = cli(command.__name__, "--help").out
    assert not re.findall(r"^  (--\S+)(?: \S+)?(?: +\[[^\]]*\])? *\n(?!   )", text, re.M)


def test_one_version_is_on_the_package_the_command_line_the_confirmation_and_the_pages(cli):
    named = f"aggswap {version('aggswap')}"
    quote = aggswap.quote(swap(), HESTON)
    confirmation = aggswap.confirm(quote.struck)
    assert version("aggswap") in cli("--version").out
    assert confirmation.to_dict()["aggswap_version"] == version("aggswap")
    assert named in confirmation.summary()
    assert named in quote.to_html()
