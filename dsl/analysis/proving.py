"""Decides a plan's `prove` statements."""

from collections.abc import Callable, Mapping, Sequence

from attrs import evolve

from ..compiler.claims import compile_claims
from ..compiler.modules import Module
from ..compiler.program import Request
from ..graph.claims import Claim
from ..graph.nodes import Rule
from ..proofs.verdicts import Verdict
from .statements import statement

TIME_LIMIT = 30.0  # Seconds, for each proof.


def prove(module: Module, request: Request, time_limit: float = TIME_LIMIT) -> list[Verdict]:
    """The plan's own proofs, then those of its sections' methods and of the files that it imports."""
    return [decide(claim, time_limit=time_limit) for claim in compile_claims(module, request)]


def decide(
    claim: Claim, symbolic: Callable[[Rule], bool] | None = None, *, time_limit: float = TIME_LIMIT
) -> Verdict:
    """With `symbolic`, only the rules that it chooses and the member's columns are unknown, and the claim
    speaks only of the cases in which the plan has a value.
    """
    from ..proofs import limits  # sympy and z3 are slow to import.

    if symbolic:
        claim = evolve(claim.choosing(symbolic), no_faults=True)
    return evolve(limits.decide(claim, time_limit), statement=statement(claim))


def to_json(plans: Mapping[str, Sequence[Verdict]]) -> dict[str, object]:
    every = [{"plan": plan, **verdict.to_json()} for plan, verdicts in plans.items() for verdict in verdicts]
    skipped = [each for each in every if each["status"] == "not_applicable"]
    return {"proofs": [each for each in every if each not in skipped], "not_applicable": skipped}
