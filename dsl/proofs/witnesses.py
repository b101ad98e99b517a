"""Finds values at which a claim fails, makes them readable, and replays them through the interpreter."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from attrs import evolve

from ..diagnostics import RunError
from ..graph import nodes
from ..graph.claims import Unknown
from ..graph.nodes import Expr
from ..graph.tables import MEMBER, Axis, Members
from ..graph.traversal import reachable
from ..graph.units import NUMBER, Kind, Unit, plain, spelled
from ..runtime.engine import Engine, Query
from ..runtime.interpreter import Options
from ..runtime.tracing import Tracer
from . import terms
from .evaluation import Point
from .numeric import Numeric
from .obligations import Goal, Obligation
from .terms import Term, exact
from .verdicts import Counterexample, Entry

Values = dict[Term, Fraction]
Entries = dict[str, dict[tuple[float, ...], Fraction]]
_TIDYING_SECONDS = 1.5
_STEPS_A_SECOND = 400
_PROBES = (0.0, 1.0, 100.0, 10_000.0, -1.0)  # Labels at which an assumption with no range is also checked.


class Witnesses:
    def __init__(self, obligation: Obligation) -> None:
        self._made, self._claim = obligation, obligation.claim
        self._facts, self._entries = terms.every(obligation.facts()), obligation.record.entries
        self._goal = terms.every(goal.truth for goal in obligation.goals)
        points = [*(goal.point for goal in obligation.goals), *(point for _, point, _ in obligation.premises)]
        labels = [label.term for point in points for label in point.values()]
        checked = [part for goal in obligation.goals for part in (goal.truth, goal.defined, goal.premise)]
        values = [value.term for value in self._entries.values()]
        self._numeric = Numeric(self._facts, self._goal, *checked, *labels, *self._entries, *values)
        self.symbols = self._numeric.symbols
        self.is_searchable = all(symbol.data.kind != "opaque" for symbol in self.symbols)
        self._members = self._claim.members or Members(1, {}, ["of the proof"])
        self._actual = Tracer(Engine(self._claim.graph, self._members, Options()))
        self._chance = random.Random(0)
        self._usual: dict[tuple[str, tuple[float, ...]], Fraction | None] = {}

    def _unknown(self, symbol: Term) -> Unknown | None:
        return self._claim.unknowns[symbol.data.name] if symbol.data.kind == "unknown" else None

    def _fails(self, values: Values) -> bool:
        found = self._numeric.at(values)
        return bool(found[self._facts] and not found[self._goal])

    def _usual_values(self, values: Values) -> Values:
        """The plan's own values, where it has them."""
        found, usual = self._numeric.at(values), {}
        for symbol in self.symbols:
            if unknown := self._unknown(symbol):
                key = symbol.data.name, tuple(float(found[label]) for label in symbol.args)
                if key not in self._usual:
                    try:
                        value = self._actual.value(
                            nodes.Ref(unknown.rule.name), dict(zip(unknown.axes, key[1], strict=True))
                        )
                        self._usual[key] = exact(value) / self._made.case.grains.get(key[0], 1)
                    except (RunError, IndexError):
                        self._usual[key] = None
                value_here = self._usual[key]
                if value_here is not None and not (symbol.whole and value_here.denominator > 1):
                    usual[symbol] = value_here
        return usual

    def sampled(self, start: Values, seconds: float) -> Counterexample | None:
        """Walks through ordinary values from ones that meet the assumptions. This can only refute."""
        chance, end, was_covered = self._chance, time.monotonic() + seconds, False
        values = {symbol: start.get(symbol, Fraction(0)) for symbol in self.symbols}
        groups: dict[str, list[Term]] = {}
        for symbol in self.symbols:
            groups.setdefault(symbol.data.name, []).append(symbol)
        usual = self._usual_values(values)
        moves = [
            {},
            usual,
            *({s: usual.get(s, self._ordinary(s, chance)) for s in g} for g in groups.values()),
        ]
        for turn in range(len(moves) + int(_STEPS_A_SECOND * seconds) * bool(groups)):
            if turn < len(moves):
                move = moves[turn]
            else:
                group = chance.choice(list(groups.values()))
                move = {s: self._ordinary(s, chance) for s in chance.choice([group, [chance.choice(group)]])}
            found = self._numeric.at(values | move)
            is_covered = any(found[goal.premise] for goal in self._made.goals)
            if found[self._facts] and is_covered >= was_covered:
                values, was_covered = values | move, is_covered
                if not found[self._goal] and (confirmed := self.confirmed(values)):
                    return confirmed
            if time.monotonic() > end:
                break
        return None

    def _ordinary(self, symbol: Term, chance: random.Random) -> Fraction:
        unknown = self._unknown(symbol)
        unit = unknown.rule.unit if unknown else NUMBER
        if unit.kind in (Kind.FLAG, Kind.CATEGORY):
            return Fraction(chance.randrange(len(unit.labels or "01")))
        if symbol.whole or unit.time or not unknown:
            return Fraction(chance.randint(0, 60))
        if unit.money or (chance.random() < 0.3 and "rate" not in unknown.rule.types):
            return Fraction(chance.randint(0, 20) * 10 ** chance.randint(0, 5))
        return Fraction(chance.randint(-10, 30), 100) * chance.choice([1, 1, -3])

    def confirmed(self, candidate: Mapping[Term, Fraction]) -> Counterexample | None:
        """A counterexample must fail both in exact arithmetic and in the interpreter."""
        values = {
            s: Fraction(round(candidate.get(s, 0)) if s.whole else candidate.get(s, 0)) for s in self.symbols
        }
        if not self._fails(values):
            return None
        tidy = self._tidied(values)
        return self._replayed(tidy) or (self._replayed(values) if tidy != values else None)

    def _tidied(self, values: Values) -> Values:
        """As many values as can be are put back to the plan's own, and the others are shortened."""
        end = time.monotonic() + _TIDYING_SECONDS
        is_fault = self._is_fault(values)

        def moved(move: Values) -> bool:
            if (
                time.monotonic() > end
                or not self._fails(values | move)
                or self._is_fault(values | move) > is_fault
            ):
                return False
            values.update(move)
            return True

        values = dict(values)
        for symbol in self.symbols:
            if symbol.data.kind != "unknown":
                near = [*self._known_labels(symbol.data.key), *_shortened(values[symbol], symbol)]
                any(moved({symbol: value}) for value in near)
        usual = self._usual_values(values)
        for name in dict.fromkeys(symbol.data.name for symbol in usual):
            moved({symbol: value for symbol, value in usual.items() if symbol.data.name == name})
        for symbol in self.symbols:
            if symbol.data.kind == "unknown" and usual.get(symbol) != values[symbol]:
                own = [usual[symbol]] if symbol in usual else []
                any(
                    moved({symbol: value})
                    for value in [*own, *_shortened(values[symbol], symbol, self._unknown(symbol))]
                )
        return values

    def _known_labels(self, axis: object) -> list[Fraction]:
        """The last keys of the tables along an axis, so that a year is 2025 and not 0."""
        parts = nodes.walk(*(rule.body for rule in self._claim.graph.rules.values()))
        tables = [part.table for part in parts if isinstance(part, nodes.Lookup)]
        keys = [
            k
            for table in tables
            for a, k in zip(table.axes, table.keys, strict=True)
            if a == axis and not k.banded
        ]
        return list(dict.fromkeys(exact(each.labels[-1]) for each in keys))

    def _is_fault(self, values: Values) -> bool:
        found = self._numeric.at(values)
        return not found[next(goal for goal in self._made.goals if not found[goal.truth]).defined]

    def _replayed(self, values: Values) -> Counterexample | None:
        found = self._numeric.at(values)
        if not all(
            math.isfinite(found[part])
            for each, value in self._entries.items()
            for part in (value.term, *each.args)
        ):
            return None
        entries: Entries = {}
        for symbol, value in self._entries.items():
            labels = tuple(float(found[label]) for label in symbol.args)
            entries.setdefault(symbol.data.name, {})[labels] = exact(float(found[value.term]))
        goal = next(goal for goal in self._made.goals if not found[goal.truth])
        for as_in_plan in (True, False):
            rules = dict(self._claim.graph.rules)
            for name, rule in rules.items():
                if cells := entries.get(rule.original or name):
                    rules[name] = evolve(
                        rule,
                        body=_body(
                            self._claim.unknowns[rule.original or name], rule, cells, as_in_plan=as_in_plan
                        ),
                    )
            engine = Engine(evolve(self._claim.graph, rules=rules), self._members, Options())
            try:
                if self._assumptions_hold(engine, found, entries):
                    return self._failure(engine, goal, found, entries)
            except RunError:
                pass
        return None

    def _assumptions_hold(self, engine: Engine, found: Mapping[Term, Any], entries: Entries) -> bool:
        """Along an axis with no range, they are checked at every label in play, and at a few far from those."""
        points = [_labels(point, found) for _, point, _ in self._made.premises]
        points += [
            dict(zip(self._claim.unknowns[name].axes, at, strict=True))
            for name in entries
            for at in entries[name]
        ]

        def in_play(axis: Axis) -> nodes.Labels | None:
            labels = {*_PROBES, *(point[axis] for point in points if axis in point)}
            return None if axis == MEMBER else nodes.Labels(tuple(sorted(labels)))

        premises = (*self._claim.assumptions, *self._claim.requirements)
        queries = [
            Query(each.expr, {a: domain or in_play(a) for a, domain in each.layout.items()})
            for each in premises
        ]
        grids = engine.evaluate(queries) if queries else []
        for premise, grid in zip(premises, grids, strict=True):
            flags = grid.values if grid.held is None else grid.values[grid.held]
            if (flags == 0).any() or (premise.layout.keys() <= {MEMBER} and not (flags == 1).all()):
                return False
        return True

    def _failure(
        self, engine: Engine, goal: Goal, found: Mapping[Term, Any], entries: Entries
    ) -> Counterexample | None:
        condition, at = goal.condition, _labels(goal.point, found)
        ends = [end for domain in condition.layout.values() for end in nodes.bounds(domain)]
        tracer, fault, findings = Tracer(engine), None, []
        try:
            for end in ends:
                if set(engine.graph.axes(end)) <= at.keys():
                    tracer.value(end, at)
            if (
                len(at) < len(condition.layout)
                or engine.evaluate([Query(condition.expr, {}, at)])[0].values == 1
            ):
                return None
            if tracer.value(condition.expr, at):
                return None
        except RunError as error:
            if self._claim.no_faults or found[goal.defined]:
                return None
            fault, findings = error.diagnostics[0].message, list(error.diagnostics[0].notes)
        for words, unit, expr in () if fault else condition.shown.shown:
            try:
                findings.append(condition.shown.finding(words, unit, tracer.value(expr, at)))
            except RunError:  # The other side of an `and`, which was not needed.
                continue
        return Counterexample(
            condition.text, self._read(goal, found, entries), self._plain(at), tuple(findings), fault
        )

    def _read(self, goal: Goal, found: Mapping[Term, Any], entries: Entries) -> tuple[Entry, ...]:
        """The single values, and those entries of a series that are read in the branches taken."""

        def taken(term: Term) -> tuple[Term, ...]:
            return (term.args[0], term.args[2 - found[term.args[0]]]) if term.op == "if" else term.args

        parts = reachable([goal.defined if not found[goal.defined] else goal.conclusion], taken)
        read = {
            (s.data.name, tuple(float(found[label]) for label in s.args)) for s in parts if s.op == "symbol"
        }
        unknowns, hidden = self._claim.unknowns, set()
        for name in entries:
            if present := unknowns[name].present:
                has_default = isinstance(unknowns[name].rule.body, nodes.If)
                hidden |= {
                    (present, at) if has_default or given else (name, at)
                    for at, given in entries.get(present, {}).items()
                }
        return tuple(
            self._entry(name, labels, value)
            for name, cells in entries.items()
            for labels, value in sorted(cells.items())
            if ((name, labels) in read or set(unknowns[name].axes) <= {MEMBER})
            and (name, labels) not in hidden
        )

    def _plain(self, at: Mapping[Axis, float]) -> dict[str, Any]:
        members = self._claim.members
        named = {"member": members.label(int(at[MEMBER]))} if members and MEMBER in at else {}
        return named | {axis.name: plain(label, axis.unit) for axis, label in at.items() if axis != MEMBER}

    def _entry(self, name: str, labels: tuple[float, ...], value: Fraction) -> Entry:
        unknown = self._claim.unknowns[name]
        at = self._plain(dict(zip(unknown.axes, labels, strict=True)))
        unit = unknown.rule.unit
        return Entry(
            unknown.rule.title,
            at,
            plain(float(value), unit),
            written(value, unit, "rate" in unknown.rule.types),
        )


def written(value: Fraction, unit: Unit, is_rate: bool) -> str:
    """With every digit that the value has."""
    if unit.kind not in (Kind.QUANTITY, Kind.ANY):
        return spelled(float(value), unit)
    digits = (
        f"{plain(float(value * 100 if is_rate else value), NUMBER):_}"
        if abs(value) >= 10_000
        else str(plain(float(value * 100 if is_rate else value), NUMBER))
    )
    return f"{digits}%" if is_rate else " ".join([digits, *spelled(float(value), unit).split()[1:]])


def _labels(point: Point, found: Mapping[Term, Any]) -> dict[Axis, float]:
    return {axis: float(found[label.term]) for axis, label in point.items()}


def _shortened(value: Fraction, symbol: Term, unknown: Unknown | None = None) -> Iterator[Fraction]:
    if unknown and unknown.rule.unit.money and not symbol.whole:
        yield Fraction(100_000)
    size = math.floor(math.log10(abs(value.numerator) or 1) - math.log10(value.denominator))
    for digits in range(17):
        step = Fraction(10) ** (size - digits)
        if symbol.whole and step < 1:
            return
        for rounded in dict.fromkeys(
            [round(value / step), math.floor(value / step), math.ceil(value / step)]
        ):
            yield rounded * step


def _body(
    unknown: Unknown, rule: nodes.Rule, cells: dict[tuple[float, ...], Fraction], *, as_in_plan: bool
) -> Expr:
    """The rule with these entries. Its others are as in the plan, or else are all like the last of these."""
    table = unknown.table
    banded = {a: keys for a, keys in zip(table.axes, table.keys, strict=True) if keys.banded} if table else {}
    body = rule.body if as_in_plan else nodes.Const(list(cells.values())[-1])
    for labels, value in cells.items():
        here: Expr = nodes.ONE
        for axis, label in zip(unknown.axes, labels, strict=True):
            current = nodes.Label(axis)
            if axis in banded:
                later = [start for start in banded[axis].labels if start > label]
                here = nodes.both(here, nodes.apply(">=", current, nodes.number(label)))
                here = nodes.both(here, nodes.apply("<", current, nodes.number(later[0]))) if later else here
            else:
                here = nodes.both(here, nodes.apply("==", current, nodes.number(label)))
        body = nodes.If(here, nodes.Const(value), body)
    if table:  # It still has no value where its table has none.
        body = nodes.If(nodes.apply("==", *[nodes.Lookup(table)] * 2), body, body)
    if unknown.present and not isinstance(rule.body, nodes.If):
        body = nodes.If(nodes.Ref(unknown.present), body, rule.body)
    return body
