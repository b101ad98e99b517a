"""`nenkin explain`."""

from typing import Annotated

import typer

from ..analysis.explain import explaining
from ..analysis.explain.figure import subject
from ..compiler.loading.modules import load_module, locate
from ..reports.results.derivation import derivation
from ..reports.writers import Writers
from .delivery import as_json, chosen_format, deliver
from .options import Common, PlanArgument, evaluating


@evaluating
def explain(
    plan: PlanArgument,
    name: Annotated[str, typer.Argument(metavar="NAME", help="One number, such as 'payment[7]'.")],
    common: Common,
    member: Annotated[str | None, typer.Option(metavar="ID", help="The member to follow.")] = None,
    depth: Annotated[int, typer.Option(min=1, help="How many rules deep to go.")] = explaining.DEPTH,
    all_rows: Annotated[bool, typer.Option("--all-rows", help="Show every row of a long table.")] = False,
) -> None:
    """Derive one number. With `--out x.xlsx`, as live formulas."""
    chosen_format(common, ("table", "json", "xlsx"))
    asked = subject(load_module(locate(plan)), name, member, common.request, common.options)
    common.warnings.say(asked.program.notes)
    common.warnings.stop_if_strict()

    def xlsx() -> bytes:
        from ..analysis.explain.cells import calculation
        from ..reports.formats.live import live_workbook

        return live_workbook(asked, calculation(asked))

    writers: Writers = {
        "table": lambda: derivation(explaining.explain(asked, depth), every_row=all_rows),
        "json": lambda: as_json(explaining.explain(asked, depth).to_json()),
        "xlsx": xlsx,
    }
    deliver(common, writers, asked.program.files.values())
