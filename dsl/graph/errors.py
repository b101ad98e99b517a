"""The error of each operation: what exact decimal arithmetic gives, less the float. It is good to about 100 bits.

A *slip* is what one operation rounds away. Plain sums and products find it exactly, so every engine agrees on it.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, assert_never

import numpy as np

from .operations import EVERY_OPERATION, HALF, ROUNDINGS, Algebra, Element, Operation, Primitive
from .tables import Floats

_SPLITTER = 2.0**27 + 1
# Of the terms' sizes, a sum this small is nothing, as a difference within the tolerance is.
_CANCELLED = 2.0**-51


class Carried(NamedTuple):
    value: Element
    error: Element


def sum_slip(a: Element, b: Element, total: Element) -> Element:
    """Knuth's two-sum."""
    taken = total - a
    return (a - (total - taken)) + (b - taken)


def _halves(x: Element) -> tuple[Element, Element]:
    large = x * _SPLITTER
    upper = large - (large - x)
    return upper, x - upper


def product_slip(a: Element, b: Element, product: Element) -> Element:
    """Dekker's two-product."""
    (a_upper, a_lower), (b_upper, b_lower) = _halves(a), _halves(b)
    return (a_upper * b_upper - product) + a_upper * b_lower + a_lower * b_upper + a_lower * b_lower


def step_slip(reduction: str, before: Element, term: Element, after: Element) -> Element:
    """What one more term costs a total. A product's slip is a share of it."""
    return sum_slip(before, term, after) if reduction == "sum" else product_slip(before, term, after) / after


def of_fraction(value: Fraction) -> float:
    return float(value - Fraction(float(value)))


def of_decimals(cells: Floats) -> Floats:
    """A cell of data stands for the decimal of at most 15 digits that reads as it, if there is one."""
    with np.errstate(all="ignore"):
        scale = _TENS.take(np.nan_to_num(14 - np.floor(np.log10(np.abs(cells)))).clip(0, 22).astype(np.intp))
        digits = np.rint(scaled := cells * scale)
        errors = ((digits - scaled) - product_slip(cells, scale, scaled)) / scale
        return np.where((digits / scale == cells) & (scale > 1), errors, 0.0)


_TENS = np.array([float(10**power) for power in range(23)])


def _times(m: Algebra, error: Element, factor: Element) -> Element:
    return 0 if m.exact(error) == 0 else error * factor


def _of_product(m: Algebra, value: Element, a: Carried, b: Carried) -> Element:
    return _times(m, a.error, b.value) + _times(m, b.error, a.value) + product_slip(a.value, b.value, value)


def _of_quotient(m: Algebra, value: Element, a: Carried, b: Carried) -> Element:
    back = value * b.value
    left = (a.value - back) - product_slip(value, b.value, back)
    return (left + a.error - _times(m, b.error, value)) / b.value


def _of_difference(m: Algebra, value: Element, a: Carried, b: Carried) -> Element:
    error = sum_slip(a.value, 0 - b.value, value) + a.error - b.error
    return m.select(m.primitive("equal", value, 0), 0, error)


def _unless_nothing(m: Algebra, divisor: Element) -> Element:
    return m.select(m.primitive("equal", divisor, 0), 1, divisor)


def _of_extreme(primitive: Primitive) -> Callable[..., Element]:
    return lambda m, value, a, b: m.primitive(primitive, a.value - value + a.error, b.value - value + b.error)


def _passing(operation: Operation) -> Callable[..., Element] | None:
    """How it passes its operands' errors on, if it does. Powers, logarithms and roots add one that is not known."""
    match operation:
        case "+":
            return lambda m, value, a, b: sum_slip(a.value, b.value, value) + a.error + b.error
        case "-":
            return _of_difference
        case "*":
            return _of_product
        case "/":
            return _of_quotient
        case "^":
            return lambda m, value, a, b: _times(m, a.error, value * b.value) / _unless_nothing(m, a.value)
        case "exp":
            return lambda m, value, a: _times(m, a.error, value)
        case "ln":
            return lambda m, value, a: a.error / a.value
        case "sqrt":
            return lambda m, value, a: a.error / _unless_nothing(m, 2 * value)
        case "negate":
            return lambda m, value, a: 0 - a.error
        case "abs":
            return lambda m, value, a: m.select(m.primitive("equal", value, a.value), a.error, 0 - a.error)
        case "min":
            return _of_extreme("minimum")
        case "max":
            return _of_extreme("maximum")
        case "==" | "!=" | "<" | "<=" | ">" | ">=":
            return None
        case "round down to" | "round up to" | "round half up to" | "round half even to":
            return None
        case "year_of" | "month_of" | "day_of" | "make_date" | "date_of_day" | "mix" | "normal":
            return None
    assert_never(operation)


PASSED_ON = {operation: passing for operation in EVERY_OPERATION if (passing := _passing(operation))}


def of_operation(m: Algebra, operation: Operation, value: Element, operands: list[Carried]) -> Element:
    if operation in PASSED_ON:
        return PASSED_ON[operation](m, value, *operands)
    if operation not in ROUNDINGS:
        return 0
    step = operands[1]
    steps = Carried(m.primitive("floor", value / step.value + HALF), 0)
    size = steps.value * step.value
    return (size - value) + _of_product(m, size, steps, step)


def corrected(m: Algebra, raw: Carried, sizes: Element | None = None) -> Carried:
    """The nearest float, and what is still left. `sizes` is for a sum whose terms may cancel."""
    # There is no slip for a product of 0, or for one that is close to overflowing.
    error = m.select(m.primitive("finite", raw.error), raw.error, 0)
    value = raw.value + error
    error = error - (value - raw.value)
    if sizes is None:
        return Carried(value, error)
    cancelled = m.primitive("abs", value) < sizes * _CANCELLED
    return Carried(m.select(cancelled, 0, value), m.select(cancelled, 0, error))
