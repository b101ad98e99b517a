"""`nenkin check`."""

from typing import Annotated, Any

import typer
from attrs import evolve

from ..analysis import doubts, proving, regulation
from ..analysis.membership import examined
from ..compiler.loading.modules import load_module, locate
from ..compiler.pipeline import compile_run
from ..compiler.statements.testing import warnings_of_text
from ..data.reading import Reading
from ..diagnostics import Diagnostic, NenkinError, distinct
from ..reports.results import findings, junit, membership
from .delivery import as_json, chosen_format, deliver
from .options import Common, PlansArgument, evaluating
from .prove import TimeLimit


@evaluating
def check(
    plans: PlansArgument,
    common: Common,
    rule: Annotated[list[str] | None, typer.Option(metavar="ID", help="Check only this rule.")] = None,
    time_limit: TimeLimit = proving.TIME_LIMIT,
) -> None:
    """Check names, units, axes and cycles, then the rules that the plan names.

    With --members, also show how that file was read, and every problem in it.
    """
    checked: list[regulation.Checked] = []
    readings: list[Reading] = []
    writers = {
        "table": lambda: (
            "".join(dict.fromkeys(map(membership.described, readings)))
            + "\n".join(map(findings.described, checked))
        ),
        "json": lambda: as_json(_json(checked, readings)),
        "junit": lambda: junit.as_junit({each.title: junit.of_rules(each) for each in checked}),
    }
    chosen_format(common, writers)
    faults: list[Diagnostic] = []
    paths = []
    for plan in plans:
        try:
            module = load_module(locate(plan))
            program = compile_run(module, common.request, to_run=False)
            paths += [*program.files.values(), *filter(None, [common.members])]
            notes = [*program.notes]
            common.warnings.say(notes)
            if common.members:
                readings.append(examined(module, common.request, common.options))
                notes += [problem for problem in readings[-1].problems if problem.severity != "error"]
                common.warnings.say(notes)
                if not readings[-1].ok:
                    raise NenkinError(
                        *(problem for problem in readings[-1].problems if problem.severity == "error")
                    )
            notes += doubts.of_plan(module, common.request, common.options)
            notes += warnings_of_text(module, common.request, program.graph)
            common.warnings.say(notes)
            found = regulation.check(module, common.request, common.options, time_limit, rule or ())
            checked.append(evolve(found, doubts=distinct(notes)))
        except NenkinError as error:
            faults.extend(error.diagnostics)
    if checked or readings:
        deliver(common, writers, paths)
    if faults:
        raise NenkinError(*{str(fault): fault for fault in faults}.values())
    common.warnings.stop_if_strict(sum(not finding.passed for each in checked for finding in each.advice))
    raise typer.Exit(0 if all(each.passed for each in checked) else 1)


def _json(checked: list[regulation.Checked], readings: list[Reading]) -> dict[str, Any]:
    merged: dict[str, list[Any]] = {"rules": []}
    for each in checked:
        for key, entries in each.to_json().items():
            merged.setdefault(key, []).extend(entry for entry in entries if entry not in merged[key])
    return merged | ({"members": [membership.to_json(reading) for reading in readings]} if readings else {})
