"""The values that a lowered plan is given for each run: inputs, columns, and what is worked out from them alone.

Lowering sees only a few facts about each. Where other values have the same facts, lowering would go the same way
again, so they are put in and the terms, schedules and machine code serve as they are.
"""

import bisect
import math
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from attrs import define, field

from ...graph.tables import Floats
from .bounds import ANY, Bounds

# A whole number up to this may be a count, a year or a label, so its very value is a fact.
_MOST_SHAPING = 4096
_PIECE = 1 << 15
# Bounds are widened to these sizes: a few for rates and amounts, and more for labels, ages, years and dates.
_FEW = [2.0**-40, 1 - 2.0**-20, 1, 2, 2.0**53, 2.0**200, math.inf]
_MANY = [*_FEW, *range(3, 10), *range(10, 131, 5), 1024, *range(1900, 2201, 20), *range(4096, 1 << 16, 2048)]
_LOOSE, _CLOSE = (
    sorted(float(edge) for size in {0, *sizes} for edge in {-size, size}) for sizes in (_FEW, _MANY)
)


class Facts(NamedTuple):
    whole: bool
    sound: bool
    bounds: Bounds


@define(eq=False, repr=False)
class Late:
    """`value` is what `find` gives for the values of `sources`. With none, it is set from outside, or is fixed."""

    value: Any
    facts: Any = None
    find: Callable[..., Any] | None = None
    sources: tuple["Late", ...] = ()
    describe: Callable[[Any], Hashable] | None = None
    found_from: list[Any] = field(factory=list)


class Bindings:
    def __init__(self) -> None:
        self._made: list[Late] = []

    def derived(self, find: Callable[..., Any], describe: Callable[[Any], Hashable], *sources: Late) -> Late:
        values = [source.value for source in sources]
        value = find(*values)
        self._made.append(late := Late(value, describe(value), find, sources, describe, values))
        return late

    def renew(self) -> bool:
        """Works out again what rests on a value that has been replaced, for as long as the facts stay the same."""
        for late in self._made:
            values = [source.value for source in late.sources]
            if late.found_from and all(new is old for new, old in zip(values, late.found_from, strict=True)):
                continue
            assert late.find and late.describe
            value = late.find(*values)
            if late.describe(value) != late.facts:
                return False
            late.value, late.found_from = value, values
        return True

    def forget(self, source: Late) -> None:
        """Lets go of a value and of all that rests on it, until the next `renew`."""
        source.value, gone = None, {source}
        for late in self._made:
            if not gone.isdisjoint(late.sources):
                late.value, late.found_from = None, []
                gone.add(late)


def tidied(value: Fraction | float | bool) -> Fraction | float | bool:
    """A float that is a whole number is an exact one."""
    is_whole = not isinstance(value, bool) and value % 1 == 0 and -(2**53) < value < 2**53
    return Fraction(int(value)) if is_whole else value


def facts_of_number(value: Fraction | float | bool) -> Any:
    """Its type with its `Facts`, or with its spelling where lowering must know the number itself."""
    size = float(value)
    is_whole = value.denominator == 1 if isinstance(value, Fraction) else size % 1 == 0
    if not math.isfinite(size) or (is_whole and abs(size) <= _MOST_SHAPING):
        return type(value), str(value)
    return type(value), Facts(is_whole, True, _widened((size, size), _CLOSE if is_whole else _LOOSE))


def facts_of_table(cells: Floats) -> Facts:
    whole, sound, bounds = survey(cells)
    return Facts(whole, sound, _widened(bounds, _CLOSE if whole else _LOOSE))


def facts_of_column(cells: Floats | None) -> Facts | None:
    """An age need not be whole to be looked up."""
    facts = None if cells is None else survey(cells)
    return facts and facts._replace(bounds=_widened(facts.bounds, _CLOSE))


def survey(cells: Floats) -> Facts:
    pieces = (cells[start : start + _PIECE] for start in range(0, cells.size, _PIECE))
    whole = not any((np.floor(piece) < piece).any() for piece in pieces)
    low, high = float(cells.min(initial=math.inf)), float(cells.max(initial=-math.inf))
    if not (sound := not math.isnan(low)):
        low, high = float(np.fmin.reduce(cells)), float(np.fmax.reduce(cells))
    return Facts(whole, sound, (low, high) if low <= high else ANY)


def _widened(bounds: Bounds, edges: list[float]) -> Bounds:
    return edges[bisect.bisect_right(edges, bounds[0]) - 1], edges[bisect.bisect_left(edges, bounds[1])]
