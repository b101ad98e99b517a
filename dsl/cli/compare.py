"""`nenkin compare`."""

from ..analysis import comparing
from ..analysis.results import files_of
from ..compiler.modules import load_module, locate
from ..diagnostics import plan_error
from ..reports.records import as_csv, records
from ..reports.tables import comparison_tables, design_titles
from ..reports.terminal import drawn
from .console import say
from .delivery import as_json, chosen_format, deliver
from .options import Common, PlansArgument, Usage, evaluating


@evaluating
def compare(plans: PlansArgument, common: Common) -> None:
    """Run designs on the same members. The first is the baseline."""
    if len(plans) < 2:
        raise plan_error(
            Usage.ARGUMENTS, "there is nothing to compare this plan with", None, "name two or more plans"
        )
    comparison: comparing.Comparison
    writers = {
        "table": lambda: drawn("", comparison_tables(comparison)),
        "json": lambda: as_json(comparison.to_json()),
        "csv": lambda: as_csv(records(comparison.results, design_titles(comparison))),
    }
    chosen_format(common, writers)
    comparison = comparing.compare(
        [load_module(locate(plan)) for plan in plans], common.request, common.options
    )
    say(comparison.notes)
    deliver(common, writers, [path for result in comparison.results for path in files_of(result).values()])
