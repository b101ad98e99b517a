"""Steps quickly through the commonest recurrence: along one dimension, and of primitives alone.

Its arrays are lined up once beforehand, so a step costs only its arithmetic.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ....progress import counted
from ...array_program.primitives import OPERATORS, Op
from ...array_program.schedule import Scan, Steps
from ...array_program.terms import Dim, Slot, Term, offset_form, ordered
from .kernels import PRIMITIVES, Array, Stored, aligner

# For single numbers, operators are many times quicker than numpy's functions.
_FUNCTIONS: dict[Op, Callable[..., Any]] = {**PRIMITIVES, **OPERATORS, "abs": operator.abs}


def _distance(recall: Term, dim: Dim) -> int | None:
    """How many steps along `dim` it reads from, where it keeps to its own labels on every other dimension."""
    distance = None
    for own, index in zip(recall.data.own, recall.args, strict=True):
        base, offset = offset_form(index)
        if base is None or base.op != "iota" or base.data is not own or (offset and own is not dim):
            return None
        distance = int(offset) if own is dim else distance
    return distance


def is_simple(scan: Scan) -> bool:
    def is_quick(step: object) -> bool:
        return isinstance(step, Term) and (
            step.op in PRIMITIVES or (step.op == "recall" and _distance(step, scan.steps.dim) is not None)
        )

    return not scan.term.within and all(
        not isinstance(part, Steps) and scan.steps.dim in part[0].own and all(map(is_quick, part[1].steps))
        for part in scan.steps.parts
    )


def step_through(
    scan: Scan, values: dict[Any, Any], stores: dict[Slot, Stored], check: Callable[[], None]
) -> None:
    """Fills the stores. `check` is called at each step."""
    dim, parts = scan.steps.dim, [part for part in scan.steps.parts if not isinstance(part, Steps)]
    dims = tuple(dict.fromkeys([dim, *ordered(each for slot in stores for each in slot.own + slot.free)]))
    rows = {slot: aligner(slot.own + slot.free, dims)(stored.cells) for slot, stored in stores.items()}
    length, fault = len(rows[parts[0][0]]), np.full((1,) * len(dims), np.nan)[0]
    own = [(slot, [step for step in schedule.steps if isinstance(step, Term)]) for slot, schedule in parts]
    inside = {term for _, terms in own for term in terms}
    distances = {term: _distance(term, dim) or 0 for term in inside if term.op == "recall"}
    read = {
        *(arg for term in inside.difference(distances) for arg in term.args),
        *(slot.body for slot in stores),
    }
    given = {term: aligner(term.dims, dims)(np.asarray(values[term])) for term in read - inside}
    now: dict[Term, Array] = {term: cells[0] for term, cells in given.items() if len(cells) == 1}
    moving = [(term, cells) for term, cells in given.items() if len(cells) != 1]
    for at in counted("steps", range(length) if scan.steps.forward else range(length)[::-1]):
        check()
        for term, cells in moving:
            now[term] = cells[at]
        for slot, terms in own:
            for term in terms:
                if term in distances:
                    place = at + distances[term]
                    now[term] = rows[term.data][place] if 0 <= place < length else fault
                else:
                    now[term] = _FUNCTIONS[term.op](*[now[arg] for arg in term.args])
            rows[slot][at] = now[slot.body]
