"""What each operation means, written once over an `Algebra`.

The constant folder, the one-value evaluator and the array engines each supply an algebra, so they cannot
drift apart. The snapping rule is here: two numbers within `tolerance` of each other are the same number.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, Literal, Protocol, assert_never, get_args

# A number of some algebra. It has + - * /, and < <= > >= give truths that have & and |.
Element = Any

# These types are closed. Whatever gives their members a meaning is a `match` that ends in `assert_never`.
Comparator = Literal["==", "!=", "<", "<=", ">", ">="]
Rounding = Literal["round down to", "round up to", "round half up to", "round half even to"]
Infix = Literal["+", "-", "*", "/", "^", Comparator, Rounding]
Calendar = Literal["year_of", "month_of", "day_of", "make_date", "date_of_day"]
Operation = Literal[Infix, Calendar, "negate", "min", "max", "abs", "exp", "ln", "sqrt", "mix", "normal"]
# What operations are made of, besides an element's own operators. A predicate gives a truth.
Predicate = Literal["equal", "unequal", "finite"]
Primitive = Literal[
    Predicate, "abs", "floor", "minimum", "maximum", "power", "exp", "log", "sqrt", "mix", "normal"
]

EVERY_OPERATION: tuple[Operation, ...] = get_args(Operation)
COMPARISONS: tuple[Comparator, ...] = get_args(Comparator)
ROUNDINGS: tuple[Rounding, ...] = get_args(Rounding)
HALF = Fraction(1, 2)


class Algebra(Protocol):
    def primitive(self, name: Primitive, *operands: Element) -> Element: ...

    def select(self, truth: Element, then: Element, otherwise: Element) -> Element: ...

    def flag(self, truth: Element, *operands: Element) -> Element:
        """1 or 0, unless one of the operands is a fault."""

    def require(self, truth: Element, value: Element, reason: str) -> Element:
        """The value where the truth holds, and a fault elsewhere."""

    def tolerance(self, *near: Element) -> Element:
        """`tolerance` of any one of these, or 0 when all are known to be exact."""

    def exact(self, term: Element) -> Fraction | None:
        """The term's value, if it is a constant."""

    def search(self, edges: Any, x: Element) -> Element:
        """How many of the ascending edges are at or below `x`."""


def tolerance(m: Algebra, x: Element) -> Element:
    """12 significant digits up to 8,192, then 8 decimal places, then 15 significant digits."""
    size = m.primitive("abs", x)
    return m.primitive("maximum", size * 2.0**-50, m.primitive("minimum", size * 2.0**-40, 2.0**-27))


def same(m: Algebra, a: Element, b: Element) -> Element:
    near = m.tolerance(a, b)
    return m.primitive("equal", a, b) if m.exact(near) == 0 else m.primitive("abs", a - b) <= near


def _subtract(m: Algebra, a: Element, b: Element) -> Element:
    # Without this, a difference that should be nothing would round up to a whole step.
    return a - b if m.exact(m.tolerance(a, b)) == 0 else m.select(same(m, a, b), 0, a - b)


def _divide(m: Algebra, a: Element, b: Element) -> Element:
    return a / m.require(m.primitive("unequal", b, 0), b, "division by zero")


def _partial(primitive: Primitive, reason: str) -> Callable[..., Element]:
    def operation(m: Algebra, *operands: Element) -> Element:
        result = m.primitive(primitive, *operands)
        defined = m.primitive("finite", result)
        for operand in operands:  # The hardware gives 1 for a fault to the power 0.
            defined = defined & m.primitive("finite", operand)
        return m.require(defined, result, reason)

    return operation


def _rounding(count: Callable[[Algebra, Element, Element, Element], Element]) -> Callable[..., Element]:
    def operation(m: Algebra, x: Element, step: Element) -> Element:
        step = m.require(step > 0, step, "the step to round to is not above zero")
        steps = count(m, m.primitive("abs", x), m.tolerance(x, x), step)
        exact = m.exact(step)
        # 3 * 0.1 is not the double nearest to 0.3, but 3 / 10 is.
        size = steps * step if exact is None else steps * exact.numerator / exact.denominator
        return m.select(x < 0, 0 - size, size)

    return operation


def _down(m: Algebra, size: Element, near: Element, step: Element) -> Element:
    return m.primitive("floor", (size + near) / step)


def _up(m: Algebra, size: Element, near: Element, step: Element) -> Element:
    return 0 - m.primitive("floor", (near - size) / step)


def _half_up(m: Algebra, size: Element, near: Element, step: Element) -> Element:
    return m.primitive("floor", (size + near) / step + HALF)


def _half_even(m: Algebra, size: Element, near: Element, step: Element) -> Element:
    steps = _half_up(m, size, near, step)
    return m.select(size - near <= (steps - HALF) * step, 2 * _quotient(m, steps, 2), steps)


def whole(m: Algebra, x: Element, reason: str = "this is not a whole number") -> Element:
    nearest = m.primitive("floor", x + HALF)
    return m.require(same(m, x, nearest), nearest, reason)


def _quotient(m: Algebra, a: Element, b: int) -> Element:
    return m.primitive("floor", a / b)


# The calendar counts in years that start on 1 March, which puts the leap day last.
_DAYS_TO_1970 = 719_468


def _days_before(m: Algebra, year: Element) -> Element:
    return 365 * year + _quotient(m, year, 4) - _quotient(m, year, 100) + _quotient(m, year, 400)


def _day_number(m: Algebra, year: Element, month: Element, day: Element) -> Element:
    carried = _quotient(m, month - 3, 12)
    months = month - 3 - 12 * carried
    return _days_before(m, year + carried) + _quotient(m, 153 * months + 2, 5) + day - 1 - _DAYS_TO_1970


def _calendar(m: Algebra, date: Element) -> tuple[Element, Element, Element]:
    days = date + _DAYS_TO_1970
    guess = _quotient(m, 400 * days + 591, 146_097)
    year = m.select(_days_before(m, guess) > days, guess - 1, guess)
    into_year = days - _days_before(m, year)
    months = _quotient(m, 5 * into_year + 2, 153)
    carried = _quotient(m, months, 10)
    return year + carried, months + 3 - 12 * carried, into_year - _quotient(m, 153 * months + 2, 5) + 1


def _make_date(m: Algebra, year: Element, month: Element, day: Element) -> Element:
    year, month, day = whole(m, year), whole(m, month), whole(m, day)
    date = _day_number(m, year, month, day)
    exists = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    return m.require(exists & (date < _day_number(m, year, month + 1, 1)), date, "there is no such date")


def _date_of_day(m: Algebra, day: Element) -> Element:
    return m.require((day >= -719_162) & (day <= 2_932_896), whole(m, day), "there is no such date")


def _meaning(operation: Operation) -> Callable[..., Element]:
    match operation:
        case "+":
            return lambda m, a, b: a + b
        case "-":
            return _subtract
        case "*":
            return lambda m, a, b: a * b
        case "/":
            return _divide
        case "^":
            return _partial("power", "this power has no finite value")
        case "negate":
            return lambda m, a: 0 - a
        case "==":
            return lambda m, a, b: m.flag(same(m, a, b), a, b)
        case "!=":
            return lambda m, a, b: m.flag(m.primitive("abs", a - b) > m.tolerance(a, b), a, b)
        case "<":
            return lambda m, a, b: m.flag(a < b - m.tolerance(b, a), a, b)
        case "<=":
            return lambda m, a, b: m.flag(a <= b + m.tolerance(b, a), a, b)
        case ">":
            return lambda m, a, b: m.flag(a > b + m.tolerance(b, a), a, b)
        case ">=":
            return lambda m, a, b: m.flag(a >= b - m.tolerance(b, a), a, b)
        case "min" | "max":
            return lambda m, a, b: m.primitive("minimum" if operation == "min" else "maximum", a, b)
        case "abs" | "mix" | "normal":
            return lambda m, *operands: m.primitive(operation, *operands)
        case "exp":
            return _partial("exp", "this exponential is too large")
        case "ln":
            return _partial("log", "only a number above zero has a logarithm")
        case "sqrt":
            return _partial("sqrt", "a number below zero has no square root")
        case "round down to":
            return _rounding(_down)
        case "round up to":
            return _rounding(_up)
        case "round half up to":
            return _rounding(_half_up)
        case "round half even to":
            return _rounding(_half_even)
        case "year_of" | "month_of" | "day_of":
            return lambda m, date: _calendar(m, date)[("year_of", "month_of", "day_of").index(operation)]
        case "make_date":
            return _make_date
        case "date_of_day":
            return _date_of_day
    assert_never(operation)


OPERATIONS = {operation: _meaning(operation) for operation in EVERY_OPERATION}
