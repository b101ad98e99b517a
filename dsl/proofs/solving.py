"""Works on one obligation, with the cheapest means first. It keeps what it has shown between attempts."""

from __future__ import annotations

import time
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial

from ..graph.tables import Axis
from . import lemmas, terms
from .bounds import Simplifier
from .identities import Identities, TooLarge, expanded
from .numeric import Numeric
from .obligations import Obligation
from .smt import Encoding, Solver, refinements
from .terms import FALSE, TRUE, Symbolic
from .verdicts import Counterexample
from .witnesses import Witnesses

_REFINEMENTS = 12
# An identity with this many terms is left to sympy, until each means may take this many seconds.
_LARGE, _PATIENCE = 2_000, 10
_MOST_APART = 12
_MOST_SPLITS = 5
_DEPTHS = (3, 5)


class Attempt:
    """A few goals are each worked on under their own premise. Many share one solver."""

    def __init__(self, obligation: Obligation) -> None:
        self.obligation = obligation
        self.tools: set[str] = set()
        self.counterexample: Counterexample | None = None
        facts, goals = [*obligation.facts(), *obligation.hypotheses], obligation.goals
        apart: dict[Symbolic, list[Symbolic]] = {TRUE: [goal.ranged for goal in goals]}
        for goal in goals:
            if len(goals) <= _MOST_APART:
                apart.setdefault(goal.premise, []).append(goal.conclusion)
            else:
                apart[TRUE].append(goal.truth)
        self._parts = [
            _Part(self, [*facts, premise], each) for premise, each in apart.items() if premise is not FALSE
        ]
        self.bounds = self._parts[0].bounds

    @cached_property
    def witnesses(self) -> Witnesses:
        return Witnesses(self.obligation)

    @property
    def missed(self) -> tuple[tuple[Axis, Symbolic], ...]:
        """Labels at which a candidate for a counterexample broke an assumption."""
        return self.witnesses.missed if "witnesses" in vars(self) else ()

    @property
    def is_hopeless(self) -> bool:
        return any(part.is_hopeless for part in self._parts) and (
            not self.is_searchable() or all(part.is_hopeless or not part.open for part in self._parts)
        )

    def is_searchable(self) -> bool:
        return not self.obligation.hypotheses and self.witnesses.is_searchable

    def work(self, seconds: float) -> bool:
        """Whether every goal is now shown. Each means may take about this long."""
        for part in self._parts:
            if not part.work(seconds) and not self.is_searchable():
                break
        return not any(part.open for part in self._parts)

    def quickly(self, seconds: float) -> bool:
        """Whether linear reasoning alone shows every goal."""
        return all(part.use(seconds, part.linearly) for part in self._parts)

    def glance(self, seconds: float) -> None:
        """Looks for a counterexample by the quick means alone."""
        if self.obligation.case.seeking and self.is_searchable():
            self.counterexample = self.witnesses.plainest()
        for part in self._parts:
            part.use(seconds, part.sample, part.linearly)


def is_impossible(facts: list[Symbolic], seconds: float) -> bool:
    bounds = Simplifier(facts)
    nonlinear = any(lemmas.is_nonlinear(part) for part in terms.under(*bounds.facts))
    encodings: tuple[Encoding, ...] = ("linear", "real") if nonlinear else ("linear",)
    for encoding in encodings if bounds.facts else ():
        solver = Solver(encoding, bounds)
        solver.assume(bounds.facts)
        if solver.check(TRUE, seconds if encoding == "linear" else seconds / 5) == "unsat":
            return True
    return False


class _Part:
    """Some goals, with the facts that they may use."""

    def __init__(self, attempt: Attempt, facts: list[Symbolic], goals: list[Symbolic]) -> None:
        self._attempt, self.tools = attempt, attempt.tools
        self.bounds = Simplifier(facts)
        self.open = self._simplified(goals)
        self._shown: list[Symbolic] = []
        self._identities: Identities | None = None
        self._sampled = 0.0
        self._wants_time = self.is_hopeless = False

    @cached_property
    def _linear(self) -> Solver:
        solver = Solver("linear", self.bounds, wholes=False)
        solver.assume(self.bounds.facts)
        return solver

    def work(self, seconds: float) -> bool:
        means = (
            self._algebra,
            self.sample,
            self._locally,
            self.linearly,
            self._settle_conditions,
            self._split,
            self._nonlinearly,
        )
        return self.use(seconds, *means)

    def use(self, seconds: float, *means: Callable[[float], None]) -> bool:
        for each in means:
            if self.open and not self._attempt.counterexample:
                each(seconds)
        return not self.open

    def _locally(self, seconds: float) -> None:
        """Forgets all but the bounds of what lies deep in a goal, such as the earlier steps of a recurrence."""
        for depth in _DEPTHS:
            while self.open:
                symbols, limits = lemmas.shallow(self.open[-1], depth, self.bounds)
                if not symbols and not any(part.op == "floor" for part in terms.under(self.open[-1])):
                    return
                goal, *facts = terms.replaced([self.open[-1], *limits, *self.bounds.facts], symbols)
                facts = _bearing(facts, set(terms.symbols(goal)))
                solver = Solver("linear", Simplifier(facts), wholes=False)
                solver.assume(facts)
                if solver.check(~goal, seconds / 2) != "unsat":
                    break
                self.tools.add("z3")
                self.open.pop()

    def _split(self, seconds: float, depth: int = _MOST_SPLITS) -> None:
        """Takes each side of a condition in turn, where branches stand in the way of an identity."""
        equations = [each for each in terms.comparisons(*self.open) if each.op == "eq"]
        tests = dict.fromkeys(
            term.args[0] if term.op == "if" else term.args[0] <= term.args[1]
            for term in terms.under(*equations, enter=lambda term: term.op not in ("symbol", "floor"))
            if term.op in ("if", "min", "max")
        )
        if not 0 < len(tests) <= depth:
            return
        test = next(iter(terms.comparisons(*tests)), TRUE)
        for side in (test, ~test):
            part = _Part(self._attempt, [*self.bounds.facts, side], self.open)
            if not part.use(seconds, part._algebra, part.linearly, partial(part._split, depth=depth - 1)):
                return
        self.open = []

    def _simplified(self, goals: list[Symbolic]) -> list[Symbolic]:
        return list(
            dict.fromkeys(part for goal in goals for part in terms.conjuncts(self.bounds.simplified(goal)))
        )

    def _algebra(self, seconds: float) -> None:
        gaps = {each: each.args[0] - each.args[1] for each in terms.comparisons(*self.open)}
        nonlinear: set[Symbolic] = set()
        for part in (parts := terms.under(*gaps.values())):
            if lemmas.is_nonlinear(part) or not nonlinear.isdisjoint(part.args):
                nonlinear.add(part)
        gaps = {each: gap for each, gap in gaps.items() if gap in nonlinear}
        if any(part.op in ("exp", "log") for part in parts):
            gaps = {
                each: expanded(gap, self.bounds) if each.op == "eq" else gap for each, gap in gaps.items()
            }
        settled = {}
        try:
            if not self._identities or not self._identities.roots.issuperset(gaps.values()):
                self._identities = Identities(gaps.values(), self.bounds)
        except TooLarge:
            return
        identities, self._wants_time = self._identities, False
        identities.allow(4 * seconds)
        for each, gap in sorted(gaps.items(), key=lambda pair: pair[0].op != "eq"):
            try:
                if (truth := identities.interval(gap).settles(each.op)) is not None:
                    settled[each] = truth
            except TooLarge:
                self._wants_time |= each.op == "eq" and len(parts) > _LARGE
        if settled:
            self.tools.add("sympy")
            for term in terms.under(*self.open, enter=lambda term: term.op in ("and", "not")):
                if term.op in ("and", "not"):
                    settled[term] = terms.rebuilt(term, [settled.get(arg, arg) for arg in term.args])
            self.open = self._simplified([settled.get(goal, goal) for goal in self.open])

    def sample(self, seconds: float) -> None:
        attempt = self._attempt
        if seconds > self._sampled and attempt.is_searchable() and self._linear.check(TRUE, seconds) == "sat":
            self._sampled = seconds
            attempt.counterexample = attempt.witnesses.sampled(self._model(self._linear), seconds / 3)

    def _model(self, solver: Solver) -> dict[Symbolic, Fraction]:
        """A symbol that the facts fix has been replaced by its value, and one with simpler labels by another."""
        plain = {symbol: self.bounds.simplified(symbol) for symbol in self._attempt.witnesses.symbols}
        values = solver.values([*plain, *plain.values()])
        return {
            s: p.data if p.op == "const" else values.get(p, values.get(s, Fraction(0)))
            for s, p in plain.items()
        }

    def _try(self, solver: Solver) -> None:
        if self._attempt.is_searchable():
            self._attempt.counterexample = self._attempt.witnesses.confirmed(self._model(solver))

    def linearly(self, seconds: float) -> None:
        """Each goal that is shown helps with the next, which makes an unrolled recurrence an induction."""
        left, spare = [], 2 * seconds
        for goal in self.open:
            start = time.process_time()
            answer = (
                self._linear.check(~goal, seconds)
                if spare > 0 and not self._attempt.counterexample
                else "unknown"
            )
            if answer == "unsat":
                self._accept(goal)
                continue
            left.append(goal)
            if answer == "sat":
                self._try(self._linear)
            spare -= time.process_time() - start
        self.open = left

    def _accept(self, goal: Symbolic) -> None:
        self.tools.add("z3")
        self._shown.append(goal)
        self._linear.assume([goal])

    def _settle_conditions(self, seconds: float) -> None:
        """Takes out the branches, floors and caps that the facts rule out, so that the rest can cancel."""
        equations = [each for each in terms.comparisons(*self.open) if each.op == "eq"]
        settled, end = {}, time.process_time() + 2 * seconds
        for term in terms.under(*equations):
            if term.op in ("if", "min", "max") and time.process_time() < end:
                a, b = term.args[::-1] if term.op == "max" else term.args[-2:]
                tests = (term.args[0], ~term.args[0]) if term.op == "if" else (a <= b, a >= b)
                for test, side in zip(tests, (-2, -1), strict=True):
                    if self._linear.check(~test, seconds / 4) == "unsat":
                        settled[term] = side
                        break
        if settled:
            new: dict[Symbolic, Symbolic] = {}
            for term in terms.under(*self.open):
                new[term] = (
                    new[term.args[settled[term]]]
                    if term in settled
                    else terms.rebuilt(term, [new[a] for a in term.args])
                )
            self.tools.add("z3")
            self.open = self._simplified([new[goal] for goal in self.open])
            self._algebra(seconds)

    def _nonlinearly(self, seconds: float) -> None:
        if self._wants_time and seconds < _PATIENCE:
            return
        while self.open and not self._attempt.counterexample and self._decide(self.open[0], seconds):
            self._accept(self.open.pop(0))
        if (
            self.open
            and not self._attempt.counterexample
            and len(self.open) > 1
            and self._attempt.is_searchable()
        ):
            self._decide(terms.every(self.open), seconds)

    def _decide(self, goal: Symbolic, seconds: float) -> bool:
        wanted = set(terms.symbols(goal))
        facts = _bearing([*self.bounds.facts, *self._shown[-8:]], wanted)
        parts = terms.under(goal, *facts)
        curved = [part for part in parts if part.op in lemmas.TRANSCENDENTAL]
        tries: list[tuple[Encoding, bool]] = [("real", True), ("mixed", True)]
        if any(part.op == "root" for part in parts):
            tries = [("real", False), ("mixed", False), *tries]
        if any(part.whole and part.op in ("symbol", "floor") for part in parts):
            is_linear = not any(map(lemmas.is_nonlinear, parts))
            tries = [("linear", True)] if is_linear else [tries[0], ("linear", True), *tries[1:]]
        answers = []
        for encoding, exact_roots in tries:
            end = time.process_time() + seconds
            learnt: list[Symbolic] = []
            for _ in range(_REFINEMENTS if curved and self._attempt.is_searchable() else 1):
                solver = Solver(encoding, self.bounds, exact_roots=exact_roots)
                solver.assume(
                    [*(self.bounds.facts if self._attempt.is_searchable() else ()), *facts, *learnt]
                )
                answer = solver.check(~goal, end - time.process_time())
                if answer != "sat":
                    break
                self._try(solver)
                if self._attempt.counterexample:
                    return False
                if curved and self._attempt.is_searchable():
                    learnt += refinements(curved, Numeric(*curved).at(solver.values(terms.symbols(*curved))))
            if answer == "unsat":
                return True
            answers.append(answer)
        self.is_hopeless = answers[-1] == "sat" and "unknown" not in answers
        return False


def _bearing(facts: list[Symbolic], wanted: set[Symbolic]) -> list[Symbolic]:
    """The facts that are linked to these symbols."""
    names = {symbol.data for symbol in wanted}
    waiting = {fact: {symbol.data for symbol in terms.symbols(fact)} for fact in facts}
    found: list[Symbolic] = []
    while more := [fact for fact, reads in waiting.items() if reads & names or fact is FALSE]:
        found += more
        names.update(*(waiting.pop(fact) for fact in more))
    return found
