"""The one number that `explain` is asked about."""

from attrs import evolve, frozen

from ...compiler.loading.modules import Module
from ...compiler.pipeline import compile_run
from ...compiler.program import Program, Request
from ...diagnostics import Code, RunError, plan_error
from ...graph.nodes import Expr, Labels, Ref, Rule
from ...graph.tables import MEMBER, SCENARIO, Axis
from ...graph.units import spelled
from ...runtime.engine import Engine
from ...runtime.engines.arrays.interpreter import Options
from ...runtime.tracing.walk import Tracer
from ..running import faults_of, member_term, totals


class Explaining(Code):
    NOT_ONE_NUMBER = "N781"
    NO_SUCH_MEMBER = "N782"
    TOO_MANY_CELLS = "N783"


@frozen(eq=False)
class Subject:
    title: str
    program: Program
    tracer: Tracer
    rule: Rule
    expr: Expr  # The rule, or one member's part of it.
    point: dict[Axis, float]


def subject(module: Module, name: str, member: str | None, request: Request, options: Options) -> Subject:
    """With `--scenarios` too, totals run over all of them, and `--scenario` picks the one to follow."""
    chosen = request.scenarios.only
    if request.scenarios.count:
        request = evolve(request, scenarios=evolve(request.scenarios, only=None))
    program = compile_run(module, evolve(request, show=[name]))
    graph, engine = program.graph, Engine(program.graph, program.members, evolve(options, engine="auto"))
    if faults := faults_of(engine, totals(engine, program.requirements)):
        raise RunError(*faults)
    rule = graph.rules[program.outputs[name]]
    expr: Expr = Ref(rule.name)
    point: dict[Axis, float] = {SCENARIO: float(chosen)} if chosen else {}
    title = name
    if member is not None or (
        MEMBER in graph.layouts[rule.name] and program.members and program.members.size == 1
    ):
        point[MEMBER] = float(_position(program, member))
        term = member_term(graph, expr)
        assert program.members is not None
        expr, title = (
            term or expr,
            f"{name}{', the part' if term else ''} for member {program.members.label(int(point[MEMBER]))}",
        )
    for axis, domain in graph.layouts[rule.name].items():
        if axis not in point and isinstance(domain, Labels) and len(domain.labels) == 1:
            point[axis] = domain.labels[0]
        elif axis not in point:
            example = spelled(domain.labels[0], axis.unit) if isinstance(domain, Labels) else "..."
            hints = {MEMBER: "pick one with `--member ID`", SCENARIO: "pick one with `--scenario K`"}
            hint = hints.get(axis, f"pick one label, as `{name}[{axis.name}: {example}]`")
            raise plan_error(Explaining.NOT_ONE_NUMBER, f"`{name}` varies by {axis.name}", None, hint)
    return Subject(
        title + (f", in scenario {chosen}" if chosen else ""), program, Tracer(engine), rule, expr, point
    )


def _position(program: Program, label: str | None) -> int:
    members = program.members
    if members is None:
        raise plan_error(
            Explaining.NO_SUCH_MEMBER, "this value does not depend on members", None, "leave out `--member`"
        )
    if label is None:
        return 0
    ids = map(str, range(1, members.size + 1)) if members.ids is None else members.ids
    for position, known in enumerate(ids):
        if known == label:
            return position
    hint = f"the first is `{members.label(0)}`; with no `id` column, members count from 1"
    raise plan_error(Explaining.NO_SUCH_MEMBER, f"there is no member `{label}`", None, hint)
