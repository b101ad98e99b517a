"""Which units may meet in which operations, and the unit of the result."""

from fractions import Fraction

from attrs import evolve

from ...diagnostics import Code, Diagnostic, Mark, PlanError, Span
from ...graph.nodes import Const, Expr, If, apply, number
from ...graph.units import ANY, DURATION, NUMBER, Kind, Unit
from ..codes import Units
from .values import Value

Located = tuple[Value, Span]
_OF_HINT = "say which is meant: `1 month of salary` is an amount, and `service in years` is a count"


def fault(code: Code, message: str, hint: str, *operands: Located) -> PlanError:
    marks = tuple(Mark(span, str(value.unit)) for value, span in operands)
    return PlanError(Diagnostic(code, message, marks, hint))


def named(unit: Unit) -> str:
    if unit.kind is Kind.QUANTITY and unit != NUMBER:
        return "a duration" if unit == DURATION else str(unit)
    return {Kind.CATEGORY: str(unit), Kind.FLAG: "true or false", Kind.TEXT: "text"}.get(
        unit.kind, f"a {unit}"
    )


def converted(value: Value, unit: Unit) -> Value | None:
    """The value in `unit`, if it is that already, is a bare 0, or has some of that category's labels."""
    if value.unit is unit or value.unit == unit or unit == ANY:
        return value
    if value.unit == ANY and (unit.kind is Kind.QUANTITY or not isinstance(value.expr, Const)):
        return evolve(value, unit=unit)
    if value.unit.kind is Kind.CATEGORY and set(value.unit.labels) <= set(unit.labels):
        *others, last = [number(unit.labels.index(label)) for label in value.unit.labels]
        expr: Expr = last
        for position, code in enumerate(others):
            expr = If(apply("==", value.expr, number(position)), code, expr)
        return Value(expr, unit, value.axes)
    return None


def required(value: Value, span: Span, unit: Unit, subject: str = "this") -> Value:
    result = converted(value, unit)
    if result is None:
        message = f"{subject} must be {named(unit)}, not {named(value.unit)}"
        raise fault(Units.EXPECTED, message, _hint(value.unit, unit), (value, span))
    return result


def alike(verb: str, *operands: Located) -> list[Value]:
    """The operands in one unit."""
    widest = max(operands, key=lambda operand: (operand[0].unit != ANY, len(operand[0].unit.labels)))
    values = []
    for operand in operands:
        value = converted(operand[0], widest[0].unit)
        if value is None:
            first, second = sorted((widest, operand), key=lambda each: each[1].start)
            message = f"cannot {verb} {named(first[0].unit)} and {named(second[0].unit)}"
            raise fault(Units.MIXED, message, _hint(operand[0].unit, widest[0].unit), first, second)
        values.append(value)
    return values


def quantity(verb: str, operand: Located, *also: Kind) -> None:
    unit = operand[0].unit
    if unit.kind not in (Kind.QUANTITY, Kind.ANY, *also):
        hints = {
            Kind.DATE: "the `dates` module has `add_months`, `age_on` and `days_between`",
            Kind.FLAG: "write `if ... then 1 else 0`",
        }
        hint = hints.get(unit.kind, "compare it with `==`, or look it up in a table")
        raise fault(Units.MEANINGLESS, f"cannot {verb} {named(unit)}", hint, operand)


def product_unit(left: Located, right: Located, sign: int) -> Unit:
    """The unit of `left * right`, or with a sign of -1, of `left / right`."""
    verb = "multiply" if sign > 0 else "divide"
    quantity(verb, left)
    quantity(verb, right)
    a, b = left[0].unit, right[0].unit
    if ANY in (a, b):
        return ANY
    message = f"cannot {verb} {named(a)} by {named(b)}"
    if a.currency and b.currency and a.currency != b.currency:
        raise fault(Units.MIXED, message, _hint(a, b), left, right)
    money, time = a.money + sign * b.money, a.time + sign * b.time
    per = None if sign < 0 and a.per == b.per else a.per or b.per
    if per and time:
        raise fault(Units.PAY_TIMES_DURATION, message, _OF_HINT, left, right)
    if per and (money != 1 or (sign < 0 and b.per)):
        raise fault(Units.MIXED, message, "take a period of it first, as `1 month of salary`", left, right)
    if (money, time) == (1, -1):
        time, per = 0, "year"
    return Unit(currency=(a.currency or b.currency) if money else "", money=money, time=time, per=per)


def power_unit(base: Located, exponent: Fraction | None) -> Unit:
    quantity("take a power of", base)
    unit = base[0].unit
    if unit in (NUMBER, ANY):
        return unit if exponent else NUMBER
    if exponent and not unit.per and (unit.money * exponent) % 1 == (unit.time * exponent) % 1 == 0:
        return evolve(unit, money=int(unit.money * exponent), time=int(unit.time * exponent))
    hint = "make it a plain number first, as `age in years`"
    raise fault(Units.MEANINGLESS, f"cannot take this power of {named(unit)}", hint, base)


def _hint(found: Unit, wanted: Unit) -> str:
    pair = found, wanted
    if found.currency and wanted.currency and found.currency != wanted.currency:
        return f"convert at a stated rate, as `x in {found.currency} * rate * 1 {wanted.currency}`"
    if found.money and wanted.money and found.per != wanted.per:
        if found.per and wanted.per:
            return f"convert one of them, as `1 {wanted.per} of x per {wanted.per}`"
        per = found.per or wanted.per
        return f"`1 {per} of x` makes an amount of what is paid per {per}; `x per {per}` does the reverse"
    if NUMBER in pair and DURATION in pair:
        return "give the number a unit, as `3 years`, or count the duration, as `service in years`"
    if NUMBER in pair and (found.currency or wanted.currency):
        amount = found if found.currency else wanted
        return f"for a share of an amount write `5% * amount`; for an amount write `1_000 {amount}`"
    if wanted.kind is Kind.FLAG:
        return "write a comparison, such as `service >= 3 years`"
    return "check the unit that each name is declared with"
