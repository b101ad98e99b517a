"""The operations on single numbers: exact while every operand is a fraction, float64 otherwise."""

import bisect
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, assert_never, get_args

from . import randomness
from .operations import OPERATIONS, Element, Operation, Primitive, tolerance

Scalar = Fraction | float
_MOST_BITS = 512  # A longer fraction becomes a float, so that a long chain of products stays quick.


class Undefined(Exception):
    """An operation has no value for these operands."""


def _power(base: Scalar, exponent: Scalar) -> Scalar:
    if isinstance(base, Fraction) and isinstance(exponent, Fraction) and exponent.denominator == 1:
        bits = base.numerator.bit_length() + base.denominator.bit_length()
        if bits * abs(exponent) <= _MOST_BITS:
            return base ** int(exponent)
    return math.pow(base, exponent)


def _function(name: Primitive) -> Callable[..., Element]:
    match name:
        case "abs":
            return abs
        case "floor":
            return lambda x: float(math.floor(x)) if isinstance(x, float) else Fraction(math.floor(x))
        case "minimum":
            return min
        case "maximum":
            return max
        case "power":
            return _power
        case "exp":
            return math.exp
        case "log":
            return math.log
        case "sqrt":
            return math.sqrt
        case "mix":
            return lambda state, label: float(randomness.mix(float(state), float(label)))
        case "normal":
            return lambda state: float(randomness.normal(float(state)))
        case "equal":
            return lambda a, b: a == b
        case "unequal":
            return lambda a, b: a != b
        case "finite":
            return math.isfinite
    assert_never(name)


_PRIMITIVES = {name: _function(name) for name in get_args(Primitive)}


class Scalars:
    def primitive(self, name: Primitive, *operands: Element) -> Element:
        try:
            return _PRIMITIVES[name](*operands)
        except (ArithmeticError, ValueError):
            return math.nan

    def select(self, truth: Element, then: Element, otherwise: Element) -> Element:
        return then if truth else otherwise

    def flag(self, truth: Element, *operands: Element) -> Element:
        return Fraction(int(truth))

    def require(self, truth: Element, value: Element, reason: str) -> Element:
        if not truth:
            raise Undefined(reason)
        return value

    def tolerance(self, *near: Element) -> Element:
        return tolerance(self, near[0]) if any(isinstance(x, float) for x in near) else 0

    def exact(self, term: Element) -> Fraction | None:
        return None if isinstance(term, float) else Fraction(term)

    def search(self, edges: Any, x: Element) -> Element:
        return Fraction(bisect.bisect_right(edges, float(x)))


SCALARS = Scalars()


def evaluate(operation: Operation, operands: list[Scalar]) -> Scalar:
    exact = all(isinstance(operand, Fraction) for operand in operands)
    try:
        result = OPERATIONS[operation](SCALARS, *operands)
        if exact and not isinstance(result, float):
            result = Fraction(result)
            if result.numerator.bit_length() + result.denominator.bit_length() <= _MOST_BITS:
                return result
        if math.isfinite(result):
            return float(result)
    except OverflowError:
        pass
    raise Undefined("this number is too large to hold")
