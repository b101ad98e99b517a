"""`nenkin run`."""

from ..analysis import running
from ..analysis.results import Result, files_of
from ..compiler.modules import load_module, locate
from ..compiler.program import compile_run
from ..reports.records import as_csv, records
from ..reports.tables import result_tables
from ..reports.terminal import drawn
from .console import say
from .delivery import as_json, chosen_format, deliver
from .options import Common, PlanArgument, evaluating


@evaluating
def run(plan: PlanArgument, common: Common) -> None:
    """Evaluate a plan's outputs."""
    result: Result
    writers = {
        "table": lambda: drawn(result.title, result_tables(result)),
        "json": lambda: as_json(result.to_json()),
        "csv": lambda: as_csv(records([result])),
    }
    chosen_format(common, writers)
    program = compile_run(load_module(locate(plan)), common.request)
    say(program.notes)
    result = running.run(program, common.options)
    deliver(common, writers, files_of(result).values())
