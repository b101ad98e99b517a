"""`nenkin check`."""

from ..compiler.modules import load_module, locate
from ..compiler.program import compile_run
from ..diagnostics import Diagnostic, NenkinError, printable
from .console import say
from .delivery import as_json, deliver
from .options import Common, PlansArgument, evaluating


@evaluating
def check(plans: PlansArgument, common: Common) -> None:
    """Check names, units, axes and cycles, without running."""
    programs, faults = [], list[Diagnostic]()
    for plan in plans:
        try:
            programs.append(compile_run(load_module(locate(plan)), common.request, to_run=False))
            say(programs[-1].notes)
        except NenkinError as error:
            faults.extend(error.diagnostics)
    if faults:
        raise NenkinError(*faults)
    writers = {
        "table": lambda: "".join(f"{printable(program.title)}: no faults found\n" for program in programs),
        "json": lambda: as_json({"rules": []}),
    }
    deliver(common, writers, [path for program in programs for path in program.files.values()])
