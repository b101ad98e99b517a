"""Turns a costly formula of a few small whole numbers, such as a rate by sex and whole age, into a table.

The table is worked out by the formula's own primitives, so it holds the same numbers and faults.
"""

import math

import numpy as np
from attrs import evolve, frozen

from ...graph.tables import Floats
from ...graph.traversal import reachable
from ..array_program.late import Late, facts_of_table, survey
from ..array_program.schedule import Scheduler, is_blocked
from ..array_program.terms import Dim, Term
from ..engines.arrays.interpreter import Interpreter, OpenWindows, Values
from ..engines.arrays.kernels import PRIMITIVES
from .algebra import Terms

_MOST_CELLS = 1 << 13
_MOST_WORK = 1 << 20  # Cells in one array on the way to a table.
_LOOK_UP = 8  # Costs are counted in additions.
_COSTS = {"take": _LOOK_UP, "read": _LOOK_UP, "divide": 3, "sqrt": 4, "search": 4, "reduce": 40}
_COSTS |= dict.fromkeys(("power", "exp", "log", "normal"), 40)
_WORTH_A_TABLE = _LOOK_UP + 6


@frozen
class _Formula:
    """How a term depends on the member: through `keys` alone. It varies along `open` as well."""

    keys: tuple[Term, ...]
    open: frozenset[Dim]
    cost: int = 0
    widest: float = 1  # The most cells that any part of it has for one choice of keys.

    @property
    def size(self) -> float:
        return math.prod([_count(key) for key in self.keys])


class Tabulator:
    def __init__(self, terms: Terms) -> None:
        self._terms, self._scheduler, self._interpreter = terms, Scheduler(), Interpreter()
        self._formulas: dict[Term, _Formula | None] = {}
        self._standing: dict[Term, bool] = {}
        self._tables: dict[Term, Term] = {}
        self._values: Values = {}  # Of the terms without members that tables have needed.
        self._windows: OpenWindows = {}

    def forget(self) -> None:
        """The late values are about to change."""
        self._values, self._windows = {}, {}

    def tabulated(self, term: Term) -> Term:
        if term not in self._tables:
            may_pay = sum(dim.kind == "member" for dim in term.dims) == 1 and term.op != "flag"
            formula = self._formula(term) if may_pay else None
            self._tables[term] = self._table(term, formula) if formula and _pays(term, formula) else term
        return self._tables[term]

    def _formula(self, term: Term) -> _Formula | None:
        if term not in self._formulas:
            found = self._composed(term)
            may_be_key = _by_member(term) and term.whole and term.op != "iota" and _count(term) <= _MOST_CELLS
            if may_be_key and (not found or found.open or 4 * _count(term) < found.size):
                found = _Formula((term,), frozenset())
            self._formulas[term] = found
        return self._formulas[term]

    def _composed(self, term: Term) -> _Formula | None:
        if not _by_member(term):
            return _Formula((), frozenset(term.dims)) if self._stands_alone(term) else None
        if is_blocked(term) or not (term.op in PRIMITIVES or term.op in _COSTS):
            return None
        parts = [part for arg in term.args if (part := self._formula(arg))]
        if len(parts) < len(term.args):
            return None
        keys = tuple(dict.fromkeys(key for part in parts for key in part.keys))
        along = frozenset().union(*[part.open for part in parts])
        widest = max(math.prod([dim.most_labels for dim in along]), *[part.widest for part in parts])
        if term.op == "reduce":
            if any(term.data[1] in key.dims for key in keys):
                return None
            along -= {term.data[1]}
        cost = min(_COSTS.get(term.op, 1) + sum(part.cost for part in parts), 1000)
        formula = _Formula(keys, along, cost, widest)
        return formula if formula.size <= _MOST_CELLS else None

    def _stands_alone(self, term: Term) -> bool:
        """Whether it can be worked out now, with no pass over members or scenarios."""
        if term not in self._standing:
            self._standing[term] = (
                not (term.within or is_blocked(term) or any(dim.is_blocked for dim in term.dims))
                and all([self._stands_alone(need) for need in self._scheduler.needs(term)])  # noqa: C419 (see `deep_recursion`)
            )
        return self._standing[term]

    def _table(self, term: Term, formula: _Formula) -> Term:
        m, keys = self._terms, sorted(formula.keys, key=lambda key: len(key.dims))
        if sources := self._sources(term, frozenset(keys)):
            cells = m.bindings.derived(lambda *_: self._cells(term, keys), facts_of_table, *sources)
        else:
            cells = Late(values := self._cells(term, keys), survey(values))
        place = m.const(0)
        for key in keys:
            # The test is not simplified, so that a larger table still sees the member only through the key.
            label = (
                key if key.sound else m.select(m.make("isnan", (key,), sound=True), key.bounds[1] + 1, key)
            )
            place = (place * _count(key) - key.bounds[0]) + label
        table = m.take(cells, place)
        found = self._formula(table)
        self._formulas[table] = found and evolve(found, cost=min(found.cost, _LOOK_UP))
        return table

    def _cells(self, term: Term, keys: list[Term]) -> Floats:
        # The member's dimension stands in for every choice of keys.
        grids = np.meshgrid(*[_labels(key) for key in keys], indexing="ij")
        given = {
            key: grid.reshape((1,) * (len(key.dims) - 1) + (-1,))
            for key, grid in zip(keys, grids, strict=True)
        }
        values = self._values | given
        schedule = self._scheduler.schedule([term], lambda each: each not in values)
        schedule.spent = [[each for each in spent if _by_member(each)] for spent in schedule.spent]
        (result,) = self._interpreter.run(schedule, values, self._windows)
        self._values = {each: value for each, value in values.items() if not _by_member(each)}
        return np.array(np.broadcast_to(result.reshape(-1), grids[0].size))

    def _sources(self, term: Term, keys: frozenset[Term]) -> list[Late]:
        """The late values that its table is made from."""
        parts = reachable([term], lambda each: () if each in keys else self._all_needs(each))
        lates = [each.data for each in parts if each not in keys and isinstance(each.data, Late)]
        return [late for late in dict.fromkeys(lates) if late.sources]

    def _all_needs(self, term: Term) -> list[Term]:
        return [*term.args, *([slot.body for slot in term.data.slots()] if term.op == "scan" else ())]


def _by_member(term: Term) -> bool:
    return bool(term.dims) and term.dims[-1].kind == "member"


def _count(key: Term) -> float:
    """A key that may be a fault has one more label, for that."""
    low, high = key.bounds
    return (
        high - low + 1 + (not key.sound)
        if -(2**31) < low <= high < 2**31 and low % 1 == high % 1 == 0
        else math.inf
    )


def _labels(key: Term) -> Floats:
    labels = key.bounds[0] + np.arange(_count(key))
    return np.where(labels > key.bounds[1], np.nan, labels)


def _pays(term: Term, formula: _Formula) -> bool:
    if (
        formula.open
        or formula.cost < _WORTH_A_TABLE
        or term.op == "take"
        or formula.size * formula.widest > _MOST_WORK
    ):
        return False
    return 4 * formula.size <= math.prod([dim.most_labels for dim in term.dims])
