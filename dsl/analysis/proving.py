"""Decides a plan's `prove` statements."""

import os
from collections.abc import Callable, Mapping, Sequence

from attrs import evolve

from ..cache import Entry
from ..compiler.binding.draws import Scenarios
from ..compiler.loading.modules import Module
from ..compiler.program import Request
from ..compiler.statements.claims import compile_claims
from ..diagnostics import Diagnostic, PlanError
from ..graph.claims import Claim
from ..graph.fingerprints import fingerprint
from ..graph.nodes import Rule
from ..proofs.verdicts import Verdict
from .notation import statement
from .remembering import remembered

TIME_LIMIT = 30.0  # Seconds, for each proof.
_MOST_WORKERS = 8


def prove(module: Module, request: Request, time_limit: float = TIME_LIMIT) -> list[Verdict]:
    """The plan's own proofs, then those of its sections' methods and of the files that it imports."""
    return _verdicts(decide_all(compile_claims(module, request), time_limit))


def statuses(module: Module, request: Request) -> list[tuple[str, str]]:
    """Each proof's name and status, which is all that a report shows. One that is undecided is tried again."""

    def find() -> list[tuple[str, str]]:
        # The library's claims hold scenario by scenario, so a run's hundreds would only make them too large.
        claims = compile_claims(module, evolve(request, scenarios=Scenarios()))
        if request.scenarios != Scenarios() and not all(claim.span.source.library for claim in claims):
            pairs = zip(claims, compile_claims(module, request), strict=True)
            claims = [plain if plain.span.source.library else asked for plain, asked in pairs]
        return [(each.name, each.status) for each in _briefly(claims, TIME_LIMIT)]

    return remembered(
        "proofs",
        module,
        request,
        find,
        lambda found: None if any(status == "undecided" for _, status in found) else found,
    )


def decide(
    claim: Claim,
    symbolic: Callable[[Rule], bool] | None = None,
    *,
    time_limit: float = TIME_LIMIT,
    brief: bool = False,
) -> Verdict:
    """With `symbolic`, only the rules that it chooses and the member's columns are unknown, and the claim
    speaks only of the cases in which the plan has a value. With `brief`, one that holds has only a status.
    """
    if symbolic:
        claim = evolve(claim.choosing(symbolic), no_faults=True)
    return (_briefly([claim], time_limit) if brief else _verdicts(decide_all([claim], time_limit)))[0]


def _briefly(claims: Sequence[Claim], time_limit: float) -> list[Verdict]:
    """A claim that has been found to hold, in this design or in another, is not decided again."""
    entries = {claim: Entry(f"claim {fingerprint(claim)} {time_limit}") for claim in claims}
    known = {
        claim: Verdict(claim.name, str(claim.span), status, ())
        for claim in claims
        if (status := entries[claim].read())
    }
    new = [claim for claim in claims if claim not in known]
    for claim, verdict in zip(new, _verdicts(decide_all(new, time_limit, with_results=False)), strict=True):
        known[claim] = verdict
        if verdict.passed:
            entries[claim].write(verdict.status)
    return [known[claim] for claim in claims]


def decide_all(
    claims: Sequence[Claim], time_limit: float, workers: int | None = None, *, with_results: bool = True
) -> list[Verdict | Diagnostic]:
    """Several at a time. One that cannot be used, as when its assumptions contradict, gets a diagnostic."""
    if not claims:
        return []
    from ..proofs import limits  # sympy and z3 are slow to import.

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    outcomes = limits.decide(
        claims, time_limit, workers or min(cores or 1, _MOST_WORKERS), with_results=with_results
    )
    return [
        evolve(outcome, statement=statement(claim)) if isinstance(outcome, Verdict) else outcome
        for claim, outcome in zip(claims, outcomes, strict=True)
    ]


def _verdicts(outcomes: list[Verdict | Diagnostic]) -> list[Verdict]:
    if faults := [outcome for outcome in outcomes if isinstance(outcome, Diagnostic)]:
        raise PlanError(*faults)
    return [outcome for outcome in outcomes if isinstance(outcome, Verdict)]


def to_json(plans: Mapping[str, Sequence[Verdict]]) -> dict[str, object]:
    every = [{"plan": plan, **verdict.to_json()} for plan, verdicts in plans.items() for verdict in verdicts]
    skipped = [each for each in every if each["status"] == "not_applicable"]
    return {"proofs": [each for each in every if each not in skipped], "not_applicable": skipped}
