"""`nenkin test`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer
from attrs import evolve

from ..analysis.testing import TestOutcome, run_tests
from ..compiler.loading.modules import load_module, locate, shown_path
from ..compiler.statements.testing import plan_warnings
from ..diagnostics import Diagnostic, NenkinError, plan_error, printable
from ..reports.results import junit
from .delivery import as_json, deliver
from .options import Common, Usage, evaluating

Paths = Annotated[
    list[str], typer.Argument(metavar="PATH...", help="Plan files, folders of them, or shipped examples.")
]


def plan_files(paths: list[str]) -> list[Path]:
    return [
        file
        for path in paths
        for file in (sorted(Path(path).rglob("*.plan")) if Path(path).is_dir() else [locate(path)])
    ]


@evaluating
def test(paths: Paths, common: Common) -> None:
    """Run the `test` blocks."""
    outcomes: dict[str, list[TestOutcome]] = {}
    faults: list[Diagnostic] = []
    request = evolve(common.request, presuming=True)
    for file in (files := plan_files(paths)):
        try:
            module = load_module(file)
            found = outcomes[shown_path(file)] = run_tests(module, request, common.options)
            common.warnings.say(plan_warnings(module, common.request))
            common.warnings.say(note for outcome in found for note in outcome.notes)
        except NenkinError as error:
            faults.extend(error.diagnostics)
    every = [outcome for each in outcomes.values() for outcome in each]
    writers = {
        "table": lambda: _listed(outcomes),
        "json": lambda: as_json({"tests": [outcome.to_json() for outcome in every]}),
        "junit": lambda: junit.as_junit(
            {file: junit.of_tests(each) for file, each in outcomes.items() if each}
        ),
    }
    if every:
        deliver(common, writers, files)
    if faults:
        raise NenkinError(*faults)
    if not every:
        raise plan_error(
            Usage.ARGUMENTS, "there are no tests here", None, 'add one, as `test "name" { expect x == 1 }`'
        )
    common.warnings.stop_if_strict()
    raise typer.Exit(0 if all(outcome.passed for outcome in every) else 1)


def _listed(outcomes: dict[str, list[TestOutcome]]) -> str:
    lines = []
    for file, each in outcomes.items():
        lines += [file] if each else []
        for outcome in each:
            lines.append(f"  {'ok    ' if outcome.passed else 'FAILED'}  {printable(outcome.title)}")
            lines += [textwrap.indent(f"{failure}\n", " " * 4) for failure in outcome.failures]
    passed = [outcome.passed for each in outcomes.values() for outcome in each]
    return "\n".join([*lines, "", f"{sum(passed)} passed, {len(passed) - sum(passed)} failed", ""])
