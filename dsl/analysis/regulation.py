"""Checks a plan against the rule packs that it names. It never says that a plan is approved."""

import datetime
import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import cache, partial
from typing import Any, Literal

from attrs import asdict, evolve, frozen

from ..compiler.loading.modules import Module
from ..compiler.program import Program, Request
from ..compiler.statements.laws import BROKEN, Case, Pack, compile_laws
from ..diagnostics import Diagnostic, RunError, Span
from ..graph.nodes import At, Check, Graph, Ref, Rule, walk
from ..progress import counted, stage
from ..proofs.verdicts import Counterexample
from ..runtime.engine import Engine, Query
from ..runtime.engines.arrays.interpreter import Options
from .proving import TIME_LIMIT, decide
from .remembering import remembered
from .running import engine_for, faults_of, totals

Compliance = Literal["holds", "violated", "undecided", "not_applicable"]


@frozen(eq=False)
class Finding:
    id: str
    citation: str
    statement: str
    section: str | None
    advisory: bool
    status: Compliance
    details: tuple[str, ...] = ()  # The values and the limit, what is missing, or why it does not apply.
    clause: Span | None = None
    counterexample: Counterexample | None = None
    note: str = ""  # About the date.

    @property
    def passed(self) -> bool:
        return self.status in ("holds", "not_applicable")

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "citation": self.citation,
            "status": self.status,
            "section": self.section,
            "statement": self.statement,
            "details": list(self.details),
            "location": self.clause and str(self.clause),
            "clause": (self.clause and self.clause.clause) or None,
            "counterexample": self.counterexample and self.counterexample.to_json(),
            "note": self.note or None,
        }


@frozen(eq=False)
class Checked:
    title: str
    packs: Sequence[Pack]
    rules: Sequence[Finding]
    advice: Sequence[Finding]  # Of rules that only warn.
    by_hand: Sequence[Finding]
    doubts: Sequence[Diagnostic] = ()  # What was said of the plan's text and its files.

    @property
    def passed(self) -> bool:
        return all(finding.passed for finding in self.rules)

    @property
    def notes(self) -> list[str]:
        return [note for pack in self.packs if (note := _beyond_the_texts(pack))]

    def to_json(self) -> dict[str, Any]:
        def listed(findings: Sequence[Finding]) -> list[dict[str, Any]]:
            return [{"plan": self.title, **finding.to_json()} for finding in findings]

        doubts = {str(each): _doubted(each) for each in self.doubts if each.severity == "warning"}
        return {
            "rules": listed(self.rules),
            "warnings": listed([*(each for each in self.advice if not each.passed), *doubts.values()]),
            "by_hand": [
                {"id": each.id, "citation": each.citation, "statement": each.statement}
                for each in self.by_hand
            ],
            "packs": [
                {"name": pack.title, "as_of": pack.as_of and pack.as_of.isoformat()} for pack in self.packs
            ],
            "notes": self.notes,
        }


def _doubted(warning: Diagnostic) -> Finding:
    """A warning in the form of an advisory rule's finding, so that programs read one list."""
    details = tuple(filter(None, [warning.place, *warning.notes, warning.hint]))
    span = warning.marks[0].span if warning.marks else None
    return Finding(warning.code.value, "", warning.message, None, True, "undecided", details, span)


def check(
    module: Module,
    request: Request,
    options: Options,
    time_limit: float = TIME_LIMIT,
    only: Sequence[str] = (),
) -> Checked:
    question = "law", module.title, options.engine, time_limit, tuple(only)
    asked = Request(request.members, request.inputs, scenarios=request.scenarios, as_of=request.as_of)
    work = partial(_checked, module, asked, options, time_limit, only)
    return remembered(question, module, asked, work, _stored, _restored)


def _stored(checked: Checked) -> dict[str, Any] | None:
    """A rule that fails points into the plan's text, and one that is undecided deserves another try."""
    if not all(each.passed for each in (*checked.rules, *checked.advice)):
        return None
    return asdict(checked, value_serializer=lambda _, __, v: str(v) if isinstance(v, datetime.date) else v)


def _restored(content: dict[str, Any]) -> Checked:
    day = datetime.date.fromisoformat
    packs = [
        Pack(title, as_of and day(as_of), known and (day(known[0]), day(known[1])))
        for title, as_of, known in (each.values() for each in content["packs"])
    ]
    findings = {
        kind: [Finding(**each | {"details": tuple(each["details"])}) for each in content[kind]]
        for kind in ("rules", "advice", "by_hand")
    }
    return Checked(content["title"], packs, findings["rules"], findings["advice"], findings["by_hand"])


def _checked(
    module: Module, request: Request, options: Options, time_limit: float, only: Sequence[str]
) -> Checked:
    cases = compile_laws(module, request, only)
    texts: dict[object, list[Case]] = {}
    for case in cases:
        texts.setdefault((case.pack, case.law.id.name, case.section), []).append(case)
    by_hand = [_finding(each[0], "undecided") for each in texts.values() if each[0].law.body is None]
    decidable = [each for each in texts.values() if each[0].law.body is not None]
    with stage("checking the law"), ExitStack() as engines:
        runner = _Runner(lambda program: engines.enter_context(engine_for(program, options)))
        runner.begin([case for each in decidable if _is_in_force(each) for case in each])
        found = [_on_the_date(each, runner, time_limit) for each in counted("legal rules", decidable)]
    rules, advice = ([finding for finding in found if finding.advisory == wanted] for wanted in (False, True))
    return Checked(module.title, list(dict.fromkeys(case.pack for case in cases)), rules, advice, by_hand)


def _beyond_the_texts(pack: Pack) -> str:
    if not (pack.known and pack.as_of):
        return ""
    first, last = pack.known
    if pack.as_of > last:
        return (
            f"{pack.as_of} is past the last text known, of {last}. Later changes to the law are not applied."
        )
    return (
        f"{pack.as_of} is before the first text known, of {first}, which is applied."
        if pack.as_of < first
        else ""
    )


class _Runner:
    """Works out the totals that say whether a case applies, and whether its claims hold."""

    def __init__(self, engine: Callable[[Program], Engine]) -> None:
        self.engine = cache(engine)
        self._totals: dict[str, float] = {}

    def begin(self, cases: list[Case]) -> None:
        """Works out at once what is sure to be asked, so that the cases share a pass over the members."""
        wanted: dict[Program, list[str]] = {}
        for case in (case.shortcuts[0][1] if case.shortcuts else case for case in cases):
            if case.program:
                wanted.setdefault(case.program, []).extend([case.applies, *case.claims])
        for program, names in wanted.items():
            with suppress(RunError):  # If it matters, it is met again.
                self.totals(program, names)

    def totals(self, program: Program, names: list[str]) -> list[float]:
        if missing := [name for name in names if name not in self._totals]:
            engine = self.engine(program)
            grids = engine.evaluate([Query(total) for _, total in totals(engine, missing)])
            self._totals.update(zip(missing, (float(grid.values) for grid in grids), strict=True))
        return [self._totals[name] for name in names]


def _is_in_force(cases: list[Case]) -> bool:
    law, day = cases[0].law, cases[0].pack.as_of or datetime.date.min
    return len(cases) > 1 or not ((law.first and day < law.first.date) or (law.last and day > law.last.date))


def _on_the_date(cases: list[Case], runner: _Runner, time_limit: float) -> Finding:
    law, day = cases[0].law, cases[0].pack.as_of or datetime.date.min
    if not _is_in_force(cases):
        return _finding(cases[0], "not_applicable", f"it is not in force on {day}")
    old, *new = [_decided(case, runner, time_limit) for case in cases]
    if not new:
        return old
    first = cases[1].law.first
    assert law.last and first
    note = f"The text changed between {law.last.date} and {first.date}, on a date that is not known."
    if old.passed == new[0].passed:
        return evolve(
            new[0] if new[0].status != "not_applicable" else old, note=f"{note} Both texts agree here."
        )
    failing, which = (new[0], "later") if old.passed else (old, "earlier")
    return evolve(
        failing, status="undecided", note=f"{note} Only under the {which} text is it {failing.status}."
    )


def _finding(case: Case, status: Compliance, *details: str) -> Finding:
    law, section = case.law, case.section
    statement = " ".join(law.span.doc.split())
    return Finding(
        law.id.name, law.citation, statement, section.name if section else None, law.advisory, status, details
    )


def _decided(case: Case, runner: _Runner, time_limit: float) -> Finding:
    if case.passed_over:
        return _finding(case, "not_applicable", case.passed_over)
    if case.unknown:
        return _finding(case, "undecided", case.unknown)
    for word, shortcut in case.shortcuts:
        finding = _decided(shortcut, runner, time_limit)
        if finding.passed if word == "suffices" else finding.status == "violated":
            return finding
    return _by_running(case, case.program, runner) if case.program else _by_proof(case, time_limit)


def _premises(case: Case) -> str:
    return "it applies only where " + " and ".join(" ".join(span.text.split()[1:]) for span in case.premises)


def _by_running(case: Case, program: Program, runner: _Runner) -> Finding:
    if runner.totals(program, [case.applies]) == [0]:
        return _finding(case, "not_applicable", _premises(case))
    engine, found = runner.engine(program), runner.totals(program, case.claims)
    failed = [name for name, total in zip(case.claims, found, strict=True) if not math.isfinite(total)]
    faults = [(name, fault) for name in failed for fault in faults_of(engine, totals(engine, [name]))]
    for name, fault in faults:
        if fault.message == BROKEN:
            claimed = next(
                e
                for e in walk(program.graph.rules[name].body)
                if isinstance(e, Check) and e.message == BROKEN
            )
            needs = f"it needs {' '.join(claimed.span.text.split())}" if claimed.span else ""
            finding = _finding(case, "violated", needs, *(note.replace("`", "") for note in fault.notes))
            return evolve(finding, clause=_clause(case, program.graph, claimed))
    if faults:
        return _finding(case, "undecided", *dict.fromkeys(fault.message for _, fault in faults))
    return _finding(case, "holds")


def _by_proof(case: Case, time_limit: float) -> Finding:
    def is_unknown(rule: Rule) -> bool:
        kinds = {*rule.types, *(axis.name for axis in rule.axes)}
        return rule.role in ("input", "draw") and not kinds.isdisjoint(case.symbolic)

    assert case.claim is not None
    claim = case.claim()
    verdict = decide(claim, is_unknown, time_limit=time_limit, brief=True)
    if verdict.status == "refuted" and (example := verdict.counterexample):
        finding = _finding(
            case,
            "violated",
            f"it needs {example.claim}",
            *(each.replace("`", "") for each in example.findings),
        )
        return evolve(
            finding, clause=_clause(case, claim.graph, claim.conclusions[0].shown), counterexample=example
        )
    if verdict.status == "proved":
        return _finding(case, "holds", "proved for every path" if case.symbolic else "proved")
    if verdict.status == "not_applicable":
        return _finding(case, "not_applicable", _premises(case))
    return _finding(case, "undecided", verdict.reason)


def _clause(case: Case, graph: Graph, claimed: Check) -> Span | None:
    """The plan's line that sets the first value compared, or else the section."""
    own = case.law.span.source
    for _, _, shown in claimed.shown:
        expr: object = shown
        while isinstance(expr, Ref | At | Check):
            rule = graph.rules.get(expr.rule) if isinstance(expr, Ref) else None
            if rule and rule.span and not rule.span.source.library and rule.span.source is not own:
                return rule.span
            expr = rule.body if rule else expr.body if isinstance(expr, At) else getattr(expr, "value", None)
    return case.section.span if case.section else None
