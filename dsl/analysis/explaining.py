"""Derives one number: each rule's formula, the values put into it, and which branch, floor or cap applied."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from decimal import Decimal
from typing import Any

from attrs import define, field, frozen

from ..diagnostics import RunError, Span
from ..graph.constants import Constants
from ..graph.lookups import position
from ..graph.nodes import (
    Apply,
    At,
    Check,
    Column,
    Const,
    Expr,
    If,
    Lookup,
    Reduce,
    Ref,
    Rule,
    parts,
)
from ..graph.operations import same
from ..graph.scalars import SCALARS
from ..graph.sources import Sources
from ..graph.tables import MEMBER, SCENARIO, Axis
from ..graph.traversal import deep_recursion, reachable
from ..graph.units import ANY, NUMBER, Kind, Unit, plain, spelled
from ..runtime.tracing import Point
from .subject import Subject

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
    reads: list[tuple[Ref, Point, Span | None]] = field(factory=list)
    values: dict[Span, str] = field(factory=dict)
    with_tables: bool = True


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
        if isinstance(subject.expr, Ref):
            step = self._step(subject.expr, subject.point, None, depth)
            step.name = (
                subject.title
                if step.name.startswith(subject.rule.title)
                else f"{subject.title}, which is {step.name}"
            )
            return step
        step = Step(subject.title, plain(value, subject.rule.unit), self._of_rule(subject.rule, value))
        return self._derived(step, subject.rule, subject.expr, subject.point, depth)

    def _of_rule(self, rule: Rule, value: float) -> str:
        return _shown(value, rule.unit, "rate" in rule.types)

    def _step(self, ref: Ref, point: Point, call: Span | None, depth: int) -> Step:
        chain = [(self._graph.rules[ref.rule], point)]
        while _passes_on(chain[-1][0]) and (alias := self._alias(chain[-1][0].body, chain[-1][1])):
            chain.append((self._graph.rules[alias[0].rule], alias[1]))
        step = self._headline(chain, self._tracer.value(ref, point), call)
        rule, point = chain[-1]
        recurrence = self._graph.recurrences.get(rule.name)
        key = rule.name, *[point[axis] for axis in self._graph.axes(Ref(rule.name))]
        if recurrence and recurrence in self._folded and self._folded[recurrence] != point[recurrence.axis]:
            step.remarks.append("another step of the table above")
        elif key in self._explained:
            step.remarks.append("as above")
        elif depth > 0 or rule.role in ("input", "column", "table"):
            self._explained.add(key)
            opens = recurrence is not None and recurrence not in self._folded
            if recurrence and opens:
                self._folded[recurrence] = self._tracer.label(point, recurrence.axis)
                step.folds.append(self._recurrence(rule, point))
            self._derived(step, rule, rule.body, point, depth)
            if opens:
                del self._folded[recurrence]
        else:
            step.location = self._place(rule.span)
            step.remarks += self._cut_short(step, rule, point)
        return step

    def _cut_short(self, step: Step, rule: Rule, point: Point) -> list[str]:
        """Where the depth runs out inside the library, skips on to the plan's own rules beneath."""
        if not (rule.span and rule.span.source.library and self._may_skip):
            return ["`--depth` goes further"] if rule.needs else []
        self._may_skip = False
        own = [self._step(ref, at, None, _DEPTH_AFTER_SKIP) for ref, at in self._own_rules(rule, point)]
        step.parts = [each for each in own if each.remarks != ["as above"]]
        self._may_skip = True
        return ["through more of the library, it is made from:" if step.parts else "`--depth` goes further"]

    def _own_rules(self, rule: Rule, point: Point) -> list[tuple[Ref, Point]]:
        """The first reading of each rule of the plan's that the library reaches from here."""
        found, seen, waiting = [], {rule.name}, [(rule, point)]
        for each, at in waiting:
            reading = _Reading(Step("", 0, ""), False, with_tables=False)
            self._read(self._settled(each.body, at), at, reading)
            for ref, where, _ in reading.reads:
                if ref.rule not in seen:
                    seen.add(ref.rule)
                    inner = self._graph.rules[ref.rule]
                    if _is_own(inner):
                        found += [(ref, where)] * (ref.rule not in self._skipped_to)
                        self._skipped_to.add(ref.rule)
                    else:
                        waiting.append((inner, where))
        return found

    def _headline(self, chain: list[tuple[Rule, Point]], value: float, call: Span | None) -> Step:
        """Of rules that only name one another, the last that has a name of its own speaks for all."""
        rule, point = next((each for each in reversed(chain) if not each[0].is_inner), chain[0])
        axes = [axis for axis in self._graph.axes(Ref(rule.name)) if axis not in (MEMBER, SCENARIO)]
        labels = ", ".join(f"{axis.name}: {self._label(axis, point)}" for axis in axes)
        name = (_text(call) if rule.is_inner else "") or rule.title
        name += f"[{labels}]" if labels and (not rule.is_inner or name.isidentifier()) else ""
        is_rate = any("rate" in each.types for each, _ in chain)
        docs = self._new(each.doc or _clause(each) for each, _ in chain if not each.is_inner)
        return Step(name, plain(value, rule.unit), _shown(value, rule.unit, is_rate), docs=docs)

    def _new(self, docs: Iterable[str]) -> list[str]:
        """Each comment is shown once."""
        fresh = [doc for doc in dict.fromkeys(docs) if doc and doc not in self._explained]
        self._explained.update(fresh)
        return fresh

    def _label(self, axis: Axis, point: Point) -> str:
        try:
            return _shown(self._tracer.label(point, axis), axis.unit, False)
        except RunError:  # It is not read on this path.
            return "?"

    def _alias(self, expr: Expr, point: Point) -> tuple[Ref, Point] | None:
        """The rule that an expression only names, perhaps at other labels."""
        expr = self._settled(expr, point)
        if isinstance(expr, At):
            return self._alias(expr.body, self._tracer.moved(expr, point))
        return (expr, point) if isinstance(expr, Ref) else None

    def _settled(self, expr: Expr, point: Point) -> Expr:
        """Past checks, the choice of a clause, and the library's choices between settings."""
        if isinstance(expr, Check):
            return self._settled(expr.value, point)
        if isinstance(expr, If):
            by_setting = (
                expr.span and expr.span.source.library and self._constants.of(expr.condition) is not None
            )
            if expr.span is None or by_setting:
                return self._settled(
                    expr.then if self._tracer.value(expr.condition, point) else expr.otherwise, point
                )
        return expr

    def _place(self, span: Span | None) -> str:
        return f"{span.source.name}:{span.line}" if span else ""

    def _derived(self, step: Step, rule: Rule, expr: Expr, point: Point, depth: int) -> Step:
        expr = self._settled(expr, point)
        span = None if isinstance(expr, Lookup | Column) else expr.span
        is_own = span and rule.span and span.source is rule.span.source
        step.formula, step.location = _text(span), self._place(span if is_own else rule.span or span)
        if rule.role == "input" and not isinstance(expr, Lookup):
            step.remarks.append("an input" if is_own else "an input, set for this run")
        if rule.role == "draw":
            step.remarks.append(
                "a random draw" if SCENARIO in point else "a random draw, on the central path"
            )
            return step
        reading = _Reading(step, "rate" in rule.types)
        self._read(expr, point, reading)
        step.filled = _filled(span, reading.values) if span else ""
        step.formula = "" if isinstance(expr, Const) else step.formula
        step.filled = "" if step.filled in (step.formula, step.shown) or not step.formula else step.filled
        seen = set()
        for ref, at, call in reading.reads:
            key = ref.rule, *[at[axis] for axis in self._graph.axes(ref)]
            if key not in seen and not self._is_plain_argument(ref, at):
                seen.add(key)
                is_free = self._graph.rules[ref.rule].role == "argument"
                step.parts.append(self._step(ref, at, call, depth if is_free else depth - 1))
        return step

    def _is_plain_argument(self, ref: Ref, point: Point) -> bool:
        """What a function or the library makes of literals alone: the filled formula already shows it."""
        rule = self._graph.rules[ref.rule]
        while (rule.is_inner or rule.role == "setting") and (alias := self._alias(rule.body, point)):
            rule, point = self._graph.rules[alias[0].rule], alias[1]
        is_default = rule.is_inner or (
            rule.role == "setting" and bool(rule.span and rule.span.source.library)
        )
        return is_default and not self._sources.of(Ref(rule.name)) and not self._reads_the_plan(rule)

    def _reads_the_plan(self, rule: Rule) -> bool:
        rules = self._graph.rules
        return any(_is_own(rules[name]) for name in reachable(rule.needs, lambda name: rules[name].needs))

    def _read(self, expr: Expr, point: Point, reading: _Reading) -> None:
        value = self._tracer.value
        match expr:
            case Ref():
                reading.reads.append((expr, point, expr.span))
                self._note(
                    reading, expr.span, self._of_rule(self._graph.rules[expr.rule], value(expr, point))
                )
            case At():
                self._read(expr.body, self._tracer.moved(expr, point), reading)
                if isinstance(expr.body, Ref):
                    self._note(
                        reading,
                        expr.span,
                        self._of_rule(self._graph.rules[expr.body.rule], value(expr, point)),
                    )
                for _, label in expr.labels:
                    if self._has_value(label, point):
                        self._read(label, point, reading)
            case If():
                holds = bool(value(expr.condition, point))
                if expr.span and expr.span.text.lstrip("( \n").startswith("if") and expr.condition.span:
                    branch = "then" if holds else "else"
                    reading.step.remarks.append(
                        f"`{_text(expr.condition.span)}` is {str(holds).lower()}, so `{branch}` applies"
                    )
                self._read(expr.condition, point, reading)
                self._read(expr.then if holds else expr.otherwise, point, reading)
            case Check():
                self._read(expr.value, point, reading)
            case Reduce():
                self._total(expr, point, reading)
            case Lookup():
                reading.step.remarks.append(self._row(expr, point))
            case Column() if not expr.present and self._subject.program.members:
                reading.step.remarks.append(
                    f"the cell of {self._subject.program.members.describe(int(self._tracer.label(point, MEMBER)))}"
                )
            case Apply():
                for operand in expr.operands:
                    self._read(operand, point, reading)
                reading.step.remarks += self._adjustment(expr, point, reading.is_rate)
            case _ if expr.span and not isinstance(expr, Const):
                self._note(
                    reading, expr.span, _shown(value(expr, point), self._graph.axes(expr)[0].unit, False)
                )

    def _note(self, reading: _Reading, span: Span | None, shown: str) -> None:
        # The terms of a sum over a list share their text, so no one value can stand in for it.
        if span and reading.values.setdefault(span, shown) != shown:
            reading.values[span] = _text(span)

    def _has_value(self, expr: Expr, point: Point) -> bool:
        try:
            self._tracer.value(expr, point)
        except RunError:
            return False
        return True

    def _adjustment(self, expr: Apply, point: Point, is_rate: bool) -> list[str]:
        if not expr.span or not (expr.operation in ("min", "max") or expr.operation.startswith("round")):
            return []
        first, second = (self._tracer.value(operand, point) for operand in expr.operands)
        result = self._tracer.value(expr, point)
        a, b = (_shown(x, NUMBER, is_rate) for x in (first, second))
        if expr.operation.startswith("round"):
            return [f"{a} is rounded {expr.operation[6:]} {b}"] if result != first else []
        if expr.span.text.lstrip("( \n").startswith(expr.operation + "("):
            return [f"the {'larger' if expr.operation == 'max' else 'smaller'} of {a} and {b} is taken"]
        word = "floor" if expr.operation == "max" else "cap"
        return [f"the {word} of {b} {'does not apply' if result == first else 'applies'} to {a}"]

    def _row(self, expr: Lookup, point: Point) -> str:
        table = expr.table
        place = tuple(
            int(position(SCALARS, k, self._tracer.label(point, a)))
            for a, k in zip(table.axes, table.keys, strict=True)
        )
        bands = [
            f"{a.name} from {spelled(k.labels[p], a.unit)}"
            for a, k, p in zip(table.axes, table.keys, place, strict=True)
            if k.banded
        ]
        if table.rows is None:
            return "given in memory"
        line = f"row {table.rows[place]} of {table.origin}" if table.origin else f"line {table.rows[place]}"
        return f"from {line}" + (f", the band for {' and '.join(bands)}" if bands else "")

    def _total(self, expr: Reduce, point: Point, reading: _Reading) -> None:
        self._note(reading, expr.span, _shown(self._tracer.value(expr, point), NUMBER, False))
        if expr.axis in (MEMBER, SCENARIO):
            how = "`--member ID`" if expr.axis == MEMBER else "`--scenario K`"
            reading.step.remarks.append(
                f"over every {expr.axis.name}; explain `{_text(expr.body.span) or 'a term'}` with {how} for one"
            )
            return
        points = [{**point, expr.axis: float(label)} for label in self._tracer.labels(expr.domain, point)]
        points = [each for each in points if not expr.where or self._tracer.value(expr.where, each)]
        followed = (
            [max(points, key=lambda each: abs(self._tracer.value(expr.body, each)))]
            if len(points) > _MOST_TERMS
            else points
        )
        if len(points) > _MOST_TERMS and reading.with_tables:
            columns = [ref for ref in self._direct(expr.body) if expr.axis in self._graph.axes(ref)]
            reading.step.folds.append(self._fold(expr.axis, points, columns, expr.body))
            reading.step.remarks.append(f"the largest of its {len(points):,} terms is followed below")
        for each in followed:
            self._read(expr.body, each, _Reading(Step("", 0, ""), False, reading.reads, with_tables=False))

    def _direct(self, expr: Expr) -> list[Ref]:
        """The rules that an expression reads at its own labels."""
        found = reachable([expr], lambda each: () if isinstance(each, At | Reduce) else parts(each))
        return list({each.rule: each for each in found if isinstance(each, Ref)}.values())

    def _recurrence(self, rule: Rule, point: Point) -> Fold:
        recurrence, rules = self._graph.recurrences[rule.name], self._graph.rules
        axis, here = recurrence.axis, self._tracer.label(point, recurrence.axis)
        domain = next(
            rules[n].domains[axis] for n in (rule.name, *recurrence.rules()) if axis in rules[n].domains
        )
        labels = [
            x for x in self._tracer.labels(domain, point) if (x <= here if recurrence.forward else x >= here)
        ]
        points = [{**point, axis: float(label)} for label in (labels if recurrence.forward else labels[::-1])]
        own = [Ref(name) for name in recurrence.rules() if set(self._graph.axes(Ref(name))) <= point.keys()]

        def read(at: Point) -> list[Ref]:
            held = [ref for ref in own if self._has_value(ref, at)]
            return [
                each for ref in held for each in (ref, *self._direct(self._settled(rules[ref.rule].body, at)))
            ]

        columns = [ref for ref in read(points[-1]) if axis in self._graph.axes(ref)]
        fold = self._fold(axis, points, columns, None)
        # The start has a clause of its own, which need not read what the steps do.
        at_start = {self._heading(ref) for ref in read(points[0])} | {axis.name}
        fold.rows[0] = [
            cell * (heading in at_start) for heading, cell in zip(fold.headings, fold.rows[0], strict=True)
        ]
        return fold

    def _heading(self, ref: Ref) -> str:
        rule = self._graph.rules[ref.rule]
        return _text(ref.span) if rule.is_inner and ref.span else rule.title.rpartition(".")[2]

    def _fold(self, axis: Axis, points: list[Any], refs: Iterable[Ref], term: Expr | None) -> Fold:
        def cell(expr: Expr, point: Point, is_rate: bool, unit: Unit) -> str:
            if not self._has_value(expr, point):
                return ""
            value = self._tracer.value(expr, point)
            return _shown(value, unit, is_rate) if unit.labels or is_rate else _written(_digits(value, 10))

        columns = {axis.name: [self._label(axis, point) for point in points]}
        for ref in refs:
            rule = self._graph.rules[ref.rule]
            cells = [cell(ref, point, "rate" in rule.types, rule.unit) for point in points]
            if len(columns) < _MOST_COLUMNS and cells not in columns.values():
                columns.setdefault(self._heading(ref), cells)
        if term:
            columns["term"] = [cell(term, point, False, NUMBER) for point in points]
        return Fold(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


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
