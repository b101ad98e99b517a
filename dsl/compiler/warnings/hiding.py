"""A rule that hides an axis of its name, and a plan's own axis that hides the library's."""

from collections.abc import Iterator

from ...diagnostics import Diagnostic, Mark, Span
from ...graph.nodes import At, Expr, Ref, Rule, walk
from ...graph.tables import MEMBER, SCENARIO, Axis
from ...syntax import tree
from ..codes import Doubts
from ..releases import history
from ..scope import Scope
from ..things import Section
from ..vocabulary import axis_named, find_axis
from .common import Text, is_own, totals_of, warning
from .timelines import filled_arguments, following, moves, timelines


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
            yield from ((rule.body, f"under `{timeline.name}`") for rule in filled_arguments(text))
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
    is_today = setting.moment and setting.moment.name in ("once", "at_valuation")
    return not is_today and setting.name.name not in (axis.name, f"first_{axis.name}")


def _fills_in(text: Text, timeline: Section, hider: Rule, axis: Axis) -> bool:
    if axis.name != "t" and (axis.name == "time" or axis.name not in _everywhere(text)):
        return False
    stated = text.rules.get(timeline.scope.rule_name(axis.name))
    return moves(timeline, axis.name) and not (stated and hider in text.behind(stated.body))


def _everywhere(text: Text) -> dict[str, tuple[Scope, tree.Axis]]:
    """The axes that every plan has had since the first release."""
    prelude = text.context.root.imports().get("prelude")
    if not prelude or not prelude.module:
        return {}
    released = history(next(iter(prelude.module.paths)))[0]
    return {
        name: (prelude, axis) for name, axis in prelude.outline.axes.items() if f"axis {name}" in released
    }


def _starting_points(text: Text, value: Expr, axis: Axis) -> set[Span]:
    """Names that are set against something that does move, as in `scale / scale[age: age]`, mean the rule."""
    found: set[Span] = set()
    for written, reading in text.readings(tree.Binary):
        if written.operator in ("+", "-") and any(
            a == axis or a.name == "t" for a in text.axes(reading.value.expr)
        ):
            found.update(side.span for side in (written.left, written.right))
    if axis in text.axes(value):
        found.update(each.value.span for index, _ in text.readings(tree.Index) for each in index.arguments)
    return found


def _first_read(text: Text, value: Expr, axis: Axis, spans: set[Span]) -> Span | None:
    def is_followed(rule: Rule) -> bool:
        return is_own(rule) and rule.role not in ("setting", "column")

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


def own_axes(text: Text) -> Iterator[Diagnostic]:
    """An axis of the same name but another type is another axis, which no method fills in."""
    hosts = dict.fromkeys([*text.context.scopes.values(), *(each.scope for each in text.context.trials)])
    for host in hosts:
        for name, statement in host.outline.axes.items():
            if statement.span.source.library or (shared := _everywhere(text).get(name)) is None:
                continue
            own, theirs = axis_named(host, statement.name), axis_named(shared[0], shared[1].name)
            settings = [rule for _, declared, rule in text.settings if declared.span.source.library]
            handed = (rule for rule in (*settings, *filled_arguments(text)) if own in text.axes(rule.body))
            if own != theirs and (rule := next(handed, None)) and rule.span:
                yield warning(
                    Doubts.OWN_AXIS,
                    f"this `{name}` is not the library's axis of that name, so the library never fills it in",
                    f"for the library's, which is {theirs.unit}, remove this line;"
                    f" for an axis of your own, rename it, as `own_{name}`",
                    Mark(statement.name.span),
                    Mark(rule.span, "this varies by it"),
                )
