"""A rule that hides an axis of its name, and a plan's own axis that hides the library's."""

from collections.abc import Iterator

from ...diagnostics import Diagnostic, Mark, Span
from ...graph.nodes import At, Expr, Ref, Rule, walk
from ...graph.tables import MEMBER, SCENARIO, Axis
from ...syntax import tree
from ..checking.scope import Scope, Section
from ..checking.vocabulary import axis_named, find_axis
from ..codes import Doubts
from .common import Text, is_own, is_own_or_called, totals_of, warning
from .timelines import filled_arguments, following, is_read_at_each, is_read_today, moves, timelines


def hidden_axes(text: Text) -> Iterator[Diagnostic]:
    """A name such as `service` is a fault only where the axis would have been filled in."""
    hiders: dict[tuple[str, Axis], set[Span]] = {}
    for name, reading in text.readings(tree.Name):
        expr = reading.value.expr
        rule = text.rules.get(expr.rule) if isinstance(expr, Ref) else None
        if rule and is_own(rule) and not rule.site and rule.title.rpartition(".")[2] == name.name:
            axis = find_axis(reading.scope, name, late=False)
            if axis and axis not in (MEMBER, SCENARIO) and axis not in text.axes(expr):
                hiders.setdefault((rule.name, axis), set()).add(name.span)
    for (hider, axis), spans in hiders.items():
        rule = text.rules[hider]
        for value, words in _uses_along(text, rule, axis):
            if read := _first_read(text, value, axis, spans - _starting_points(text, value, axis)):
                yield _hidden(rule, read, words)
                break


def _uses_along(text: Text, hider: Rule, axis: Axis) -> Iterator[tuple[Expr, str]]:
    """The values that something reads at one label of the axis after another, and how to say so."""
    for timeline in timelines(text.sections):
        if _fills_in(text, timeline, hider, axis):
            followers = following(timeline, text.sections)
            for section, declared, rule in text.settings:
                if section in followers and axis not in rule.not_by and _is_filled_in(declared, axis):
                    yield rule.body, f"in `{rule.title}`"
            yield from ((rule.body, f"under `{timeline.name}`") for rule in filled_arguments(text, axis.name))
    for _, declared, rule in text.settings:
        if is_read_at_each(declared, axis.name):
            yield rule.body, f"in `{rule.title}`"
    if axis.name == "time":
        yield from ((rule.body, "for every payment") for rule in filled_arguments(text, axis.name))
    for written, reading in text.readings(tree.Index):
        at = reading.value.expr
        if isinstance(at, At) and axis in dict(at.labels) and axis not in text.axes(at.body):
            yield at.body, f"under the brackets on line {written.span.line}"
    for call, reading in text.readings(tree.Call):
        for total in totals_of(reading):
            if total.axis == axis and axis not in text.axes(total.body):
                yield total.body, f"in the total on line {call.span.line}"
    for rule in text.rules.values():
        if axis in rule.domains and is_own(rule) and axis not in text.axes(rule.body):
            yield rule.body, f"in `{rule.title}`"


def _is_filled_in(setting: tree.Setting, axis: Axis) -> bool:
    """Not so one that is read today, or one that states a label of the axis, as `first_age` does."""
    return not is_read_today(setting) and setting.name.name not in (axis.name, f"first_{axis.name}")


def _fills_in(text: Text, timeline: Section, hider: Rule, axis: Axis) -> bool:
    if axis.name == "time" or axis.name not in _everywhere(text):
        return False
    stated = text.rules.get(timeline.scope.rule_name(axis.name))
    if stated and hider in text.behind(stated.body):
        return False  # The timeline fills the axis in with this very value.
    if axis.name == "sex" and MEMBER in text.axes(hider.body):
        return False  # So it does with the member's own, which never moves.
    return moves(timeline, axis.name)


def _everywhere(text: Text) -> dict[str, tuple[Scope, tree.Axis]]:
    """The axes that every plan, or every timeline, has had since the first release."""
    return {
        name: (home, axis)
        for source, home in text.context.scopes.items()
        if source.library and home.module and home.module.name in ("prelude", "timelines")
        for name, axis in home.outline.axes.items()
        if f"axis {name}" not in home.outline.later
    }


def _starting_points(text: Text, value: Expr, axis: Axis) -> set[Span]:
    """Names that are set against something that does move, as in `scale / scale[age: age]`, mean the rule.

    So do both of `age - service`, which is the same at any time.
    """
    found: set[Span] = set()
    for written, reading in text.readings(tree.Binary):
        if written.operator in ("+", "-"):
            sides, axes = [written.left.span, written.right.span], text.own_axes(reading.value.expr)
            is_age_at_entry = written.span.text.split() == ["age", "-", "service"] and not axes
            if is_age_at_entry or any(each == axis or each.name == "t" for each in axes):
                found.update(sides)
    if axis in text.axes(value):
        found.update(each.value.span for index, _ in text.readings(tree.Index) for each in index.arguments)
    return found


def _first_read(text: Text, value: Expr, axis: Axis, spans: set[Span]) -> Span | None:
    # What starts a timeline is a fact of today, wherever else it is read.
    starts = [rule.body for section, _, rule in text.settings if timelines([section])]
    of_today = set(text.behind(*starts))

    def is_followed(rule: Rule) -> bool:
        return is_own_or_called(rule) and rule.role not in ("setting", "column") and rule not in of_today

    bodies = [value, *(rule.body for rule in text.behind(value, through=is_followed) if is_followed(rule))]
    reads = [
        expr.span for expr in walk(*bodies) if isinstance(expr, Ref) and expr.span and expr.span in spans
    ]
    return min(reads, key=lambda span: span.start, default=None)


def _hidden(rule: Rule, read: Span, words: str) -> Diagnostic:
    name = read.text
    marks = [Mark(read), *([Mark(rule.span, "this hides the axis")] if rule.span else [])]
    return warning(
        Doubts.HIDDEN_AXIS,
        f"`{name}` here is the plan's own {'input' if rule.role == 'input' else 'rule'}, not the axis,"
        f" so it stays fixed {words}",
        f"rename it, as `{name}_now`; then write `{name}` here for the axis, or `{name}_now` for the fixed value",
        *marks,
    )


def hiding_parameters(text: Text) -> Iterator[Diagnostic]:
    """A parameter called `age` does not fill that axis in for the tables and rules that the function reads."""
    labels = {each.value.span for index, _ in text.readings(tree.Index) for each in index.arguments}
    as_labels = {
        each.value.expr.rule
        for name, each in text.readings(tree.Name)
        if name.span in labels and isinstance(each.value.expr, Ref)
    }
    for scope in dict.fromkeys(each.scope for each in text.context.readings if each.scope.counter_serial):
        function = scope.within[-1]
        assert isinstance(function, tree.Function)
        result = f"{function.name.name}{scope.suffix}"
        arguments = [scope.rule_name(each.name.name) for each in function.parameters]
        for parameter, argument in zip(function.parameters, arguments, strict=True):
            axis = find_axis(scope, parameter.name, late=False)
            if not axis or argument in as_labels or axis not in text.own_axes(Ref(result)):
                continue
            if not any(axis in text.axes(Ref(each)) for each in arguments):
                yield warning(
                    Doubts.HIDDEN_AXIS,
                    f"the parameter `{axis.name}` does not fill in the axis, so the result still varies by it",
                    f"to read a value at it, write `x[{axis.name}: {axis.name}]`; for a result by the axis, rename it",
                    Mark(parameter.name.span),
                )


def own_axes(text: Text) -> Iterator[Diagnostic]:
    """An axis of the same name but another type is another axis, which no method fills in."""
    hosts = dict.fromkeys([*text.context.scopes.values(), *(each.scope for each in text.context.trials)])
    for host in hosts:
        for name, statement in host.outline.axes.items():
            if statement.span.source.library or (shared := _everywhere(text).get(name)) is None:
                continue
            own, theirs = axis_named(host, statement.name), axis_named(shared[0], shared[1].name)
            settings = [rule for _, declared, rule in text.settings if declared.span.source.library]
            handed = (
                rule for rule in (*settings, *filled_arguments(text, name)) if own in text.axes(rule.body)
            )
            if own != theirs and (rule := next(handed, None)) and rule.span:
                yield warning(
                    Doubts.OWN_AXIS,
                    f"this `{name}` is not the library's axis of that name, so the library never fills it in",
                    f"for the library's, which is {theirs.unit}, remove this line;"
                    f" for an axis of your own, rename it, as `own_{name}`",
                    Mark(statement.name.span),
                    Mark(rule.span, "this varies by it"),
                )
