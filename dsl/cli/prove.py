"""`nenkin prove`."""

from typing import Annotated

import typer

from ..analysis import proving
from ..compiler.loading.modules import load_module, shown_path
from ..compiler.statements.claims import compile_claims
from ..compiler.statements.testing import plan_warnings
from ..diagnostics import Diagnostic, NenkinError, plan_error
from ..graph.claims import Claim
from ..proofs.verdicts import Verdict
from ..reports.results import junit
from ..reports.results.proofs import as_latex, as_text
from .console import remark
from .delivery import as_json, chosen_format, deliver
from .options import Common, Usage, evaluating
from .test import Paths, plan_files

TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="How long one proof may take.")]


@evaluating
def prove(paths: Paths, common: Common, time_limit: TimeLimit = proving.TIME_LIMIT) -> None:
    """Decide the `prove` statements of a plan and of the methods that it uses."""
    if not time_limit > 0:
        raise plan_error(Usage.ARGUMENTS, "a time limit is above zero", None, "write `--time-limit 60`")
    plans: dict[str, list[Verdict]] = {}
    faults: list[Diagnostic] = []
    writers = {
        "table": lambda: as_text(plans),
        "json": lambda: as_json(proving.to_json(plans)),
        "junit": lambda: junit.as_junit({plan: junit.of_proofs(each) for plan, each in plans.items()}),
        "latex": lambda: as_latex(plans),
    }
    chosen_format(common, writers)
    claims: dict[Claim, str] = {}
    for file in (files := plan_files(paths)):
        try:
            module = load_module(file)
            claims |= dict.fromkeys(compile_claims(module, common.request), shown_path(file))
            common.warnings.say(plan_warnings(module, common.request))
        except NenkinError as error:
            faults.extend(error.diagnostics)
    outcomes = proving.decide_all(list(claims), time_limit, common.options.threads)
    for plan, outcome in zip(claims.values(), outcomes, strict=True):
        if isinstance(outcome, Verdict):
            plans.setdefault(plan, []).append(outcome)
        else:
            faults.append(outcome)
    if not plans and not faults:
        remark('there are no proofs here: add one, as `prove "name": x >= 0`')
    if plans or not faults:
        deliver(common, writers, files)
    if faults:
        raise NenkinError(*faults)
    common.warnings.stop_if_strict()
    raise typer.Exit(0 if all(verdict.passed for verdicts in plans.values() for verdict in verdicts) else 1)
