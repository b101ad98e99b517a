"""Looks among a plan's own members for a case of a claim. A run finds one far sooner than z3 does."""

from fractions import Fraction

from attrs import evolve

from ..diagnostics import RunError
from ..graph.claims import Claim, Condition
from ..graph.nodes import ONE, ZERO, Graph, If, Labels, Lookup, bounds, walk
from ..graph.tables import MEMBER, Members
from ..runtime.engine import Engine, Query
from ..runtime.engines.arrays.interpreter import Options
from ..runtime.tracing.walk import Tracer
from . import series
from .terms import exact

_MOST_TRIED = 4


def last_keys(graph: Graph, axis: object) -> list[Fraction]:
    """Those of the tables along an axis. They make likely labels: a year of 2025, and not of 0."""
    parts = walk(*(rule.body for rule in graph.rules.values()))
    tables = [part.table for part in parts if isinstance(part, Lookup)]
    keys = [
        k
        for table in tables
        for a, k in zip(table.axes, table.keys, strict=True)
        if a == axis and not k.banded
    ]
    return list(dict.fromkeys(exact(each.labels[-1]) for each in keys))


def is_met_by_a_member(claim: Claim, conclusion: Condition) -> bool:
    """Whether, on the plan's own values, one meets the assumptions and has a value throughout a career."""
    if not claim.sample or claim.members:
        return False
    layout = {  # Along an axis with no range, one label will do.
        axis: domain
        or (None if axis == MEMBER else Labels((float(min(last_keys(claim.graph, axis), default=0)),)))
        for axis, domain in conclusion.layout.items()
    }
    conclusion = evolve(conclusion, layout=layout)
    for place in range(0, claim.sample.size, -(-claim.sample.size // _MOST_TRIED) or 1):
        member = Members(1, {name: cells[place : place + 1] for name, cells in claim.sample.columns.items()})
        try:
            if _is_met(evolve(claim, members=member), conclusion):
                return True
        except RunError:
            continue
    return False


def _is_met(claim: Claim, conclusion: Condition) -> bool:
    engine = Engine(claim.graph, claim.members, Options())
    tracer, axes = Tracer(engine), claim.graph.axes
    careers = [
        each
        for each in claim.careers([conclusion.expr])
        if all(set(axes(end)) <= {MEMBER} for end in bounds(each))
    ]
    if not any(
        tracer.value(each.last, {MEMBER: 0}) > tracer.value(each.first, {MEMBER: 0}) for each in careers
    ):
        return False
    has_value = If(conclusion.expr, ONE, ONE)
    for each in claim.filters:
        if each.layout.keys() <= conclusion.layout.keys():
            has_value = If(each.expr, has_value, ZERO)
    ranged = [each for each in claim.premises if not each.is_endless]
    queries = [Query(has_value, conclusion.layout), *(Query(each.expr, each.layout) for each in ranged)]
    covered, *assumed = (g.values if g.held is None else g.values[g.held] for g in engine.evaluate(queries))
    return (
        bool((covered >= 0).all() and (covered == 1).any())
        and all((flags == 1).all() for flags in assumed)
        and series.doubt(claim, [each for each in claim.premises if each.is_endless], []) is None
    )
