"""`nenkin solve`."""

from typing import Annotated

import typer

from ..analysis.solve import solving
from ..compiler.loading.modules import load_module, locate
from ..diagnostics import plan_error
from ..reports.results.solutions import described
from .delivery import as_json, deliver
from .options import Common, PlanArgument, Usage, evaluating, split_list


@evaluating
def solve(
    plan: PlanArgument,
    common: Common,
    input: Annotated[str, typer.Option("--for", metavar="INPUT", help="The input to find.")],
    target: Annotated[
        str, typer.Option(metavar="OUTPUT[=VALUE]", help="The output, and the value that it must have.")
    ],
    match: Annotated[
        str | None, typer.Option(metavar="PLAN", help="Take the value from this plan's output.")
    ] = None,
    between: Annotated[str | None, typer.Option(metavar="LOW,HIGH", help="Where to look.")] = None,
    step: Annotated[str | None, typer.Option(metavar="VALUE", help="Try only multiples of this.")] = None,
) -> None:
    """Find the input at which an output meets a target."""
    output, _, value = (part.strip() for part in target.partition("="))
    ends = split_list(between) if between else None
    if bool(value) == bool(match) or (ends is not None and len(ends) != 2):
        hint = "write `--target pbo=1_000_000` or `--target pbo --match PLAN`, and `--between 1%,10%`"
        raise plan_error(Usage.ARGUMENTS, "this is not one target and one range", None, hint)
    module, other = load_module(locate(plan)), load_module(locate(match)) if match else None
    question = solving.Question(input, output, other or value, (ends[0], ends[1]) if ends else None, step)
    solution = solving.solve(module, question, common.request, common.options)
    common.warnings.say(solution.notes)
    common.warnings.stop_if_strict()
    deliver(
        common,
        {"table": lambda: described(solution), "json": lambda: as_json(solution.to_json())},
        solution.paths,
    )
    raise typer.Exit(solution.status == "none")
