"""Finds values at which a claim fails, makes them readable, and replays them through the interpreter."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from statistics import mean
from typing import Any

from attrs import evolve

from ..diagnostics import RunError
from ..graph import nodes
from ..graph.claims import Unknown
from ..graph.tables import MEMBER, Axis, Members
from ..graph.traversal import reachable
from ..graph.units import NUMBER, Kind, Unit, plain, spelled
from ..runtime.engine import Engine, Query
from ..runtime.engines.arrays.interpreter import Options
from ..runtime.tracing.walk import Tracer
from . import series, terms
from .evaluation import Position
from .numeric import Numeric
from .obligations import Goal, Obligation
from .samples import last_keys
from .terms import Symbolic, exact
from .verdicts import Counterexample, ExampleValue

Model = dict[Symbolic, Fraction]
SeriesValues = dict[str, dict[tuple[float, ...], Fraction]]
_TIDYING_SECONDS = 1.5
_STEPS_A_SECOND = 400
_FIRST_MOVES = 3  # These are tried however little time there is.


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
        self._actual = Tracer(Engine(self._claim.graph, self._claim.sample or self._members, Options()))
        self.missed: tuple[
            tuple[Axis, Symbolic], ...
        ] = ()  # Labels at which a candidate broke an assumption.
        self._chance = random.Random(0)
        self._usual: dict[tuple[str, tuple[float, ...]], Fraction | None] = {}

    def _unknown(self, symbol: Symbolic) -> Unknown | None:
        return self._claim.unknowns[symbol.data.name] if symbol.data.kind == "unknown" else None

    def _fails(self, values: Model) -> bool:
        found = self._numeric.at(values)
        return bool(found[self._facts] and not found[self._goal])

    def _usual_values(self, values: Model) -> Model:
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

    def likely(self, end: Symbolic, axis: Axis | None) -> list[Fraction]:
        """Where a range ends for the plan's own inputs and first member, or else where its tables do."""
        usual = self._usual_values(dict.fromkeys(self.symbols, Fraction(0)))
        if usual.keys() >= set(terms.symbols(end)):
            return [Fraction(Numeric(end).at(usual)[end])]
        return last_keys(self._claim.graph, axis)

    def plainest(self) -> Counterexample | None:
        """Tries the plan's own values, and 1 where it has none."""
        ones = dict.fromkeys(self.symbols, Fraction(1))
        return self.confirmed(ones | self._usual_values(ones))

    def sampled(self, start: Model, seconds: float) -> Counterexample | None:
        """Walks through ordinary values from ones that meet the assumptions. This can only refute."""
        chance, end, was_covered = self._chance, time.process_time() + seconds, False
        values = {symbol: start.get(symbol, Fraction(0)) for symbol in self.symbols}
        groups: dict[str, list[Symbolic]] = {}
        for symbol in self.symbols:
            groups.setdefault(symbol.data.name, []).append(symbol)
        usual = self._usual_values(values)
        drawn_in: Model = {}  # A series that keeps away from its limits is easier to complete.
        for group in groups.values():
            middle = mean(values[symbol] for symbol in group)
            drawn_in |= {s: (values[s] + middle) / 2 for s in group if not s.whole}
        moves = [
            {},
            usual,
            drawn_in,
            *({s: usual.get(s, self._ordinary(s, chance)) for s in g} for g in groups.values()),
        ]
        for turn in range(len(moves) + (int(_STEPS_A_SECOND * seconds) if groups else 0)):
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
            if time.process_time() > end and turn >= _FIRST_MOVES - 1:
                break
        return None

    def _ordinary(self, symbol: Symbolic, chance: random.Random) -> Fraction:
        unknown = self._unknown(symbol)
        unit = unknown.rule.unit if unknown else NUMBER
        if unit.kind in (Kind.FLAG, Kind.CATEGORY):
            return Fraction(chance.randrange(len(unit.labels or "01")))
        if symbol.whole or unit.time or not unknown:
            return Fraction(chance.randint(0, 60))
        if unit.money or (chance.random() < 0.3 and "rate" not in unknown.rule.types):
            return Fraction(chance.randint(0, 20) * 10 ** chance.randint(0, 5))
        return Fraction(chance.randint(-10, 30), 100) * chance.choice([1, 1, -3])

    def confirmed(self, candidate: Mapping[Symbolic, Fraction]) -> Counterexample | None:
        """A counterexample must fail both in exact arithmetic and in the interpreter."""
        values = {
            s: Fraction(round(candidate.get(s, 0)) if s.whole else candidate.get(s, 0)) for s in self.symbols
        }
        if not self._fails(values) and not self._fails(values := self._solved(values)):
            return None
        if self._made.case.seeking and (example := self._replayed(values)):
            return example
        tidy = self._tidied(values)
        return self._replayed(tidy) or (self._replayed(values) if tidy != values else None)

    def _solved(self, values: Model) -> Model:
        """z3 only estimates a power or a logarithm, so each equation that is assumed is solved for an unknown."""
        values, used = dict(values), set[Symbolic]()
        for fact in (each for each in terms.conjuncts(self._facts) if each.op == "eq"):
            atoms, _ = terms.linear(fact.args[0] - fact.args[1])
            inner = used.union(*(terms.symbols(*atom.args) for atom in atoms))
            for atom in [a for a in atoms if a in values and not a.whole and a not in inner][:1]:
                found = self._numeric.at(values)
                values[atom] -= (Fraction(found[fact.args[0]]) - Fraction(found[fact.args[1]])) / atoms[atom]
            used.update(terms.symbols(fact))
        return values

    def _tidied(self, values: Model) -> Model:
        """As many values as can be are put back to the plan's own, and the others are shortened."""
        end = time.process_time() + _TIDYING_SECONDS
        is_fault = self._is_fault(values)

        def moved(move: Model) -> bool:
            if (
                time.process_time() > end
                or not self._fails(values | move)
                or self._is_fault(values | move) > is_fault
            ):
                return False
            values.update(move)
            return True

        values = dict(values)
        for symbol in self.symbols:
            if symbol.data.kind != "unknown":
                near = [*last_keys(self._claim.graph, symbol.data.key), *_shortened(values[symbol], symbol)]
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

    def _is_fault(self, values: Model) -> bool:
        found = self._numeric.at(values)
        return not found[next(goal for goal in self._made.goals if not found[goal.truth]).defined]

    def _replayed(self, values: Model) -> Counterexample | None:
        found = self._numeric.at(values)
        if not all(
            math.isfinite(found[part])
            for each, value in self._entries.items()
            for part in (value.term, *each.args)
        ):
            return None
        entries: SeriesValues = {}
        for symbol, value in self._entries.items():
            labels = tuple(float(found[label]) for label in symbol.args)
            entries.setdefault(symbol.data.name, {})[labels] = exact(float(found[value.term]))
        goal = next(goal for goal in self._made.goals if not found[goal.truth])
        unset, is_example = self._unset(entries), self._made.case.seeking
        if is_example and not self._series and not any(each.has_axes for each in self._claim.premises):
            return Counterexample(goal.condition.text, (), {}, ())  # The facts have said all.
        for shape in series.SHAPES if self._series else ("plan", "steps"):
            graph = self._graph(entries, unset, shape)
            engine = Engine(graph, self._members, Options())
            try:
                if self._hold_everywhere(graph, unset) and self._hold_in_play(engine, goal, found):
                    if is_example:
                        return Counterexample(goal.condition.text, (), {}, ())
                    failure = self._failure(engine, goal, found, entries)
                    return failure and evolve(
                        failure, findings=(*failure.findings, *self._notes(unset, shape))
                    )
            except RunError:
                pass
        return None

    def _unset(self, entries: SeriesValues) -> set[str]:
        """The unknowns that follow their defaults, for every member."""
        flags = {name: entries.get(self._claim.unknowns[name].present or "") for name in entries}
        return {name for name, cells in flags.items() if cells and not any(cells.values())}

    def _graph(self, entries: SeriesValues, unset: set[str], shape: series.Pattern) -> nodes.Graph:
        rules = dict(self._claim.graph.rules)
        for name, rule in rules.items():
            original = rule.original or name
            if original in entries and original not in unset:
                unknown = self._claim.unknowns[original]
                is_shaped = original in self._series or not self._series
                body = series.completed(unknown, rule, entries[original], shape if is_shaped else "plan")
                if unknown.present in entries:
                    body = nodes.If(nodes.Ref(unknown.present), body, rule.body)
                rules[name] = evolve(rule, body=body)
        return evolve(self._claim.graph, rules=rules)

    @cached_property
    def _series(self) -> list[str]:
        """The unknowns whose every entry matters: an assumption with axes or a limit ties it to something."""
        claim = self._claim
        tied = [each.expr for each in claim.premises if each.has_axes]
        names = dict.fromkeys(symbol.data.name for symbol in self._entries)
        for each in (claim.unknowns[name] for name in names):
            if limits := [end for end in (each.least, each.most) if end and nodes.references(end)]:
                tied += [nodes.Ref(each.rule.name), *limits]
        read = {claim.graph.rules[name].original or name for name in claim.needs(tied)}
        return [name for name in names if name in read and set(claim.unknowns[name].axes) - {MEMBER}]

    def _hold_everywhere(self, graph: nodes.Graph, unset: set[str]) -> bool:
        """No run can try every label of an axis that has no range, so that takes a proof."""
        claim = self._claim
        endless = [each for each in claim.premises if each.is_endless]
        filled = [claim.unknowns[name] for name in self._series if name not in unset]
        doubt = series.doubt(evolve(claim, graph=graph), endless, filled)
        if doubt and doubt.labels and (self._made.case.seeking or not self._series):
            self.missed = doubt.labels
        return doubt is None

    def _hold_in_play(self, engine: Engine, goal: Goal, found: Mapping[Symbolic, Any]) -> bool:
        """Whether the interpreter agrees: over each range, and at the labels of the values that were chosen."""
        points = [_labels(point, found) for _, point, _ in self._made.premises]
        queries = [
            (each, Query(each.expr, {a: domain or _in_play(a, points) for a, domain in each.layout.items()}))
            for each in self._claim.premises
            if each.has_axes or not self._made.case.seeking
        ]
        for each in self._claim.premises:  # The claim may read a series beyond the assumption's range.
            read = {self._claim.unknown(name) for name in self._claim.needs([each.expr])}
            beyond = [
                dict(zip(unknown.axes, (float(found[label]) for label in symbol.args), strict=True))
                for symbol in terms.symbols(goal.conclusion)
                if (unknown := self._unknown(symbol)) and unknown in read
            ]
            layout = {a: _in_play(a, beyond) for a in each.layout}
            if each.has_axes and all(labels or axis == MEMBER for axis, labels in layout.items()):
                queries.append((each, Query(each.expr, layout)))
        grids = engine.evaluate([query for _, query in queries]) if queries else []
        for (premise, _), grid in zip(queries, grids, strict=True):
            flags = grid.values if grid.held is None else grid.values[grid.held]
            if (flags == 0).any() or not (premise.has_axes or (flags == 1).all()):
                return False
        return True

    def _notes(self, unset: set[str], shape: series.Pattern) -> Iterator[str]:
        for name, unknown in self._claim.unknowns.items():
            if name in unset and unknown.default(unknown.rule):
                yield f"`{unknown.rule.title}` is not set, and follows its own definition"
            elif name in self._series:
                yield f"`{unknown.rule.title}` {series.SHAPES[shape]}"

    def _failure(
        self, engine: Engine, goal: Goal, found: Mapping[Symbolic, Any], entries: SeriesValues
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

    def _read(
        self, goal: Goal, found: Mapping[Symbolic, Any], entries: SeriesValues
    ) -> tuple[ExampleValue, ...]:
        """The single values, and those entries of a series that are read in the branches taken."""

        def taken(term: Symbolic) -> tuple[Symbolic, ...]:
            return (term.args[0], term.args[2 - found[term.args[0]]]) if term.op == "if" else term.args

        parts = reachable([goal.defined if not found[goal.defined] else goal.conclusion], taken)
        read = {
            (s.data.name, tuple(float(found[label]) for label in s.args)) for s in parts if s.op == "symbol"
        }
        unknowns, hidden = self._claim.unknowns, set()
        for name in entries:
            present, rule = unknowns[name].present or "", unknowns[name].rule
            for flagged, given in entries.get(present, {}).items():
                hidden |= {(present, flagged)} if given or unknowns[name].default(rule) else set()
                hidden |= {(name, at) for at in entries[name] if not given and flagged in (at, ())}
        return tuple(
            self._entry(name, labels, value)
            for name, cells in entries.items()
            for labels, value in sorted(cells.items())
            if ((name, labels) in read or name in self._series or set(unknowns[name].axes) <= {MEMBER})
            and (name, labels) not in hidden
        )

    def _plain(self, at: Mapping[Axis, float]) -> dict[str, Any]:
        members = self._claim.members
        named = {"member": members.label(int(at[MEMBER]))} if members and MEMBER in at else {}
        return named | {axis.name: plain(label, axis.unit) for axis, label in at.items() if axis != MEMBER}

    def _entry(self, name: str, labels: tuple[float, ...], value: Fraction) -> ExampleValue:
        unknown = self._claim.unknowns[name]
        at = self._plain(dict(zip(unknown.axes, labels, strict=True)))
        unit = unknown.rule.unit
        shown = written(value, unit, "rate" in unknown.rule.types)
        return ExampleValue(
            unknown.rule.title, at, plain(float(value), unit), shown, unknown.rule.presence_of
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


def _in_play(axis: Axis, points: list[dict[Axis, float]]) -> nodes.Labels | None:
    labels = sorted({point[axis] for point in points if axis in point})
    return nodes.Labels(tuple(labels)) if labels and axis != MEMBER else None


def _labels(point: Position, found: Mapping[Symbolic, Any]) -> dict[Axis, float]:
    return {axis: float(found[label.term]) for axis, label in point.items()}


def _shortened(value: Fraction, symbol: Symbolic, unknown: Unknown | None = None) -> Iterator[Fraction]:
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
