"""Runs several designs on the same members."""

from collections.abc import Iterator, Sequence
from typing import Any

from attrs import evolve, frozen

from ..compiler.inputs import input_names
from ..compiler.modules import Module
from ..compiler.program import Program, Request, compile_run
from ..diagnostics import Diagnostic
from ..runtime.interpreter import Options
from .results import Result
from .running import run


@frozen(eq=False)
class Comparison:
    """`results` holds each design's result. The first is the baseline."""

    results: tuple[Result, ...]

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        return tuple({str(note): note for result in self.results for note in result.notes}.values())

    def to_json(self) -> dict[str, Any]:
        """What `nenkin compare --format json` prints."""
        return {"plans": [result.to_json() for result in self.results]}


def compare(modules: Sequence[Module], request: Request, options: Options) -> Comparison:
    return Comparison(tuple(run(program, options) for program in list(programs(modules, request))))


def programs(modules: Sequence[Module], request: Request) -> Iterator[Program]:
    """Each design takes the inputs that it has. With no members given, all take the baseline's."""
    known = [input_names(module) for module in modules]
    for module, names in zip(modules, known, strict=True):
        inputs = {
            n: v for n, v in request.inputs.items() if n in names or not any(n in other for other in known)
        }
        program = compile_run(module, evolve(request, inputs=inputs))
        if request.members is None:
            request = evolve(request, members=program.members_source)
        yield program
