"""Says in words what a verdict covers."""

from collections.abc import Iterator
from fractions import Fraction

from ..diagnostics import RunError
from ..graph.claims import Claim, Unknown
from ..graph.nodes import Labels, Ref
from ..graph.tables import MEMBER, SCENARIO, Axis
from ..graph.units import Kind, spelled
from ..runtime.engine import Engine
from ..runtime.engines.arrays.interpreter import Options
from ..runtime.tracing.walk import Tracer
from .obligations import Obligation
from .terms import exact
from .verdicts import ClaimScope, Verdict
from .witnesses import written

OUT_OF_TIME = "the time limit was reached"


def first_verdict(claim: Claim) -> Verdict:
    claims = tuple(each.text for each in claim.conclusions)
    known = ClaimScope(fixed=claim.fixed, assumed=_assumed(claim))
    return Verdict(claim.name, str(claim.span), "undecided", claims, known, OUT_OF_TIME)


def scope(cases: list[Obligation]) -> ClaimScope:
    made = cases[0]
    claim = made.claim
    names = dict.fromkeys(symbol.data.name for each in cases for symbol in each.record.entries)
    flags = {each.present for each in claim.unknowns.values()}
    symbolic = [
        _symbol(claim.unknowns[name], made.case.grains.get(name)) for name in names if name not in flags
    ]
    is_rounded = any(each.record.rounds for each in cases)
    return ClaimScope(
        tuple(symbolic),
        (*claim.fixed, *_held(made), *_ranges(cases)),
        _assumed(claim),
        tuple(dict.fromkeys(_labels(cases))),
        "exact, with each rounding as the rules write it"
        if is_rounded
        else "exact, and no unknown is rounded",
        "left out: it speaks only of cases in which the plan has a value"
        if claim.no_faults
        else "count against the claim",
    )


def _assumed(claim: Claim) -> tuple[str, ...]:
    return tuple(
        dict.fromkeys(each.text for each in (*claim.assumptions, *claim.filters, *claim.requirements))
    )


def _symbol(unknown: Unknown, grain: Fraction | None) -> str:
    rule = unknown.rule
    axes = ", ".join(axis.name for axis in unknown.axes if axis not in (MEMBER, SCENARIO))
    words = f"{rule.title}[{axes}]" if axes else rule.title
    for word, limit in (("from", unknown.least), ("to" if unknown.least else "up to", unknown.most)):
        if limit:
            words += f" {word} {limit.span.text if limit.span else 'its limit'}"
    if grain:
        words += f" in steps of {written(grain, rule.unit, False)}"
    if unknown.present and rule.role != "column":
        words += ", set freely or as the plan defines it"
    return words


def _held(made: Obligation) -> Iterator[str]:
    tracer = Tracer(Engine(made.claim.graph, made.claim.members, Options()))
    for name in sorted(made.case.held):
        unknown = made.claim.unknowns[name]
        try:
            value = None if unknown.axes else exact(tracer.value(Ref(unknown.rule.name), {}))
        except RunError:
            value = None
        rule = unknown.rule
        yield (
            f"{rule.title}, as in the plan"
            if value is None
            else f"{rule.title} = {written(value, rule.unit, 'rate' in rule.types)}"
        )


def _between(axis: Axis, first: float | Fraction, last: float | Fraction) -> str:
    ends = [spelled(float(end), axis.unit) for end in (first, last)]
    return f"{axis.name} at {ends[0]}" if first == last else f"{axis.name} from {ends[0]} to {ends[1]}"


def _ranges(cases: list[Obligation]) -> Iterator[str]:
    claim = cases[0].claim
    if len(cases) == 1 and not cases[0].case.values and not cases[0].case.ends:
        for axis, ends in cases[0].record.unrolled.items():
            if axis.name == "scenarios":
                yield f"{ends[1]} scenarios"
            elif not axis.serial and axis.unit.kind is not Kind.CATEGORY and axis != SCENARIO:
                yield _between(axis, *ends)
    for name in dict.fromkeys(symbol.data.name for each in cases for symbol in each.record.entries):
        if table := claim.unknowns[name].table:
            keys = [
                _between(a, k.labels[0], k.labels[-1])
                for a, k in zip(table.axes, table.keys, strict=True)
                if not a.unit.labels
            ]
            if keys:
                yield f"the keys of {table.name} ({', '.join(keys)})"
    if claim.members:
        is_symbolic = any(each.rule.role == "column" for each in claim.unknowns.values())
        yield f"the {'number of members, ' + format(claim.members.size, ',') if is_symbolic else 'members, as given'}"


def _labels(cases: list[Obligation]) -> Iterator[str]:
    made = cases[0]
    for conclusion in made.claim.conclusions:
        for axis, domain in conclusion.layout.items():
            if axis in (MEMBER, SCENARIO):
                yield f"{'every' if axis == MEMBER and made.claim.members else 'any'} {axis.name}"
            elif isinstance(domain, Labels) and axis.unit.labels:
                yield f"every {axis.name} among {', '.join(axis.unit.labels[int(each)] for each in domain.labels)}"
            elif domain:
                labels = [
                    g.point[axis].term
                    for each in cases
                    for g in each.goals
                    if g.condition is conclusion and axis in g.point
                ]
                values = [label.data for label in labels if label.op == "const"]
                is_listed = values and len(values) == len(labels) and not (made.case.values or made.case.ends)
                yield (
                    f"every {_between(axis, min(values), max(values))}"
                    if is_listed
                    else f"every {axis.name} in its range"
                )
            else:
                yield f"any {axis.name} that its tables have" if made.record.keyed else f"any {axis.name}"
