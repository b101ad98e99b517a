"""Looks for where a function crosses 0. It may have steps, poles, and values at which it fails."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...diagnostics import RunError

_MET = 1e-9  # Of the target, or of the output's spread where the target is 0.
_PIECES = 8
_WIDENINGS = 7
_HALVINGS = 6


class Found(NamedTuple):
    """The points on each side of a crossing, and how near counts as met. With no crossing, the outermost tried."""

    low: float
    high: float
    close: float | None


class Search:
    def __init__(self, miss: Callable[[float], float], step: float, target: float) -> None:
        self._miss, self._step, self._target = miss, step, target
        self._tried: list[float] = []
        self._failed: set[float] = set()
        self._poles: set[tuple[float, float]] = set()

    def between(self, low: float, high: float) -> Found:
        """The ends, then points between them, in case the function turns. A fault at an end is an error."""
        if step := self._step:
            low, high = math.ceil(low / step - 1e-9) * step, math.floor(high / step + 1e-9) * step
        for end in (low, high):
            self._miss(_on_step(end, step))
        return self._among(iter([low, high, *(low + (high - low) * k / _PIECES for k in range(1, _PIECES))]))

    def around(self, start: float, scale: float) -> Found:
        self._miss(_on_step(start, self._step))
        return self._among(self._outwards(start, scale))

    def _outwards(self, start: float, scale: float) -> Iterator[float]:
        """Ever further from the start, ever nearer to 0, and then up to where the function begins to fail."""
        yield start
        for k in range(_WIDENINGS):
            for sign in (1, -1):
                yield start + sign * max(abs(start) or 0.01 * scale, 2 * self._step) * 2 ** (k - 1)
            yield start / 2 ** (k + 2)
        for _ in range(_HALVINGS):
            for low, high in list(itertools.pairwise(sorted({*self._tried, *self._failed}))):
                if (low in self._failed) != (high in self._failed):
                    yield (low + high) / 2

    def _among(self, points: Iterator[float]) -> Found:
        for point in (_on_step(each, self._step) for each in points):
            if point in self._failed or point in self._tried:
                continue
            try:
                self._miss(point)
            except RunError:
                self._failed.add(point)
                continue
            self._tried = sorted([*self._tried, point])
            for pair in itertools.pairwise(self._tried):
                if pair not in self._poles and self._miss(pair[0]) * self._miss(pair[1]) <= 0:
                    if found := self._crossing(*pair):
                        return found
                    self._poles.add(pair)
        return Found(self._tried[0], self._tried[-1], None)

    def _crossing(self, low: float, high: float) -> Found | None:
        """None where the sign changes at a pole: the function fails there, or runs away from 0 on both sides."""
        miss = self._miss
        close = _MET * (abs(self._target) or abs(miss(high) - miss(low)))
        try:
            left, right = _narrowed(miss, low, high, self._step, close)
        except RunError:
            return None
        is_pole = min(abs(miss(left)), abs(miss(right))) > max(abs(miss(low)), abs(miss(high)))
        return None if is_pole else Found(left, right, close)


def _on_step(x: float, step: float) -> float:
    return float(f"{round(x / step) * step:.15g}") if step else x


def _narrowed(
    miss: Callable[[float], float], low: float, high: float, step: float, close: float
) -> tuple[float, float]:
    if step:
        while miss(low) and (middle := _on_step((low + high) / 2, step)) not in (low, high):
            low, high = (low, middle) if miss(low) * miss(middle) <= 0 else (middle, high)
        return low, high
    from scipy.optimize import brentq

    seen = {low, high}

    def noted(x: float) -> float:
        seen.add(x)
        return 0.0 if abs(miss(x)) <= close else miss(x)

    root = brentq(noted, low, high, xtol=1e-11 * (high - low), maxiter=200)
    if abs(miss(root)) <= close:
        return root, root
    other = min((x for x in seen if miss(x) * miss(root) < 0), key=lambda x: abs(x - root))
    return min(root, other), max(root, other)


def shortest(x: float, as_good: Callable[[float], bool]) -> float:
    """The value with few digits, where that does as well."""
    return next((short for digits in (3, 6, 9) if as_good(short := float(f"{x:.{digits}g}"))), x)
