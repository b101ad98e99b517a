"""Runs a compiled plan: its requirements, then its outputs. No result holds a fault."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..compiler.program import Program
from ..diagnostics import Diagnostic, Mark, RunError
from ..graph.nodes import ZERO, Expr, Range, Ref, Rule
from ..graph.tables import MEMBER, Axis, Floats
from ..graph.units import plain
from ..runtime.codes import Run
from ..runtime.engine import Engine, Grid, Query
from ..runtime.interpreter import Options
from ..runtime.tracing import Tracer
from .results import Label, Output, Result


def run(program: Program, options: Options) -> Result:
    engine = Engine(program.graph, program.members, options)
    layouts, rules = program.graph.layouts, program.graph.rules
    # The ends of an output's range can be faults too, which would leave it with no cells.
    ranged = [
        name for name in program.outputs.values() if any(isinstance(d, Range) for d in layouts[name].values())
    ]
    ends = [(rules[name], engine.total(ZERO, layouts[name])) for name in ranged]
    if faults := faults_of(engine, [*totals(engine, program.requirements), *ends]):
        raise RunError(*faults)
    grids = engine.evaluate([Query(Ref(name), layouts[name]) for name in program.outputs.values()])
    outputs, tracer = {}, Tracer(engine)
    for (name, rule), grid in zip(program.outputs.items(), grids, strict=True):
        faulty = np.argwhere(~np.isfinite(grid.values))
        if len(faulty):
            point = {
                axis: float(labels[at])
                for (axis, labels), at in zip(grid.labels.items(), faulty[0], strict=True)
            }
            raise RunError(_traced(tracer, rules[rule], Ref(rule), point))
        outputs[name] = _output(program, name, rules[rule], grid)
    return Result(program.title, outputs, program.notes, program.files)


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
    return Diagnostic(Run.NO_LABEL, f"`{rule.title}` reads a label that is not kept", marks, hint)


def _output(program: Program, name: str, rule: Rule, grid: Grid) -> Output:
    def labels(axis: Axis, found: Floats) -> list[Label]:
        if axis == MEMBER and program.members:
            return [program.members.label(int(position)) for position in found]
        return [plain(label, axis.unit) for label in found.tolist()]

    values = grid.values + 0.0 if grid.held is None else np.where(grid.held, grid.values, np.nan)
    axes = {axis.name: labels(axis, found) for axis, found in grid.labels.items()}
    return Output(name, rule.unit, axes, np.asarray(values), "rate" in rule.types, rule.doc)
