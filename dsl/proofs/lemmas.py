"""True statements about products, roots, powers and logarithms, for a solver that treats them as symbols."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import combinations

from . import terms
from .bounds import Simplifier, is_finite
from .terms import ONE, ZERO, Symbolic, equal, implies

TRANSCENDENTAL = ("power", "exp", "log")
_MOST_PAIRED = 24
_LONGEST_BOUND = 400  # In bits.


def is_nonlinear(term: Symbolic) -> bool:
    return term.op in ("inverse", "pow", "root", *TRANSCENDENTAL) or (
        term.op == "mul" and term.args[0].op != "const"
    )


def limits(term: Symbolic, bounds: Simplifier) -> Iterator[Symbolic]:
    known = bounds.of(term)
    if _is_short(known.low):
        yield term > known.low if known.low_open else term >= known.low
    if _is_short(known.high):
        yield term < known.high if known.high_open else term <= known.high


def _is_short(end: Fraction) -> bool:
    return is_finite(end) and end.numerator.bit_length() + end.denominator.bit_length() < _LONGEST_BOUND


def _rises_with(x: Symbolic, start: Symbolic, y: Symbolic, level: Symbolic) -> Symbolic:
    """`y` is above, at or below `level` as `x` is to `start`."""
    return terms.either_way(x <= start, y <= level, y > level) & terms.either_way(
        x >= start, y >= level, y < level
    )


def about(term: Symbolic, bounds: Simplifier) -> Iterator[Symbolic]:
    """What holds of one nonlinear term."""
    yield from limits(term, bounds)
    a, b = term.args[0], term.args[-1]
    match term.op:
        case "mul":
            yield from _product(term, a, b, bounds)
            yield from _product(term, b, a, bounds)
        case "inverse":
            yield _rises_with(a, ZERO, term, ZERO)
            yield implies(a > 0, _rises_with(a, ONE, ONE, term))
        case "pow" | "root":
            larger, smaller = (term, a) if term.op == "pow" else (a, term)
            yield implies(a >= 0, _rises_with(a, ZERO, term, ZERO) & _rises_with(a, ONE, term, ONE))
            yield implies(
                a >= 0, (larger >= 1 + term.data * (smaller - 1)) & implies(a <= 1, larger <= smaller)
            )
            if term.op == "pow":
                yield implies(a < 0, term < 0 if term.data % 2 else term > 0)
        case "exp":
            yield (term >= 1 + a) & _rises_with(a, ZERO, term, ONE) & (equal(a, 0) | (term > 1 + a))
        case "log":
            yield implies(
                a > 0, (term <= a - 1) & _rises_with(a, ONE, term, ZERO) & (equal(a, 1) | (term < a - 1))
            )
        case "power":
            yield implies(equal(b, 0) | equal(a, 1), equal(term, 1)) & implies(equal(b, 1), equal(term, a))
            yield implies(equal(a, 0) & (b > 0), equal(term, 0)) & implies(a > 0, term > 0)
            yield implies(a > 1, _rises_with(b, ZERO, term, ONE) & _rises_with(b, ONE, term, a))
            yield implies((a > 0) & (a < 1), _rises_with(b, ZERO, ONE, term) & _rises_with(b, ONE, a, term))


def curves(term: Symbolic) -> Iterator[Symbolic]:
    """What holds of a power or a logarithm, and takes products to state."""
    a, b = term.args[0], term.args[-1]
    if term.op == "power":  # Bernoulli's inequality.
        line = 1 + b * (a - 1)
        yield implies(
            a > 0, implies((b >= 1) | (b <= 0), term >= line) & implies((b >= 0) & (b <= 1), term <= line)
        )
    elif term.op == "log":
        yield implies(a > 0, term * a >= a - 1)
    elif term.op == "exp":
        yield term * (1 - a) <= 1


def _product(term: Symbolic, a: Symbolic, b: Symbolic, bounds: Simplifier) -> Iterator[Symbolic]:
    known, sign = bounds.of(b), bounds.of(a)
    yield implies(equal(a, 0), equal(term, 0))
    for level in map(terms.const, {0, 1, *filter(_is_short, known[:2])}):
        if sign.high > 0:
            yield implies(a > 0, _rises_with(b, level, term, a * level))
        if sign.low < 0:
            yield implies(a < 0, _rises_with(b, level, a * level, term))
    if b.op == "inverse":
        yield implies(b.args[0] > 0, _rises_with(a, b.args[0], term, ONE))


def pairs(parts: list[Symbolic]) -> Iterable[tuple[Symbolic, Symbolic]]:
    """Terms that are worth comparing: those in the same place on two sides, and like powers or roots."""
    found: dict[tuple[Symbolic, Symbolic], None] = {}
    waiting = [(part.args[0], part.args[1]) for part in parts if part.op in ("le", "eq")]
    while waiting:
        a, b = pair = waiting.pop()
        if a is not b and pair not in found and a.op == b.op != "symbol" and a.args and a.data == b.data:
            found[pair] = None
            waiting += zip(a.args, b.args, strict=True)
    for op in ("root", "floor", *TRANSCENDENTAL):
        alike = [part for part in parts if part.op == op][:_MOST_PAIRED]
        found |= {(a, b): None for a, b in combinations(alike, 2) if a.data == b.data}
    return [pair for pair in found if all(is_nonlinear(each) or each.op == "floor" for each in pair)]


def same_entries(parts: list[Symbolic]) -> Iterator[Symbolic]:
    """Two entries of one series are equal if their labels are."""
    series: dict[object, list[Symbolic]] = {}
    for part in parts:
        if part.op == "symbol" and any(label.op != "const" for label in part.args):
            series.setdefault(part.data, []).append(part)
    for entries in series.values():
        for one, other in combinations(entries[:_MOST_PAIRED], 2):
            yield implies(terms.every(map(equal, one.args, other.args)), equal(one, other))


def shallow(
    goal: Symbolic, depth: int, bounds: Simplifier
) -> tuple[dict[Symbolic, Symbolic], list[Symbolic]]:
    """Symbols for the parts of a goal that lie behind this many branches or roundings, with their limits."""
    behind, parts = {goal: 0}, terms.under(goal)
    for term in reversed(parts):
        for arg in term.args:
            steps = behind[term] + (term.op in ("if", "min", "max", "floor"))
            behind[arg] = min(behind.get(arg, steps), steps)
    deep = [term for term in parts if behind[term] >= depth and term.op in ("if", "min", "max", "floor")]
    symbols = {term: terms.symbol(terms.Symbol("part", "opaque", term.whole, term)) for term in deep}
    return symbols, [limit for term in deep for limit in limits(term, bounds)]


def between(one: Symbolic, other: Symbolic) -> Iterator[Symbolic]:
    """How two terms of one kind compare, given how their parts do."""
    (a, b), (c, d) = (one.args[0], one.args[-1]), (other.args[0], other.args[-1])
    yield implies(equal(a, c) & equal(b, d), equal(one, other))
    match one.op:
        case "mul":
            signs = (a >= 0) & (b >= 0) & (c >= 0) & (d >= 0)
            yield implies(
                signs, implies((a <= c) & (b <= d), one <= other) & implies((a >= c) & (b >= d), one >= other)
            )
            for same, also, x, y in ((a, c, b, d), (b, d, a, c)):
                yield implies(equal(same, also) & (same > 0), _rises_with(x, y, one, other))
                yield implies(equal(same, also) & (same < 0), _rises_with(x, y, other, one))
            yield implies((a > 0) & (b > 0) & (a < c) & (b < d), one < other)
            yield implies((c > 0) & (d > 0) & (a > c) & (b > d), one > other)
        case "inverse":
            yield implies(((a > 0) & (c > 0)) | ((a < 0) & (c < 0)), _rises_with(a, c, other, one))
        case "pow" | "root":
            yield implies((a >= 0) & (c >= 0), _rises_with(a, c, one, other))
        case "exp":
            yield _rises_with(a, c, one, other)
        case "log":
            yield implies((a > 0) & (c > 0), _rises_with(a, c, one, other))
        case "floor":
            yield implies(one <= c, one <= other) & implies(other <= a, other <= one)
        case "power":
            yield implies(equal(a, c) & (a > 1), _rises_with(b, d, one, other))
            yield implies(equal(a, c) & (a > 0) & (a < 1), _rises_with(b, d, other, one))
            alike = equal(b, d) & (a > 0) & (c > 0)
            yield implies(alike & (b > 0), _rises_with(a, c, one, other))
            yield implies(alike & (b < 0), _rises_with(a, c, other, one))
