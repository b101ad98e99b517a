"""`nenkin compare`."""

from typing import Annotated

import typer
from attrs import evolve

from ..analysis.compare import comparing
from ..compiler.loading.modules import load_module, locate
from ..diagnostics import plan_error
from ..reports.writers import FORMATS, Reportable
from .delivery import chosen_format, deliver
from .options import Common, PerMember, PlansArgument, Usage, assignment, evaluating, split_list


@evaluating
def compare(
    plans: PlansArgument,
    common: Common,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="NAME=A,B,...", help="One design for each value of an input.")
    ] = None,
    brief: Annotated[
        bool, typer.Option("--brief", help="Only the outputs and the rules that differ.")
    ] = False,
    per_member: PerMember = False,
) -> None:
    """Run designs on the same members and scenarios. The first is the baseline."""
    format = chosen_format(common, FORMATS)
    grid: dict[str, list[str]] = {}
    for name, values in (assignment("--vary", text) for text in vary or ()):
        if name in grid or name in common.request.inputs:
            raise plan_error(Usage.ASSIGNMENT, f"`{name}` is given twice", None, "give it once")
        grid[name] = split_list(values)
    designs = comparing.designs([load_module(locate(plan)) for plan in plans], common.request.inputs, grid)
    request = evolve(common.request, per_member=per_member)
    compared = comparing.compare(
        designs,
        request,
        common.options,
        brief=brief or format in ("csv", "parquet"),
        with_outlook=format in ("html", "xlsx"),
    )
    common.warnings.say(compared.notes)
    common.warnings.stop_if_strict()
    found = Reportable(compared, () if brief else designs, compared.request, common.options)
    deliver(common, found.writers(to_a_file=bool(common.out)), found.paths)
