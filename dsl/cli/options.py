"""The options that every command which evaluates a plan takes."""

import functools
import inspect
import re
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from attrs import frozen

from ..compiler.binding.draws import Scenarios
from ..compiler.program import Request
from ..diagnostics import Code, plan_error
from ..runtime.engines.arrays.interpreter import Options
from .console import Warnings, remark

Format = Literal["table", "csv", "json", "html", "xlsx", "parquet", "junit", "latex"]
PlanArgument = Annotated[
    str, typer.Argument(metavar="PLAN", help="A plan file, or the name of a shipped example.")
]
PlansArgument = Annotated[
    list[str], typer.Argument(metavar="PLAN...", help="Plan files, or names of shipped examples.")
]


PerMember = Annotated[bool, typer.Option("--per-member", help="Also give each member's part of the totals.")]


class Usage(Code):
    ASSIGNMENT = "N761"
    ARGUMENTS = "N762"


@frozen
class Common:
    request: Request
    options: Options
    format: Format | None
    out: Path | None
    warnings: Warnings

    @property
    def members(self) -> Path | None:
        return Path(self.request.members) if isinstance(self.request.members, str) else None


def _common(
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help='Set an input: 3%, "10 years", 1_500_000.'),
    ] = None,
    data: Annotated[
        list[str] | None, typer.Option(metavar="NAME=FILE", help="Read an input from a file.")
    ] = None,
    members: Annotated[str | None, typer.Option(metavar="FILE", help="The membership.")] = None,
    show: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="These values, in place of the plan's outputs."),
    ] = None,
    as_of: Annotated[
        datetime | None,
        typer.Option(
            metavar="DATE", formats=["%Y-%m-%d"], help="The date of the law, in place of the plan's."
        ),
    ] = None,
    format: Annotated[Format | None, typer.Option(help="How results are written.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write results to a file, by its ending.")
    ] = None,
    scenarios: Annotated[int | None, typer.Option(metavar="N", help="Run N random scenarios.")] = None,
    scenario: Annotated[int | None, typer.Option(metavar="K", help="Run scenario K alone.")] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="Which set of random scenarios.")] = 0,
    engine: Annotated[
        Literal["auto", "numpy", "native"], typer.Option(help="What evaluates the plan.")
    ] = "auto",
    threads: Annotated[int | None, typer.Option(metavar="N", min=1, help="Use at most N cores.")] = None,
    cluster: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler, or `local` to start one."),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Say what ran where, and why.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="End with status 2 on any warning.")] = False,
) -> Common:
    inputs: dict[str, object] = {}
    for flag, given, convert in (("--set", settings, str), ("--data", data, Path)):
        for text in given or ():
            name, value = assignment(flag, text)
            if name in inputs:
                raise plan_error(Usage.ASSIGNMENT, f"`{name}` is given twice", None, "give it once")
            inputs[name] = convert(value)
    shown = [name for text in show or () for name in split_list(text)]
    options = Options(engine, threads, cluster, remark if verbose else None)
    return Common(
        Request(
            members,
            inputs,
            shown,
            Scenarios(scenarios, seed, scenario),
            as_of=as_of.date() if as_of else None,
        ),
        options,
        format,
        out,
        Warnings(strict=strict),
    )


def assignment(flag: str, text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise plan_error(
            Usage.ASSIGNMENT, f"`{flag} {text}` needs a name and a value", None, f"write `{flag} NAME=...`"
        )
    return name, value


def split_list(text: str) -> list[str]:
    """Splits at the commas that are outside brackets."""
    items, depth = [""], 0
    for piece in re.split(r"([][(){},])", text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        items[-1:] = [items[-1], ""] if piece == "," and not depth else [items[-1] + piece]
    if any(re.match(r"0\d\d\b", item) for item in items[1:]):
        hint = "write thousands as `1_500_000`"
        raise plan_error(
            Usage.ASSIGNMENT, f"the commas in `{text}` separate values, not thousands", None, hint
        )
    return [item.strip() for item in items if item.strip()]


def evaluating(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the shared options in place of its parameter `common`."""
    shared = inspect.signature(_common).parameters
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "common"]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        command(common=_common(**{name: arguments.pop(name) for name in shared}), **arguments)

    wrapper.__signature__ = inspect.Signature([*own, *shared.values()])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *shared.values())}
    return wrapper
