"""Turns a pass into a loop program. Each term is worked out in the outermost loop that it varies along."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from attrs import define

from ...array_program.terms import Dim, Loop, Slot, Term
from ...array_program.totals import COMBINERS, SLIPS_OF, Combination
from ..arrays import costs
from ..arrays.blocks import Pass
from .fusion import Fusion, is_plain, lag, scan_of, shift
from .reading import Allocation, Index, Reader, Side
from .regions import LoopBuilder, Region, close
from .routine import Across, Instruction, Memory, Routine, When
from .tidying import tidied

_MOST_SET_ASIDE = 1 << 17  # Cells for each lane. What is larger is worked out again where it is needed.
_Window = tuple[Instruction, Instruction]  # The first position, and the one past the last.


@define(eq=False)
class _Running:
    """A slot whose recurrence is under way. A plain one keeps its last two steps in registers."""

    scan: Term
    kept: Allocation
    steps: list[Instruction]  # This step's value, and the one before.


def plan(run: Pass) -> Routine:
    return _Planner(run).program()


class _Planner:
    def __init__(self, run: Pass) -> None:
        self._run, self._batch, self._fusion = run, run.batch, Fusion(run.batch)
        self._b = LoopBuilder()
        self._reader = Reader(self._b, run)
        self._windows: dict[Dim, _Window] = {}

    def program(self) -> Routine:
        # A dimension that inner loops vary along goes outside, so that they run once for each of its labels.
        loops = [term for term in self._fusion.order if term.op in ("reduce", "scan", "store")]
        uses = Counter(dim for term in loops for dim in term.dims)
        outputs = {}
        for dims in dict.fromkeys(term.dims for term in self._batch.terms):
            order = tuple(sorted(dims, key=lambda dim: (-uses[dim], not dim.is_blocked)))
            nest = self._nest(order, self._b.root)
            for term in self._batch.terms:
                if term.dims == dims:
                    outputs[term] = self._output(term, order, nest[-1] if nest else self._b.root)
            close(nest)
        results = [outputs[term] for term in self._batch.terms]
        return Routine(tidied(self._b.root.body), results)

    def _output(self, term: Term, dims: tuple[Dim, ...], region: Region) -> list[Memory]:
        b, value = self._b, self._value(term.args[0], region)
        at = b.offset(dims, region)
        if term.op == "collect":
            region.save(result := Memory("result", dims), at, value)
            return [result]
        kind, neutral = SLIPS_OF.get(term.data[0], term.data[0]), COMBINERS[term.data[0]][1]
        if "in use" not in b.root.made:
            b.root.made["in use"] = b.op("unequal", b.root.load(Memory("lanes"), b.zero), b.const(0.0))
        value = b.op("select", b.root.made["in use"], value, b.const(neutral))
        high = Memory("total", dims, start=neutral)
        before = region.load(high, at)
        region.save(high, at, after := b.combined(kind, before, value))
        if kind != "sum":
            return [high]
        # What the addition rounded away is kept too, as in `totals`.
        low = Memory("total", dims)
        region.save(low, at, b.op("add", region.load(low, at), b.slip(kind, before, value, after)))
        return [high, low]

    # Where a term belongs

    def _home(self, term: Term, region: Region) -> tuple[Region, Region | None, tuple[Dim, ...]]:
        """Its loop; the outermost loop around that which it ignores; and its dimensions inside that one."""
        dims = set(term.dims) - {self._batch.dim}
        own: list[Dim] = []
        inner: tuple[Dim, ...] = ()
        home = ignored = None
        for each in region.outwards():
            if not each.loop or not (
                each.running.isdisjoint(term.within) and each.running.isdisjoint(self._fusion.scans[term])
            ):
                return home or each, ignored, inner
            if each.loop.dim in dims:
                dims.remove(each.loop.dim)
                own.insert(0, each.loop.dim)
                home = home or each
            elif home:
                ignored, inner = each, tuple(own)
        raise AssertionError(term)

    def _value(self, term: Term, region: Region) -> Instruction:
        if not self._fusion.is_inside(term):
            return self._reader.given(term, region)
        home, ignored, dims = self._home(term, region)
        if term not in home.made:
            if ignored and self._is_worth_keeping(term, ignored, dims, home):
                prelude = self._prelude(ignored, dims)
                memory = Memory("scratch", dims)
                prelude.save(memory, self._b.offset(dims, prelude), self._value(term, prelude))
                home.made[term] = home.load(memory, self._b.offset(dims, home))
                home.made[term].sound = term.sound
            else:
                home.made[term] = self._computed(term, home)
        value: Instruction = home.made[term]
        return value

    def _is_worth_keeping(self, term: Term, ignored: Region, dims: tuple[Dim, ...], home: Region) -> bool:
        if term.is_truth or costs.cells(dims, self._run.length) > _MOST_SET_ASIDE:
            return False
        if term.op == "read" and not any(self._fusion.is_inside(index) for index in term.args[1:]):
            return self._home(term.args[0], home)[0].depth >= ignored.depth
        return True

    def _prelude(self, ignored: Region, dims: tuple[Dim, ...]) -> Region:
        assert ignored.parent
        if dims not in ignored.preludes:
            ignored.preludes[dims] = self._nest(dims, ignored.parent)
        return ignored.preludes[dims][-1]

    def _computed(self, term: Term, home: Region) -> Instruction:
        b, op = self._b, term.op
        match op:
            case "iota" | "column":
                lanes = b.root.load(Memory("lanes", term=term), b.zero)
                lanes.sound = term.sound
                return lanes
            case "reduce":
                self._fused(self._fusion.group(term), home)
                total: Instruction = home.made[term]
                return total
            case "read" | "recall":
                return self._read(term, home)
            case "pick":
                return self._ranked(term, home)
            case "const" | "known" | "given" | "extent" | "collect" | "sort" | "store" | "scan" | "part":
                raise ValueError(f"`{op}` is given to a loop, or read through another term")
        args = [self._value(arg, home) for arg in term.args]
        match op:
            case "take":
                return self._reader.take(term, args[0])
            case "search":
                return b.op(
                    "search", args[0], b.const(len(term.data)), data=self._reader.table(term.data), sound=True
                )
            case "flag":
                number = b.op("select", args[0], b.const(1.0), b.const(0.0), sound=True)
                return b.op("select", args[1], b.fault, number)
        return b.op(op, *args, sound=term.sound)

    # Loops

    def _window(self, dim: Dim) -> _Window:
        """The positions that this group of lanes needs."""
        b = self._b
        if dim not in self._windows:
            whole = b.zero, b.length(dim)
            self._windows[dim] = self._narrowed(dim, whole, b.root) if dim in self._batch.narrowed else whole
        return self._windows[dim]

    def _narrowed(self, dim: Dim, outer: _Window, region: Region) -> _Window:
        b, (first, stop) = self._b, outer

        def position(across: Across, end: Term) -> Instruction:
            return b.op("minus", b.op("index", b.op(across, self._value(end, region))), b.start(dim))

        if dim.first.dims:
            first = b.op("larger", first, position("least", dim.first))
        if dim.last.dims:
            stop = b.op("smaller", stop, b.op("plus", position("most", dim.last), b.one))
        return first, stop

    def _nest(self, dims: Iterable[Dim], region: Region) -> list[Region]:
        nest = []
        for dim in dims:
            nest.append(region := region.open(dim, *self._window(dim)))
        return nest

    def _unless_unused(
        self, terms: list[Term], first: Instruction, stop: Instruction, home: Region
    ) -> Instruction:
        """A loop is skipped when an `if` or a `where` rules it out for every lane."""
        b, used = self._b, self._b.const(True)
        for truth, side in self._fusion.guards(terms):
            inside = self._fusion.is_inside(truth)
            known = self._home(truth, home)[0].made.get(truth) if inside else self._reader.given(truth, home)
            if known:
                used = b.op("and", used, known if side else b.op("not", known))
        return b.op("select", b.op("any", used), stop, first)

    def _fused(self, terms: list[Term], home: Region) -> None:
        """One loop for plain recurrences and for the totals that follow them."""
        b = self._b
        scans, totals = [t for t in terms if t.op == "scan"], [t for t in terms if t.op == "reduce"]
        dim, forward = (scans[0].data.dim, scans[0].data.forward) if scans else (totals[0].data[1], True)
        first, stop = self._window(dim)
        if not scans and all(self._fusion.has_own_ends(total) for total in totals):
            first, stop = self._narrowed(dim, (first, stop), home)
        step = home.open(dim, first, self._unless_unused(terms, first, stop, home), forward=forward)
        slots = {slot: scan for scan in scans for slot in scan.data.slots()}
        carried = {slot: home.variable(b.fault) for slot in slots}
        step.running = {*scans, *slots}
        for slot, scan in slots.items():
            step.made[slot] = _Running(scan, self._allotted(slot, home), [b.fault, step.get(carried[slot])])
        for slot in slots:
            running, value = step.made[slot], self._value(slot.body, step)
            running.steps[0] = value
            step.save(running.kept.memory, step.position(dim), value)
            step.set(carried[slot], value)
        results = {}
        for read in (read for scan in scans for read in self._fusion.single_reads(scan)):
            results[read] = self._picked(
                self._value(read.args[1], home), step.made[read.data].steps[0], dim, step
            )
        for total in totals:
            kind = SLIPS_OF.get(total.data[0], total.data[0])
            results[total] = home.variable(b.const(COMBINERS[kind][1]))
            before = step.get(results[total])
            step.set(results[total], after := self._included(kind, before, total.args[0], step))
            if kind != total.data[0]:
                slip = b.slip(kind, before, self._value(total.args[0], step), after)
                results[total] = home.variable(b.const(0.0))
                step.set(results[total], b.op("add", step.get(results[total]), slip))
        step.close()
        home.made.update({term: home.get(variable) for term, variable in results.items()})
        home.made.update({scan: {slot: step.made[slot].kept for slot in scan.data.slots()} for scan in scans})

    def _included(self, kind: Combination, total: Instruction, term: Term, step: Region) -> Instruction:
        b, value = self._b, self._value(term, step)
        if value.op == "select" and value.args[2] is b.const(
            COMBINERS[kind][1]
        ):  # A masked operation does both.
            return b.op("select", value.args[0], b.combined(kind, total, value.args[1]), total)
        return b.combined(kind, total, value)

    def _picked(self, label: Instruction, value: Instruction, dim: Dim, step: Region) -> Instruction:
        """A variable that takes each lane's value at its own label. Most steps are no lane's, and skip it."""
        assert step.parent
        b, position = self._b, step.position(dim)
        first, last = (
            b.op("minus", b.op("index", b.op(end, label)), b.start(dim)) for end in ("least", "most")
        )
        outside = b.op("or", b.op("before", position, first), b.op("before", last, position))
        variable, inner = step.parent.variable(b.fault), Region(step, depth=step.depth + 1)
        now = b.op("equal", b.op("number", inner.add("plus", position, b.start(dim), kind="index")), label)
        inner.set(variable, b.op("select", now, value, inner.get(variable)))
        step.body.append(When(b.op("not", outside), inner.body, []))
        return variable

    def _stepped(
        self, scan: Term, loop: Loop, kept: dict[Slot, Allocation], region: Region, done: set[Dim]
    ) -> None:
        """One level of a recurrence along several dimensions."""
        first, stop = self._window(loop.dim)
        stop = stop if done else self._unless_unused([scan], first, stop, region)
        step = region.open(loop.dim, first, stop, forward=loop.forward)
        step.running, done = set(kept), {*done, loop.dim}
        step.made.update({slot: _Running(scan, each, []) for slot, each in kept.items()})
        for part in loop.steps:
            if isinstance(part, Loop):
                self._stepped(scan, part, kept, step, done)
            else:
                self._fill(part, kept[part], [dim for dim in part.own if dim not in done], step)
        step.close()

    # Stores

    def _sides(self, dims: Sequence[Dim]) -> list[Side]:
        return [Side(self._b.start(dim), *self._window(dim), self._b.room(dim), dim) for dim in dims]

    def _allotted(self, slot: Slot, region: Region) -> Allocation:
        """Room for a slot. The faults that it starts with are dropped if nothing can see them."""
        memory, nest = Memory("scratch", slot.own), self._nest(slot.own, region)
        inner = nest[-1] if nest else region
        inner.add("blank", self._b.offset(slot.own, inner), self._b.fault, data=memory, wide=True)
        close(nest)
        return Allocation(memory, self._b.zero, self._sides(slot.own))

    def _fill(self, slot: Slot, kept: Allocation, dims: Sequence[Dim], region: Region) -> None:
        nest = self._nest(dims, region)
        inner = nest[-1] if nest else region
        inner.save(kept.memory, self._b.offset(slot.own, inner), self._value(slot.body, inner))
        close(nest)

    def _kept(self, store: Term, region: Region) -> Allocation:
        if not self._fusion.is_inside(store):
            return self._reader.given_store(store, region)
        b, slot = self._b, store.data
        home, ignored, dims = self._home(store, region)
        if store in home.made:
            pass
        elif ignored and costs.cells(dims + slot.own, self._run.length) <= _MOST_SET_ASIDE:
            prelude, memory = self._prelude(ignored, dims), Memory("scratch", dims + slot.own)
            source = self._kept(store, prelude)
            nest = self._nest(slot.own, prelude)
            inner = nest[-1] if nest else prelude
            at = b.offset(dims, prelude)
            for dim in slot.own:
                at = b.op("plus", b.op("times", at, b.room(dim)), inner.position(dim))
            inner.save(memory, at, self._reader.read(source, [(dim, 0) for dim in slot.own], inner))
            close(nest)
            home.made[store] = Allocation(memory, b.offset(dims, home), source.sides)
        elif store.op == "store":
            kept = Allocation(Memory("scratch", slot.own), b.zero, self._sides(slot.own))
            self._fill(slot, kept, slot.own, home)
            home.made[store] = kept
        else:
            home.made[store] = self._scanned(store.args[0], home)[slot]
        found: Allocation = home.made[store]
        return found

    def _scanned(self, scan: Term, home: Region) -> Any:
        if scan not in home.made and is_plain(scan):
            self._fused(self._fusion.group(scan), home)
        elif scan not in home.made:
            kept = {slot: self._allotted(slot, home) for slot in scan.data.slots()}
            self._stepped(scan, scan.data, kept, home, set())
            home.made[scan] = kept
        return home.made[scan]

    def _read(self, term: Term, home: Region) -> Instruction:
        slot, indices = term.data, term.args if term.op == "recall" else term.args[1:]
        if step := next((region for region in home.outwards() if slot in region.running), None):
            running: _Running = step.made[slot]
            if (behind := lag(running.scan, indices)) is not None and home.binding(slot.own[0]) is step:
                return running.steps[behind]
            kept, running.kept.memory.recalled = running.kept, True
        else:
            kept = self._kept(term.args[0], home)
            if scan_of(term) and term in home.made:  # The recurrence has picked it up.
                picked: Instruction = home.made[term]
                return picked
        return self._reader.read(kept, [self._index(index, home) for index in indices], home)

    def _index(self, term: Term, region: Region) -> Index:
        dim, offset = shift(term)
        return (dim, offset) if dim and dim is not self._batch.dim else self._value(term, region)

    def _ranked(self, term: Term, home: Region) -> Instruction:
        """The value that has just so many below it. Counting takes no branches, as a sort would."""
        b, (ordered, rank) = self._b, term.args
        place = self._value(rank, home)
        if not self._fusion.is_inside(ordered):
            return self._reader.read(self._reader.given_store(ordered, home), [place], home)
        dim, body = ordered.args[0].data[1], ordered.args[0].args[0]
        memory, window = Memory("scratch", (dim,)), self._window(dim)
        step = home.open(dim, *window)
        step.save(memory, step.position(dim), self._value(body, step))
        step.close()
        found, spoilt = home.variable(b.const(float("inf"))), home.variable(b.const(0.0))
        step = home.open(dim, *window)
        value, count = step.load(memory, step.position(dim)), step.variable(b.const(0.0))
        inner = step.open(dim, *window)
        reached = b.op("less_equal", inner.load(memory, inner.position(dim)), value)
        inner.set(count, b.op("add", inner.get(count), b.op("select", reached, b.const(1.0), b.const(0.0))))
        inner.close()
        candidate = b.op("select", b.op("less", place, step.get(count)), value, b.fault)
        step.set(found, b.combined("least", step.get(found), candidate))
        step.set(spoilt, b.op("select", b.op("isnan", value), b.fault, step.get(spoilt)))
        step.close()
        result = b.op("add", home.get(found), home.get(spoilt))
        return b.op("select", b.op("less_equal", b.const(0.0), place), result, b.fault)
