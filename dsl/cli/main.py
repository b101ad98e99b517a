"""The `nenkin` command: its subcommands, and how it ends."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from ..diagnostics import NenkinError
from .console import say, showing_progress

# Each is a function in the module of its name.
COMMANDS = ("run", "compare", "check", "test", "prove", "explain", "solve", "new", "fmt", "lsp")
_BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"nenkin {version('nenkin')}")
        raise typer.Exit


def _top(
    _: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Value, compare and check pension plans that are written as .plan files."""


def application(arguments: Sequence[str]) -> typer.Typer:
    from ..compiler.loading.modules import example_names

    epilog = f"Start with `nenkin run cash_balance`. The shipped examples: {', '.join(example_names())}."
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback(epilog=epilog)(_top)
    # Only the command in use is imported, which keeps the others' libraries out of its start-up.
    for name in arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS:
        app.command(name)(getattr(import_module(f".{name}", __package__), name))
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Importing and compiling make many objects that stay alive to the end, so visiting them is wasted.
    gc.set_threshold(100_000 if "lsp" in arguments[:1] else 2_000_000, 3, 3)
    atexit.register(gc.freeze)
    if "numpy" not in sys.modules:  # Nothing here multiplies matrices, and starting its threads takes time.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with showing_progress():
            application(arguments)(list(arguments), prog_name="nenkin")
    except SystemExit as exit:
        return exit.code if isinstance(exit.code, int) else 0
    except NenkinError as error:
        say(error.diagnostics)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except OSError as error:
        # What could not be written must not be tried again when Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return _PIPE_CLOSED
        print(f"error: {error}", file=sys.stderr)
        return _BAD_INPUT
    return 0
