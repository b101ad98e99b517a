"""`nenkin run`."""

from attrs import evolve

from ..analysis import running
from ..compiler.modules import load_module, locate
from ..compiler.program import compile_run
from ..reports.formats import FORMATS, writers
from .console import say
from .delivery import chosen_format, deliver
from .options import Common, PerMember, PlanArgument, evaluating


@evaluating
def run(plan: PlanArgument, common: Common, per_member: PerMember = False) -> None:
    """Evaluate a plan's outputs."""
    chosen_format(common, FORMATS)
    program = compile_run(load_module(locate(plan)), evolve(common.request, per_member=per_member))
    say(program.notes)
    result = running.run(program, common.options, per_member=per_member)
    deliver(common, writers(result, list, to_a_file=bool(common.out)), result.record.paths)
