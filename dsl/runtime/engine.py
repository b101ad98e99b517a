"""Evaluates expressions of a graph in bulk. A fault comes back as NaN, for `tracing` to name."""

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from ..graph.carrying import Carrying
from ..graph.nodes import Expr, Graph, Reduce, Ref
from ..graph.tables import MEMBER, SCENARIO, Axis, Floats, Members
from ..graph.traversal import deep_recursion
from .arrays import aligner
from .interpreter import Options, Values
from .lowering import Known, Lowering, Spread
from .passes import Passes
from .schedule import Scheduler
from .terms import Dim, Term

Layout = Mapping[Axis, Known | None]


@frozen(eq=False)
class Query:
    """An expression over the labels of `layout`, with the axes in `fixed` held at one label."""

    expr: Expr
    layout: Layout = field(factory=dict)
    fixed: Mapping[Axis, float] = field(factory=dict)
    error: bool = False  # In place of the value, the error that it carries.


@frozen(eq=False)
class Grid:
    labels: Mapping[Axis, Floats]  # Members are counted from 0.
    values: Floats
    held: NDArray[np.bool_] | None  # Where ranges differ by lane: which cells exist. The others are 0.


class Engine:
    def __init__(self, graph: Graph, members: Members | None, options: Options) -> None:
        self.graph, self.members, self._passes = graph, members, Passes(options)
        self.carrying = Carrying(graph, members)
        self._lowering = Lowering(graph, members, self.carrying)

    def evaluate(self, queries: Sequence[Query]) -> list[Grid]:
        with deep_recursion(), np.errstate(all="ignore"):
            lowered = [self._lower(query) for query in queries]
            extents = [spread.dim.extent for spreads, _ in lowered for spread in spreads.values()]
            targets = [*extents, *(self._collected(term) for _, terms in lowered for term in terms)]
            values: Values = {}
            self._passes.run(Scheduler().schedule(targets), values)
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

    def _grid(self, spreads: dict[Axis, Spread], terms: list[Term], values: Values) -> Grid:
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
        return Grid(labels, np.array(arrays[0]), arrays[1] == 1 if len(arrays) > 1 else None)


def _blocked(term: Term) -> list[Dim]:
    """Innermost pass first: scenarios outside and members inside, so that scenarios are made once."""
    return [dim for dim in reversed(term.dims) if dim.is_blocked]
