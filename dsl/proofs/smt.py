"""Asks z3 whether some truths can hold together.

Each encoding allows at least the real cases, so `unsat` is a proof. A model is only a candidate.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Literal

import z3

from . import lemmas, terms
from .bounds import Simplifier, enclosure, is_finite
from .terms import Symbolic, implies

# linear: products are symbols, known by lemmas. real: exact polynomials, with whole numbers relaxed. mixed: both exact.
Encoding = Literal["linear", "real", "mixed"]
Answer = Literal["sat", "unsat", "unknown"]
_OPERATORS = {"add": "+", "mul": "*", "if": "ite", "le": "<=", "eq": "=", "and": "and", "not": "not"}
_TRUTHS = ("le", "eq", "and", "not", "truth")
_DIGITS = 65  # So that an irrational root meets its equation, as `numeric` judges it.


def _numeral(value: Fraction) -> str:
    size = f"(/ {abs(value.numerator):d}.0 {value.denominator:d}.0)"
    return f"(- {size})" if value < 0 else size


@contextmanager
def _interrupted(solver: z3.Solver, seconds: float) -> Iterator[None]:
    """After so much of the processor's time. The solver's own timeout would go by the clock."""
    end, over = time.process_time() + seconds, threading.Event()

    def watch() -> None:
        while not over.wait(max(end - time.process_time(), 0.002)):
            if time.process_time() >= end:
                solver.interrupt()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        over.set()
        watcher.join()


class Solver:
    """Terms go to z3 as text, which it reads much faster than calls."""

    def __init__(
        self, encoding: Encoding, bounds: Simplifier, *, exact_roots: bool = True, wholes: bool = True
    ) -> None:
        self._wholes = wholes and encoding != "real"
        self._encoding, self._bounds, self._exact_roots = encoding, bounds, exact_roots
        self._solver = (
            z3.SolverFor("QF_NRA")
            if encoding == "real"
            else z3.SimpleSolver()
            if encoding == "linear"
            else z3.Solver()
        )
        self._names: dict[Symbolic, str] = {}
        self._functions: dict[object, str] = {}
        self._paired: set[tuple[Symbolic, Symbolic]] = set()
        self._explained: set[Symbolic] = set()
        self._lines: list[str] = []

    def assume(self, truths: Iterable[Symbolic]) -> None:
        truths = list(truths)
        self._explain(truths)
        self._state(truths)

    def check(self, truth: Symbolic, seconds: float) -> Answer:
        """The encoding of reals takes one check."""
        self._explain([truth])
        asked = []
        if self._encoding == "linear":
            name = self._name(truth)
            switch = f"ask{len(self._functions)}"
            self._functions[switch] = switch
            self._lines.append(f"(declare-const {switch} Bool)(assert (= {switch} {name}))")
            asked = [z3.Bool(switch)]
        else:
            self._state([truth])
        self._solver.from_string("\n".join(self._lines))
        self._lines.clear()
        with _interrupted(self._solver, seconds):
            answer = self._solver.check(*asked)
        return "sat" if answer == z3.sat else "unsat" if answer == z3.unsat else "unknown"

    def values(self, wanted: Iterable[Symbolic]) -> dict[Symbolic, Fraction]:
        model, found = self._solver.model(), {}
        for term in wanted:
            if self._names.get(term) == f"v{term.serial}":
                is_int = self._is_int(term)
                value = model.eval(
                    (z3.Int if is_int else z3.Real)(f"{'n' if is_int else 'v'}{term.serial}"),
                    model_completion=True,
                )
                value = value.approx(_DIGITS) if z3.is_algebraic_value(value) else value
                found[term] = Fraction(value.as_string())
        return found

    def _is_int(self, term: Symbolic) -> bool:
        return term.whole and term.op in ("symbol", "floor") and self._wholes

    def _state(self, truths: Iterable[Symbolic]) -> None:
        for truth in truths:
            name = self._name(truth)
            self._lines.append(f"(assert {name})")

    def _explain(self, roots: list[Symbolic]) -> None:
        """States what is known of each term that the encoding does not define."""
        parts = [
            t
            for t in terms.under(*roots, enter=lambda t: t not in self._explained)
            if t not in self._explained
        ]
        self._explained.update(parts)
        for term in parts:
            self._state(self._facts(term))
        if self._encoding == "real":
            self._state(lemmas.same_entries(parts))
        for pair in lemmas.pairs(parts):
            if pair not in self._paired and (
                (self._is_symbol(pair[0]) and pair[0].op != "inverse") or self._encoding == "linear"
            ):
                self._paired.add(pair)
                self._state(lemmas.between(*pair))

    def _facts(self, term: Symbolic) -> Iterable[Symbolic]:
        a = term.args[0] if term.args else term
        if term.op == "floor":
            yield (term <= a) & (a < term + 1)
            atoms, offset = terms.linear(a)
            if all(atom.whole for atom in atoms):  # Its fraction is a whole number of parts.
                parts = math.lcm(offset.denominator, *(times.denominator for times in atoms.values()))
                yield a <= term + Fraction(parts - 1, parts)
        if not self._wholes:
            if term.op == "floor":
                yield terms.either_way(a >= 0, term >= 0, term <= -1)
            if term.op in ("le", "eq") and all(arg.whole for arg in term.args):
                b = term.args[1]
                yield (a <= b - 1) | terms.equal(a, b) | (a >= b + 1)
        if not lemmas.is_nonlinear(term):
            return
        if (
            self._encoding == "linear"
            or term.op in lemmas.TRANSCENDENTAL
            or (term.op == "root" and not self._exact_roots)
        ):
            yield from lemmas.about(term, self._bounds)
        if self._encoding != "linear":
            yield from lemmas.curves(term)
            if term.op == "inverse":
                yield terms.equal(a, 0) | terms.equal(a * term, 1)
            elif term.op == "root" and self._exact_roots:
                yield (term >= 0) & implies(a >= 0, terms.equal(terms.make("pow", term, data=term.data), a))

    def _is_symbol(self, term: Symbolic) -> bool:
        if term.op in ("mul", "pow"):
            return self._encoding == "linear" and lemmas.is_nonlinear(term)
        return term.op in ("symbol", "floor") or lemmas.is_nonlinear(term)

    def _name(self, root: Symbolic) -> str:
        for term in terms.under(root, enter=lambda term: term not in self._names):
            if term not in self._names:
                self._names[term] = self._define(term, [self._names[arg] for arg in term.args])
        return self._names[root]

    def _define(self, term: Symbolic, args: list[str]) -> str:
        if term.op in ("const", "truth"):
            return _numeral(term.data) if term.op == "const" else str(term.data).lower()
        if self._is_symbol(term):
            return self._declare(term, args)
        if term.op in ("min", "max"):
            body = f"(ite ({'<=' if term.op == 'min' else '>='} {args[0]} {args[1]}) {args[0]} {args[1]})"
        else:
            body = (
                f"(* {' '.join(args * term.data)})"
                if term.op == "pow"
                else f"({_OPERATORS[term.op]} {' '.join(args)})"
            )
        sort = "Bool" if term.op in _TRUTHS else "Real"
        self._lines.append(f"(define-fun t{term.serial} () {sort} {body})")
        return f"t{term.serial}"

    def _declare(self, term: Symbolic, args: list[str]) -> str:
        name = f"v{term.serial}"
        if self._is_int(term):
            self._lines.append(
                f"(declare-const n{term.serial} Int)(define-fun {name} () Real (to_real n{term.serial}))"
            )
        else:
            self._lines.append(f"(declare-const {name} Real)")
        if term.op == "symbol" and args and self._encoding != "real":
            if term.data not in self._functions:
                self._functions[term.data] = f"f{len(self._functions)}"
                self._lines.append(f"(declare-fun {self._functions[term.data]} ({' Real' * len(args)}) Real)")
            self._lines.append(f"(assert (= {name} ({self._functions[term.data]} {' '.join(args)})))")
        return name


def refinements(parts: Iterable[Symbolic], values: dict[Symbolic, Fraction]) -> list[Symbolic]:
    """What the powers and logarithms really are near a candidate, for the next search."""
    found = []
    for term in parts:
        at = [Fraction(values[arg]).limit_denominator(10**12) for arg in term.args]
        if term.op != "exp" and at[0] <= 0:
            continue
        exactly = enclosure(term.op, term.data, *at)
        if not (is_finite(exactly.low) and is_finite(exactly.high)):
            continue
        (a, x), (b, y) = (term.args[0], at[0]), (term.args[-1], at[-1])
        if term.op == "exp":  # The curve lies above its tangent.
            found += [implies(a <= x, term <= exactly.high), term >= exactly.low * (1 + a - x)]
        elif term.op == "log":
            found += [
                implies(a >= x, term >= exactly.low),
                implies(a > 0, term <= exactly.high + (a - x) / x),
            ]
        else:
            higher = (a >= x if y >= 0 else a <= x) & (b >= y if x >= 1 else b <= y)
            lower = (a <= x if y >= 0 else a >= x) & (b <= y if x >= 1 else b >= y)
            side = (a > 0) & (a >= 1 if x >= 1 else a <= 1)
            found += [
                implies(side & higher, term >= exactly.low),
                implies(side & lower, term <= exactly.high),
            ]
    return found
