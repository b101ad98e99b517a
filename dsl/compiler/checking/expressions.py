"""Compiles names, literals and operators."""

from fractions import Fraction
from typing import assert_never

from attrs import asdict, evolve

from ...diagnostics import PlanError, Span, listing, plan_error, suggestion
from ...graph import nodes
from ...graph.constants import Constants
from ...graph.nodes import ONE, ZERO, Expr, Role, apply, both, either, number
from ...graph.operations import COMPARISONS, Operation
from ...graph.tables import MEMBER
from ...graph.units import ANY, DATE, DURATION, FLAG, NUMBER, PERIODS_A_YEAR, Kind, Unit, day_number
from ...syntax import tree
from ..codes import Names, Units
from ..loading.modules import where_in_library
from ..loading.releases import is_added_label
from .dimensions import Located, alike, fault, named, power_unit, product_unit, quantity, required
from .inspection import Inspected, inspected
from .scope import Items, Namespace, Scope, Section, Thing, as_value, described, located
from .values import Value
from .vocabulary import axes_with_label, find_axis, label, measure, period


class NoSuchPart(PlanError):
    """A section's method lacks a name. To a legal rule that is something unknown, not a fault."""


def name(scope: Scope, expr: tree.Name, expected: Unit | None) -> Thing:
    if found := label(expr.name, expected, expr.span):
        return _older_than_label(scope, expr, found) or found
    home = scope.nearest(expr, lambda home: home.has(expr.name))
    if home and not (home.is_late(expr) and _has_older_meaning(scope, expr)):
        return located(home.own(expr.name), expr.span)
    if namespace := scope.namespace(expr):
        return namespace
    if (axis := find_axis(scope, expr)) and axis != MEMBER:
        return Value(nodes.Label(axis, span=expr.span), axis.unit)
    if not (expected and expected.labels) and len(axes := axes_with_label(scope, expr)) == 1:
        return name(scope, expr, axes[0].unit)
    raise unknown(scope, expr, expected)


def _has_older_meaning(scope: Scope, expr: tree.Name) -> bool:
    return bool(
        scope.namespace(expr)
        or find_axis(scope, expr, late=False)
        or axes_with_label(scope, expr, late=False)
    )


def _older_than_label(scope: Scope, expr: tree.Name, as_label: Value) -> Thing | None:
    """The plan's rule of this name, if it could stand here before the library's type gained the label."""
    labels = as_label.unit.labels
    homes = [] if expr.span.source.library else scope.candidates(expr, lambda home: home.has(expr.name))
    if homes and is_added_label(expr.name, labels):
        rule = homes[0].own(expr.name)
        if isinstance(rule, Value) and rule.unit.labels and set(rule.unit.labels) <= set(labels):
            return located(rule, expr.span)
    return None


def unknown(scope: Scope, expr: tree.Name, expected: Unit | None = None) -> PlanError:
    known = [n for s in scope.visible(expr.span) for n in (*s.bound, *s.outline.values, *s.outline.axes)]
    if expected and expected.labels:
        hint = suggestion(expr.name, expected.labels) or f"the labels here are {listing(expected.labels)}"
    elif scope.context.member.has(expr.name):
        hint = f"the membership's column is `member.{expr.name}`"
    else:
        hint = where_in_library(expr.name) or suggestion(expr.name, known)
    hint = hint or f"define it, as `{expr.name} = ...` or `input {expr.name} = ...`"
    return plan_error(Names.UNKNOWN, f"`{expr.name}` is not defined", expr.span, hint)


def attribute(scope: Scope, expr: tree.Attribute, _: Unit | None) -> Thing:
    owner = scope.thing(expr.owner)
    if not isinstance(owner, Namespace) and isinstance(expr.owner, tree.Name):
        owner = scope.namespace(expr.owner) or owner  # A value may share its name with a module.
    if not isinstance(owner, Namespace):
        message = f"`{expr.owner.span.text}` is {described(owner)}, which has no parts"
        raise plan_error(
            Names.WRONG_KIND, message, expr.span, "a dot follows a section, a module or `member`"
        )
    if not owner.scope.has(expr.name.name):
        known = owner.scope.outline.values
        hint = suggestion(expr.name.name, known) or (f"it has {listing(known, 30)}" if known else "")
        if owner.scope is scope.context.member:
            hint = suggestion(expr.name.name, known) or "declare the column in the plan's `members` block"
        error = plan_error(Names.UNKNOWN, f"`{owner.name}` has no `{expr.name.name}`", expr.name.span, hint)
        raise NoSuchPart(*error.diagnostics) if isinstance(owner, Section) else error
    return located(owner.scope.holder(expr.name).own(expr.name.name), expr.span)


def number_literal(scope: Scope, expr: tree.Number, _: Unit | None) -> Thing:
    if expr.unit is None:
        return Value(nodes.Const(expr.value, span=expr.span), NUMBER if expr.value or expr.is_rate else ANY)
    type = measure(scope, expr.unit)
    return Value(nodes.Const(expr.value * type.scale, span=expr.span), type.unit)


def date_literal(_: Scope, expr: tree.Date, __: Unit | None) -> Thing:
    return Value(nodes.Const(Fraction(day_number(expr.date)), span=expr.span), DATE)


def flag_literal(_: Scope, expr: tree.Flag, __: Unit | None) -> Thing:
    return Value(nodes.Const(Fraction(expr.value), span=expr.span), FLAG)


def items(scope: Scope, expr: tree.Items, expected: Unit | None) -> Thing:
    return Items(tuple([scope.thing(item, expected) for item in expr.items]))


def misplaced(_: Scope, expr: tree.Expr, __: Unit | None) -> Thing:
    if isinstance(expr, tree.Text):
        hint = (
            'a label has no quotes; a file is read by an input, as `input rates[year]: number = "rates.csv"`'
        )
        raise plan_error(Names.WRONG_KIND, "text is not a value", expr.span, hint)
    hint = "they go inside `sum`, `product`, `mean`, `min`, `max`, `count`, `all` or `any`"
    raise plan_error(Names.MISPLACED, "`over` and `for` have no meaning here", expr.span, hint)


def flag(scope: Scope, expr: tree.Expr) -> Expr:
    return required(scope.value(expr), expr.span, FLAG, "a condition").expr


def unary(scope: Scope, expr: tree.Unary, _: Unit | None) -> Thing:
    if expr.operator == "not":
        operand = flag(scope, expr.operand)
        if isinstance(operand, Inspected):
            return inspected(not operand.value, expr.span)
        return Value(nodes.If(operand, ZERO, ONE, span=expr.span), FLAG)
    value = scope.value(expr.operand)
    quantity("negate", (value, expr.operand.span))
    return Value(apply("negate", value.expr, span=expr.span), value.unit)


def conditional(scope: Scope, expr: tree.Conditional, expected: Unit | None) -> Thing:
    condition = flag(scope, expr.condition)
    if isinstance(condition, Inspected):
        return scope.thing(expr.then if condition.value else expr.otherwise, expected)
    first = scope.value(expr.then, expected)
    second = scope.value(expr.otherwise, expected or first.unit)
    then, otherwise = alike("choose between", (first, expr.then.span), (second, expr.otherwise.span))
    return Value(nodes.If(condition, then.expr, otherwise.expr, span=expr.span), then.unit)


def guarded(scope: Scope, expr: tree.Guarded, expected: Unit | None) -> Thing:
    value = scope.value(expr.value, expected)
    return evolve(value, expr=check(scope, expr.condition, value.expr, expr.message))


def presuming(scope: Scope, expr: tree.Presuming, expected: Unit | None) -> Thing:
    value = scope.value(expr.value, expected)
    if scope.is_called_by_library():  # The library says what it means.
        return value
    return evolve(value, expr=presumption(scope, expr, value.expr))


def presumption(scope: Scope, written: tree.Presuming | tree.Presume, value: Expr) -> nodes.Presumption:
    made = check(scope, written.condition, value, written.message)
    if written.span.source.library:  # Of the library's values, only one with a name tells a user anything.
        made = evolve(made, shown=tuple(each for each in made.shown if each[0].isidentifier()))
    return nodes.Presumption(**asdict(made, recurse=False), hint=written.hint, site=scope.site)


def check(scope: Scope, condition: tree.Expr, value: Expr, message: str) -> nodes.Check:
    """A check whose message shows what the condition compared."""
    holds = flag(scope, condition)
    shown, rates, waiting = {}, set[str](), [condition]
    for part in waiting:
        if side := scope.context.compared.get(part):
            if not (_is_literal(part) or part.span.text in side.unit.labels):
                shown[part.span.text] = part.span.text, side.unit, side.expr
        elif isinstance(part, tree.Binary):
            waiting += (sides := [part.left, part.right])
            if part.operator in COMPARISONS and any(_is_rate(scope, each) for each in sides):
                rates.update(each.span.text for each in sides)
    return nodes.Check(holds, value, message, tuple(shown.values()), frozenset(rates), span=condition.span)


def _is_literal(side: tree.Expr) -> bool:
    """Whether its text already shows its value."""
    return isinstance(side, tree.Number | tree.Date | tree.Flag) or (
        isinstance(side, tree.Measured) and side.operator == "per" and _is_literal(side.operand)
    )


def _is_rate(scope: Scope, side: tree.Expr) -> bool:
    """Whether a side of a comparison is written as a percentage, or is a rule that is declared a rate."""
    value = scope.context.compared.get(side)
    rule = scope.context.rules.get(value.expr.rule) if value and isinstance(value.expr, nodes.Ref) else None
    return side.is_rate if isinstance(side, tree.Number) else bool(rule and "rate" in rule.types)


def measured(scope: Scope, expr: tree.Measured, _: Unit | None) -> Thing:
    value, span = scope.value(expr.operand), expr.operand.span
    if expr.operator == "in":
        type = measure(scope, expr.unit)
        value = required(value, span, type.unit, f"a value counted in {expr.unit.name}")
        return Value(_scaled(value.expr, 1 / type.scale, expr), NUMBER)
    per = period(expr.unit)
    if value.unit != ANY and (value.unit.money != 1 or value.unit.time or value.unit.per):
        hint = f"put the whole amount in brackets; to change a period, write `1 {per} of x per {per}`"
        raise fault(Units.MEANINGLESS, f"cannot pay {named(value.unit)} per {per}", hint, (value, span))
    return value if value.unit == ANY else Value(value.expr, evolve(value.unit, per=per))


def _scaled(value: Expr, by: Fraction, written: tree.Expr) -> Expr:
    return value if by == 1 else apply("*", value, number(by), span=written.span)


def binary(scope: Scope, expr: tree.Binary, expected: Unit | None) -> Thing:
    operator, span = expr.operator, expr.span
    if operator in ("and", "or"):
        first = flag(scope, expr.left)
        if isinstance(first, Inspected):
            return Value(first if bool(first.value) == (operator == "or") else flag(scope, expr.right), FLAG)
        second = flag(scope, expr.right)
        return Value((both if operator == "and" else either)(first, second, span), FLAG)
    first_thing = scope.thing(expr.left, expected if operator == "otherwise" else None)
    if isinstance(first_thing, Section) and operator == "==":
        return inspected(first_thing is scope.thing(expr.right), span)
    left = as_value(first_thing, expr.left.span), expr.left.span
    if operator == "among":
        return _among(scope, expr, left)
    right = scope.value(expr.right, left[0].unit), expr.right.span
    match operator:
        case "==" | "!=" | "<" | "<=" | ">" | ">=":
            scope.context.compared.update({expr.left: left[0], expr.right: right[0]})
            a, b = alike("compare", left, right)
            if operator not in ("==", "!="):
                quantity("put in order", left, Kind.DATE)
            return Value(apply(operator, a.expr, b.expr, span=span), FLAG)
        case "+" | "-":
            return _like_with_like(operator, "add" if operator == "+" else "subtract", expr, left, right)
        case "floor" | "cap":
            return _like_with_like("max" if operator == "floor" else "min", "compare", expr, left, right)
        case "otherwise":
            return _otherwise(scope, expr, left, right)
        case "of":
            return _portion(expr, left, right)
        case "*" | "/":
            unit = product_unit(left, right, 1 if operator == "*" else -1)
        case "^":
            exponent = Constants({}).of(required(*right, NUMBER, "an exponent").expr)
            unit = power_unit(left, exponent if isinstance(exponent, Fraction) else None)
        case "round down to" | "round up to" | "round half up to" | "round half even to":
            quantity("round", left)
            unit = left[0].unit
            if right[0].unit != unit:  # A pension per year rounds to plain yen.
                required(*right, evolve(unit, per=None), "the step to round to")
        case _:
            assert_never(operator)
    return Value(apply(operator, left[0].expr, right[0].expr, span=span), unit)


def _like_with_like(operation: Operation, verb: str, expr: tree.Binary, *operands: Located) -> Value:
    for operand in operands:
        quantity(verb, operand, *([Kind.DATE] if verb == "compare" else []))
    a, b = alike(verb, *operands)
    return Value(apply(operation, a.expr, b.expr, span=expr.span), a.unit)


def _portion(expr: tree.Binary, left: Located, right: Located) -> Value:
    duration, (paid, _) = left[0], right
    if duration.unit not in (DURATION, ANY) or not (paid.unit.per or paid.unit == ANY):
        message = "`of` joins a duration to money per month or per year, as in `1 month of salary`"
        raise fault(Units.EXPECTED, message, "for a share, multiply: `5% * salary`", left, right)
    periods = _scaled(duration.expr, Fraction(PERIODS_A_YEAR[paid.unit.per or "year"]), expr.left)
    return Value(apply("*", periods, paid.expr, span=expr.span), evolve(paid.unit, per=None))


def _among(scope: Scope, expr: tree.Binary, left: Located) -> Value:
    options = scope.thing(expr.right, left[0].unit)
    found: Expr = ZERO
    for option in options.items if isinstance(options, Items) else (options,):
        a, b = alike("compare", left, (as_value(option, expr.right.span), expr.right.span))
        found = either(found, apply("==", a.expr, b.expr, span=expr.span), expr.span)
    return Value(found, FLAG)


def _otherwise(scope: Scope, expr: tree.Binary, left: Located, right: Located) -> Value:
    a, b = alike("choose between", left, right)
    return Value(nodes.If(is_given(scope, left), a.expr, b.expr, span=expr.span), a.unit)


def is_given(scope: Scope, operand: Located) -> Expr:
    optional, span = operand[0].expr, operand[1]
    if not isinstance(optional, nodes.Ref) or presence(optional.rule) not in scope.context.rules:
        hint = "declare it `optional`; `otherwise` and `is_given` never hide a fault"
        raise plan_error(Names.WRONG_KIND, f"`{span.text}` is not an optional column or setting", span, hint)
    return nodes.Ref(presence(optional.rule), span=span)


def add_presence(scope: Scope, name: str, body: Expr, span: Span, role: Role) -> Value:
    return scope.add(presence(name), body, FLAG, span, role=role, presence_of=scope.prefix + name)


def presence(rule: str) -> str:
    """The rule that says whether an optional column or setting has a value."""
    title, mark, suffix = rule.partition("#")
    return f"{title} is given{mark}{suffix}"
