"""The command line. Each command is a few lines over the public function of the same name.

Nothing here imports the numerical stack until a command runs.
"""

import atexit
import gc
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress

import typer

from aggswap import __version__
from aggswap.cli import (
    backtest_commands,
    deal_commands,
    desk_commands,
    history_commands,
    market_commands,
    sample_commands,
    trade_commands,
)
from aggswap.cli.desk_defaults import with_defaults
from aggswap.cli.help_pages import CommandsByJob, OptionsByHeading
from aggswap.errors import AggswapError, AggswapWarning, printable
from aggswap.flags import spelled_as_flags
from aggswap.interrupts import interrupts_remembered

JOBS: dict[str, tuple[Callable[..., None], ...]] = {
    "Start": (sample_commands.demo, market_commands.download, sample_commands.new),
    "Structure and quote": (deal_commands.structure, deal_commands.quote, deal_commands.confirm),
    "Run a book": (desk_commands.init, desk_commands.day, trade_commands.unwind),
    "Run a book, one step at a time": (
        trade_commands.fix,
        trade_commands.value,
        trade_commands.hedge,
        trade_commands.fill,
        trade_commands.explain,
        trade_commands.risk,
    ),
    "Study a market": (
        market_commands.moments,
        history_commands.series,
        market_commands.index,
        market_commands.premia,
        market_commands.calibrate,
    ),
    "Test a strategy": (
        backtest_commands.backtest,
        history_commands.roll,
        backtest_commands.sweep,
        backtest_commands.compare,
    ),
    "Termsheet formats": (sample_commands.convert, sample_commands.schema),
}


def _run(arguments: Sequence[str]) -> None:
    """Building every command's options is slow, so if the arguments name a command, only that one is built."""
    app = typer.Typer(
        cls=CommandsByJob,
        epilog="`aggswap COMMAND --help` lists a command's options.",
        help="Quote, hedge and backtest variance, third-moment and fourth-moment swaps. Start with `aggswap demo`.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback(invoke_without_command=True)(_version)
    job_of = {command: job for job, commands in JOBS.items() for command in commands}
    named = [command for command in job_of if command.__name__ in arguments[:1]]
    for command in named or job_of:
        app.command(cls=OptionsByHeading, rich_help_panel=job_of[command])(command)
    app(with_defaults(arguments, named[0]) if named else list(arguments), prog_name="aggswap")


def _version(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    if version:
        print(f"aggswap {__version__}")
        raise typer.Exit


def _say(kind: str, message: object) -> None:
    print(f"{kind}: {printable(str(message))}", file=sys.stderr)


def _set_up_streams() -> None:
    """A pipe or a file gets the same bytes on every system: UTF-8, with line ends as they are written."""
    for stream in (sys.stdout, sys.stderr):
        if not hasattr(stream, "reconfigure"):
            continue
        if stream.isatty():
            stream.reconfigure(errors="replace")  # a console without Greek letters is no reason to fail
        else:
            stream.reconfigure(encoding="utf-8", errors="replace", newline="\n")


def main() -> None:
    gc.set_threshold(50_000)  # importing makes many objects and no garbage, and collecting takes a tenth of a quote
    atexit.register(gc.freeze)  # nor is there any point in collecting on the way out
    said: set[str] = set()

    def show(message: Warning | str, *details: object, **more: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            _say("warning", message)

    _set_up_streams()
    with warnings.catch_warnings(), spelled_as_flags():
        warnings.simplefilter("always", AggswapWarning)
        warnings.filterwarnings("ignore", module="joblib")  # its count of the tasks that Ctrl-C cancelled
        warnings.showwarning = show
        try:
            try:
                with interrupts_remembered():
                    _run(sys.argv[1:])
            finally:
                with suppress(BrokenPipeError):
                    sys.stdout.flush()
        except AggswapError as error:
            _say("error", error)
            sys.exit(2)
        except OSError as error:  # a full disk under standard output or a temporary file, most likely
            _say("error", f"{error.filename or 'a write failed'}: {error.strerror or error}. Check the disk.")
            sys.stdout = None  # or the exit would flush it, and fail again
            sys.exit(2)
        except MemoryError:
            _say("error", "there is not enough memory. Give fewer --paths or --workers, or a shorter history.")
            sys.exit(2)
        except KeyboardInterrupt:
            sys.exit(130)
