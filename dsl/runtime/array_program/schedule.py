"""Orders terms into passes: what is computed once, what in each block of members, and what in each step."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from attrs import define, field

from ...graph.traversal import reachable
from .terms import Dim, Loop, Slot, Term, ordered


@define(eq=False)
class Schedule:
    targets: Sequence[Term]
    steps: list[Term | Batch | Scan] = field(factory=list)
    spent: list[list[Term]] = field(factory=list)  # After each step, the values that nothing reads again.
    captured: list[Term] = field(factory=list)  # What the pass around this one supplies.
    shapes: set[tuple[Dim, ...]] = field(factory=set)  # Of every array that it makes, inner passes included.


@define(eq=False)
class Batch:
    """Totals over one blocked dimension that share one pass over its blocks."""

    dim: Dim
    terms: list[Term]
    body: Schedule
    narrowed: list[Dim]  # Dimensions whose ends differ by member, so that a block spans only its own.
    ends: Schedule  # Their first and last labels, in pairs.

    @property
    def inner(self) -> list[Batch]:
        return [step for step in (*self.body.steps, *self.ends.steps) if isinstance(step, Batch)]


@define(eq=False)
class Steps:
    """One level of a recurrence: for each label of `dim`, slots to fill and inner levels, in order."""

    dim: Dim
    forward: bool
    parts: list[tuple[Slot, Schedule] | Steps]


@define(eq=False)
class Scan:
    term: Term
    steps: Steps
    captured: list[Term]


def nested(schedule: Schedule) -> list[Batch]:
    """The passes inside a schedule, at any depth."""
    batches = [step for step in schedule.steps if isinstance(step, Batch)]
    return [
        *batches,
        *(inner for batch in batches for part in (batch.body, batch.ends) for inner in nested(part)),
    ]


def is_blocked(term: Term) -> bool:
    return term.op in ("reduce", "collect") and term.data[1].is_blocked


class Scheduler:
    def __init__(self) -> None:
        self._needs: dict[Term, Sequence[Term]] = {}
        self._levels: dict[Term, int] = {}

    def schedule(self, targets: Sequence[Term], inside: Callable[[Term], bool] = lambda _: True) -> Schedule:
        """The steps that give the targets. Terms that are not `inside` are left to the pass around."""
        schedule = Schedule(targets)
        needed = reachable(targets, lambda term: self.needs(term) if inside(term) else ())
        batches: dict[object, list[Term]] = {}
        for term in needed:
            if inside(term) and is_blocked(term):
                batches.setdefault(self._batch_key(term), []).append(term)
        reads: list[Sequence[Term]] = []
        done: set[Term] = set()

        def visit(term: Term) -> None:
            if term in done:
                return
            if not inside(term):
                done.add(term)
                schedule.captured.append(term)
                return
            together = batches[self._batch_key(term)] if is_blocked(term) else [term]
            done.update(together)
            needs = [need for each in together for need in self.needs(each)]
            for need in needs:
                visit(need)
            step = (
                self._batch(together) if is_blocked(term) else self._scan(term) if term.op == "scan" else term
            )
            schedule.steps.append(step)
            schedule.shapes |= _shapes(step)
            reads.append(needs)

        for target in targets:
            visit(target)
        last_read = {need: position for position, needs in enumerate(reads) for need in needs}
        schedule.spent = [[] for _ in reads]
        for term in last_read.keys() - set(targets):
            schedule.spent[last_read[term]].append(term)
        return schedule

    def needs(self, term: Term) -> Sequence[Term]:
        """What must be at hand before the term: for one that has its own pass, what that pass captures."""
        if term.op != "scan" and not is_blocked(term):
            return term.args
        if term not in self._needs:
            inside = _in_step(term.data) if term.op == "scan" else _in_block(term)
            roots = (
                [*term.args, *(slot.body for slot in term.data.slots())] if term.op == "scan" else term.args
            )
            found = reachable(roots, lambda each: self.needs(each) if inside(each) else ())
            if is_blocked(term):
                ends = [end for dim in _narrowed([term], found) for end in (dim.first, dim.last)]
                found = reachable([*found, *ends], lambda each: self.needs(each) if inside(each) else ())
            self._needs[term] = [each for each in found if not inside(each)]
        return self._needs[term]

    def _batch_key(self, term: Term) -> object:
        return term.data[1], tuple(dim for dim in term.dims if dim.is_blocked), self._level(term)

    def _level(self, term: Term) -> int:
        if term not in self._levels:
            self._levels[term] = max([0, *[self._level(need) for need in self.needs(term)]]) + is_blocked(
                term
            )
        return self._levels[term]

    def _batch(self, terms: list[Term]) -> Batch:
        inside = _in_block(terms[0])
        body = self.schedule([term.args[0] for term in terms], inside)
        # A total over everyone, taken inside a block, needs more than that block's labels.
        again = any(inner.dim is terms[0].data[1] for inner in nested(body))
        narrowed = [] if again else _narrowed(terms, body.captured)
        ends = self.schedule([end for dim in narrowed for end in (dim.first, dim.last)], inside)
        return Batch(terms[0].data[1], terms, body, narrowed, ends)

    def _scan(self, term: Term) -> Scan:
        return Scan(term, self._steps(term.data, _in_step(term.data)), list(self.needs(term)))

    def _steps(self, loop: Loop, inside: Callable[[Term], bool]) -> Steps:
        made: set[object] = set()
        parts: list[tuple[Slot, Schedule] | Steps] = []
        for step in loop.steps:
            if isinstance(step, Loop):
                parts.append(self._steps(step, inside))
                continue
            schedule = self.schedule([step.body], lambda term: inside(term) and term not in made)
            schedule.spent = [[] for _ in schedule.steps]  # A later slot of this step may read them.
            made.update(schedule.steps)
            parts.append((step, schedule))
        return Steps(loop.dim, loop.forward, parts)


def _in_step(loop: Loop) -> Callable[[Term], bool]:
    slots = set(loop.slots())
    return lambda term: not term.within.isdisjoint(slots)


def _in_block(total: Term) -> Callable[[Term], bool]:
    return lambda term: any(dim.is_blocked and dim not in total.dims for dim in term.dims)


def _narrowed(totals: list[Term], captured: Iterable[Term]) -> list[Dim]:
    over, kept = totals[0].data[1], {dim for total in totals for dim in total.dims}
    used = [dim for term in captured for dim in ((term.data,) if term.op == "extent" else term.dims)]
    return [dim for dim in ordered(used) if dim not in kept and {*dim.first.dims, *dim.last.dims} == {over}]


def _shapes(step: Term | Batch | Scan | Steps) -> set[tuple[Dim, ...]]:
    match step:
        case Term():
            return {step.dims}
        case Batch():
            return step.body.shapes | {term.dims for term in step.terms}
        case Scan():
            return _shapes(step.steps)
    shapes: set[tuple[Dim, ...]] = set()
    for part in step.parts:
        inner = _shapes(part) if isinstance(part, Steps) else part[1].shapes
        shapes |= {tuple(dim for dim in shape if dim is not step.dim) for shape in inner}
    return shapes | {slot.own + slot.free for slot in _slots(step)}


def _slots(steps: Steps) -> list[Slot]:
    return [slot for part in steps.parts for slot in (_slots(part) if isinstance(part, Steps) else part[:1])]
