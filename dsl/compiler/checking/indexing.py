"""Compiles brackets, which read a value at other labels, and `with`, which reads it under other rules."""

from attrs import evolve

from ...diagnostics import listing, plan_error
from ...graph.nodes import ONE, At, Expr, Label, Ref, Variant, references
from ...graph.tables import MEMBER, SCENARIO, Axis
from ...graph.traversal import reachable
from ...graph.units import Unit
from ...syntax import tree
from ..codes import Names, Shape
from .dimensions import required
from .expressions import presence
from .scope import Scope, Section, Thing
from .values import Value
from .vocabulary import axis_label, axis_named, conformed_value, find_axis


def spelling(*exprs: tree.Expr) -> str:
    return ",".join("".join(expr.span.text.split()) for expr in exprs)


def index(scope: Scope, expr: tree.Index, _: Unit | None) -> Thing:
    if isinstance(expr.value, tree.Name) and not any(argument.name for argument in expr.arguments):
        # Inside a rule, `x[0]` is its own clause for 0, which no recurrence needs to order.
        key = f"{expr.value.name}[{spelling(*(argument.value for argument in expr.arguments))}]"
        if clause := scope.find(tree.Name(expr.span, key)):
            return clause
    value = scope.value(expr.value)
    plain = [argument for argument in expr.arguments if not argument.name]
    in_order = len(plain) == len(expr.arguments) == len(value.axes)
    labels: dict[Axis, Expr] = {}
    for position, argument in enumerate(expr.arguments):
        if argument.name:
            axis = axis_named(scope, argument.name)
        elif in_order:
            axis = value.axes[position]
            _refuse_other_axis(scope, expr, argument.value, axis)
        else:
            axis = _implied_axis(scope, expr, value, argument.value)
        if axis in labels:
            hint = "name the axis of each index, as `x[age: 60 years]`"
            raise plan_error(Shape.INDEX, f"`{axis.name}` is indexed twice", argument.value.span, hint)
        # A method or a function cannot know which axes its settings bring.
        if value.axes and axis not in value.axes and not scope.within and not _may_vary(scope, value, axis):
            message = f"`{expr.value.span.text}` has no axis `{axis.name}`"
            hint = f"its axes are {listing(a.name for a in value.axes)}"
            if function := reading_at(scope, axis.name):
                hint += f"; to read it then, write `{function}({expr.value.span.text}, {argument.value.span.text})`"
            raise plan_error(Shape.INDEX, message, expr.span, hint)
        # In the clause for a label, that same label is the current one.
        here = scope.find(tree.Name(expr.span, f"{axis.name}:{spelling(argument.value)}"))
        labels[axis] = (here if isinstance(here, Value) else axis_label(scope, argument.value, axis)).expr
    return Value(At(value.expr, tuple(labels.items()), span=expr.span), value.unit)


def reading_at(scope: Scope, axis: str) -> str | None:
    """A section's function for reading a value as it stood at a label of `axis`, such as `career.at_age`."""
    things = (thing for home in (scope, scope.context.root) for thing in home.bound.values())
    found = (each for each in things if isinstance(each, Section) and each.scope.has(f"at_{axis}"))
    return next((f"{section.name}.at_{axis}" for section in found), None)


def _may_vary(scope: Scope, value: Value, axis: Axis) -> bool:
    unfinished = isinstance(value.expr, Ref) and value.expr.rule not in scope.context.rules
    return unfinished or axis == SCENARIO or axis in scope.context.axes_of(value.expr)


def _moved_axis(scope: Scope, expr: tree.Expr) -> Axis | None:
    """The axis of an index such as `t` or `t - 1`."""
    if isinstance(expr, tree.Binary) and expr.operator in ("+", "-"):
        return _moved_axis(scope, expr.left)
    if not isinstance(expr, tree.Name):
        return None
    home = scope.nearest(expr, lambda home: home.has(expr.name))
    bound = home.bound.get(expr.name) if home else None
    axis = find_axis(scope, expr)
    is_head = isinstance(bound, Value) and isinstance(bound.expr, Label) and bound.expr.axis == axis
    return axis if home is None or is_head or home.is_late(expr) else None


def _refuse_other_axis(scope: Scope, expr: tree.Index, label: tree.Expr, axis: Axis) -> None:
    is_step = (
        isinstance(label, tree.Binary) and isinstance(label.right, tree.Number) and label.right.value <= 1
    )
    other = _moved_axis(scope, label) if isinstance(label, tree.Name) or is_step else None
    if other and other != axis and not other.serial and other.unit == axis.unit:
        message = f"`{expr.value.span.text}` is by `{axis.name}` here, not by `{other.name}`"
        hint = f"if their labels really are the same, write `[{axis.name}: {label.span.text}]`"
        raise plan_error(Shape.INDEX, message, label.span, hint)


def _implied_axis(scope: Scope, expr: tree.Index, value: Value, label: tree.Expr) -> Axis:
    moved = _moved_axis(scope, label)
    is_step = isinstance(label, tree.Binary) and isinstance(label.right, tree.Number)
    if moved and (moved in value.axes or isinstance(label, tree.Name) or is_step):
        return moved
    known = [axis for axis in scope.context.axes_of(value.expr) if axis not in (MEMBER, SCENARIO)]
    if moved and moved in known:
        return moved
    if isinstance(label, tree.Name) and len(having := [a for a in known if label.name in a.unit.labels]) == 1:
        return having[0]
    if len(known) == len(expr.arguments) == 1:
        return known[0]
    example = f"`{expr.value.span.text}[{known[-1].name if known else 'age'}: {label.span.text}]`"
    axes = f"; it varies by {listing(axis.name for axis in known)}" if known else ""
    raise plan_error(
        Shape.INDEX, "cannot tell which axis this index is on", label.span, f"name it, as {example}{axes}"
    )


def variant(scope: Scope, expr: tree.Variant, expected: Unit | None) -> Thing:
    value = scope.value(expr.value, expected)
    changes: dict[str, Expr] = {}
    private: dict[Axis, Axis] = {}
    for assignment in expr.changes:
        for rule, new in replacement(scope, assignment.target, assignment.value).items():
            if rule in changes:
                message = f"`{assignment.target.span.text}` is changed twice"
                raise plan_error(Names.DEFINED_TWICE, message, assignment.target.span, "remove one")
            if not assignment.span.source.library:
                _refuse_hidden(scope, assignment.target, rule, value)
            changes[rule] = new
            if rule.startswith(scope.context.member.prefix):
                # A fact about the member must not move when a method reads a rule at another age or time.
                axes = [a for a in scope.context.axes_of(new) if not a.serial and a != SCENARIO]
                private.update({a: evolve(a, serial=scope.context.fresh()) for a in axes if a not in private})
                changes[rule] = At(new, tuple((axis, Label(private[axis])) for axis in axes), span=new.span)
    changed = Variant(value.expr, tuple(changes.items()), span=expr.span)
    restored = tuple((hidden, Label(axis)) for axis, hidden in private.items())
    return evolve(value, expr=At(changed, restored, span=expr.span) if private else changed)


def _refuse_hidden(scope: Scope, target: tree.Expr, rule: str, value: Value) -> None:
    """An argument or a setting can hide the rule that was meant, and then nothing would change."""
    if not isinstance(target, tree.Name) or rule == target.name:
        return
    rules = scope.context.rules
    read = reachable(references(value.expr), lambda name: rules[name].needs if name in rules else [])
    if rule not in read and target.name in read:
        message = f"here `{target.name}` is not the plan's rule of that name, so this would change nothing"
        raise plan_error(Names.AMBIGUOUS, message, target.span, "rename the argument or the setting")


def replaced_rule(scope: Scope, target: tree.Expr) -> tuple[str, Unit]:
    old = scope.thing(target)
    if not isinstance(old, Value) or not isinstance(old.expr, Ref):
        hint = "change an input, a rule, a member's column or a setting that holds a value"
        raise plan_error(
            Names.WRONG_KIND, f"`{target.span.text}` cannot be given a new value", target.span, hint
        )
    return old.expr.rule, old.unit


def replacement(scope: Scope, target: tree.Expr, value: tree.Expr) -> dict[str, Expr]:
    """The new bodies that `target = value` gives. Outside the library, they keep to the target's limits."""
    rule, unit = replaced_rule(scope, target)
    subject = f"`{target.span.text}`"
    new = required(scope.value(value, unit), value.span, unit, subject)
    if (type := scope.context.types.get(rule)) and not target.span.source.library:
        new = conformed_value(new, type, value.span, subject)
    return {rule: new.expr} | ({presence(rule): ONE} if presence(rule) in scope.context.rules else {})
