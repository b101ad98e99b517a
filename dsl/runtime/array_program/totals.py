"""Combines blocks so that a total does not depend on their size or order."""

from typing import Literal

import numpy as np

from ...graph.errors import step_slip, sum_slip
from ...graph.tables import Floats

Combination = Literal["sum", "product", "min", "max", "least", "most", "sum slips", "product slips"]
SLIPS_OF: dict[Combination, Combination] = {"sum slips": "sum", "product slips": "product"}
COMBINERS: dict[Combination, tuple[np.ufunc, float]] = {
    "sum": (np.add, 0.0),
    "sum slips": (np.add, 0.0),
    "product": (np.multiply, 1.0),
    "min": (np.minimum, np.inf),
    "max": (np.maximum, -np.inf),
    "least": (np.fmin, np.inf),
    "most": (np.fmax, -np.inf),
}


def in_order(kind: Combination, values: Floats, axis: int) -> Floats:
    """Reduces one label after another, as a plain loop would."""
    combine, neutral = COMBINERS[reduction := SLIPS_OF.get(kind, kind)]
    if reduction != kind:
        terms = np.moveaxis(values, axis, 0)
        totals = combine.accumulate(terms)
        return in_order("sum", step_slip(reduction, totals[:-1], terms[1:], totals[1:]), 0)
    across_rows = values.shape[-1] > 1 and values.strides[-1] == values.itemsize < abs(values.strides[axis])
    if kind == "sum" and values.shape[axis] and not across_rows:
        result = np.add.accumulate(values, axis).take(-1, axis)  # numpy would add these in pairs.
    else:
        result = combine.reduce(values, axis, initial=neutral)
    return np.asarray(result)


class Total:
    """A running reduction along the last axis. A sum carries about 100 bits, so order cannot show in 53."""

    def __init__(self, kind: Combination) -> None:
        self._kind, self._is_sum = kind, kind in ("sum", "sum slips")
        self._high: Floats = np.array(COMBINERS[kind][1])
        self._low: Floats = np.array(0.0)

    def add(self, block: Floats) -> None:
        if not self._is_sum:
            combine, neutral = COMBINERS[self._kind]
            self._high = combine(self._high, combine.reduce(block, -1, initial=neutral))
            return
        # Adding and removing a large power of two leaves the upper bits, which sum with no rounding.
        exponent = np.frexp(np.abs(block).max(-1, keepdims=True))[1]
        large = np.ldexp(1.0, exponent + block.shape[-1].bit_length() + 1)
        upper = (block + large) - large
        self.include(upper.sum(-1))
        self.include((block - upper).sum(-1))

    def merge(self, other: "Total") -> None:
        if self._is_sum:
            self.include(other._high)
            self.include(other._low)
        else:
            self._high = COMBINERS[self._kind][0](self._high, other._high)

    def include(self, part: Floats) -> None:
        high = self._high + part
        self._low = self._low + sum_slip(self._high, part, high)
        self._high = high

    def result(self) -> Floats:
        total = self._high + self._low if self._is_sum else self._high
        return sum_slip(self._high, self._low, total) if self._kind == "sum slips" else total
