"""Runs a compiled plan: its requirements, then its outputs. No result holds a fault."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, suppress
from typing import TypeVar

import numpy as np
from attrs import evolve

from ..compiler.program import Program
from ..diagnostics import Diagnostic, Mark, RunError, distinct
from ..graph.nodes import ZERO, Apply, At, Check, Const, Expr, Graph, If, Range, Reduce, Ref, Rule
from ..graph.presumptions import without_presumptions
from ..graph.tables import MEMBER, Axis, Floats
from ..graph.units import ANY, NUMBER, Kind, plain
from ..runtime import codes
from ..runtime.engine import Engine, Evaluated, Query
from ..runtime.engines.arrays.interpreter import Options
from ..runtime.tracing.walk import Tracer
from .provenance import record
from .results import Output, PlainLabel, Run

T = TypeVar("T")


def run(program: Program, options: Options, *, per_member: bool = False) -> Run:
    result, warnings = heeding(program, options, lambda engine: _run(program, engine, per_member))
    return evolve(result, notes=tuple(distinct([*program.notes, *warnings])))


def heeding(program: Program, options: Options, work: Callable[[Engine], T]) -> tuple[T, list[Diagnostic]]:
    """Does `work`, and gives the warnings of the program's `presume` lines and of the presumptions that it met.

    A presumption fails as a check does, so it costs nothing more until then. It is then dropped for another try.
    """
    with engine_for(program, options) as engine:
        return _heeded(program, options, work, engine)


def engine_for(program: Program, options: Options) -> AbstractContextManager[Engine]:
    return Engine.reusing(program.lowered, program.graph, program.members, options)


def _heeded(
    program: Program, options: Options, work: Callable[[Engine], T], engine: Engine
) -> tuple[T, list[Diagnostic]]:
    warnings: list[Diagnostic] = []
    with suppress(RunError):  # One that is too large to try must not stop the run.
        warnings += warnings_among(faults_of(engine, totals(engine, program.presumptions)))
    while True:
        try:
            return work(engine), warnings
        except RunError as error:
            if not (met := warnings_among(error.diagnostics)):
                raise
            warnings += met
            graph = without_presumptions(engine.graph, {each.message for each in met})
            engine = Engine(graph, program.members, options)


def warnings_among(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    return [each for each in diagnostics if each.severity == "warning"]


def _run(program: Program, engine: Engine, per_member: bool) -> Run:
    layouts, rules = engine.graph.layouts, engine.graph.rules
    # The ends of an output's range can be faults too, which would leave it with no cells.
    ranged = [
        name for name in program.outputs.values() if any(isinstance(d, Range) for d in layouts[name].values())
    ]
    ends = [(rules[name], engine.total(ZERO, layouts[name])) for name in ranged]
    if faults := faults_of(engine, [*totals(engine, program.requirements), *ends]):
        raise RunError(*faults)
    queries = [Query(Ref(name), layouts[name]) for name in program.outputs.values()]
    terms = {
        name: member_term(engine.graph, Ref(rule)) for name, rule in program.outputs.items() if per_member
    }
    parts = {
        name: Query(term, {MEMBER: None, **layouts[program.outputs[name]]})
        for name, term in terms.items()
        if term
    }
    grids = engine.evaluate([*queries, *parts.values()])
    outputs, tracer = {}, Tracer(engine)
    for (name, rule), grid in zip(program.outputs.items(), grids, strict=False):
        faulty = np.argwhere(~np.isfinite(grid.values))
        if len(faulty):
            point = {
                axis: float(labels[at])
                for (axis, labels), at in zip(grid.labels.items(), faulty[0], strict=True)
            }
            raise RunError(_traced(tracer, rules[rule], Ref(rule), point))
        outputs[name] = _output(program, name, rules[rule], grid)
    pairs = zip(parts, grids[len(queries) :], strict=True)
    by_member = {name: _output(program, name, rules[program.outputs[name]], grid) for name, grid in pairs}
    engine.finish()
    return Run(program.title, outputs, by_member, program.notes, record(program))


def member_term(graph: Graph, expr: Expr) -> Expr | None:
    """One member's part, where an expression is a sum over members, or names or adds up such sums."""
    match expr:
        case Reduce("sum", axis) if axis == MEMBER and MEMBER not in graph.axes(expr):
            return If(expr.where, expr.body, ZERO) if expr.where else expr.body
        case Ref() if expr.rule not in graph.recurrences:
            return member_term(graph, graph.rules[expr.rule].body)
        case At() if MEMBER not in graph.axes(expr) and (term := member_term(graph, expr.body)):
            return At(term, expr.labels)
        case Apply("+" | "-", (left, right)):
            first, second = member_term(graph, left), member_term(graph, right)
            return Apply(expr.operation, (first, second), span=expr.span) if first and second else None
        case Reduce("sum") if MEMBER not in graph.axes(expr) and (term := member_term(graph, expr.body)):
            return evolve(expr, body=term)
        case If() if MEMBER not in graph.axes(expr):
            branches = [expr.then, expr.otherwise]
            terms = [member_term(graph, branch) for branch in branches]
            adds_up = all(term or _is_nothing(branch) for term, branch in zip(terms, branches, strict=True))
            return If(expr.condition, terms[0] or ZERO, terms[1] or ZERO) if any(terms) and adds_up else None
        case Check() if MEMBER not in graph.axes(expr):
            return member_term(graph, expr.value)
    return None


def _is_nothing(expr: Expr) -> bool:
    """A zero, or the fault at the end of a rule's clauses, which the total would have met."""
    return _is_nothing(expr.value) if isinstance(expr, Check) else isinstance(expr, Const) and expr.value == 0


def totals(engine: Engine, names: Iterable[str]) -> list[tuple[Rule, Expr]]:
    return [(engine.graph.rules[name], engine.total(Ref(name), engine.graph.layouts[name])) for name in names]


def faults_of(engine: Engine, checks: list[tuple[Rule, Expr]]) -> list[Diagnostic]:
    """The different faults among expressions that have no axes."""
    grids, tracer = engine.evaluate([Query(expr) for _, expr in checks]), Tracer(engine)
    faulty = [check for check, grid in zip(checks, grids, strict=True) if not np.isfinite(grid.values)]
    return list(dict.fromkeys(_traced(tracer, rule, expr, {}) for rule, expr in faulty))


def _traced(tracer: Tracer, rule: Rule, expr: Expr, point: Mapping[Axis, float]) -> Diagnostic:
    try:
        tracer.value(expr, point)
    except RunError as error:
        return error.diagnostics[0]
    hint = "give each rule of a recurrence its own range on every axis"
    marks = (Mark(rule.span),) if rule.span else ()
    return Diagnostic(codes.Running.NO_LABEL, f"`{rule.title}` reads a label that is not kept", marks, hint)


def _output(program: Program, name: str, rule: Rule, grid: Evaluated) -> Output:
    def labels(axis: Axis, found: Floats) -> list[PlainLabel]:
        if axis == MEMBER and program.members:
            return [program.members.label(int(position)) for position in found]
        if axis.unit.kind is Kind.QUANTITY and (found % 1 == 0).all() and (np.abs(found) < 2**53).all():
            return list(found.astype(np.int64).tolist())
        return [plain(label, axis.unit) for label in found.tolist()]

    values = grid.values + 0.0 if grid.held is None else np.where(grid.held, grid.values, np.nan)
    axes = {axis.name: labels(axis, found) for axis, found in grid.labels.items()}
    return Output(
        name,
        NUMBER if rule.unit == ANY else rule.unit,
        axes,
        np.asarray(values),
        "rate" in rule.types,
        doc_of(program.graph, rule),
    )


def doc_of(graph: Graph, rule: Rule) -> str:
    """A rule's comment, or else that of the rule which it only names."""
    return (
        doc_of(graph, graph.rules[rule.body.rule])
        if not rule.doc and isinstance(rule.body, Ref)
        else rule.doc
    )
