"""Finds the warnings that only running a plan shows, for commands that would not otherwise run it."""

from contextlib import suppress

from attrs import evolve

from ..compiler.codes import Inputs
from ..compiler.loading.modules import Module
from ..compiler.pipeline import compile_run
from ..compiler.program import Request
from ..diagnostics import Diagnostic, NenkinError
from ..runtime.engines.arrays.interpreter import Options
from .running import heeding, run
from .testing import run_tests


def of_plan(module: Module, request: Request, options: Options) -> list[Diagnostic]:
    """Where the plan cannot be run, as for want of an input, only its `presume` lines are tried."""
    request, options = evolve(request, presuming=True), evolve(options, engine="auto", cluster=None)
    try:
        found = list(run(compile_run(module, request), options).notes)
    except NenkinError:
        found = heeding(compile_run(module, request, to_run=False), options, lambda _: None)[1]
    # A legal rule may be all that reads an input.
    found = [note for note in found if not (module.packs and note.code is Inputs.UNREAD)]
    return [*found, *of_tests(module, request, options)]


def of_tests(module: Module, request: Request, options: Options) -> list[Diagnostic]:
    """In a plan that marks no outputs, what its tests ask for stands in for its results."""
    if module.tests and not module.outline.outputs and not request.show:
        with suppress(NenkinError):
            notes = [note for each in run_tests(module, request, options) for note in each.notes]
            return [note for note in notes if note.code is not Inputs.UNREAD]
    return []
