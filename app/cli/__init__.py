"""The command line. Each command is a thin call of a public function, which is imported only when it runs."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import gaitloop
from gaitloop.cli import (
    catalogue,
    check,
    decoding,
    inspect,
    label,
    options,
    replay,
    reproduce,
    run,
    signals,
    sweep,
    terminal,
    twin,
    vr,
)
from gaitloop.core.errors import GaitloopError

_COMMANDS = (
    run.demo,
    catalogue.catalogue,
    catalogue.show,
    signals.synthesize,
    decoding.calibrate,
    decoding.evaluate,
    twin.fit_twin,
    run.run,
    signals.stream,
    inspect.inspect,
    label.label,
    check.check_decoder,
    vr.train,
    replay.replay,
    sweep.sweep,
    reproduce.reproduce,
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit codes: 0 done, 1 a check failed or a run was cut short, 2 bad input."""
    # Redirected output on Windows has a code page, which lacks most of Unicode.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with terminal.plain_warnings():
            _application()(arguments, prog_name="gaitloop")
    except GaitloopError as error:
        terminal.complain(f"Error: {error}")
        return 2
    except OSError as error:
        print(f"Error: {error}. Check the path, its permissions and the free space.", file=sys.stderr)
        return 2
    except SystemExit as leaving:
        if leaving.code != 130:
            return int(leaving.code or 0)
        print("Interrupted.", file=sys.stderr)
        return 1
    return 0


def _application() -> typer.Typer:
    application = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    application.callback()(_root)
    for command in _COMMANDS:
        options.add_command(application, command)
    return application


def _version(asked: bool) -> None:
    if asked:
        print(f"gaitloop {gaitloop.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """A closed-loop testbed for lower-limb EEG brain-computer interfaces. Start with: gaitloop demo"""
