"""A plain evaluator of small plans in exact fractions. It shares no code with nenkin.

A plan is a list of rules, and an expression is a nested tuple. Each number carries a bound on the error that
float64 could have made in it, so that a case beyond the stated limit of exact rounding can be set aside.
"""

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple

ULP = Fraction(1, 2**53)


class Fault(Exception):
    pass


class BeyondLimit(Exception):
    pass


class Number(NamedTuple):
    value: Fraction
    error: Fraction


def stored(value, error=0):
    if abs(value) > 10**12:
        raise BeyondLimit
    return Number(value, error + (0 if not error and Fraction(float(value)) == value else abs(value) * ULP))


def tolerance(x):
    return max(abs(x) / 2**50, min(abs(x) / 2**40, Fraction(1, 2**27)))


def decidable(value, boundary, error):
    """Float64 settles a tie if its error is within the tolerance, and a near miss if it is outside."""
    gap = abs(value - boundary)
    if (error > tolerance(value) / 2) if gap == 0 else (gap <= 2 * (error + tolerance(value))):
        raise BeyondLimit


def rounded(x, direction, step):
    steps = abs(x.value) / step
    offset = Fraction(1, 2) if direction.startswith("half") else 0
    decidable(abs(x.value), (round(steps - offset) + offset) * step, x.error)
    count = {
        "up": math.ceil(steps),
        "down": math.floor(steps),
        "half up": math.floor(steps + Fraction(1, 2)),
        "half even": round(steps),
    }[direction]
    return stored(count * step * (-1 if x.value < 0 else 1))


def arithmetic(operator, a, b):
    match operator:
        case "+":
            return stored(a.value + b.value, a.error + b.error)
        case "-":
            decidable(a.value, b.value, a.error + b.error)
            return stored(a.value - b.value, 0 if a.value == b.value else a.error + b.error)
        case "*":
            return stored(a.value * b.value, a.error * (abs(b.value) + b.error) + b.error * abs(a.value))
        case "/":
            if b.error and abs(b.value) <= 4 * b.error:
                raise BeyondLimit
            if b.value == 0:
                raise Fault
            quotient = a.value / b.value
            return stored(quotient, 2 * (a.error + b.error * abs(quotient)) / abs(b.value))
    return Number((max if operator == "floor" else min)(a.value, b.value), max(a.error, b.error))


def compare(operator, a, b):
    decidable(a.value, b.value, a.error + b.error)
    a, b = a.value, b.value
    return {"<": a < b, "<=": a <= b, ">": a > b, ">=": a >= b, "==": a == b, "!=": a != b}[operator]


def total(numbers):
    result = stored(Fraction(0))
    for number in numbers:
        result = arithmetic("+", result, number)
    return result


class Evaluator:
    """`rules` maps a name to ("formula", e), ("forward", start, step) or ("backward", end, step)."""

    def __init__(self, rules, members, bands):
        self.rules, self.members, self.bands = rules, members, bands
        self.rule = cache(self._rule)

    def _rule(self, name, member, t):
        kind, first, *step = self.rules[name]
        if kind == "formula":
            return self.value(first, member, t)
        horizon = self.members[member]["horizon"]
        if not 0 <= t <= horizon:
            raise Fault
        return self.value(first if t == (0 if kind == "forward" else horizon) else step[0], member, t)

    def value(self, expr, member, t):
        match expr:
            case ("number", value):
                return stored(value)
            case ("column", name):
                return stored(Fraction(self.members[member][name]))
            case ("t",):
                return stored(Fraction(t))
            case ("rule", name, shift):
                return self.rule(name, member, t + shift)
            case ("band", key):
                found = self.value(key, member, t)
                reached = [cell for start, cell in self.bands if compare(">=", found, stored(start))]
                if not reached:
                    raise Fault
                return stored(reached[-1])
            case ("round", operand, direction, step):
                return rounded(self.value(operand, member, t), direction, step)
            case ("if", operator, left, right, then, otherwise):
                holds = compare(operator, self.value(left, member, t), self.value(right, member, t))
                return self.value(then if holds else otherwise, member, t)
            case ("sum", body, first):
                return total(
                    self.value(body, member, k) for k in range(first, self.members[member]["horizon"] + 1)
                )
            case ("so far", body):
                return total(self.value(body, member, k) for k in range(t + 1))
            case ("share", name):
                everyone = total(self.rule(name, other, 0) for other in range(len(self.members)))
                return arithmetic("/", self.rule(name, member, 0), everyone)
            case (operator, left, right):
                return arithmetic(operator, self.value(left, member, t), self.value(right, member, t))
