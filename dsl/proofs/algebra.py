"""The graph's operations over exact terms."""

from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple, assert_never

from ..graph.operations import OPERATIONS, ROUNDINGS, Operation, Primitive
from . import terms
from .terms import FALSE, ONE, TRUE, ZERO, Symbolic, const, equal


class Guarded(NamedTuple):
    term: Symbolic
    defined: Symbolic = TRUE  # Where it is not a fault.


FAULT = Guarded(ZERO, FALSE)


class BeyondReach(Exception):
    """The claim uses something that the prover cannot express. The message says what."""


class Exact:
    """An `Algebra` with no snapping. It gathers the conditions under which one operation has a value."""

    def __init__(self) -> None:
        self.defined = TRUE

    def primitive(self, name: Primitive, *operands: Any) -> Symbolic:
        a, b = const(operands[0]), const(operands[-1])
        match name:
            case "abs":
                return terms.extreme("max", a, 0 - a)
            case "floor":
                return terms.floor(a)
            case "minimum" | "maximum":
                return terms.extreme("min" if name == "minimum" else "max", a, b)
            case "equal" | "unequal":
                return equal(a, b) if name == "equal" else ~equal(a, b)
            case "finite":  # The primitive that made the operand has said where it has a value.
                return TRUE
            case "power":
                return self.require(_has_power(a, b), terms.power(a, b))
            case "sqrt":
                return self.require(a >= 0, terms.raised(a, Fraction(1, 2)))
            case "exp" | "log":
                return self.require(a > 0 if name == "log" else TRUE, terms.function(name, a))
            case "mix" | "normal":
                raise BeyondReach("it depends on the numbers that a seed draws")
        assert_never(name)

    def select(self, truth: Symbolic, then: Any, otherwise: Any) -> Symbolic:
        return terms.choose(truth, const(then), const(otherwise))

    def flag(self, truth: Symbolic, *operands: Any) -> Symbolic:
        return terms.choose(truth, ONE, ZERO)

    def require(self, truth: Symbolic, value: Any, reason: str = "") -> Symbolic:
        self.defined = self.defined & truth
        return const(value)

    def tolerance(self, *near: Any) -> Symbolic:
        return ZERO

    def exact(self, term: Any) -> Fraction | None:
        return Fraction(found.data) if (found := const(term)).op == "const" else None

    def search(self, edges: Any, x: Any) -> Symbolic:
        raise NotImplementedError("its edges are widened for snapping: `keys.py` reads the keys themselves")


def _has_power(base: Symbolic, exponent: Symbolic) -> Symbolic:
    whole, upward = terms.is_whole(exponent), exponent >= 0
    if whole is TRUE:
        return upward | ~equal(base, 0)
    return (base > 0) | terms.either_way(equal(base, 0), upward, whole)


def applied(operation: Operation, operands: list[Guarded]) -> Guarded:
    result = _applied(operation, *[operand.term for operand in operands])
    return Guarded(result.term, terms.every([operand.defined for operand in operands]) & result.defined)


@cache
def _applied(operation: Operation, *parts: Symbolic) -> Guarded:
    algebra = Exact()
    if operation == "!=":  # So that it is the same comparison as `==`.
        result = algebra.flag(~terms.is_true(OPERATIONS["=="](algebra, *parts)))
    elif (
        operation in ROUNDINGS
        and parts[1].op == "const"
        and parts[1].data > 0
        and terms.is_whole(parts[0] / parts[1]) is TRUE
    ):
        result = parts[0]
    else:
        result = const(OPERATIONS[operation](algebra, *parts))
    return Guarded(result, algebra.defined)


def chosen(truth: Symbolic, then: Guarded, otherwise: Guarded) -> Guarded:
    term = otherwise.term if then.defined is FALSE else then.term
    if then.defined is not FALSE and otherwise.defined is not FALSE:
        term = terms.choose(truth, then.term, otherwise.term)
    return Guarded(term, terms.either_way(truth, then.defined, otherwise.defined))
