"""What a schedule will take in memory and in work, known before it is run."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

from attrs import frozen

from ....diagnostics import Diagnostic, RunError
from ...array_program.schedule import Batch, Scan, Schedule, Steps
from ...array_program.terms import Dim, Term
from ...codes import Running
from .kernels import Windows

Length = Callable[[Dim], int]

MOST_CELLS = 1 << 28  # In one value.
MOST_BYTES = 1 << 32  # In all the values that are held at once.
_FEW_CELLS = 1 << 15
_HINT = "shorten a range, or total along an axis sooner"


@frozen
class Effort:
    operations: int  # Terms in the program.
    calls: int  # Array operations: one for each term, and for each step of its recurrence.
    cells: int  # Numbers worked out.


def effort(schedule: Schedule, length: Length) -> Effort:
    found = [(term, loops) for term, loops in _terms(schedule, ()) if term.op != "const"]
    return Effort(
        len(found),
        sum(cells(loops, length) for _, loops in found),
        sum(cells({*term.dims, *loops}, length) for term, loops in found),
    )


def _terms(part: Schedule | Steps, loops: tuple[Dim, ...]) -> Iterator[tuple[Term, tuple[Dim, ...]]]:
    if isinstance(part, Steps):
        for each in part.parts:
            yield from _terms(each if isinstance(each, Steps) else each[1], (*loops, part.dim))
        return
    for step in part.steps:
        if isinstance(step, Term):
            yield step, loops
        else:
            yield from _terms(step.steps if isinstance(step, Scan) else step.body, loops)


def worked_out(batch: Batch) -> Iterator[Term]:
    """Every term that the pass computes, as against those that it is given."""
    for schedule in (batch.body, batch.ends):
        yield from (term for term, _ in _terms(schedule, ()))
    for inner in batch.inner:
        yield from worked_out(inner)


def cells(dims: Iterable[Dim], length: Length) -> int:
    return math.prod([length(dim) for dim in dims])


def peak(schedule: Schedule, length: Length) -> int:
    """The most cells that are held at once."""
    held: dict[Term, int] = {}
    now = most = 0
    for step, spent in zip(schedule.steps, schedule.spent, strict=True):
        passing = 0
        if isinstance(step, Scan):  # Its slots are read through views, so they are counted to the end.
            now += sum(cells(slot.own + slot.free, length) for slot in step.term.data.slots())
            passing = _in_one_step(step.steps, length)
        else:
            passing = peak(step.body, length) if isinstance(step, Batch) else 0
            for term in step.terms if isinstance(step, Batch) else [step]:
                held[term] = cells(_axes(term), length)
                now += held[term]
        most = max(most, now + passing)
        now -= sum(held.pop(term, 0) for term in spent)
    return most


def _in_one_step(steps: Steps, length: Length) -> int:
    def inner(dim: Dim) -> int:
        return 1 if dim is steps.dim else length(dim)

    return sum(
        _in_one_step(part, inner) if isinstance(part, Steps) else peak(part[1], inner) for part in steps.parts
    )


def _axes(term: Term) -> tuple[Dim, ...]:
    return term.dims + (term.data.own if term.op == "store" else term.listed)


def refuse_if_too_large(schedule: Schedule, windows: Windows) -> None:
    """Judges by the dimensions that are known so far, with one member and one scenario in a block."""

    def length(dim: Dim) -> int:
        return len(windows[dim]) if dim in windows and not dim.is_blocked else 1

    largest = max(
        schedule.shapes, key=lambda shape: (cells(shape, length), [d.order for d in shape]), default=()
    )
    refuse_cells(largest, length)
    if cells(largest, length) > _FEW_CELLS:
        refuse_bytes(8 * peak(schedule, length), largest, length)


def refuse_cells(shape: Sequence[Dim], length: Length) -> None:
    if (count := cells(shape, length)) > MOST_CELLS:
        message = f"one value would have {count:,} cells, and the limit is {MOST_CELLS:,}"
        raise RunError(Diagnostic(Running.TOO_LARGE, message, (), _HINT, _ranges("it", shape, length)))


def refuse_bytes(count: int, largest: Sequence[Dim], length: Length) -> None:
    if count > MOST_BYTES:
        message = (
            f"this run would hold {count / 2**30:,.1f} GiB at once, and the limit is {MOST_BYTES >> 30} GiB"
        )
        notes = _ranges("its largest value", largest, length)
        raise RunError(Diagnostic(Running.TOO_MUCH_MEMORY, message, (), _HINT, notes))


def _ranges(subject: str, shape: Sequence[Dim], length: Length) -> tuple[str, ...]:
    ranges = [f"`{dim.axis}`{dim.place} ({length(dim):,} labels)" for dim in shape if length(dim) > 1]
    return (f"{subject} runs over {', '.join(ranges)}",) if ranges else ()
