"""Chooses how to deal with a claim's ranges, and gives each way more time until one decides it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import count

from attrs import evolve

from ..diagnostics import Code, Diagnostic, Mark, PlanError
from ..graph.claims import Claim, Condition
from ..graph.nodes import Range
from . import terms
from .algebra import BeyondReach
from .bounds import is_finite
from .evaluation import Example, OpenRange, Specialisation
from .mathematics import results
from .obligations import Method, Obligation, obligation
from .samples import is_met_by_a_member
from .scopes import first_verdict, scope
from .smt import Solver
from .solving import Attempt, is_impossible
from .terms import FALSE, Symbolic
from .verdicts import Status, Verdict

_FIRST_SECONDS, _GROWTH = 0.5, 4
_DEEPEST = 3  # How many steps of a recurrence an induction looks through.
_MOST_CASES = 700
_MOST_LEARNT = 12
_SHORT = 3  # Ranges of up to this many labels are tried first, since they cost so little.
_SPREAD = (0, 1, 2, 3, 5, 8, 16, 50)
_CASES_A_SECOND = 12  # When there is no end to them, and so they can only refute.
_UNMET = "its assumptions cannot be met in this section"


class Proving(Code):
    CONTRADICTION = "N820"
    NO_LABELS = "N821"


class _Decided(Exception):
    def __init__(self, status: Status, reason: str, *attempts: Attempt) -> None:
        self.status, self.reason, self.attempts = status, reason, attempts


class Decider:
    """`tell` hears each better verdict, so that one is at hand when the time runs out."""

    def __init__(self, claim: Claim, tell: Callable[[Verdict], None]) -> None:
        self._claim, self._tell = claim, tell
        self._case = Specialisation()
        self._attempts: dict[object, Attempt | Symbolic] = {}
        self._open: dict[Symbolic, OpenRange] = {}
        self._example: Example = "any"
        self._splits: dict[object, tuple[list[Specialisation], bool]] = {}

    def run(self) -> None:
        verdict = first_verdict(self._claim)
        try:
            self._search(verdict)
        except BeyondReach as beyond:
            self._tell(evolve(verdict, reason=str(beyond)))
        except _Decided as end:
            made = [attempt.obligation for attempt in end.attempts]
            verdict, status, reason = evolve(verdict, scope=scope(made)), end.status, end.reason
            if status == "proved":
                status, reason = self._with_examples(verdict) or (status, reason)
            found = end.attempts[0].counterexample
            verdict = evolve(verdict, status=status, reason=reason, counterexample=found)
            self._tell(verdict)
            if status == "proved" and len(made) == 1:
                self._tell(evolve(verdict, result=results(made[0], end.attempts[0].bounds)))

    def _search(self, verdict: Verdict) -> None:
        base = self._settle()
        if self._follows_a_member(base.obligation):
            self._example = "later" if self._claim.no_faults else "whole"
        if self._example == "whole":
            # Some age or date is always outside a scheme's tables, which would refute every such claim.
            self._claim, self._attempts, self._splits = evolve(self._claim, no_faults=True), {}, {}
            base = self._settle()
        is_open = isinstance(self._attempt(self._case, Method()), Symbolic)
        hint = self._hint() if is_open else ""
        self._tell(evolve(verdict, scope=scope([base.obligation]), reason=verdict.reason + hint))
        self._check_assumptions(base)
        methods, due = list(self._methods(base)), time.process_time() + 3 * _FIRST_SECONDS
        if is_open and self._claim.no_faults:
            self._quickly(methods)
        for turn in count():
            seconds, hopeful = _FIRST_SECONDS * _GROWTH**turn, False
            for method in methods:
                attempt = self._attempt(self._case, method) if turn or method.depth < _DEEPEST else None
                if isinstance(attempt, Attempt) and not attempt.is_hopeless and self._work(attempt, seconds):
                    raise _Decided("proved", _how(attempt), attempt)
                hopeful |= attempt is None or (isinstance(attempt, Attempt) and not attempt.is_hopeless)
                if is_open and time.process_time() > due:
                    due = math.inf
                    self._glance(self._case, 5)
            if is_open and not turn:
                self._glance(self._case)
            if is_open:
                hopeful |= self._by_cases(seconds)
            if not self._learn() and not hopeful:
                raise _Decided("undecided", "no proof and no counterexample was found" + hint, base)

    def _quickly(self, methods: list[Method]) -> None:
        """A whole scheme is too much for nonlinear reasoning, and seldom needs it."""
        for place, method in enumerate(methods):
            attempt = self._attempt(self._case, method) if method.depth < _DEEPEST else None
            if isinstance(attempt, Attempt) and attempt.quickly(_GROWTH * _FIRST_SECONDS):
                raise _Decided("proved", _how(attempt), attempt)
            if place == 1:
                self._glance(self._case, 4)

    def _follows_a_member(self, made: Obligation) -> bool:
        """Whether a range depends on who the member is."""
        names = [
            each.data.name for each in terms.symbols(*made.record.open_ends) if each.data.kind == "unknown"
        ]
        return any(self._claim.unknowns[name].rule.role == "column" for name in names)

    def _work(self, attempt: Attempt, seconds: float) -> bool:
        is_proved = bool(seconds) and attempt.work(seconds)
        if attempt.counterexample:
            raise _Decided("refuted", "the interpreter confirms the counterexample", attempt)
        return is_proved

    def _learn(self) -> bool:
        """States the assumptions also at labels where a candidate broke them. Whether there were any."""
        attempts = [each for each in self._attempts.values() if isinstance(each, Attempt)]
        missed = [each.missed for each in attempts if each.missed and each.missed not in self._case.instances]
        if not missed or len(self._case.instances) >= _MOST_LEARNT:
            return False
        self._case = evolve(self._case, instances=(*self._case.instances, missed[0]))
        self._attempts, self._splits = {}, {}
        return True

    def _attempt(self, case: Specialisation, method: Method) -> Attempt | Symbolic:
        """Or the term that a range is waiting for."""
        key = _key(case), method
        if key not in self._attempts:
            try:
                self._attempts[key] = Attempt(obligation(self._claim, case, method))
            except OpenRange as open:
                self._attempts[key], self._open[open.term] = open.term, open
            except BeyondReach:
                if method.over is None:
                    raise
                self._attempts[key] = method.over
        return self._attempts[key]

    def _settle(self) -> Attempt:
        """Holds the plan's inputs that fix a range, and makes whole the other unknowns that end one."""
        while True:
            found = self._attempt(self._case, Method())
            if isinstance(found, Symbolic) and not self._narrow(found):
                found = self._attempt(self._case, Method(general=True))
                if isinstance(found, Attempt) and (
                    self._hold(found.obligation.record.open_ends) or self._count(found.obligation)
                ):
                    continue
                if isinstance(found, Symbolic) and not self._narrow(found):
                    return self._first_case(self._case)
            if isinstance(found, Attempt):
                return found

    def _hold(self, ends: list[Symbolic]) -> bool:
        names = {symbol.data.name for symbol in terms.symbols(*ends) if symbol.data.kind == "unknown"}
        held = {name for name in names if self._claim.may_hold(name)}
        self._case = evolve(self._case, held=self._case.held | held)
        return bool(held)

    def _count(self, made: Obligation) -> bool:
        """Notices an unknown in a range that the assumptions make a whole number."""
        for symbol in terms.symbols(*made.record.open_ends):
            is_plain = symbol.data.kind == "unknown" and not symbol.whole and not symbol.args
            if is_plain and is_impossible([*made.scoped(), ~terms.is_whole(symbol)], 0.5):
                self._case = evolve(self._case, grains={**self._case.grains, symbol.data.name: Fraction(1)})
                return True
        return False

    def _narrow(self, end: Symbolic) -> bool:
        if self._hold([end]):
            return True
        atoms, offset = terms.linear(end)
        (atom, times), *others = atoms.items()
        if (
            others
            or end.whole
            or offset.denominator > 1
            or atom.op != "symbol"
            or atom.data.kind != "unknown"
        ):
            return False
        grain = self._case.grains.get(atom.data.name, Fraction(1))
        grain *= times.denominator if atom.whole else 1 / abs(times)
        self._case = evolve(self._case, grains={**self._case.grains, atom.data.name: grain})
        return True

    def _first_case(self, case: Specialisation) -> Attempt:
        """Stands in for the whole claim when it cannot be stated for a range of any length."""
        found = self._attempt(case, Method())
        if isinstance(found, Attempt):
            return found
        cases, _ = self._split(case, found)
        if not cases:
            raise self._contradiction()
        return self._first_case(cases[0])

    def _hint(self) -> str:
        end = self._attempt(self._case, Method())
        assert isinstance(end, Symbolic)
        found = [s.data for s in terms.symbols(end)]
        names = dict.fromkeys(
            self._claim.unknowns[s.name].rule.title if s.kind == "unknown" else s.name for s in found
        )
        return f"; a range depends on {', '.join(f'`{name}`' for name in names)}, which a `given` could fix or bound"

    def _methods(self, base: Attempt) -> Iterator[Method]:
        made = base.obligation
        if _key(made.case) != _key(self._case):
            return
        yield made.method
        layouts = [each.layout for each in self._claim.conclusions]
        axes = {axis for layout in layouts for axis, domain in layout.items() if isinstance(domain, Range)}
        rules = self._claim.needs(each.expr for each in self._claim.conclusions)
        recurrences = [found for name in rules if (found := self._claim.graph.recurrences.get(name))]
        steps = sorted({-1 if each.forward else 1 for each in recurrences if each.axis in axes}) or [-1, 1]
        ends = terms.symbols(*made.record.open_ends)
        lengths = [
            s
            for s in ends
            if s.whole and not s.args and s.data.kind == "unknown" and is_finite(base.bounds.of(s).low)
        ]
        for depth, invariants in ((1, False), (2, False), (2, True), (_DEEPEST, True)):
            common = Method(general=True, depth=depth, invariants=invariants)
            if made.method.general and depth > 1:
                yield evolve(common, depth=depth - 1, invariants=True)
            yield from (evolve(common, every_range=True, step=step) for step in (steps if axes else ()))
            yield from (evolve(common, over=length) for length in lengths)

    # Cases

    def _split(self, case: Specialisation, end: Symbolic) -> tuple[list[Specialisation], bool]:
        """A case for each value that the end of a range can take, short ones first, and whether that is all."""
        if _key(case) not in self._splits:
            # Only the assumptions are stated, since the conclusions may need the range.
            premises = [each for each in self._claim.premises if not each.has_axes]
            bare = evolve(self._claim, conclusions=(), assumptions=tuple(premises), requirements=())
            self._splits[_key(case)] = _cases(bare, case, self._open[end])
        return self._splits[_key(case)]

    def _glance(self, case: Specialisation, most: int = len(_SPREAD)) -> None:
        """Tries ranges of a few lengths, short and long, for a counterexample."""
        found = self._attempt(case, Method())
        if isinstance(found, Attempt):
            found.glance(_FIRST_SECONDS / 2)
            self._work(found, 0)
            return
        cases, _ = self._split(case, found)
        for place in _SPREAD[:most]:
            if place < len(cases):
                self._glance(cases[place], 3)

    def _by_cases(self, seconds: float) -> bool:
        """Whether more time could help."""
        done: list[Attempt] = []
        spare, complete, hopeful = int(_CASES_A_SECOND * seconds), True, False
        waiting = [self._case]
        while waiting:
            case = waiting.pop()
            found = self._attempt(case, Method())
            if isinstance(found, Symbolic):
                cases, is_all = self._split(case, found)
                waiting += reversed(cases)
                complete &= is_all
                continue
            if self._work(found, min(seconds, 2) if not complete else seconds):
                done.append(found)
            else:
                complete, hopeful = False, hopeful or not found.is_hopeless
            spare -= 1
            if spare <= 0 and waiting and not complete:
                return True
        if complete and not done:
            raise self._contradiction()
        if complete:
            tools = (
                " and ".join(sorted(set().union(*(attempt.tools for attempt in done)))) or "exact arithmetic"
            )
            raise _Decided("proved", f"by {tools}, in each of {len(done)} cases of the ranges", *done)
        return hopeful

    # Claims that would hold for no reason

    def _check_assumptions(self, base: Attempt) -> None:
        made = base.obligation
        if _key(made.case) != _key(self._case):
            return
        if self._claim.of_method:
            for premise, _, truth in made.premises:
                if truth is FALSE and premise in self._claim.assumptions:
                    raise _Decided("not_applicable", f"`{premise.text}` is not so in this section", base)
        if is_impossible(made.scoped(), 3):
            if self._claim.of_method and self._claim.span.source.library:
                raise _Decided("not_applicable", _UNMET, base)
            raise self._contradiction()

    def _with_examples(self, verdict: Verdict) -> tuple[Status, str] | None:
        """None once a case of each conclusion is found. Otherwise it may hold for no reason."""
        for conclusion in self._claim.conclusions:
            doubt = f"no values were found that meet the assumptions and give `{conclusion.text}` a value"
            doubt += {"any": "", "later": " after a first step", "whole": " over a whole career"}[
                self._example
            ]
            self._tell(evolve(verdict, reason=doubt))
            if self._example != "any" and is_met_by_a_member(self._claim, conclusion):
                continue
            end = self._sought(conclusion, self._example)
            if self._example != "any" and end.status == "proved":
                if _has_labels(end.attempts):
                    return "undecided", doubt
                end = self._sought(conclusion, "any")  # The assumptions allow no career.
            if end.status == "proved":
                return self._emptiness(conclusion, end.attempts)
            if end.status != "refuted":
                return "undecided", doubt
        return None

    def _sought(self, conclusion: Condition, example: Example) -> _Decided:
        """The verdict on a claim that there is no such case."""
        seeker = Decider(evolve(self._claim, conclusions=(conclusion,), no_faults=True), self._tell)
        try:
            seeker._seek(evolve(self._case, seeking=example))
        except _Decided as end:
            return end
        except BeyondReach:
            pass
        return _Decided("undecided", "")

    def _seek(self, case: Specialisation) -> None:
        """Looks for a counterexample alone, unless the cases of the ranges leave none."""
        self._case, seconds = case, _FIRST_SECONDS
        while True:
            self._glance(self._case, 3)
            if self._learn():
                continue
            hopeful = self._by_cases(seconds)
            if not self._learn() and not hopeful:
                return
            seconds *= _GROWTH

    def _emptiness(self, conclusion: Condition, cases: tuple[Attempt, ...]) -> tuple[Status, str]:
        """Why a conclusion speaks of no case. For a plan's own proof it is an error."""
        claim, made = self._claim, [each.obligation for each in cases]
        if all(is_impossible(each.scoped(), 1) for each in made):
            if claim.of_method and claim.span.source.library:
                return "not_applicable", _UNMET
            raise self._contradiction()
        has_labels = _has_labels(cases)
        if claim.of_method and has_labels:
            return "undecided", f"`{conclusion.text}` is a fault in every case"
        if claim.of_method:
            return "not_applicable", f"`{conclusion.text}` has no value in this section"
        message = "this claim covers no labels" + (" at which it has a value" if has_labels else "")
        hint = "check the ranges of what it compares, and the assumptions about them"
        if has_labels:
            hint = "it is a fault in every case: `expect` it in a test to see why"
        raise PlanError(Diagnostic(Proving.NO_LABELS, message, (Mark(conclusion.span),), hint))

    def _contradiction(self) -> PlanError:
        claim = self._claim
        marks = [Mark(each.span) for each in claim.premises] or [Mark(claim.span)]
        message = f'the assumptions of "{claim.name}" contradict each other, or the limits of a type'
        hint = "anything would follow from them: loosen one"
        if any(each.has_axes for each in claim.assumptions):
            hint += ". One with axes must hold at every label: to claim only where it holds, write `claim not (A) or B`"
        return PlanError(Diagnostic(Proving.CONTRADICTION, message, tuple(marks), hint))


def _has_labels(cases: tuple[Attempt, ...]) -> bool:
    made = [each.obligation for each in cases]
    return not all(
        is_impossible([*each.scoped(), ~terms.every(~goal.labelled for goal in each.goals)], 1)
        for each in made
    )


def _key(case: Specialisation) -> object:
    return case.held, *(frozenset(each.items()) for each in (case.grains, case.values, case.ends))


def _cases(bare: Claim, case: Specialisation, open: OpenRange) -> tuple[list[Specialisation], bool]:
    end = open.term
    if not end.whole:
        raise BeyondReach("a step of a recurrence depends on an unknown, which a `given` could fix")
    made = obligation(bare, case, Method(general=True), reading=end)
    attempt = Attempt(made)
    solver = Solver("linear", attempt.bounds)
    solver.assume(attempt.bounds.facts)
    atoms, offset = terms.linear(end)
    (atom, times), *others = atoms.items()
    is_symbol = not others and atom in made.record.entries

    def allows(truth: Symbolic) -> bool:
        return solver.check(truth, 2) != "unsat"

    def edge(sign: int) -> float:
        """How far the end can go in one direction."""
        low, high = -(2**24), 2**24
        if allows(end * sign >= high):
            return math.inf * sign
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if allows(end * sign >= middle) else (low, middle)
        return low * sign

    least, most = edge(-1), edge(1)
    likely = attempt.witnesses.likely(end, open.axis) if case.seeking else []
    anchors = [*map(float, likely), *([] if open.start is None else [open.start])] or [
        least if least > -math.inf else 0
    ]
    starts = [int(min(max(each, least), most)) for each in anchors]

    def distance(n: int) -> float:
        is_empty = open.start is not None and (n - open.start) * open.way < 0
        is_short = open.start is not None and 0 <= (n - open.start) * open.way < _SHORT
        return min(abs(n - each) for each in starts) * (8 if is_empty else 1) + (0 if is_short else _SHORT)

    near = {each + gap for each in starts for gap in range(-_MOST_CASES, _MOST_CASES)}
    values = [
        n
        for n in sorted(sorted(n for n in near if least <= n <= most), key=distance)[:_MOST_CASES]
        if not is_symbol or ((n - offset) / times).denominator == 1
    ]
    if is_symbol:
        cases = [
            evolve(case, values={**case.values, atom: terms.const((n - offset) / times)}) for n in values
        ]
    else:
        cases = [evolve(case, ends={**case.ends, end: terms.const(n)}) for n in values]
    return cases, most - least < _MOST_CASES


def _how(attempt: Attempt) -> str:
    made: Obligation = attempt.obligation
    tools = "by " + (" and ".join(sorted(attempt.tools)) or "exact arithmetic and bounds")
    if made.method.over is not None:
        return f"{tools}, by induction on `{made.claim.unknowns[made.method.over.data.name].rule.title}`"
    if made.hypotheses:
        return f"{tools}, by induction along {' and '.join(f'`{axis.name}`' for axis in made.labels)}"
    if made.method.invariants:
        return f"{tools}, by induction on each sum and recurrence"
    return tools + (", with the ranges unrolled" if made.record.unrolled else "")
