"""Decides which recurrences and totals share a loop, and under which conditions each is needed."""

from collections.abc import Hashable

from ...array_program.schedule import Batch
from ...array_program.terms import Dim, Slot, Term, offset_form

Guard = tuple[Term, bool]  # A truth, and what it is wherever the guarded term is used.
_LOOPS = ("reduce", "scan", "store", "pick")


def is_plain(scan: Term) -> bool:
    """Whether a recurrence runs along one dimension, with one value for each slot in a step."""
    return all(isinstance(step, Slot) and step.own == (scan.data.dim,) for step in scan.data.steps)


def shift(index: Term) -> tuple[Dim | None, int]:
    """The dimension whose label an index is a fixed distance from, and that distance."""
    base, offset = offset_form(index)
    near = base and base.op == "iota" and base.data.kind != "member" and abs(offset) < 2**31
    return (base.data, int(offset)) if base and near else (None, 0)


def lag(scan: Term, indices: tuple[Term, ...]) -> int | None:
    """0 for a read of a plain recurrence's current step, and 1 for the step before."""
    if not is_plain(scan):
        return None
    dim, offset = shift(indices[0])
    steps = -offset if scan.data.forward else offset
    return steps if dim is scan.data.dim and steps in (0, 1) else None


def scan_of(read: Term) -> Term | None:
    return read.args[0].args[0] if read.op == "read" and read.args[0].op == "part" else None


class Fusion:
    """Each loop runs as late as it can, which lets a total follow a recurrence within the same step."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self.order: list[Term] = []  # Each term after those that it needs.
        self.scans: dict[Term, frozenset[Term]] = {}  # The recurrences that each term needs.
        self._known: set[Term] = set()
        for term in batch.terms:
            self._visit(term.args[0])
        self._guards = self._find_guards()
        self._groups = self._find_groups()

    def is_inside(self, term: Term) -> bool:
        return self._batch.dim in term.dims or bool(term.within)

    def group(self, term: Term) -> list[Term]:
        return self._groups[term]

    def guards(self, terms: list[Term]) -> list[Guard]:
        return [each for each in self._guards[terms[0]] if all(each in self._guards[term] for term in terms)]

    def has_own_ends(self, total: Term) -> bool:
        """Whether a total's range differs along its other dimensions, with ends that are at hand."""
        dim = total.data[1]
        along = {*dim.first.dims, *dim.last.dims}
        known = all(end.op == "const" or end in self._known for end in (dim.first, dim.last))
        return known and bool(along - {self._batch.dim}) and along <= set(total.dims)

    def single_reads(self, scan: Term) -> list[Term]:
        """Reads of one label for each lane, known beforehand. They are picked up as the loop goes by."""
        return [
            term
            for term in self.order
            if scan_of(term) is scan and term.dims == scan.dims and self._is_direct(term.args[1])
        ]

    def _is_direct(self, term: Term) -> bool:
        return not self.is_inside(term) or term in self._direct

    def _visit(self, term: Term) -> None:
        if term in self._known:
            return
        self._known.add(term)
        if not self.is_inside(term):
            return
        for need in self._needs(term):
            self._visit(need)
        found = [self.scans[need] for need in self._needs(term) if need in self.scans]
        self.scans[term] = frozenset([term] if term.op == "scan" else []).union(*found)
        self.order.append(term)

    def _needs(self, term: Term) -> list[Term]:
        dims = [arg.data for arg in term.args if arg.op == "extent" and arg.data in self._batch.narrowed]
        bodies = [slot.body for slot in term.data.slots()] if term.op == "scan" else []
        return [*term.args, *bodies, *(end for dim in dims for end in (dim.first, dim.last))]

    def _edges(self, term: Term) -> list[Term]:
        ends = (
            [term.data[1].first, term.data[1].last] if term.op == "reduce" and self.has_own_ends(term) else []
        )
        return [need for need in (*self._needs(term), *ends) if need in self.scans]

    def _sorted(self) -> list[Term]:
        """Each term before those that it needs, the ends of its range among them."""
        done: dict[Term, None] = {}

        def visit(term: Term) -> None:
            if term not in done:
                for need in self._edges(term):
                    visit(need)
                done[term] = None

        for term in self.order:
            visit(term)
        return list(done)[::-1]

    def _find_guards(self) -> dict[Term, tuple[Guard, ...]]:
        found: dict[Term, tuple[Guard, ...]] = {term.args[0]: () for term in self._batch.terms}
        for term in self._sorted():
            sides = {1: True, 2: False} if term.op == "select" and not term.args[0].within else {}
            for position, need in enumerate(term.args if sides else self._edges(term)):
                guards = (*found[term], (term.args[0], sides[position])) if position in sides else found[term]
                held = [each for each in guards[-8:] if set(each[0].dims) <= set(need.dims)]
                found[need] = tuple([each for each in held if each in found.get(need, held)])
        return found

    def _find_groups(self) -> dict[Term, list[Term]]:
        # For each term, the loops that read it, and how many loops follow the earliest of each kind.
        readers: dict[Term, dict[Hashable, int]] = {term.args[0]: {None: -1} for term in self._batch.terms}
        places: dict[Term, Hashable] = {}
        for term in self._sorted():
            later = readers[term]
            if term.op in _LOOPS:
                later = {_kind(term): max(later.values()) + 1}
                places[term] = next(iter(later.items()))
            elif (scan := scan_of(term)) and lag(scan, term.args[1:]) is not None:
                later = {kind: count - (kind == _kind(scan)) for kind, count in later.items()}
            for need in self._edges(term):
                into = readers.setdefault(need, {})
                into.update({kind: max(count, into.get(kind, -1)) for kind, count in later.items()})
        groups: dict[Hashable, list[Term]] = {}
        self._direct: set[Term] = set()  # The terms that need no loop.
        for term in self.order:
            if term in places:
                groups.setdefault(places[term], []).append(term)
            elif not term.within and all(self._is_direct(arg) for arg in term.args):
                self._direct.add(term)
        return {term: groups[place] for term, place in places.items()}


def _kind(term: Term) -> Hashable:
    """Loops of one kind can be one loop."""
    if term.op == "reduce" and not term.within:
        return term.data[1], True, term.dims
    if term.op == "scan" and not term.within and is_plain(term):
        return term.data.dim, term.data.forward, term.dims
    return term
