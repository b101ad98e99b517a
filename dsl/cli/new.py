"""`nenkin new`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from ..authoring.starting import start_plan
from ..diagnostics import printable


def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write in.")],
    example: Annotated[
        str, typer.Option("--from", metavar="EXAMPLE", help="The shipped example to start from.")
    ] = "cash_balance",
) -> None:
    """Start a plan of your own from an example, with its data and its tests."""
    files = start_plan(folder, example)
    # Double quotes are the ones that every shell reads.
    plan = str(files[0]) if re.fullmatch(r"[\w./\\:-]+", str(files[0])) else f'"{files[0]}"'
    lines = [
        *(f"created {file}" for file in files),
        "",
        f"Write your own rules and tests in {plan}, then:",
        f"  nenkin run {plan}",
        f"  nenkin test {plan}",
        f"  nenkin check {plan}",
        "The example's data and assumptions are for illustration: replace them before you rely on a result.",
    ]
    print("\n".join(printable(line) for line in lines))
