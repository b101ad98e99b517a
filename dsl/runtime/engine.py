"""Evaluates expressions of a graph in bulk. A fault comes back as NaN, for `tracing` to name."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from ..graph.carrying import Carrying
from ..graph.nodes import Expr, Graph, Known, Reduce, Ref
from ..graph.tables import MEMBER, SCENARIO, Axis, Floats, Members
from ..graph.traversal import deep_recursion
from ..progress import stage
from .array_program.schedule import Schedule, Scheduler
from .array_program.terms import Dim, Term
from .engines.arrays.interpreter import Options, Values
from .engines.arrays.kernels import aligner
from .engines.choosing import Machines
from .engines.passes import Passes
from .lowering.expressions import Lowering, Spread

Layout = Mapping[Axis, Known | None]
_MOST_SPARE = 4


@frozen(eq=False)
class Query:
    """An expression over the labels of `layout`, with the axes in `fixed` held at one label."""

    expr: Expr
    layout: Layout = field(factory=dict)
    fixed: Mapping[Axis, float] = field(factory=dict)
    error: bool = False  # In place of the value, the error that it carries.


@frozen(eq=False)
class Evaluated:
    labels: Mapping[Axis, Floats]  # Members are counted from 0.
    values: Floats
    held: NDArray[np.bool_] | None  # Where ranges differ by lane: which cells exist. The others are 0.


@frozen(eq=False)
class Lowered:
    """All that an engine makes of a graph before it has numbers. One engine at a time may use it."""

    lowering: Lowering
    schedules: dict[tuple[Term, ...], Schedule] = field(factory=dict)
    machines: Machines = field(factory=Machines)


class Engine:
    def __init__(
        self, graph: Graph, members: Members | None, options: Options, lowered: Lowered | None = None
    ) -> None:
        self.graph, self.members, self._is_new = graph, members, lowered is None
        self._lowered = lowered or Lowered(Lowering(graph, members))
        self._lowering, self._passes = self._lowered.lowering, Passes(options, self._lowered.machines)
        self._is_reusable = True

    @classmethod
    @contextmanager
    def reusing(
        cls, spare: list[Lowered], graph: Graph, members: Members | None, options: Options
    ) -> Iterator["Engine"]:
        """An engine that takes its work from `spare` if it can, and leaves it there.

        That list serves graphs which differ only in their late values.
        """
        engine = cls(graph, members, options, _taken(spare, graph, members))
        try:
            yield engine
        finally:
            if engine._is_reusable and engine._lowering.is_worth_keeping:
                engine._lowering.unbind()
                spare.append(engine._lowered)
                del spare[:-_MOST_SPARE]

    @cached_property
    def carrying(self) -> Carrying:
        return self._lowering.carrying if self._is_new else Carrying(self.graph, self.members)

    def evaluate(self, queries: Sequence[Query]) -> list[Evaluated]:
        with deep_recursion(), np.errstate(all="ignore"):
            # Lowering that stops short is left unfinished, and one member's cell is no use with other members.
            is_reusable, self._is_reusable = self._is_reusable, False
            with stage("preparing the calculation"):
                lowered = [self._lower(query) for query in queries]
                extents = [spread.dim.extent for spreads, _ in lowered for spread in spreads.values()]
                targets = (*extents, *(self._collected(term) for _, terms in lowered for term in terms))
                if targets not in self._lowered.schedules:
                    self._lowered.schedules[targets] = Scheduler().schedule(targets)
            self._is_reusable = is_reusable and not any(query.fixed for query in queries)
            values: Values = {}
            with stage("calculating"):
                self._passes.run(self._lowered.schedules[targets], values)
            return [self._grid(spreads, terms, values) for spreads, terms in lowered]

    def finish(self) -> None:
        """Ends a run. If `native` was asked for and had nothing to do, that is an error."""
        self._passes.finish()

    def total(self, expr: Expr, layout: Layout) -> Expr:
        """The sum over a layout, which is a fault if any cell is."""
        order = self._lowering.nested_order({axis: [domain] for axis, domain in layout.items()})
        order.reverse()
        for axis in sorted(order, key=lambda axis: (axis == SCENARIO, axis == MEMBER)):
            expr = Reduce("sum", axis, layout[axis], expr)
        return expr

    def _lower(self, query: Query) -> tuple[dict[Axis, Spread], list[Term]]:
        lowering, m = self._lowering, self._lowering.terms
        lowering.in_hand = [self.graph.rules[query.expr.rule]] if isinstance(query.expr, Ref) else []
        labels = {axis: m.const(label) for axis, label in query.fixed.items()}
        spreads, held = {}, m.const(True)
        for axis in lowering.nested_order({axis: [domain] for axis, domain in query.layout.items()}):
            spreads[axis] = lowering.span(axis, [query.layout[axis]], labels)
            labels[axis] = spreads[axis].label
            held = held & m.inside(spreads[axis].dim)
        value = m.select(held, lowering.term(query.expr, labels, query.error), 0)
        return {axis: spreads[axis] for axis in query.layout}, [value] if held.op == "const" else [
            value,
            m.flag(held),
        ]

    def _collected(self, term: Term) -> Term:
        for dim in _blocked(term):
            term = self._lowering.terms.collect(dim, term)
        return term

    def _grid(self, spreads: dict[Axis, Spread], terms: list[Term], values: Values) -> Evaluated:
        dims = [spread.dim for spread in spreads.values()]
        labels = {
            axis: np.array(spread.keys.labels if spread.keys else values[spread.dim.extent], dtype=float)
            for axis, spread in spreads.items()
        }
        shape = [len(each) for each in labels.values()]
        arrays = []
        for term in terms:
            collected = self._collected(term)
            array = values[collected] if all(shape) else np.empty((0,) * len(term.dims))
            arrays.append(
                np.broadcast_to(aligner((*collected.dims, *_blocked(term)), dims)(array), shape)
                if all(shape)
                else np.empty(shape)
            )
        return Evaluated(labels, np.array(arrays[0]), arrays[1] == 1 if len(arrays) > 1 else None)


def _taken(spare: list[Lowered], graph: Graph, members: Members | None) -> Lowered | None:
    """The most recent that suits these values. It is out of the list while in use, so no other thread has it."""
    for lowered in spare[::-1]:
        with suppress(ValueError):  # Another thread was first.
            spare.remove(lowered)
            with deep_recursion(), np.errstate(all="ignore"):
                if lowered.lowering.bind(graph, members):
                    return lowered
            lowered.lowering.unbind()
            spare.insert(0, lowered)
    return None


def _blocked(term: Term) -> list[Dim]:
    """Innermost pass first: scenarios outside and members inside, so that scenarios are made once."""
    return [dim for dim in reversed(term.dims) if dim.is_blocked]
