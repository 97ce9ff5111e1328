"""The `bestimate` command. Exit status 0 is success, 1 a refusal or a failed check, 2 wrong usage."""

import atexit
import errno
import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from .._release import RELEASE
from ..errors import BestimateError, cause_of
from . import auditing, comparing, explaining, exporting, reading, running, selecting, serving, starting, triangle
from .encodings import set_encodings
from .printing import say, tell

Command = Callable[..., None]


class CommandGroup:
    """Commands that `--help` lists together."""

    def __init__(self, title: str, *commands: Command) -> None:
        self.title = title
        self.commands = commands


COMMAND_GROUPS = (
    CommandGroup("Getting started", running.demo, starting.init, starting.check),
    CommandGroup("Valuing", selecting.workbench, running.plan, running.run, starting.roll, serving.serve),
    CommandGroup("Reading the results", reading.show, triangle.triangle, reading.versions, reading.sql),
    CommandGroup(
        "Understanding the results", comparing.compare, comparing.backtest, explaining.explain, explaining.diff
    ),
    CommandGroup("Reporting", exporting.report, exporting.export),
    CommandGroup("Auditing", exporting.workings, auditing.sign_off, auditing.verify, auditing.prune),
)
COMMANDS = [command for group in COMMAND_GROUPS for command in group.commands]


class _GroupedHelp(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Lists the commands under their headings, each with the whole first line of its help."""
        longest_name = max(map(len, self.commands))
        for group in COMMAND_GROUPS:
            rows = [(name_of(command).ljust(longest_name), _summary_of(command)) for command in group.commands]
            with formatter.section(group.title):
                formatter.write_dl(rows)


def name_of(command: Command) -> str:
    return command.__name__.replace("_", "-")


def _summary_of(command: Command) -> str:
    return (command.__doc__ or "").partition("\n")[0]


def _print_release(is_asked: bool) -> None:
    if is_asked:
        tell(f"bestimate {RELEASE}")
        raise typer.Exit


def _own_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_release, is_eager=True, help="Print the release of bestimate."),
    ] = False,
) -> None:
    """Declares the options that `bestimate` takes without a command."""


def application(asked: str = "") -> typer.Typer:
    """If a command is asked for, the others are left out, since each takes time to build."""
    app = typer.Typer(
        help="Solvency II non-life technical provisions, from raw claims and policies to versioned tables.",
        epilog="`bestimate COMMAND --help` describes a command and its options.",
        cls=_GroupedHelp,
        callback=_own_options,  # with a callback, one command alone also keeps its name
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    asked_commands = [command for command in COMMANDS if name_of(command) == asked]
    for command in asked_commands or COMMANDS:
        app.command(name_of(command))(command)
    return app


def main() -> None:
    """Runs the command that was typed, and turns a refusal into its message and exit status 1."""
    _tune_process()
    set_encodings()
    asked = sys.argv[1] if len(sys.argv) > 1 else ""
    try:
        application(asked)(prog_name="bestimate")
    except BestimateError as error:
        say(str(error))
        sys.exit(1)
    except OSError as error:
        if _is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return
        if error.filename:
            say(f"{error.filename} can't be used: {cause_of(error)}. Check the path and its permissions.")
        else:
            say(f"Reading or writing failed: {cause_of(error)}. Check that the disk is there and has space.")
        sys.exit(1)


def _is_closed_pipe(error: OSError) -> bool:
    """Whether the reader of the output has gone, as after `| head`. Windows calls that an invalid argument."""
    if isinstance(error, BrokenPipeError):
        return True
    return os.name == "nt" and error.errno == errno.EINVAL and error.filename is None


def _tune_process() -> None:
    """Saves time in ways that suit a process of our own, and that a library must not impose on its caller."""
    gc.set_threshold(1_000_000)  # importing the libraries would otherwise set off many needless collections
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and its idle threads spin
    atexit.register(gc.freeze)  # so that Python makes no last collection as it exits
    # Where hypothesis is installed, pandera takes a quarter of a second to import it, for a feature that we don't use.
    sys.modules.setdefault("hypothesis", None)  # type: ignore[arg-type]
