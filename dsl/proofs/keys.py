"""Reads tables at labels that are symbols, and tells a label that a table lacks from any other fault.

A claim along an axis with no range covers the labels that its tables have. So where such a free label meets
keys, the test that they hold it is marked within the truth that says whether there is a value.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Mapping, Sequence
from fractions import Fraction
from functools import cache, reduce
from typing import NamedTuple

from ..graph.lookups import is_run
from ..graph.tables import Axis, Keys, Table
from . import terms
from .algebra import FAULT, Guarded, chosen
from .terms import FALSE, TRUE, ZERO, Symbolic, equal, every, exact


class Probe(NamedTuple):
    """The claim covers the label `free` only where the keys hold `label`."""

    free: Symbolic
    label: Symbolic


def looked_up(
    table: Table, labels: Sequence[Symbolic | None], cell: Callable[[tuple[int, ...]], Guarded]
) -> Guarded:
    """With None for a label, it has a value if it has one at any key of that axis."""

    def along(place: tuple[int, ...]) -> Guarded:
        if len(place) == len(table.axes):
            return FAULT if math.isnan(table.values[place]) else cell(place)
        keys, label = table.keys[len(place)], labels[len(place)]
        if label is None:
            lacking = dict.fromkeys(~along((*place, at)).defined for at in range(len(keys.labels)))
            return Guarded(ZERO, ~every(lacking))
        if label.op == "const" and not keys.banded:
            at = _places(keys).get(label.data)
            return FAULT if at is None else along((*place, at))
        tests = [_holds_key(keys, at, label) for at in range(len(keys.labels))]
        start = max((at for at, test in enumerate(tests) if test is TRUE), default=0)
        rows = [(tests[at], along((*place, at))) for at in range(start, len(tests)) if tests[at] is not FALSE]
        found = reduce(lambda rest, row: chosen(row[0], row[1], rest), rows, FAULT)
        if not keys.banded and all(value.defined is TRUE for _, value in rows):
            return Guarded(found.term, among(keys.labels, label))
        return found

    return along(())


def has(table: Table, labels: Sequence[Symbolic | None]) -> Symbolic:
    return looked_up(table, labels, lambda _: Guarded(ZERO)).defined


def among(labels: tuple[float, ...], label: Symbolic) -> Symbolic:
    if is_run(labels):
        return terms.is_whole(label) & (label >= int(labels[0])) & (label <= int(labels[-1]))
    return ~every(~equal(label, exact(each)) for each in labels)


def _holds_key(keys: Keys, place: int, label: Symbolic) -> Symbolic:
    """Whether the label is the key at this place, or for bands, has reached it."""
    key = exact(keys.labels[place])
    return equal(label, key) if not keys.banded else label > key if place in keys.exclusive else label >= key


@cache
def _places(keys: Keys) -> dict[Fraction, int]:
    return {exact(label): place for place, label in enumerate(keys.labels)}


def probe(axis: Axis, label: Symbolic, has_keys: Callable[[Axis], bool]) -> Probe | None:
    """How the keys along `axis`, read at `label`, narrow a free label. No unknown may leave it with none."""
    found = terms.symbols(label)
    free = [each for each in found if each.data.kind == "free label"]
    own = [each for each in free if each.data.key == axis]
    # Keys along another axis narrow it only if it has none of its own.
    for each in own or [each for each in free if not has_keys(each.data.key)]:
        if each in terms.linear(label)[0] or all(other.data.kind != "unknown" for other in found):
            return Probe(each, label)
    return Probe(own[0], own[0]) if own else None


def marked(defined: Symbolic, held: Mapping[Symbolic, Symbolic]) -> Symbolic:
    """The same truth, with a mark on each test that the keys hold a free label."""
    held = {free: truth for free, truth in held.items() if truth.op != "truth"}
    if not held:
        return defined
    if list(held.values()) == [defined]:
        return terms.make("and", defined, TRUE, data=next(iter(held)))
    marks = [terms.make("and", defined | truth, TRUE, data=free) for free, truth in held.items()]
    return every(marks) & terms.implies(every(held.values()), defined)


def _marks(truth: Symbolic) -> list[Symbolic]:
    return [part for part in terms.under(truth) if part.op == "and" and part.data is not None]


def unmarked(defined: Symbolic, free: Container[Symbolic]) -> Symbolic:
    changes = {mark: mark.args[0] for mark in (_marks(defined) if free else ()) if mark.data in free}
    return terms.replaced([defined], changes)[0] if changes else defined


def covered(defined: Symbolic) -> Symbolic:
    """Whether the tables have these labels. Where they do, any lack of a value is a fault."""
    if not (marks := _marks(defined)):
        return TRUE
    (otherwise,) = terms.replaced([defined], dict.fromkeys(marks, TRUE))
    always_read = set(terms.under(defined, enter=lambda part: part.op == "and")).intersection(marks)
    return every(mark for mark in marks if mark in always_read) & terms.implies(otherwise, defined)
