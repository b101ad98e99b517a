"""Evaluates terms at given numbers to 70 digits, so that float64's error is not taken for a counterexample."""

import decimal
import operator
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from . import terms
from .terms import Symbolic

_CONTEXT = decimal.Context(prec=70, Emax=9_999, Emin=-9_999, traps=[])
_NEAR = Decimal("1e-50")
_ZERO = Decimal(0)


def _decimal(value: Fraction) -> Decimal:
    return Decimal(value.numerator) / value.denominator


def _sum(a: Decimal, b: Decimal) -> Decimal:
    total = a + b
    return _ZERO if abs(total) <= abs(a) * _NEAR else total


def _floor(a: Decimal) -> Decimal:
    return (a + abs(a) * _NEAR).to_integral_value(decimal.ROUND_FLOOR)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": _sum,
    "mul": operator.mul,
    "inverse": lambda a: 1 / a if a else _ZERO,
    "power": lambda a, b: a**b if b else Decimal(1),
    "exp": Decimal.exp,
    "log": Decimal.ln,
    "floor": _floor,
    "min": min,
    "max": max,
    "if": lambda truth, then, otherwise: then if truth else otherwise,
    "le": lambda a, b: _sum(a, -b) <= 0,
    "eq": lambda a, b: _sum(a, -b) == 0,
    "and": operator.and_,
    "not": operator.not_,
}


def _apply(op: str, data: Any, operands: Sequence[Any]) -> Any:
    if op in ("pow", "root"):
        return operands[0] ** (data if op == "pow" else 1 / Decimal(data))
    return _OPERATIONS[op](*operands)


def approximately(op: str, data: Any, operands: Sequence[Fraction]) -> Fraction | None:
    with decimal.localcontext(_CONTEXT):
        value = _apply(op, data, [_decimal(Fraction(operand)) for operand in operands])
    return Fraction(value) if value.is_finite() and abs(value.adjusted()) < 300 and value else None


class Numeric:
    """Some terms, ready to be evaluated many times."""

    def __init__(self, *roots: Symbolic) -> None:
        self._order = terms.under(*roots)
        self.symbols = [term for term in self._order if term.op == "symbol"]
        with decimal.localcontext(_CONTEXT):
            self._fixed: dict[Symbolic, Any] = {t: _decimal(t.data) for t in self._order if t.op == "const"}
        self._fixed |= {terms.TRUE: True, terms.FALSE: False}

    def at(self, values: Mapping[Symbolic, Fraction]) -> dict[Symbolic, Any]:
        """Two entries of a series whose labels come out the same take the value of the first."""
        found, entries = dict(self._fixed), {}
        with decimal.localcontext(_CONTEXT):
            for term in self._order:
                if term.op == "symbol":
                    key = term.data, *[float(found[label]) for label in term.args]
                    if key not in entries:
                        entries[key] = _decimal(values.get(term, Fraction(0)))
                    found[term] = entries[key]
                elif term.args:
                    value = _apply(term.op, term.data, [found[arg] for arg in term.args])
                    found[term] = value if isinstance(value, bool) or value.is_finite() else _ZERO
        return found
