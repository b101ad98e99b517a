"""Runs a plan's `test` blocks. Every expectation is tried, whatever became of those before it."""

from attrs import evolve, frozen

from ..compiler.loading.modules import Module
from ..compiler.program import Request
from ..compiler.statements.testing import Expectation, Test, compile_tests
from ..diagnostics import Code, Diagnostic, Mark, RunError
from ..graph.nodes import ONE
from ..progress import counted
from ..runtime.engine import Engine, Query
from ..runtime.engines.arrays.interpreter import Options
from .running import faults_of, heeding, totals, warnings_among


class Tests(Code):
    NO_FAULT = "N801"
    NOTHING_COMPARED = "N802"


@frozen
class TestOutcome:
    title: str
    location: str
    failures: tuple[Diagnostic, ...]
    notes: tuple[Diagnostic, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.failures

    def to_json(self) -> dict[str, object]:
        status = "passed" if self.passed else "failed"
        return {
            "name": self.title,
            "location": self.location,
            "status": status,
            "failures": list(map(str, self.failures)),
        }


def run_tests(module: Module, request: Request, options: Options) -> list[TestOutcome]:
    return [_outcome(test, options) for test in counted("tests", compile_tests(module, request))]


def _outcome(test: Test, options: Options) -> TestOutcome:
    def unhindered(engine: Engine) -> tuple[Diagnostic, ...]:
        failures, faults = _failures(test, engine)
        if warnings_among(faults):  # They would pass for faults, so the test is tried again without them.
            raise RunError(*faults)
        return failures

    failures, warnings = heeding(test.program, options, unhindered)
    return TestOutcome(test.title, str(test.span), failures, (*test.program.notes, *warnings))


def _failures(test: Test, engine: Engine) -> tuple[tuple[Diagnostic, ...], list[Diagnostic]]:
    """How the test fails, and every fault that it met, whether expected or not."""
    unmet = faults_of(engine, totals(engine, test.program.requirements))
    names = [expectation.rule for expectation in test.expectations]
    sizes = [Query(engine.total(ONE, engine.graph.layouts[name])) for name in names]
    grids = engine.evaluate([*sizes, *(Query(total) for _, total in totals(engine, names))])
    failures = [] if any(expectation.fault is not None for expectation in test.expectations) else list(unmet)
    met = list(unmet)
    for expectation, size, total in zip(test.expectations, grids, grids[len(names) :], strict=False):
        faults = [] if total.values * 0 == 0 else faults_of(engine, totals(engine, [expectation.rule]))
        met += faults
        if expectation.fault is not None:
            failures += _wanted_fault(expectation, unmet + faults)
        elif size.values == 0:
            message, hint = "this expectation covers no labels", "check the ranges of what it compares"
            failures.append(Diagnostic(Tests.NOTHING_COMPARED, message, (Mark(expectation.span),), hint))
        else:
            failures += [_from(expectation, fault) for fault in faults]
    return tuple(failures), met


def _from(expectation: Expectation, fault: Diagnostic) -> Diagnostic:
    """A fault met on the way, with the expectation that led to it."""
    span = expectation.span
    if any(
        mark.span.source is span.source and span.start <= mark.span.start < span.end for mark in fault.marks
    ):
        return fault
    return evolve(fault, marks=(*fault.marks, Mark(span, "needed here")))


def _wanted_fault(expectation: Expectation, faults: list[Diagnostic]) -> list[Diagnostic]:
    if any((expectation.fault or "") in fault.message for fault in faults):
        return []
    message = f"this fails with other words: {faults[0].message}" if faults else "this does not fail"
    return [
        Diagnostic(Tests.NO_FAULT, message, (Mark(expectation.span),), "`fails` expects the run to stop here")
    ]
