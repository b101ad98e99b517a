"""Compiles `test` blocks. Each expectation becomes a rule that is a fault wherever it does not hold."""

from attrs import evolve, frozen

from ...diagnostics import Diagnostic, NenkinError, Span, plan_error
from ...graph.nodes import ONE, Check, Expr, Graph, Rule, apply, both, number
from ...graph.tables import Members
from ...graph.units import FLAG, NUMBER
from ...syntax import tree
from ..binding import files, inputs, members
from ..checking.dimensions import alike, quantity, required
from ..checking.expressions import check
from ..checking.indexing import replaced_rule, replacement
from ..checking.scope import Context, Scope, Trial
from ..checking.values import Type
from ..checking.vocabulary import literal, measure, typed_value
from ..codes import Names
from ..drafting import Draft, compile_scope, draft_run, elaborate, given_inputs, target
from ..keeping import keep
from ..loading.modules import Module
from ..loading.outline import Outline
from ..pipeline import finish
from ..program import Program, Request
from ..warnings import doubts, idle_inputs

_FAILED = "this expectation does not hold"


@frozen(eq=False)
class Expectation:
    rule: str
    span: Span
    fault: str | None  # Words that a fault must hold, if one is expected.


@frozen(eq=False)
class Test:
    title: str
    span: Span
    program: Program
    expectations: tuple[Expectation, ...]


def compile_tests(module: Module, request: Request) -> list[Test]:
    """What a test gives takes the place of what the request gives."""

    def work(context: Context) -> list[tuple[Draft, list[Expectation]] | None]:
        rules, requirements = compile_scope(context.root)
        presumed = [name for name in rules if context.rules[name].role == "presumption"]
        base = Draft(
            context.root,
            {},
            requirements,
            given_inputs(context, request),
            request.members,
            presumed,
            request.scenarios,
            presuming=request.presuming,
        )
        return [context.attempt(draft_test, base, test) for test in module.tests]

    drafts = [draft for draft in elaborate(module, work) if draft]
    binder = inputs.Binder(drafts[0][0].scope.context) if drafts else None
    if binder is None:
        return []
    programs = [finish(draft, binder) for draft, _ in drafts]
    set_inputs = [inputs.find_input(binder.context, name) for name in request.inputs]
    used = {input.rule for program in programs for input in program.inputs}
    idle = idle_inputs(binder.context, set_inputs, used, "test")
    return [
        Test(test.title, test.span, evolve(program, notes=(*program.notes, *idle)), tuple(expectations))
        for test, program, (_, expectations) in zip(module.tests, programs, drafts, strict=True)
    ]


def draft_with_tests(context: Context, request: Request) -> Draft:
    """The plan's own draft, in a context that has also compiled the text of its tests."""
    draft = draft_run(context, request)
    for test in context.module.tests:
        context.attempt(draft_test, draft, test)
    return draft


def plan_warnings(module: Module, request: Request) -> tuple[Diagnostic, ...]:
    """The warnings about a plan and its tests. Faults are left to the command that needs the faulty part."""
    try:
        draft = elaborate(module, lambda context: draft_with_tests(context, request))
        return finish(evolve(draft, outputs={}), inputs.Binder(draft.scope.context), to_run=False).notes
    except NenkinError:
        return ()


def warnings_of_text(module: Module, request: Request, graph: Graph) -> list[Diagnostic]:
    """The same for a plan that is already linked as `graph`, so that only its tests are compiled."""
    try:
        with module.kept.lock:
            return doubts(keep(module, ("tests",), request, draft_with_tests).context, graph)
    except NenkinError:
        return []


def draft_test(base: Draft, test: tree.Test) -> tuple[Draft, list[Expectation]]:
    context = base.scope.context
    outline = Outline().add(test.body, "test")
    scope = Scope(context, outline, parent=context.root, suffix=f"#test{context.fresh()}")
    kept, requirements = compile_scope(scope)
    given: dict[str, object] = {}
    targets: dict[str, Span] = {}
    roster: object = None
    scenarios = base.scenarios
    expectations = []
    for statement in outline.others:
        if isinstance(statement, tree.Given) and statement.target.span.text in ("scenarios", "seed"):
            count = int(
                literal(typed_value(scope, statement.value, Type(NUMBER)), statement.value.span, "this")
            )
            scenarios = evolve(
                scenarios, **{"seed" if statement.target.span.text == "seed" else "count": count}
            )
        elif isinstance(statement, tree.Given):
            new = _given(scope, statement)
            if new.keys() & given.keys():
                raise plan_error(
                    Names.DEFINED_TWICE, "this is given twice", statement.target.span, "remove one"
                )
            given |= new
            targets[next(iter(new))] = statement.target.span
        elif isinstance(statement, tree.GivenMembers):
            source = statement.source
            roster = (
                files.file(scope, source, {}).path
                if isinstance(source, tree.Text)
                else members.listed_members(scope, source)
            )
        elif isinstance(statement, tree.Expect):
            rule = context.attempt(_expectation, scope, statement)
            expectations.append(Expectation(rule or "", statement.span, statement.fault))
    if not expectations:
        raise plan_error(
            Names.MISPLACED, "this test expects nothing", test.span, "add a line such as `expect x == 1`"
        )
    if roster is None and any(name.startswith(context.member.prefix) for name in given):
        roster = Members(1, {}, ["of the test"])
    outputs = {expectation.rule: expectation.rule for expectation in expectations}
    context.trials.append(Trial(scope, given, targets, [*outputs, *base.requirements, *requirements]))
    roster = base.members if roster is None else roster
    requirements, kept = [*base.requirements, *requirements], [*base.kept, *kept]
    draft = Draft(scope, outputs, requirements, {**base.given, **given}, roster, kept, scenarios)
    return evolve(draft, presuming=base.presuming), expectations


def _given(scope: Scope, given: tree.Given) -> dict[str, object]:
    rule, _ = replaced_rule(scope, given.target)
    if rule in scope.context.inputs and (named := files.named_file(given.value)):
        return {rule: files.file(scope, named[0], files.options(named[1], files.FILE_OPTIONS))}
    return dict(replacement(scope, given.target, given.value))


def _expectation(scope: Scope, expect: tree.Expect) -> str:
    if expect.fault is not None:
        return target(scope, expect.claim, "expect", "check")
    body = (
        _closeness(scope, expect)
        if expect.within or expect.digits
        else check(scope, expect.claim, ONE, _FAILED)
    )
    rule = Rule(f"expect#{scope.context.fresh()}", body, FLAG, expect.span, role="check")
    scope.context.add(rule)
    return rule.name


def _closeness(scope: Scope, expect: tree.Expect) -> Expr:
    claim, digits = expect.claim, expect.digits
    if digits:
        sides = claim, digits
        written = digits.operand if isinstance(digits, tree.Measured) and digits.operator == "per" else digits
        if not isinstance(written, tree.Number):
            hint = "to compare with another value, write `a == b within 0.01`"
            raise plan_error(
                Names.NOT_CONSTANT, "`rounds to` takes a number as it was printed", digits.span, hint
            )
    elif isinstance(claim, tree.Binary) and claim.operator == "==":
        sides = claim.left, claim.right
    else:
        raise plan_error(
            Names.MISPLACED, "`within` follows an equality", claim.span, "write `a == b within 0.01`"
        )
    found, wanted = alike("compare", *[(scope.value(side), side.span) for side in sides])
    quantity("measure the distance to", (found, sides[0].span))
    if expect.within and expect.is_relative:
        share = required(scope.value(expect.within), expect.within.span, NUMBER, "a relative margin").expr
        margin: Expr = apply("*", share, apply("abs", wanted.expr))
    elif expect.within:
        room = scope.value(expect.within)
        unit = found.unit if room.unit.per else evolve(found.unit, per=None)
        margin = required(room, expect.within.span, unit, "the margin").expr
    else:
        assert isinstance(written, tree.Number)
        margin = number(written.last_digit * (measure(scope, written.unit).scale if written.unit else 1) / 2)
    shown = [
        (side.span.text, value.unit, value.expr) for side, value in zip(sides, (found, wanted), strict=True)
    ]
    # Compared at the values' own size, where the snapping rule absorbs their last bits.
    close = both(
        apply("<=", found.expr, apply("+", wanted.expr, margin)),
        apply("<=", wanted.expr, apply("+", found.expr, margin)),
    )
    if isinstance(sides[1], tree.Number):
        del shown[1]
    return Check(close, ONE, _FAILED, tuple(shown), span=expect.span)
