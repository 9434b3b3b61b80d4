"""The layout of --help: commands under their jobs, and options under headings that every command shares."""

from inspect import cleandoc
from typing import Any

from typer.core import TyperCommand, TyperGroup

_OWN_OPTIONS = "Options"
HEADINGS = {
    "The market": "--market --as-of --rate --model",
    "The trade's records": "--fixings --positions",
    "Official prices": "--closes --settlement --accept-move",
    "Costs and limits": "--fee --spread-share --funding-spread --margin-rule --participation --tail-reserve --margin",
    "How the hedge is traded": (
        "--max-lines --band --rebalance --trade-options --forward --future-price --fractional --frictionless"
    ),
    "Ticket files": "--format --write-positions --account --sender --target",
    "Simulation": "--paths --seed --world --strikes --spread",
    "Parallel runs": "--workers --scheduler",
    "Reading an unusual chain file": (
        "--column --date-order --decimal --style --dividends --dividend-yield --forward-price --delta-convention"
    ),
    "Reading an FpML trade": "--party --strike-units",
    "Output": "--json --report --details --help",
}
"""A flag that is not listed here is its command's own, and comes first."""


class OptionsByHeading(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        heading_of = {flag: heading for heading, flags in HEADINGS.items() for flag in flags.split()}
        sections: dict[str, list[tuple[str, str]]] = {name: [] for name in ("Arguments", _OWN_OPTIONS, *HEADINGS)}
        for parameter in self.get_params(ctx):
            is_an_argument = parameter.param_type_name == "argument"
            heading = "Arguments" if is_an_argument else heading_of.get(parameter.opts[0], _OWN_OPTIONS)
            if row := parameter.get_help_record(ctx):
                sections[heading].append(row)
        _write(formatter, sections)


class CommandsByJob(TyperGroup):
    """Each command's job is its ``rich_help_panel``. Its description is wrapped, and never cut short."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        width = max(map(len, self.commands))
        for name, command in self.commands.items():
            job = str(vars(command)["rich_help_panel"])
            summary, _, _ = cleandoc(command.help or "").partition("\n\n")
            sections.setdefault(job, []).append((name.ljust(width), summary))
        rows = (parameter.get_help_record(ctx) for parameter in self.get_params(ctx))
        _write(formatter, {**sections, _OWN_OPTIONS: [row for row in rows if row]})


def _write(formatter: Any, sections: dict[str, list[tuple[str, str]]]) -> None:
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)
