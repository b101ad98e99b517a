"""What it means to find a label among keys, or to end a range, written once over an `Algebra`."""

import math
from functools import lru_cache

import numpy as np

from .operations import Algebra, Element, tolerance, whole
from .scalars import SCALARS
from .tables import Floats, Keys

MOST_LABEL = 10_000_000
ABSENT = "absent"


def range_end(m: Algebra, x: Element) -> Element:
    end = whole(m, x, "a range must start and end at whole numbers")
    return m.require(m.primitive("abs", end) <= MOST_LABEL, end, f"a range cannot run past {MOST_LABEL:,}")


def is_run(labels: tuple[float, ...]) -> bool:
    """Whether these ascending labels are consecutive whole numbers."""
    return labels[-1] - labels[0] == len(labels) - 1 and all(label % 1 == 0 for label in labels)


def position(m: Algebra, keys: Keys, x: Element) -> Element:
    """The position of the key that holds `x`."""
    if not keys.banded and is_run(keys.labels):
        found = whole(m, x, ABSENT) - int(keys.labels[0])
        return m.require((found >= 0) & (found < len(keys.labels)), found, ABSENT)
    passed = m.search(edges(keys), x)
    if keys.banded:
        return m.require(passed > 0, passed - 1, ABSENT)
    pairs = m.primitive("floor", passed / 2)
    return m.require(passed > 2 * pairs, pairs, ABSENT)


@lru_cache(maxsize=256)
def edges(keys: Keys) -> Floats:
    """Where each band starts. For exact keys, where each starts and where it has ended."""

    def start(label: float) -> float:
        return float(label - tolerance(SCALARS, label))

    def beyond(label: float) -> float:
        return math.nextafter(label + tolerance(SCALARS, label), math.inf)

    if keys.banded:
        return np.array([beyond(k) if at in keys.exclusive else start(k) for at, k in enumerate(keys.labels)])
    return np.array([edge for label in keys.labels for edge in (start(label), beyond(label))])
