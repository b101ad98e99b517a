"""Works on one obligation, with the cheapest means first. It keeps what it has shown between attempts."""

from __future__ import annotations

import time
from fractions import Fraction
from functools import cached_property

from . import lemmas, terms
from .bounds import Bounds
from .identities import Identities, TooLarge, expanded
from .numeric import Numeric
from .obligations import Obligation
from .smt import Answer, Encoding, Solver, refinements
from .terms import FALSE, TRUE, Term
from .verdicts import Counterexample
from .witnesses import Witnesses

_TERMS_A_SECOND = 4_000  # How large a polynomial may grow, for each second of effort.
_REFINEMENTS = 12


class Attempt:
    def __init__(self, obligation: Obligation) -> None:
        self.obligation = obligation
        self.tools: set[str] = set()
        self.counterexample: Counterexample | None = None
        self.bounds = Bounds([*obligation.facts(), *obligation.hypotheses])
        self._open = self._simplified([goal.truth for goal in obligation.goals])
        self._shown: list[Term] = []
        self._is_sampled = self.is_hopeless = False

    @cached_property
    def _witnesses(self) -> Witnesses:
        return Witnesses(self.obligation)

    @cached_property
    def _linear(self) -> Solver:
        solver = Solver("linear", self.bounds)
        solver.assume(self.bounds.facts)
        return solver

    def possible(self, truth: Term, seconds: float) -> Answer:
        """Whether the facts, without the hypotheses of an induction, allow this."""
        facts, answer = self.obligation.facts(), "unknown"
        bounds = Bounds(facts)
        truths = [*bounds.facts, bounds.simplified(truth)]
        nonlinear = any(lemmas.is_nonlinear(part) for part in terms.under(*truths))
        encodings: tuple[Encoding, ...] = ("linear", "real") if nonlinear else ("linear",)
        for encoding in encodings:
            solver = Solver(encoding, bounds)
            solver.assume(bounds.facts)
            found = solver.check(truths[-1], seconds if encoding == "linear" else min(seconds, 0.5))
            if found == "unsat":
                return found
            answer = "sat" if found == "sat" else answer
        return "sat" if answer == "sat" else "unknown"

    def work(self, seconds: float) -> bool:
        """Whether every goal is now shown. Each means may take about this long."""
        for means in (
            self._algebra,
            self._sample,
            self._linearly,
            self._settle_conditions,
            self._nonlinearly,
        ):
            if self._open and not self.counterexample:
                means(seconds)
        return not self._open

    def glance(self, seconds: float) -> None:
        """Looks for a counterexample by the quick means alone."""
        for means in (self._sample, self._linearly):
            if self._open and not self.counterexample:
                means(seconds)

    def _simplified(self, goals: list[Term]) -> list[Term]:
        return list(
            dict.fromkeys(part for goal in goals for part in terms.conjuncts(self.bounds.simplified(goal)))
        )

    def _algebra(self, seconds: float) -> None:
        gaps = {each: each.args[0] - each.args[1] for each in terms.comparisons(*self._open)}
        nonlinear: set[Term] = set()
        for part in (parts := terms.under(*gaps.values())):
            if lemmas.is_nonlinear(part) or not nonlinear.isdisjoint(part.args):
                nonlinear.add(part)
        gaps = {each: gap for each, gap in gaps.items() if gap in nonlinear}
        if any(part.op in ("exp", "log") for part in parts):
            gaps = {
                each: expanded(gap, self.bounds) if each.op == "eq" else gap for each, gap in gaps.items()
            }
        settled, end = {}, time.monotonic() + 4 * seconds
        try:
            identities = Identities(gaps.values(), self.bounds, int(_TERMS_A_SECOND * seconds))
        except TooLarge:
            return
        for each, gap in sorted(gaps.items(), key=lambda pair: pair[0].op != "eq"):
            try:
                if (
                    time.monotonic() < end
                    and (truth := identities.interval(gap).settles(each.op)) is not None
                ):
                    settled[each] = truth
            except TooLarge:
                continue
        if settled:
            self.tools.add("sympy")
            for term in terms.under(*self._open, enter=lambda term: term.op in ("and", "not")):
                if term.op in ("and", "not"):
                    settled[term] = terms.rebuilt(term, [settled.get(arg, arg) for arg in term.args])
            self._open = self._simplified([settled.get(goal, goal) for goal in self._open])

    def _sample(self, seconds: float) -> None:
        if not self._is_sampled and self._is_searchable():
            self._is_sampled = True
            if self._linear.check(TRUE, seconds) == "sat":
                self.counterexample = self._witnesses.sampled(self._model(self._linear), seconds / 2)

    def _is_searchable(self) -> bool:
        return not self.obligation.hypotheses and self._witnesses.is_searchable

    def _model(self, solver: Solver) -> dict[Term, Fraction]:
        """A symbol that the facts fix has been replaced by its value, and one with simpler labels by another."""
        plain = {symbol: self.bounds.simplified(symbol) for symbol in self._witnesses.symbols}
        values = solver.values([*plain, *plain.values()])
        return {
            s: p.data if p.op == "const" else values.get(p, values.get(s, Fraction(0)))
            for s, p in plain.items()
        }

    def _try(self, solver: Solver) -> None:
        if self._is_searchable():
            self.counterexample = self._witnesses.confirmed(self._model(solver))

    def _linearly(self, seconds: float) -> None:
        """Each goal that is shown helps with the next, which makes an unrolled recurrence an induction."""
        left, spare = [], 2 * seconds
        for goal in self._open:
            start = time.monotonic()
            answer = (
                self._linear.check(~goal, seconds) if spare > 0 and not self.counterexample else "unknown"
            )
            if answer == "unsat":
                self._accept(goal)
                continue
            left.append(goal)
            if answer == "sat":
                self._try(self._linear)
            spare -= time.monotonic() - start
        self._open = left

    def _accept(self, goal: Term) -> None:
        self.tools.add("z3")
        self._shown.append(goal)
        self._linear.assume([goal])

    def _settle_conditions(self, seconds: float) -> None:
        """Takes out the branches, floors and caps that the facts rule out, so that the rest can cancel."""
        equations = [each for each in terms.comparisons(*self._open) if each.op == "eq"]
        settled, end = {}, time.monotonic() + 2 * seconds
        for term in terms.under(*equations):
            if term.op in ("if", "min", "max") and time.monotonic() < end:
                a, b = term.args[::-1] if term.op == "max" else term.args[-2:]
                tests = (term.args[0], ~term.args[0]) if term.op == "if" else (a <= b, a >= b)
                for test, side in zip(tests, (-2, -1), strict=True):
                    if self._linear.check(~test, seconds / 4) == "unsat":
                        settled[term] = side
                        break
        if settled:
            new: dict[Term, Term] = {}
            for term in terms.under(*self._open):
                new[term] = (
                    new[term.args[settled[term]]]
                    if term in settled
                    else terms.rebuilt(term, [new[a] for a in term.args])
                )
            self.tools.add("z3")
            self._open = self._simplified([new[goal] for goal in self._open])
            self._algebra(seconds)

    def _nonlinearly(self, seconds: float) -> None:
        while self._open and not self.counterexample and self._decide(self._open[0], seconds):
            self._accept(self._open.pop(0))
        if self._open and not self.counterexample and len(self._open) > 1 and self._is_searchable():
            self._decide(terms.every(self._open), seconds)

    def _decide(self, goal: Term, seconds: float) -> bool:
        wanted = set(terms.symbols(goal))
        facts = _bearing([*self.bounds.facts, *self._shown[-8:]], wanted)
        parts = terms.under(goal, *facts)
        curved = [part for part in parts if part.op in lemmas.TRANSCENDENTAL]
        tries: list[tuple[Encoding, bool]] = [("real", True), ("mixed", True)]
        if any(part.op == "root" for part in parts):
            tries = [("real", False), ("mixed", False), *tries]
        answers = []
        for encoding, exact_roots in tries:
            end, learnt = time.monotonic() + seconds, []
            for _ in range(_REFINEMENTS if curved and self._is_searchable() else 1):
                solver = Solver(encoding, self.bounds, exact_roots=exact_roots)
                solver.assume([*(self.bounds.facts if self._is_searchable() else ()), *facts, *learnt])
                answer = solver.check(~goal, end - time.monotonic())
                if answer != "sat":
                    break
                self._try(solver)
                if self.counterexample:
                    return False
                if curved and self._is_searchable():
                    learnt += refinements(curved, Numeric(*curved).at(solver.values(terms.symbols(*curved))))
            if answer == "unsat":
                return True
            answers.append(answer)
        self.is_hopeless = answers[-1] == "sat" and "unknown" not in answers
        return False


def _bearing(facts: list[Term], wanted: set[Term]) -> list[Term]:
    """The facts that are linked to these symbols."""
    names = {symbol.data for symbol in wanted}
    waiting = {fact: {symbol.data for symbol in terms.symbols(fact)} for fact in facts}
    found: list[Term] = []
    while more := [fact for fact, reads in waiting.items() if reads & names or fact is FALSE]:
        found += more
        names.update(*(waiting.pop(fact) for fact in more))
    return found
