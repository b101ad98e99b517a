"""`nenkin run`."""

from attrs import evolve

from ..analysis import doubts, running
from ..analysis.differences import Design
from ..compiler.loading.modules import load_module, locate
from ..compiler.pipeline import compile_run
from ..compiler.statements.testing import plan_warnings
from ..reports.writers import FORMATS, Reportable
from .console import remark
from .delivery import chosen_format, deliver
from .options import Common, PerMember, PlanArgument, evaluating


@evaluating
def run(plan: PlanArgument, common: Common, per_member: PerMember = False) -> None:
    """Evaluate a plan's outputs."""
    chosen_format(common, FORMATS)
    module = load_module(locate(plan))
    request = evolve(common.request, per_member=per_member, presuming=True)
    program = compile_run(module, request)
    common.warnings.say(program.notes)
    if not module.outline.outputs and not request.show:  # Its tests are then what it is for.
        common.warnings.say(
            [*plan_warnings(module, request), *doubts.of_tests(module, request, common.options)]
        )
    result = running.run(program, common.options, per_member=per_member)
    common.warnings.say(result.notes)
    common.warnings.stop_if_strict()
    if not result.outputs:
        remark("this plan has nothing to report: add an output, as `output total = 1 + 2`")
    found = Reportable(
        result, [Design(module.title, module, common.request.inputs)], common.request, common.options
    )
    deliver(common, found.writers(to_a_file=bool(common.out)), found.paths)
