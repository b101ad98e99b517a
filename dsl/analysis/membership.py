"""Finds every problem in a membership file: its cells, then the plan's own requirements."""

from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from ..compiler.binding import members
from ..compiler.drafting import elaborate
from ..compiler.loading.modules import Module
from ..compiler.pipeline import compile_run
from ..compiler.program import Program, Request
from ..diagnostics import Diagnostic, RunError
from ..graph.nodes import Ref
from ..graph.tables import MEMBER
from ..runtime.engine import Engine, Query
from ..runtime.engines.arrays.interpreter import Options
from ..runtime.tracing.walk import Tracer

if TYPE_CHECKING:
    from ..data.reading import Reading

_MOST_NAMED = 20


def examined(module: Module, request: Request, options: Options) -> "Reading":
    from ..data.members import describe_members

    source, columns = elaborate(
        module, lambda c: (members.members_source(c, request.members), members.declared_columns(c))
    )
    reading = describe_members(source, columns)  # type: ignore[arg-type]
    if not reading.ok:
        return reading
    unmet = _unmet(compile_run(module, evolve(request, show=["0"])), options)
    return evolve(reading, problems=(*unmet, *reading.problems))


def _unmet(program: Program, options: Options) -> list[Diagnostic]:
    """For each requirement, the first of the members who break it, with the rest named beside them."""
    assert program.members is not None
    engine, faults = Engine(program.graph, program.members, options), []
    for name in program.requirements:
        layout = program.graph.layouts[name]
        if MEMBER in layout:
            each = engine.total(
                Ref(name), {axis: domain for axis, domain in layout.items() if axis != MEMBER}
            )
            broken = np.flatnonzero(
                ~np.isfinite(engine.evaluate([Query(each, {MEMBER: None})])[0].values)
            ).tolist()
            try:
                for position in broken[:1]:
                    Tracer(engine).value(each, {MEMBER: position})
            except RunError as error:
                others = [f"also {program.members.describe(position)}" for position in broken[1:_MOST_NAMED]]
                if len(broken) > _MOST_NAMED:
                    others.append(f"and {len(broken) - _MOST_NAMED:,} more")
                faults.append(evolve(error.diagnostics[0], notes=(*error.diagnostics[0].notes, *others)))
    return faults
