"""Derives one number: each rule's formula, the values put into it, and which branch, floor or cap applied."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from typing import Any

from attrs import define, field, frozen

from ...diagnostics import Span
from ...graph.constants import Constants
from ...graph.lookups import position
from ...graph.nodes import Apply, At, Check, Column, Const, Expr, If, Label, Lookup, Reduce, Ref, Rule, parts
from ...graph.operations import ROUNDINGS, same
from ...graph.scalars import SCALARS
from ...graph.sources import Sources
from ...graph.tables import MEMBER, SCENARIO, Axis, Table
from ...graph.traversal import deep_recursion, reachable
from ...graph.units import ANY, NUMBER, Kind, Unit, plain, spelled
from ...runtime.tracing.visits import Point, Visit
from .figure import Subject

DEPTH = 4
_DEPTH_AFTER_SKIP = 2
_MOST_TERMS = 4  # A longer total folds into a table.
_MOST_COLUMNS = 7
_MOST_ROUND_PLACE = -4  # Half of 0.01 has three decimals.


@frozen
class Fold:
    headings: list[str]
    rows: list[list[str]]


@define(eq=False)
class Step:
    name: str
    value: float | str | bool
    shown: str
    formula: str = ""
    filled: str = ""  # The formula with its values put in.
    location: str = ""
    docs: list[str] = field(factory=list)
    remarks: list[str] = field(factory=list)
    folds: list[Fold] = field(factory=list)
    parts: list[Step] = field(factory=list)

    def to_json(self) -> dict[str, Any]:
        details = {
            "formula": self.formula,
            "with_values": self.filled,
            "location": self.location,
            "comments": self.docs,
            "remarks": self.remarks,
            "tables": [{"headings": fold.headings, "rows": fold.rows} for fold in self.folds],
            "parts": [part.to_json() for part in self.parts],
        }
        return {
            "name": self.name,
            "value": self.value,
            **{key: each for key, each in details.items() if each},
        }


@define(eq=False)
class _Reading:
    """What evaluating one formula met."""

    step: Step
    is_rate: bool
    reads: list[Visit] = field(factory=list)  # Of rules.
    values: dict[Span, str] = field(factory=dict)
    with_tables: bool = True

    def note(self, span: Span | None, shown: str) -> None:
        # The terms of a sum over a list share their text, so no one value can stand in for it.
        if span and self.values.setdefault(span, shown) != shown:
            self.values[span] = _text(span)


def explain(subject: Subject, depth: int = DEPTH) -> Step:
    with deep_recursion():
        return _Explainer(subject).top(depth)


def _passes_on(rule: Rule) -> bool:
    return not rule.domains and rule.role != "input"


def _is_own(rule: Rule) -> bool:
    return rule.span is not None and not rule.span.source.library and not rule.is_inner


def _clause(rule: Rule) -> str:
    return rule.span.clause if rule.span and rule.role == "setting" and not rule.span.source.library else ""


def _text(span: Span | None) -> str:
    return " ".join(line.partition(" #")[0].strip() for line in span.text.splitlines()) if span else ""


def _shown(value: float, unit: Unit, is_rate: bool) -> str:
    if is_rate:
        return f"{_digits(value, 10).scaleb(2):zf}%"
    words = spelled(value, unit)
    if unit.kind not in (Kind.QUANTITY, Kind.ANY) or not value % 1:
        return words
    number = _digits(value, 12)
    is_grouped = abs(value) >= 10_000 or unit not in (NUMBER, ANY)
    return " ".join([_written(number, is_grouped), *words.split(" ")[1:]])


def _of_rule(rule: Rule, value: float) -> str:
    return _shown(value, rule.unit, "rate" in rule.types)


def _written(number: Decimal, is_grouped: bool = True) -> str:
    return f"{float(number):z.15g}" if abs(number) < 1e-4 else format(number, "z,f" if is_grouped else "zf")


def _digits(value: float, fewest: int) -> Decimal:
    """So many digits, or more where those would look like a round number that the value is not."""
    for count in range(fewest - 1, 18):
        number = Decimal(f"{value:.{count}g}").normalize()
        digits, exponent = number.as_tuple()[1:]
        is_ragged = count >= fewest and len(digits) >= fewest - 2 and int(exponent) <= _MOST_ROUND_PLACE
        if is_ragged or same(SCALARS, value, float(number)):
            break
    return number


def _label(axis: Axis, point: Point) -> str:
    """A label that is a fault is not read on this path."""
    return "?" if math.isnan(point[axis]) else _shown(point[axis], axis.unit, False)


def _place(span: Span | None) -> str:
    return f"{span.source.name}:{span.line}" if span else ""


class _Explainer:
    def __init__(self, subject: Subject) -> None:
        self._subject, self._graph, self._tracer = subject, subject.program.graph, subject.tracer
        self._constants = Constants(self._graph.rules)
        self._may_skip, self._skipped_to = True, set[str]()
        self._sources = Sources(self._graph.rules)
        self._explained: set[Hashable] = set()
        self._folded: dict[object, float] = {}  # The step that each recurrence in view is being explained at.

    def top(self, depth: int) -> Step:
        subject = self._subject
        value = self._tracer.value(subject.expr, subject.point)
        visit = self._tracer.visit(subject.expr, subject.point)
        if isinstance(subject.expr, Ref):
            step = self._step(visit, depth)
            is_named = step.name.startswith(subject.rule.title)
            step.name = subject.title if is_named else f"{subject.title}, which is {step.name}"
            return step
        step = Step(subject.title, plain(value, subject.rule.unit), _of_rule(subject.rule, value))
        return self._derived(step, subject.rule, visit, depth)

    def _rule(self, read: Visit) -> Rule:
        assert isinstance(read.expr, Ref)
        return self._graph.rules[read.expr.rule]

    def _key(self, read: Visit) -> Hashable:
        return self._rule(read).name, *[read.point[axis] for axis in self._graph.axes(read.expr)]

    def _step(self, read: Visit, depth: int) -> Step:
        chain = [read]
        while _passes_on(self._rule(chain[-1])) and (alias := self._alias(chain[-1].parts[0])):
            chain.append(alias)
        step, read = self._headline(chain), chain[-1]
        rule = self._rule(read)
        recurrence = self._graph.recurrences.get(rule.name)
        if (
            recurrence
            and recurrence in self._folded
            and self._folded[recurrence] != read.point[recurrence.axis]
        ):
            step.remarks.append("another step of the table above")
        elif self._key(read) in self._explained:
            step.remarks.append("as above")
        elif depth > 0 or rule.role in ("input", "column", "table"):
            self._explained.add(self._key(read))
            opens = recurrence is not None and recurrence not in self._folded
            if recurrence and opens:
                self._folded[recurrence] = read.point[recurrence.axis]
                step.folds.append(self._recurrence(rule, read.point))
            self._derived(step, rule, read.parts[0], depth)
            if opens:
                del self._folded[recurrence]
        else:
            step.location = _place(rule.span)
            step.remarks += self._cut_short(step, read)
        return step

    def _cut_short(self, step: Step, read: Visit) -> list[str]:
        """Where the depth runs out inside the library, skips on to the plan's own rules beneath."""
        rule = self._rule(read)
        if not (rule.span and rule.span.source.library and self._may_skip):
            return ["`--depth` goes further"] if rule.needs else []
        self._may_skip = False
        own = [self._step(each, _DEPTH_AFTER_SKIP) for each in self._own_rules(read)]
        step.parts = [each for each in own if each.remarks != ["as above"]]
        self._may_skip = True
        return ["through more of the library, it is made from:" if step.parts else "`--depth` goes further"]

    def _own_rules(self, start: Visit) -> list[Visit]:
        """The first reading of each rule of the plan's that the library reaches from here."""
        found, seen, waiting = [], {self._rule(start).name}, [start]
        for each in waiting:
            reading = _Reading(Step("", 0, ""), False, with_tables=False)
            self._read(self._settled(each.parts[0]), reading)
            for read in reading.reads:
                if (rule := self._rule(read)).name in seen:
                    continue
                seen.add(rule.name)
                if not _is_own(rule):
                    waiting.append(read)
                elif rule.name not in self._skipped_to:
                    found.append(read)
                    self._skipped_to.add(rule.name)
        return found

    def _headline(self, chain: list[Visit]) -> Step:
        """Of rules that only name one another, the last that has a name of its own speaks for all."""
        read = next((each for each in reversed(chain) if not self._rule(each).is_inner), chain[0])
        rule, rules = self._rule(read), [self._rule(each) for each in chain]
        axes = [axis for axis in self._graph.axes(read.expr) if axis not in (MEMBER, SCENARIO)]
        labels = ", ".join(f"{axis.name}: {_label(axis, read.point)}" for axis in axes)
        name = (_text(read.expr.span) if rule.is_inner else "") or rule.title
        name += f"[{labels}]" if labels and (not rule.is_inner or name.isidentifier()) else ""
        is_rate = any("rate" in each.types for each in rules)
        docs = self._new(each.doc or _clause(each) for each in rules if not each.is_inner)
        return Step(name, plain(read.value, rule.unit), _shown(read.value, rule.unit, is_rate), docs=docs)

    def _new(self, docs: Iterable[str]) -> list[str]:
        """Each comment is shown once."""
        fresh = [doc for doc in dict.fromkeys(docs) if doc and doc not in self._explained]
        self._explained.update(fresh)
        return fresh

    def _alias(self, visit: Visit) -> Visit | None:
        """The rule that an expression only names, perhaps at other labels."""
        visit = self._settled(visit)
        if isinstance(visit.expr, At):
            return self._alias(visit.parts[-1])
        return visit if isinstance(visit.expr, Ref) else None

    def _settled(self, visit: Visit) -> Visit:
        """Past checks, the choice of a clause, and the library's choices between settings."""
        expr = visit.expr
        is_hidden = isinstance(expr, If) and (
            expr.span is None or (expr.span.source.library and self._constants.of(expr.condition) is not None)
        )
        return self._settled(visit.parts[-1]) if is_hidden or isinstance(expr, Check) else visit

    def _derived(self, step: Step, rule: Rule, visit: Visit, depth: int) -> Step:
        expr = (visit := self._settled(visit)).expr
        span = None if isinstance(expr, Lookup | Column) else expr.span
        is_own = span and rule.span and span.source is rule.span.source
        step.formula, step.location = _text(span), _place(span if is_own else rule.span or span)
        if rule.role == "input" and not isinstance(expr, Lookup):
            step.remarks.append("an input" if is_own else "an input, set for this run")
        if rule.role == "draw":
            step.remarks.append(
                "a random draw" + ("" if SCENARIO in visit.point else ", on the central path")
            )
            return step
        reading = _Reading(step, "rate" in rule.types)
        self._read(visit, reading)
        step.filled = _filled(span, reading.values) if span else ""
        step.formula = "" if isinstance(expr, Const) else step.formula
        step.filled = "" if step.filled in (step.formula, step.shown) or not step.formula else step.filled
        seen = set()
        for read in reading.reads:
            if self._key(read) not in seen and not self._is_plain_argument(read):
                seen.add(self._key(read))
                step.parts.append(
                    self._step(read, depth if self._rule(read).role == "argument" else depth - 1)
                )
        return step

    def _is_plain_argument(self, read: Visit) -> bool:
        """What a function or the library makes of literals alone: the filled formula already shows it."""
        rule, rules = self._rule(read), self._graph.rules
        if (rule.is_inner or rule.role == "setting") and (alias := self._alias(read.parts[0])):
            return self._is_plain_argument(alias)
        is_default = rule.is_inner or (
            rule.role == "setting" and bool(rule.span and rule.span.source.library)
        )
        if not is_default or self._sources.of(read.expr):
            return False
        return not any(_is_own(rules[name]) for name in reachable(rule.needs, lambda name: rules[name].needs))

    def _read(self, visit: Visit, reading: _Reading) -> None:
        remarks, members = reading.step.remarks, self._subject.program.members
        inner = visit.parts
        match expr := visit.expr:
            case Ref():
                reading.reads.append(visit)
                reading.note(expr.span, _of_rule(self._rule(visit), visit.value))
                return
            case At():
                inner = [inner[-1], *(label for label in inner[:-1] if not label.fault)]
            case If() if expr.span and expr.span.text.lstrip("( \n").startswith("if") and expr.condition.span:
                outcome = "true, so `then`" if inner[0].value else "false, so `else`"
                remarks.append(f"`{_text(expr.condition.span)}` is {outcome} applies")
            case Check():
                inner = inner[1:]
            case Reduce():
                self._total(expr, visit, reading)
            case Lookup():
                remarks.append(_row(expr.table, visit.point))
            case Column() if not expr.present and members:
                remarks.append(f"the cell of {members.describe(int(visit.point[MEMBER]))}")
            case Label():
                reading.note(expr.span, _shown(visit.value, expr.axis.unit, False))
        for part in inner:
            self._read(part, reading)
        if isinstance(expr, At) and isinstance(expr.body, Ref):
            reading.note(expr.span, _of_rule(self._rule(inner[0]), visit.value))
        elif isinstance(expr, Apply):
            remarks += _adjustment(expr, visit, reading.is_rate)

    def _total(self, expr: Reduce, visit: Visit, reading: _Reading) -> None:
        reading.note(expr.span, _shown(visit.value, NUMBER, False))
        if expr.axis in (MEMBER, SCENARIO):
            how = "`--member ID`" if expr.axis == MEMBER else "`--scenario K`"
            reading.step.remarks.append(
                f"over every {expr.axis.name}; explain `{_text(expr.body.span) or 'a term'}` with {how} for one"
            )
            return
        points = [point for point, where in self._tracer.terms(expr, visit.point) if not where or where.value]
        terms = [self._tracer.visit(expr.body, point) for point in points]
        if len(terms) > _MOST_TERMS and reading.with_tables:
            columns = [ref for ref in _direct(expr.body) if expr.axis in self._graph.axes(ref)]
            reading.step.folds.append(self._fold(expr.axis, points, columns, expr.body))
            reading.step.remarks.append(f"the largest of its {len(terms):,} terms is followed below")
        for term in [max(terms, key=lambda each: abs(each.value))] if len(terms) > _MOST_TERMS else terms:
            self._read(term, _Reading(Step("", 0, ""), False, reading.reads, with_tables=False))

    def _recurrence(self, rule: Rule, point: Point) -> Fold:
        recurrence, rules = self._graph.recurrences[rule.name], self._graph.rules
        axis, here = recurrence.axis, point[recurrence.axis]
        domain = next(
            rules[n].domains[axis] for n in (rule.name, *recurrence.rules()) if axis in rules[n].domains
        )
        labels = [
            x for x in self._tracer.labels(domain, point) if (x <= here if recurrence.forward else x >= here)
        ]
        points = [{**point, axis: float(label)} for label in (labels if recurrence.forward else labels[::-1])]
        known = {*self._graph.axes(Ref(rule.name)), *self._subject.point}
        own = [Ref(name) for name in recurrence.rules() if set(self._graph.axes(Ref(name))) <= known]

        def read(at: Point) -> list[Ref]:
            held = [(ref, visit) for ref in own if not (visit := self._tracer.visit(ref, at)).fault]
            return [
                each for ref, visit in held for each in (ref, *_direct(self._settled(visit.parts[0]).expr))
            ]

        columns = [ref for ref in read(points[-1]) if axis in self._graph.axes(ref)]
        fold = self._fold(axis, points, columns, None)
        # The start has a clause of its own, which need not read what the steps do.
        at_start = {self._heading(ref) for ref in read(points[0])} | {axis.name}
        first = zip(fold.headings, fold.rows[0], strict=True)
        fold.rows[0] = [cell if heading in at_start else "" for heading, cell in first]
        return fold

    def _heading(self, ref: Ref) -> str:
        rule = self._graph.rules[ref.rule]
        return _text(ref.span) if rule.is_inner and ref.span else rule.title.rpartition(".")[2]

    def _fold(self, axis: Axis, points: Sequence[Point], refs: Iterable[Ref], term: Expr | None) -> Fold:
        def cell(expr: Expr, point: Point, is_rate: bool, unit: Unit) -> str:
            if (visit := self._tracer.visit(expr, point)).fault:
                return ""
            return (
                _shown(visit.value, unit, is_rate)
                if unit.labels or is_rate
                else _written(_digits(visit.value, 10))
            )

        columns = {axis.name: [_label(axis, point) for point in points]}
        for ref in refs:
            rule = self._graph.rules[ref.rule]
            cells = [cell(ref, point, "rate" in rule.types, rule.unit) for point in points]
            if len(columns) < _MOST_COLUMNS and cells not in columns.values():
                columns.setdefault(self._heading(ref), cells)
        if term:
            columns["term"] = [cell(term, point, False, NUMBER) for point in points]
        return Fold(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def _direct(expr: Expr) -> list[Ref]:
    """The rules that an expression reads at its own labels."""
    found = reachable([expr], lambda each: () if isinstance(each, At | Reduce) else parts(each))
    return list({each.rule: each for each in found if isinstance(each, Ref)}.values())


def _adjustment(expr: Apply, visit: Visit, is_rate: bool) -> list[str]:
    if not expr.span or expr.operation not in ("min", "max", *ROUNDINGS):
        return []
    a, b = (_shown(part.value, NUMBER, is_rate) for part in visit.parts)
    is_kept = visit.value == visit.parts[0].value
    if expr.operation in ROUNDINGS:
        return [] if is_kept else [f"{a} is rounded {expr.operation.removeprefix('round ')} {b}"]
    if expr.span.text.lstrip("( \n").startswith(expr.operation + "("):
        return [f"the {'larger' if expr.operation == 'max' else 'smaller'} of {a} and {b} is taken"]
    word = "floor" if expr.operation == "max" else "cap"
    return [f"the {word} of {b} {'does not apply' if is_kept else 'applies'} to {a}"]


def _row(table: Table, point: Point) -> str:
    if table.rows is None:
        return "given in memory"
    keys = dict(zip(table.axes, table.keys, strict=True))
    place = {axis: int(position(SCALARS, keys[axis], point[axis])) for axis in keys}
    bands = [f"{a.name} from {spelled(keys[a].labels[place[a]], a.unit)}" for a in keys if keys[a].banded]
    row = table.rows[tuple(place.values())]
    line = f"row {row} of {table.origin}" if table.origin else f"line {row}"
    return f"from {line}" + (f", the band for {' and '.join(bands)}" if bands else "")


def _filled(span: Span, values: dict[Span, str]) -> str:
    inside = [s for s in values if s.source is span.source and span.start <= s.start and s.end <= span.end]
    text, done = "", span.start
    for each in sorted(inside, key=lambda s: (s.start, -s.end)):
        if each.start >= done:
            shown = values[each]
            text += span.source.text[done : each.start] + (f"({shown})" if shown.startswith("-") else shown)
            done = each.end
    return " ".join(
        line.partition(" #")[0].strip() for line in (text + span.source.text[done : span.end]).splitlines()
    )
