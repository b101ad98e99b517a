"""`nenkin run`."""

from attrs import evolve

from ..analysis import running
from ..analysis.differences import Design
from ..compiler.modules import load_module, locate
from ..compiler.program import compile_run
from ..reports.formats import FORMATS, Reportable
from .console import remark, say
from .delivery import chosen_format, deliver
from .options import Common, PerMember, PlanArgument, evaluating


@evaluating
def run(plan: PlanArgument, common: Common, per_member: PerMember = False) -> None:
    """Evaluate a plan's outputs."""
    chosen_format(common, FORMATS)
    module = load_module(locate(plan))
    program = compile_run(module, evolve(common.request, per_member=per_member))
    say(program.notes)
    result = running.run(program, common.options, per_member=per_member)
    if not result.outputs:
        remark("this plan has nothing to report: add an output, as `output total = 1 + 2`")
    found = Reportable(
        result, [Design(module.title, module, common.request.inputs)], common.request, common.options
    )
    deliver(common, found.writers(to_a_file=bool(common.out)), found.paths)
