"""Interval arithmetic: where a term's numbers lie, faults aside.

Rounding to nearest keeps order, so the ends need no widening, except for the functions that are not exact.
"""

import math
from typing import assert_never

from .primitives import Arithmetic, Relation

Bounds = tuple[float, float]
ANY: Bounds = -math.inf, math.inf
_SLACK = 2.0**-40
_STATES: Bounds = 0.0, 2.0**52 - 1


def is_finite(bounds: Bounds) -> bool:
    return -math.inf < bounds[0] and bounds[1] < math.inf


def union(*each: Bounds) -> Bounds:
    return min(low for low, _ in each), max(high for _, high in each)


def of_primitive(name: Arithmetic, *operands: Bounds) -> Bounds:
    """Finite only if numbers within the operands' bounds never give a fault."""
    try:
        low, high = _of(name, operands[0], operands[-1])
    except (ArithmeticError, ValueError):
        return ANY
    return (low, high) if low <= high else ANY


def compared(name: Relation, a: Bounds, b: Bounds) -> bool | None:
    """What a comparison gives for all numbers within the bounds, if it is always the same."""
    if name == "less":
        return True if a[1] < b[0] else False if a[0] >= b[1] else None
    if name == "less_equal":
        return True if a[1] <= b[0] else False if a[0] > b[1] else None
    return name == "unequal" if a[1] < b[0] or b[1] < a[0] else None


def _multiply(a: Bounds, b: Bounds) -> Bounds:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return (min(corners), max(corners)) if is_finite(a) and is_finite(b) else _unbounded(corners)


def _divide(a: Bounds, b: Bounds) -> Bounds:
    if b[0] <= 0 <= b[1] or not is_finite(b):
        return ANY
    corners = [x / y for x in a for y in b]
    return min(corners), max(corners)


def _unbounded(corners: list[float]) -> Bounds:
    return (0.0, math.inf) if min(corners) >= 0 else ANY


def _floor(x: float) -> float:
    return float(math.floor(x)) if math.isfinite(x) else x


def _inexact(values: list[float]) -> Bounds:
    low, high = min(values), max(values)
    tiny = 2.0**-1000  # Below this, results lose digits.
    return max(low - abs(low) * _SLACK - tiny, 0.0 if low >= 0 else -math.inf), high + abs(
        high
    ) * _SLACK + tiny


def _power(a: Bounds, b: Bounds) -> Bounds:
    if a[0] <= 0 or not (is_finite(a) and is_finite(b)):
        return ANY
    return _inexact([1.0, *(math.pow(x, y) for x in a for y in b)])  # A fault to the power 0 is 1.


def _of(name: Arithmetic, a: Bounds, b: Bounds) -> Bounds:
    match name:
        case "add":
            return a[0] + b[0], a[1] + b[1]
        case "subtract":
            return a[0] - b[1], a[1] - b[0]
        case "multiply":
            return _multiply(a, b)
        case "divide":
            return _divide(a, b)
        case "abs":
            return max(a[0], -a[1], 0.0), max(-a[0], a[1])
        case "floor":
            return _floor(a[0]), _floor(a[1])
        case "minimum":
            return min(a[0], b[0]), min(a[1], b[1])
        case "maximum":
            return max(a[0], b[0]), max(a[1], b[1])
        case "power":
            return _power(a, b)
        case "exp":
            return _inexact([math.exp(x) for x in a])
        case "log":
            return _inexact([math.log(x) for x in a])
        case "sqrt":
            return math.sqrt(a[0]), math.sqrt(a[1])
        case "mix":
            return _STATES if is_finite(a) and is_finite(b) else ANY
        case "normal":
            return (-9.0, 9.0) if union(a, _STATES) == _STATES else ANY
        case "less" | "less_equal" | "equal" | "unequal" | "finite" | "isnan" | "not":
            return ANY
    assert_never(name)
