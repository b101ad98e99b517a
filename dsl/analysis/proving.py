"""Decides a plan's `prove` statements."""

import os
from collections.abc import Callable, Mapping, Sequence

from attrs import evolve

from ..compiler.claims import compile_claims
from ..compiler.modules import Module
from ..compiler.program import Request
from ..diagnostics import Diagnostic, PlanError
from ..graph.claims import Claim
from ..graph.nodes import Rule
from ..proofs.verdicts import Verdict
from .remembering import remembered
from .statements import statement

TIME_LIMIT = 30.0  # Seconds, for each proof.
_MOST_WORKERS = 8


def prove(module: Module, request: Request, time_limit: float = TIME_LIMIT) -> list[Verdict]:
    """The plan's own proofs, then those of its sections' methods and of the files that it imports."""
    return _verdicts(decide_all(compile_claims(module, request), time_limit))


def statuses(module: Module, request: Request) -> list[tuple[str, str]]:
    """Each proof's name and status, which is all that a report shows. One that is undecided is tried again."""
    return remembered(
        "proofs",
        module,
        request,
        lambda: [(verdict.name, str(verdict.status)) for verdict in prove(module, request)],
        lambda found: None if any(status == "undecided" for _, status in found) else found,
    )


def decide(
    claim: Claim, symbolic: Callable[[Rule], bool] | None = None, *, time_limit: float = TIME_LIMIT
) -> Verdict:
    """With `symbolic`, only the rules that it chooses and the member's columns are unknown, and the claim
    speaks only of the cases in which the plan has a value.
    """
    if symbolic:
        claim = evolve(claim.choosing(symbolic), no_faults=True)
    return _verdicts(decide_all([claim], time_limit))[0]


def decide_all(
    claims: Sequence[Claim], time_limit: float, workers: int | None = None
) -> list[Verdict | Diagnostic]:
    """Several at a time. One that cannot be used, as when its assumptions contradict, gets a diagnostic."""
    if not claims:
        return []
    from ..proofs import limits  # sympy and z3 are slow to import.

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    outcomes = limits.decide(claims, time_limit, workers or min(cores or 1, _MOST_WORKERS))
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
