"""Lowers expressions to terms. A formula is expanded where it is read; a rule with a range is stored."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, assert_never

import numpy as np
from attrs import frozen

from ...diagnostics import Diagnostic, Mark, RunError, Span
from ...graph import errors, nodes
from ...graph.carrying import Carrying
from ...graph.errors import Carried
from ...graph.late import late_value
from ...graph.lookups import is_run, position, range_end
from ...graph.nodes import Expr, Graph, Known, Labels, Range, Recurrence, Rule
from ...graph.operations import OPERATIONS, ROUNDINGS, Operation, whole
from ...graph.scalars import Scalar, Undefined, evaluate
from ...graph.tables import MEMBER, SCENARIO, Axis, Floats, Keys, Members, Table
from ..array_program.late import Late, facts_of_column, facts_of_table, survey
from ..array_program.terms import Dim, DimKind, Loop, Slot, Term, ordered
from ..codes import Running
from .algebra import Terms
from .tabulation import Tabulator

Labelling = Mapping[Axis, Term]  # The current label on each axis.
_Kept = tuple[str, bool]  # A rule's name, and whether this is its error and not its value.
MOST_EXPANDED = 400_000
_MOST_SHARED = 512
_NEUTRAL = {"sum": 0.0, "product": 1.0, "min": math.inf, "max": -math.inf, "ranked": math.inf}


@frozen(eq=False)
class Spread:
    """A domain as a dimension. Scattered labels are counted by position, and `keys` holds them."""

    dim: Dim
    label: Term
    keys: Keys | None = None
    widened: bool = False  # The dimension starts at 0, and the domain at 1.


@frozen(eq=False)
class _Storage:
    """Rules kept over the same dimensions: one rule, or those of one recurrence."""

    spans: Mapping[Axis, Spread]
    slots: dict[_Kept, Slot]
    stores: dict[_Kept, Term]  # Empty while a recurrence's steps are being lowered.


class Lowering:
    def __init__(self, graph: Graph, members: Members | None) -> None:
        self.terms, self.carrying = Terms(), Carrying(graph, members)
        self.in_hand: list[Rule] = []  # The rules being lowered, outermost first, for a message.
        self._graph = graph
        self._bound_graph, self._members = Late(graph), Late(members or Members(0, {}))
        self._inputs: dict[str, Late] = {}
        self._done: dict[Hashable, Term] = {}
        self._unfinished: dict[Hashable, None] = {}  # The keys of those that read an unfinished slot.
        self._storage: dict[Hashable, _Storage] = {}
        self._cells: dict[Hashable, Late] = {}
        self._tabulator = Tabulator(self.terms)
        self._stepped: dict[Slot, list[Dim]] = {}  # The dimensions that a slot's recurrence steps along.
        self._written: dict[Slot, Span | None] = {}

    def bind(self, graph: Graph, members: Members | None) -> bool:
        """Takes the members, and the late values of a graph that differs in nothing else, if the terms suit them."""
        self._bound_graph.value, self._members.value = graph, members or Members(0, {})
        self._tabulator.forget()
        return self.carrying.holds_for(graph, members) and self.terms.bindings.renew()

    def unbind(self) -> None:
        self.terms.bindings.forget(self._members)

    @property
    def is_worth_keeping(self) -> bool:
        """Each run adds a little, and that must never bring a later one to the limit."""
        return len(self._done) < MOST_EXPANDED // 2

    def term(self, expr: Expr, labels: Labelling, error: bool = False) -> Term:
        """The expression's value, or the error that it carries."""
        if error and not self.carrying.carries(expr):
            return self.terms.const(0)
        axes = self._graph.axes(expr)
        key: tuple[Any, ...] = expr.rule if type(expr) is nodes.Ref else expr, error
        for axis in axes:
            key += (labels[axis],)
        if (term := self._done.get(key)) is None:
            if len(self._done) > MOST_EXPANDED:
                message = f"the plan's formulas expand to more than {MOST_EXPANDED:,} terms"
                hint = "give a range to a rule that is read at many labels, so that it is worked out once"
                marks = (Mark(expr.span),) if expr.span else ()
                raise RunError(Diagnostic(Running.TOO_LARGE, message + self._place(), marks, hint))
            term = self._lower(expr, dict(zip(axes, key[2:], strict=True)) if axes else {}, error)
            term = self._done[key] = self._tabulator.tabulated(term) if term.dims else term
            if term.within:
                self._unfinished[key] = None
        return term

    def _place(self) -> str:
        """The nearest rule in hand that the plan itself wrote, or else the outermost."""
        own = [rule for rule in self.in_hand if rule.span and not (rule.span.source.library or rule.is_inner)]
        return "".join(f" in `{rule.title}`" for rule in own[-1:] or self.in_hand[:1])

    def _lower(self, expr: Expr, labels: Labelling, error: bool) -> Term:
        m = self.terms
        match expr:
            case nodes.Const():
                return m.const(errors.of_fraction(expr.value) if error else expr.value)
            case nodes.Label():
                return m.const(0) if error else labels[expr.axis]
            case nodes.Ref() if (late := late_value(self._graph.rules[expr.rule])) is not None:
                return self._input(expr.rule, late, labels, error)
            case nodes.Ref():
                self.in_hand.append(rule := self._graph.rules[expr.rule])
                term = (
                    self._read(rule, labels, error) if rule.domains else self.term(rule.body, labels, error)
                )
                self.in_hand.pop()
                return term
            case nodes.Lookup():
                return self._lookup(
                    expr.table, self._fixed_cells(expr.table, expr.table.values, error), labels
                )
            case nodes.Column():
                return self._column(expr, labels[MEMBER], error)
            case nodes.Apply():
                value = self._apply(expr.operation, [self.term(operand, labels) for operand in expr.operands])
                if error or self.carrying.corrects(expr):
                    carried = self._carried(expr, value, labels)
                    return m.const(carried.error if error else carried.value)
                return value
            case nodes.If():
                flag = self.term(expr.condition, labels)
                if flag.op == "const":
                    taken = expr.then if flag.data else expr.otherwise
                    return flag if flag is m.fault else self.term(taken, labels, error)
                sides = self.term(expr.then, labels, error), self.term(expr.otherwise, labels, error)
                return m.select(m.truth(flag), *sides) if error else m.choose(flag, *sides)
            case nodes.Check() if error:
                return self.term(expr.value, labels, error)
            case nodes.Check():
                flag = self.term(expr.condition, labels)
                truth, faulty = m.truth(flag), m.primitive("isnan", flag)
                holds = truth | faulty if isinstance(expr, nodes.Presumption) else truth & ~faulty
                return m.require(holds, self.term(expr.value, labels))
            case nodes.At():
                inner = self._graph.axes(expr.body)
                moved = {axis: self.term(label, labels) for axis, label in expr.labels if axis in inner}
                return self.term(expr.body, {**labels, **moved}, error)
            case nodes.Reduce():
                carried = self._reduce(expr, labels)
                return m.const(carried.error if error else carried.value)
            case nodes.Varies() | nodes.Variant():
                raise TypeError("no finished graph holds this")
        assert_never(expr)

    def _apply(self, operation: Operation, operands: list[Term]) -> Term:
        m = self.terms
        if m.fault in operands:
            return m.fault
        if folded := m.folded(_evaluated, operation, operands):
            return folded
        if operation in ROUNDINGS:
            operands = [operands[0], m.fixed(operands[1])]
            if operands[0].whole and m.exact(operands[1]) == 1:
                return operands[0]
        return m.const(OPERATIONS[operation](m, *operands))

    def _carried(self, expr: nodes.Apply, value: Term, labels: Labelling) -> Carried:
        m = self.terms
        operands = [self.term(operand, labels) for operand in expr.operands]
        if value is m.fault or (value.whole and expr.operation in ROUNDINGS):
            return Carried(value, 0)
        if all(_is_exact(each) for each in (value, *operands)):
            return Carried(value, self._error_of(value))
        given = [self.term(operand, labels, error=True) for operand in expr.operands]
        if value.whole and all(m.exact(error) == 0 for error in given):
            return Carried(value, 0)
        # A constant term would be worked on exactly, and so would show no slip.
        floats = [m.inexact(each) for each in (value, *operands)]
        pairs = list(map(Carried, floats[1:], given))
        raw = Carried(value, errors.of_operation(m, expr.operation, floats[0], pairs))
        if not self.carrying.corrects(expr):
            return raw
        may_cancel = expr.operation == "+" and min(each.bounds[0] for each in operands) < 0
        return errors.corrected(m, raw, 2 * m.primitive("abs", operands[1]) if may_cancel else None)

    def _error_of(self, exact: Term) -> Term:
        is_held_exactly = exact.whole and max(map(abs, exact.bounds)) <= 2**53
        return self.terms.const(0 if is_held_exactly else self.terms.inexact(exact, errors.of_fraction))

    def _input(self, name: str, now: Fraction | Table, labels: Labelling, error: bool) -> Term:
        m, derived = self.terms, self.terms.bindings.derived
        if name not in self._inputs:
            self._inputs[name] = derived(lambda graph: late_value(graph.rules[name]), type, self._bound_graph)
        if isinstance(now, Table):
            if (key := (self._inputs[name], error)) not in self._cells:
                self._cells[key] = derived(lambda table: _flat(table.values, error), facts_of_table, key[0])
            return self._lookup(now, self._cells[key], labels)
        if error:
            return self._error_of(self.term(nodes.Ref(name), {}))
        return m.known(lambda number: number, self._inputs[name])

    def _fixed_cells(self, key: Hashable, values: Floats, error: bool = False) -> Late:
        if (key, error) not in self._cells:
            cells = (errors.of_decimals(values) if error else values).reshape(-1)
            self._cells[key, error] = Late(cells, survey(cells))
        return self._cells[key, error]

    def _lookup(self, table: Table, cells: Late, labels: Labelling) -> Term:
        place = self.terms.const(0)
        for axis, keys in zip(table.axes, table.keys, strict=True):
            place = place * len(keys.labels) + self._position(keys, labels[axis])
        return self.terms.take(cells, place)

    def _position(self, keys: Keys, label: Term) -> Term:
        m = self.terms
        if label.whole and not keys.banded and is_run(keys.labels):
            first, last = m.const(keys.labels[0]), m.const(keys.labels[-1])
            return m.require(m.at_most(first, label) & m.at_most(label, last), label - first)
        return m.const(position(m, keys, label))

    def _column(self, column: nodes.Column, member: Term, error: bool) -> Term:
        m, name = self.terms, column.name
        if (name, error) not in self._cells:
            self._cells[name, error] = m.bindings.derived(
                lambda members: _flat(members.columns.get(name), error), facts_of_column, self._members
            )
        cell = m.take(self._cells[name, error], member) if self._cells[name, error].facts else m.fault
        return m.flag(~m.primitive("isnan", cell)) if column.present else cell

    @cached_property
    def _last_member(self) -> Term:
        """Only the order of the members' number is a fact, since it decides which tables pay."""
        m = self.terms
        last = m.bindings.derived(lambda members: members.size - 1, _bounds_of_count, self._members)
        return m.make("given", (), last, whole=True, sound=True, bounds=last.facts)

    # Domains

    def end(self, expr: Expr, labels: Labelling) -> Term:
        # `n - 1` is kept as an offset from `n`, so that reading at `t + 1` is known to stay in range.
        if isinstance(expr, nodes.Apply) and expr.operation in ("+", "-"):
            by = self.term(expr.operands[1], labels)
            if by.op == "const" and by.whole:
                return self.terms.primitive(
                    "add" if expr.operation == "+" else "subtract", self.end(expr.operands[0], labels), by
                )
        return self.terms.const(range_end(self.terms, self.term(expr, labels)))

    def span(
        self,
        axis: Axis,
        domains: Iterable[Known | None],
        labels: Labelling,
        *,
        stored: bool = False,
        may_widen: bool = False,
        apart_from: Iterable[Dim] = (),
    ) -> Spread:
        """One dimension that holds all the domains."""
        m, domains = self.terms, list(domains)
        in_use = [*apart_from, *(dim for label in labels.values() for dim in label.dims)]
        kind: DimKind = (
            "member" if axis == MEMBER else "scenario" if axis == SCENARIO and not stored else "range"
        )
        listed = tuple(
            sorted({label for domain in domains if isinstance(domain, Labels) for label in domain.labels})
        )
        ends = [
            (self.end(d.first, labels), self.end(d.last, labels)) for d in domains if isinstance(d, Range)
        ]
        if axis == MEMBER:
            ends = [(m.const(0), self._last_member)]
        elif not ends and not is_run(listed):
            dim = m.dim(kind, m.const(0), m.const(len(listed) - 1), in_use)
            self._name(dim, axis)
            return Spread(dim, m.take(self._fixed_cells(listed, np.array(listed)), m.iota(dim)), Keys(listed))
        elif listed:
            ends.append((m.const(math.floor(listed[0])), m.const(math.ceil(listed[-1]))))
        first = reduce(lambda a, b: m.primitive("minimum", a, b), [first for first, _ in ends])
        last = reduce(lambda a, b: m.primitive("maximum", a, b), [last for _, last in ends])
        if first.within or last.within:
            bound = next(domain.last for domain in domains if isinstance(domain, Range))
            raise _unsupported(
                "a range cannot depend on the recurrence that it is part of",
                bound.span,
                "use a fixed range with `where`",
            )
        # Times 0 to n and steps 1 to n become one dimension, so that they share their work and their loop.
        widened = may_widen and kind == "range" and bool(last.dims) and m.exact(first) == 1
        dim = m.dim(kind, m.const(0) if widened else first, last, in_use)
        self._name(dim, axis)
        return Spread(dim, m.iota(dim), widened=widened)

    def _name(self, dim: Dim, axis: Axis) -> None:
        if not dim.place:
            dim.axis, dim.place = axis.name, "" if dim.is_blocked else self._place()

    def _reduce(self, expr: nodes.Reduce, labels: Labelling, apart_from: Iterable[Dim] = ()) -> Carried:
        m = self.terms
        assert not isinstance(expr.domain, nodes.Coverage)
        span = self.span(expr.axis, [expr.domain], labels, may_widen=True, apart_from=apart_from)
        inner, neutral = {**labels, expr.axis: span.label}, m.const(_NEUTRAL[expr.reduction])
        body = self.term(expr.body, inner)
        if expr.where:
            body = m.choose(self.term(expr.where, inner), body, neutral)
        # A recurrence holds its own dimensions at one label, so a total inside it needs another.
        if span.dim in (stepped := [dim for slot in body.within for dim in self._stepped[slot]]):
            return self._reduce(expr, labels, [*apart_from, *stepped])
        if span.dim.is_blocked and body.within:
            message = f"a recurrence cannot feed a total over every {expr.axis.name} that it then reads"
            own = [
                s for slot, s in self._written.items() if slot in body.within and s and not s.source.library
            ]
            span_shown = own[0] if own and expr.span and expr.span.source.library else expr.span
            raise _unsupported(message, span_shown, "take the totals first, and recur on them")
        total, inside = neutral, m.inside(span.dim) & (span.label >= 1 if span.widened else m.const(True))
        if expr.reduction == "ranked":
            assert expr.rank
            lanes = m.make("sort", (m.collect(span.dim, m.select(inside, body, neutral)),))
            total = m.make("pick", (lanes, m.const(whole(m, self.term(expr.rank, labels))) - 1))
        elif body is not neutral:
            total = m.reduce(expr.reduction, span.dim, m.select(inside, body, neutral))
        faulty = m.primitive("isnan", span.dim.first) | m.primitive("isnan", span.dim.last)
        if math.isinf(neutral.data):
            return Carried(m.require(~faulty & m.primitive("finite", total), total), 0)
        value = m.require(~faulty, total)
        if body is neutral or not self.carrying.corrects(expr):
            return Carried(value, 0)
        error = self.term(expr.body, inner, error=True)
        if expr.where:
            error = m.select(m.truth(self.term(expr.where, inner)), error, 0)
        return self._corrected_total(
            expr, value, span.dim, Carried(total.args[0], m.select(inside, error, 0))
        )

    def _corrected_total(self, expr: nodes.Reduce, value: Term, dim: Dim, terms: Carried) -> Carried:
        m, is_sum = self.terms, expr.reduction == "sum"
        error = m.const(0)
        if m.exact(terms.error) != 0:
            error = m.reduce("sum", dim, terms.error if is_sum else terms.error / terms.value)
        elif is_sum and value.whole:
            return Carried(value, 0)
        if is_sum or not dim.is_blocked:
            error = error + m.reduce("sum slips" if is_sum else "product slips", dim, terms.value)
        may_cancel = is_sum and terms.value.bounds[0] < 0
        sizes = m.reduce("sum", dim, m.primitive("abs", terms.value)) if may_cancel else None
        return errors.corrected(m, Carried(value, error if is_sum else error * value), sizes)

    # Stored rules

    def _read(self, rule: Rule, labels: Labelling, error: bool) -> Term:
        m, storage = self.terms, self._stored(rule, labels)
        indices, held = [], m.const(True)
        for axis in (axis for axis in storage.spans if axis in labels):
            span, domain = storage.spans[axis], rule.domains.get(axis)
            if labels[axis] is span.label:
                index = m.iota(span.dim)
            else:
                index = (
                    self._position(span.keys, labels[axis]) if span.keys else m.const(whole(m, labels[axis]))
                )
            indices.append(index)
            if isinstance(domain, Labels) and len(domain.labels) != m.exact(
                span.dim.last - span.dim.first + 1
            ):
                held = held & ~m.primitive("isnan", self._position(Keys(domain.labels), labels[axis]))
            elif isinstance(domain, Range):
                first, last = self.end(domain.first, labels), self.end(domain.last, labels)
                # A store has no cells past ends that are the same for every lane.
                if first.dims or first is not span.dim.first:
                    held = held & m.at_most(first, index)
                if last.dims or last is not span.dim.last:
                    held = held & m.at_most(index, last)
        slot = storage.slots[rule.name, error]
        if not storage.stores:
            dims = ordered([*slot.free, *(dim for index in indices for dim in index.dims)])
            within = frozenset([slot]).union(*[index.within for index in indices])
            return m.require(held, m.make("recall", tuple(indices), slot, dims=dims, within=within))
        store = storage.stores[rule.name, error]
        if store.op == "store" and indices == [m.iota(dim) for dim in slot.own]:
            return m.require(held, slot.body)
        facts = {"whole": slot.body.whole, "bounds": slot.body.bounds}
        return m.require(
            held, m.make("read", (store, *indices), slot, **(facts if store.op == "store" else {}))
        )

    def _stored(self, rule: Rule, labels: Labelling) -> _Storage:
        graph, recurrence = self._graph, self._graph.recurrences.get(rule.name)
        rules = [graph.rules[name] for name in recurrence.rules()] if recurrence else [rule]
        domains: dict[Axis, list[Known]] = {}
        for each in rules:
            for axis, domain in each.domains.items():
                domains.setdefault(axis, []).append(domain)
        unranged = {axis: label for axis, label in labels.items() if axis not in domains}
        shared = {} if MEMBER in labels else _shared_labels(unranged)
        domains |= {axis: [each] for axis, each in shared.items()}
        given = {axis: label for axis, label in labels.items() if axis not in domains}
        key = recurrence or rule.name, frozenset(given.items()), frozenset(shared.items())
        if key not in self._storage:
            spans, inner = {}, dict(given)
            for axis in self.nested_order(domains):
                ranged = all(axis in each.domains for each in rules)
                spans[axis] = self.span(axis, domains[axis], inner, stored=True, may_widen=ranged)
                inner[axis] = spans[axis].label
            self._storage[key] = _Storage(spans, {}, {})
            self._fill(self._storage[key], rules, recurrence, inner)
        return self._storage[key]

    def nested_order(self, domains: Mapping[Axis, Iterable[Known | None]]) -> list[Axis]:
        """The axes, each after those that its ends depend on."""
        needs = {
            axis: {
                a
                for domain in each
                for end in nodes.bounds(domain)
                for a in self._graph.axes(end)
                if a in domains
            }
            for axis, each in domains.items()
        }
        order: list[Axis] = []
        while ready := [axis for axis in needs if axis not in order and needs[axis] <= set(order)]:
            order.extend(ready)
        if len(order) < len(needs):
            stuck = next(axis for axis in needs if axis not in order)
            span = next(end.span for domain in domains[stuck] for end in nodes.bounds(domain)[::-1])
            raise _unsupported(
                f"the range of `{stuck.name}` depends on its own label", span, "give it fixed ends"
            )
        return order

    def _fill(
        self, storage: _Storage, rules: list[Rule], recurrence: Recurrence | None, labels: Labelling
    ) -> None:
        m = self.terms
        given = [label for axis, label in labels.items() if axis not in storage.spans]
        free = ordered([dim for label in given for dim in label.dims])
        for rule in rules:
            axes = self._graph.axes(nodes.Ref(rule.name))
            own = tuple(span.dim for a, span in storage.spans.items() if a in axes)
            for error in (False, True) if self.carrying.carries(nodes.Ref(rule.name)) else (False,):
                storage.slots[rule.name, error] = Slot(own, free)
        if recurrence:
            stepped = [storage.spans[axis].dim for axis in _stepped_axes(recurrence)]
            self._stepped.update(dict.fromkeys(storage.slots.values(), stepped))
            self._written.update({storage.slots[rule.name, False]: rule.span for rule in rules})
        for (name, error), slot in storage.slots.items():
            slot.body = self.term(self._graph.rules[name].body, labels, error)
        extents = [span.dim.extent for span in storage.spans.values()]
        if recurrence is None:
            for kept, slot in storage.slots.items():
                slot.free = tuple(dim for dim in slot.body.dims if dim not in slot.own)
                storage.stores[kept] = m.make("store", (slot.body, *extents), slot, dims=slot.free)
            return
        slots = storage.slots.values()
        within = frozenset().union(*[slot.body.within for slot in slots]) - set(slots)
        needed = (*extents, *[dim.extent for dim in free])
        scan = m.make("scan", needed, _loop(recurrence, storage), dims=free, within=within)
        storage.stores.update({name: m.make("part", (scan,), slot) for name, slot in storage.slots.items()})
        # What was lowered on the way reads the slots unfinished. From now on it must read the result.
        for key in [key for key in self._unfinished if not self._done[key].within.isdisjoint(slots)]:
            del self._done[key], self._unfinished[key]


def _evaluated(operation: Operation, *operands: Scalar) -> Scalar:
    try:
        return evaluate(operation, list(operands))
    except Undefined:
        return math.nan


def _is_exact(term: Term) -> bool:
    return isinstance(term.data.value if term.op == "known" else term.data, Fraction)


def _bounds_of_count(last: int) -> tuple[float, float]:
    return min(last, 0), 32.0 ** -(-last.bit_length() // 5) - 1


def _flat(cells: Floats | None, error: bool) -> Floats | None:
    """A new array each time, so that a column which was changed in place does not pass for the old one."""
    return None if cells is None else (errors.of_decimals(cells) if error else cells).reshape(-1)


def _shared_labels(labels: Labelling) -> dict[Axis, Labels]:
    """A rule that does not vary by member is stored once for each sex, or each year, that members may read it at."""
    shared = {
        axis: Labels(tuple(map(float, range(len(axis.unit.labels))))) for axis in labels if axis.unit.labels
    }
    by_member = {
        axis: label.bounds if label.whole and not label.within else (-math.inf, math.inf)
        for axis, label in labels.items()
        if axis not in shared and any(dim.kind == "member" for dim in label.dims)
    }
    # Rounded outwards, so that readers of nearly the same years share one store.
    ranges = {
        axis: range(int(low // 32 * 32), int(high // 32 * 32 + 32))
        for axis, (low, high) in by_member.items()
        if high - low < _MOST_SHARED
    }
    if len(ranges) == len(by_member) == 1:
        shared |= {axis: Labels(tuple(map(float, each))) for axis, each in ranges.items()}
    return shared


def _stepped_axes(recurrence: Recurrence) -> list[Axis]:
    inner = [step for step in recurrence.steps if not isinstance(step, str)]
    return [recurrence.axis, *(axis for step in inner for axis in _stepped_axes(step))]


def _loop(recurrence: Recurrence, storage: _Storage) -> Loop:
    steps: list[Slot | Loop] = []
    for step in recurrence.steps:
        if isinstance(step, str):
            steps += [slot for (name, _), slot in storage.slots.items() if name == step]
        else:
            steps.append(_loop(step, storage))
    return Loop(storage.spans[recurrence.axis].dim, recurrence.forward, steps)


def _unsupported(message: str, span: Span | None, hint: str) -> RunError:
    return RunError(Diagnostic(Running.UNSUPPORTED, message, (Mark(span),) if span else (), hint))
