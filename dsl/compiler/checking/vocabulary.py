"""Resolves the names of axes, types, units and labels, which never clash with the names of values."""

from fractions import Fraction

from attrs import evolve

from ...diagnostics import Span, listing, plan_error, suggestion
from ...graph.constants import Constants
from ...graph.nodes import Check, Const, Label, Range, apply
from ...graph.tables import MEMBER, SCENARIO, Axis
from ...graph.units import ANY, DATE, DURATION, FLAG, NUMBER, TEXT, Kind, Period, Unit, category, money
from ...syntax import tree
from ..codes import Names, Shape, Units
from ..loading.modules import where_in_library
from .dimensions import required
from .scope import Function, Items, Scope, Section, Thing, as_value, described
from .values import Type, Value

_MONTHS = Type(DURATION, Fraction(1, 12))
_MEASURES = {"year": Type(DURATION), "years": Type(DURATION), "month": _MONTHS, "months": _MONTHS}
_TYPES = {"number": NUMBER, "date": DATE, "flag": FLAG, "text": TEXT, "money": money("")}
_BUILT_IN_AXES = {"member": MEMBER, "members": MEMBER, "scenario": SCENARIO, "scenarios": SCENARIO}


_APART = -3  # The serial of a library axis that is newer than a plan's own axis of that name may be.


def find_axis(scope: Scope, name: tree.Name, *, late: bool = True) -> Axis | None:
    """The axis that a name may stand for. A late one gives way to a value or a label, or is left out."""
    axis, is_late = _axis(scope, name)
    return None if axis and is_late and (not late or _has_other_meaning(scope, name, axis)) else axis


def _axis(scope: Scope, name: tree.Name) -> tuple[Axis | None, bool]:
    """The axis, and whether it is late for the text that names it."""
    if name.name in _BUILT_IN_AXES:
        return _BUILT_IN_AXES[name.name], False
    if home := _declarer(scope, name):
        return _declared_axis(home, home.outline.axes[name.name]), home.is_late(name, "axis")
    if home := _ranger(scope, name):
        is_apart = (
            name.span.source.library or home.is_library()
        ) and name.name in scope.context.contested_axes
        return Axis(name.name, serial=home.counter_serial or (_APART if is_apart else 0)), home.is_late(
            name, "range"
        )
    return None, False


def _declarer(scope: Scope, name: tree.Name) -> Scope | None:
    found = scope.candidates(name, lambda home: name.name in home.outline.axes, "axis")
    if (
        found
        and found[0].is_late(name, "axis")
        and (home := _ranger(scope, name))
        and not home.is_late(name, "range")
    ):
        return None
    return found[0] if found else None


def _ranger(scope: Scope, name: tree.Name) -> Scope | None:
    """Where a range on the left of an equation brings the axis in."""
    return next(
        iter(scope.candidates(name, lambda home: name.name in home.outline.ranged_axes, "range")), None
    )


def _has_other_meaning(scope: Scope, name: tree.Name, axis: Axis) -> bool:
    for home in scope.candidates(name, lambda home: home.has(name.name)):
        bound = home.bound.get(name.name)
        is_the_axis = isinstance(bound, Value) and isinstance(bound.expr, Label) and bound.expr.axis == axis
        if not (is_the_axis or home.is_late(name)):
            return True
    return bool(axes_with_label(scope, name, late=False))


def axis_named(scope: Scope, name: tree.Name) -> Axis:
    axis, _ = _axis(scope, name)
    if axis is None:
        known = [
            n for home in scope.visible(name.span) for n in (*home.outline.axes, *home.outline.ranged_axes)
        ]
        hint = suggestion(name.name, known) or f"declare it with `axis {name.name}`"
        raise plan_error(Names.UNKNOWN, f"there is no axis `{name.name}`", name.span, hint)
    return axis


def _declared_axis(scope: Scope, statement: tree.Axis) -> Axis:
    if statement in scope.context.axes:
        return scope.context.axes[statement]
    unbounded = statement.type and evolve(statement.type, least=None, most=None)
    type = resolve_type(scope, unbounded, of_axis=True) if unbounded else Type(NUMBER)
    if type.unit.kind in (Kind.FLAG, Kind.TEXT, Kind.ANY) or type.many or type.scale != 1:
        hint = "an axis is of numbers, years, money, dates, or `one of` some labels"
        raise plan_error(Units.EXPECTED, "an axis cannot have this type", statement.span, hint)
    name = statement.name.name
    is_apart = statement.span.source.library and name in scope.context.contested_axes
    return scope.context.axes.setdefault(statement, Axis(name, type.unit, _APART if is_apart else 0))


def declared_range(scope: Scope, name: tree.Name) -> Range | None:
    """The range in the axis's declaration, which holds wherever that declaration is the one seen."""
    home = _declarer(scope, name)
    if home is None or (written := home.outline.axes[name.name].type) is None:
        return None
    type = resolve_type(home, written, of_axis=True)
    return Range(type.least.expr, type.most.expr) if type.least and type.most else None


def measure(scope: Scope, name: tree.Name) -> Type:
    """A unit that can follow a number: years, months or a currency."""
    found = _find_measure(scope, name)
    if found is None:
        known = [*_MEASURES, *(n for home in scope.visible(name.span) for n in home.outline.currencies)]
        hint = (
            suggestion(name.name, known)
            or f"to multiply, write `* {name.name}`; for money, `currency {name.name}`"
        )
        raise plan_error(Names.UNKNOWN, f"there is no unit `{name.name}`", name.span, hint)
    return found


def _find_measure(scope: Scope, name: tree.Name) -> Type | None:
    for home in scope.visible(name.span):
        if name.name in home.outline.currencies:
            return Type(money(home.outline.currencies[name.name]))
    return _MEASURES.get(name.name)


def period(name: tree.Name) -> Period:
    if name.name not in ("month", "year"):
        raise plan_error(
            Names.UNKNOWN, f"`per {name.name}` is not a period", name.span, "write `per month` or `per year`"
        )
    return "month" if name.name == "month" else "year"


def resolve_type(scope: Scope, written: tree.Type, *, of_axis: bool = False) -> Type:
    if written.name is None:
        labels = tuple(label.name for label in written.labels)
        if len(set(labels)) < len(labels):
            raise plan_error(Names.DEFINED_TWICE, "a label is listed twice", written.span, "remove one")
        return Type(category(labels))
    type = _named_type(scope, written.name, of_axis)
    if type.many != written.many:
        type = evolve(type, many=written.many)
    if written.per:
        if type.unit.money != 1 or type.unit.per:
            hint = "a rate is a plain number; a method's setting says how a yearly rate becomes a monthly one"
            raise plan_error(
                Units.MEANINGLESS, "only money is paid per month or per year", written.span, hint
            )
        any_period = written.per.name == "period" and not type.unit.currency
        per = "month" if any_period else period(written.per)
        type = evolve(type, unit=evolve(type.unit, per=per), any_period=any_period)
    if not (written.least or written.most):
        return type
    plain = Type(evolve(type.unit, per=None), type.scale)
    least, most = (bound and typed_value(scope, bound, plain) for bound in (written.least, written.most))
    return evolve(type, least=least or type.least, most=most or type.most)


def _named_type(scope: Scope, name: tree.Name, of_axis: bool) -> Type:
    home = scope.nearest(name, lambda home: name.name in home.outline.types, "type")
    if home and not (home.is_late(name, "type") and _is_other_type(scope, name, of_axis)):
        alias = home.outline.types[name.name]
        if alias in scope.context.open_types:
            raise plan_error(
                Names.RECURSIVE, f"the type `{name.name}` is made of itself", name.span, "start from `number`"
            )
        scope.context.open_types.append(alias)
        try:
            type = resolve_type(home, alias.type, of_axis=True)
        finally:
            scope.context.open_types.pop()
        return evolve(type, names=(name.name, *type.names))
    if name.name in _TYPES:
        return Type(_TYPES[name.name])
    if found := _find_measure(scope, name):
        return found
    if not of_axis and (axis := find_axis(scope, name, late=not _is_kind(scope, name))):
        return Type(axis.unit)
    if name.name == "function" or _is_kind(scope, name):
        return Type(ANY, section_kind=name.name)
    known = [
        *_TYPES,
        *_MEASURES,
        *(n for h in scope.visible(name.span) for n in (*h.outline.types, *h.outline.currencies)),
    ]
    hint = suggestion(name.name, known) or where_in_library(name.name) or f"types include {listing(known)}"
    raise plan_error(Names.UNKNOWN, f"there is no type `{name.name}`", name.span, hint)


def _is_kind(scope: Scope, name: tree.Name) -> bool:
    return any(
        kind == name.name for home in scope.context.scopes.values() for kind, _ in home.outline.methods
    )


def _is_other_type(scope: Scope, name: tree.Name, of_axis: bool) -> bool:
    homes = [home for home in scope.visible(name.span) if not home.is_library()]
    is_own_kind = any(kind == name.name for home in homes for kind, _ in home.outline.methods)
    return bool(
        is_own_kind or _find_measure(scope, name) or (not of_axis and find_axis(scope, name, late=False))
    )


def label(name: str, unit: Unit | None, span: Span) -> Value | None:
    if unit and name in unit.labels:
        return Value(Const(Fraction(unit.labels.index(name)), span=span), unit)
    return None


def axes_with_label(scope: Scope, name: tree.Name, *, late: bool = True) -> list[Axis]:
    """Axes that gained the label late count only if no other has it, and `late` allows them."""
    older: list[Axis] = []
    newer: list[Axis] = []
    for home in scope.visible(name.span):
        for statement in home.outline.axes.values():
            axis = _declared_axis(home, statement)
            if name.name in axis.unit.labels:
                is_late = home.is_late(tree.Name(name.span, axis.name), "axis")
                (newer if is_late or home.is_late(name, f"label {axis.name}") else older).append(axis)
    return list(dict.fromkeys(older or (newer if late else [])))


def typed_value(scope: Scope, expr: tree.Expr, type: Type, subject: str = "this") -> Value:
    """The expression as a value of `type`, in a place where a bare number takes the type's unit."""
    if isinstance(expr, tree.Number) and not expr.unit and type.unit.kind is Kind.QUANTITY:
        bare = not expr.is_rate or type.unit == NUMBER
        value = (
            Value(Const(expr.value * type.scale, span=expr.span), type.unit) if bare else scope.value(expr)
        )
    else:
        value = scope.value(expr, type.unit)
    return conformed_value(value, type, expr.span, subject)


def conformed(thing: Thing, type: Type | None, span: Span, subject: str) -> Thing:
    if type is None:
        return thing
    if type.many:
        items = thing.items if isinstance(thing, Items) else (thing,)
        return Items(tuple(conformed(item, evolve(type, many=False), span, subject) for item in items))
    if type.section_kind is None:
        return conformed_value(as_value(thing, span), type, span, subject)
    if type.section_kind == "function":
        if not isinstance(thing, Function):
            message = f"{subject} must be a function, not {described(thing)}"
            raise plan_error(Names.WRONG_KIND, message, span, "give the function's name, with no brackets")
    elif not isinstance(thing, Section) or thing.kind != type.section_kind:
        message = f"{subject} must be a section of kind `{type.section_kind}`, not {described(thing)}"
        raise plan_error(Names.WRONG_KIND, message, span, "give the section's name")
    return thing


def conformed_value(value: Value, type: Type, span: Span, subject: str) -> Value:
    unit = type.unit
    if type.many or type.section_kind:
        raise plan_error(
            Names.WRONG_KIND, "only a setting or a parameter can have this type", span, "use a unit"
        )
    if unit.money and not unit.currency:
        per = value.unit.per if type.any_period and value.unit.per else unit.per
        unit = ANY if value.unit == ANY else evolve(unit, currency=value.unit.currency, per=per)
    value = required(value, span, unit, subject)
    expr, shown = value.expr, ((span.text, value.unit, value.expr),)
    for bound, words in ((type.least, "below"), (type.most, "above")):
        if bound:
            limit = bound.expr.span.text if bound.expr.span else "its limit"
            what = f"a {type.names[0]}" if type.names else subject
            condition = apply(">=" if words == "below" else "<=", value.expr, bound.expr)
            if not Constants({}).of(condition):
                expr = Check(condition, expr, f"{what} cannot be {words} {limit}", shown, span=span)
    return value if expr is value.expr else evolve(value, expr=expr)


def axis_label(scope: Scope, expr: tree.Expr, axis: Axis) -> Value:
    if axis == MEMBER:
        hint = "total them with `sum(... over members)`, or describe one: `with { member.age = ... }`"
        raise plan_error(Shape.INDEX, "members have no labels to index by", expr.span, hint)
    return typed_value(scope, expr, Type(axis.unit), f"a label of `{axis.name}`")


def literal(value: Value, span: Span, what: str) -> float:
    found = Constants({}).of(value.expr)
    if found is None:
        hint = "write the value out; to depend on an input, use `if`"
        raise plan_error(Names.NOT_CONSTANT, f"{what} must be written as a plain value", span, hint)
    return float(found)


def written_as(*exprs: tree.Expr) -> tuple[str, ...]:
    """Values that are written as percentages are shown as percentages."""
    return ("rate",) if all(isinstance(expr, tree.Number) and expr.is_rate for expr in exprs) else ()
