"""`nenkin fmt`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from ..authoring.codes import Authoring
from ..authoring.formatting import format_file
from ..diagnostics import Diagnostic, NenkinError, plan_error, printable


def fmt(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Plan files, or folders of them.")],
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing, and exit with 1 if a file would change.")
    ] = False,
) -> None:
    """Lay plan files out in the standard way."""
    files = list(dict.fromkeys(file for path in paths for file in _plan_files(path)))
    if not files:
        raise plan_error(
            Authoring.NO_PLANS, "there are no plan files here", None, "their names end in `.plan`"
        )
    changed, faults = 0, list[Diagnostic]()
    for file in files:
        try:
            if format_file(file, write=not check):
                changed += 1
                print(f"{'would format' if check else 'formatted'} {printable(str(file))}")
        except NenkinError as error:
            faults.extend(error.diagnostics)
    if faults:
        raise NenkinError(*faults)
    print(f"{changed} {'to format' if check else 'formatted'}, {len(files) - changed} already in order")
    raise typer.Exit(1 if check and changed else 0)


def _plan_files(path: Path) -> list[Path]:
    """Hidden folders are passed over, since `.venv` holds the library."""
    if not os.path.isdir(path):
        return [path]
    found = (file for file in path.rglob("*.plan") if not file.is_dir())
    return sorted(f for f in found if not any(part.startswith(".") for part in f.relative_to(path).parts))
