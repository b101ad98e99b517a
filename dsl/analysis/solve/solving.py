"""Finds the value of an input at which an output meets a target."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Literal

from attrs import evolve, frozen

from ...compiler.binding.inputs import find_input
from ...compiler.codes import Inputs
from ...compiler.drafting import elaborate
from ...compiler.loading.modules import Module
from ...compiler.pipeline import compile_run
from ...compiler.program import Request
from ...diagnostics import Code, Diagnostic, plan_error
from ...graph.units import DURATION, Kind, Unit
from ...progress import stage
from ...runtime.engines.arrays.interpreter import Options
from ..compare.comparing import designs
from ..remembering import remembered
from ..results import Output
from ..running import run
from .searching import Search, shortest

_USUAL_TRIALS = 15


class Solving(Code):
    QUESTION = "N771"


@frozen(eq=False)
class Question:
    input: str
    output: str
    target: (
        object  # A number, a literal or a formula of the plan; or a `Module`, for its output of that name.
    )
    between: tuple[object, object] | None = None
    step: object = None  # Only multiples of this are tried.


@frozen(eq=False)
class Solution:
    """`nearest` means that the output jumps over the target, as rounding or a `step` makes it do."""

    status: Literal["met", "nearest", "none"]
    input: Output
    output: Output
    target: float
    tried: tuple[float, float]  # The inputs on each side of a jump, or the ends of a range with no answer.
    found: tuple[float, float]  # The output at those two.
    paths: tuple[Path, ...]
    notes: tuple[Diagnostic, ...]

    def to_json(self) -> dict[str, object]:
        answered = self.status != "none"
        return {
            "status": self.status,
            "input": self.input.name,
            "value": float(self.input.values) if answered else None,
            "output": self.output.name,
            "target": self.target,
            "reached": float(self.output.values) if answered else None,
            "between": list(self.tried),
            "outputs_there": list(self.found),
        }


def solve(module: Module, question: Question, request: Request, options: Options) -> Solution:
    scale = float(elaborate(module, lambda context: find_input(context, question.input).type.scale))
    start = {question.input: question.between[0]} if question.between else {}
    first = compile_run(module, evolve(request, inputs={**request.inputs, **start}, show=[question.output]))
    members = first.members  # Read once.

    def single(expression: str, value: object = None, plan: Module = module, **changes: object) -> Output:
        inputs = {**request.inputs, **({} if value is None else {question.input: value})}
        asked = evolve(request, **{"inputs": inputs, "show": [expression], "members": members, **changes})  # type: ignore[arg-type]
        output = run(compile_run(plan, asked), options).outputs[expression]
        if output.axes or output.unit.kind is not Kind.QUANTITY:
            hint = (
                f"pick one cell, as `{expression}[...]`, or a total"
                if output.axes
                else "solve needs a quantity"
            )
            raise plan_error(Solving.QUESTION, f"`{expression}` is not a single number", None, hint)
        return output

    def as_input(value: object) -> float:
        return float(single(question.input, value, only_what_is_asked=True).values)

    reached = cache(lambda x: single(question.output, x / scale))
    ends = sorted(map(as_input, question.between)) if question.between else None
    input = single(question.input, question.between[0] if question.between else None, only_what_is_asked=True)
    target = _target(
        module,
        question,
        evolve(request, members=first.members_source),
        options,
        single,
        reached(float(input.values)).unit,
    )
    step = as_input(question.step) if question.step is not None else scale if input.unit == DURATION else 0
    if step < 0 or (ends and ends[0] == ends[1]):
        raise plan_error(
            Solving.QUESTION, "the range or the step is empty", None, "give two ends, and a step above 0"
        )

    def miss(x: float) -> float:
        trials.done = reached.cache_info().currsize
        trials.total = max(_USUAL_TRIALS, 3 * trials.done // 2)
        return float(reached(x).values) - target

    with stage("trials") as trials:
        search = Search(miss, step, target)
        low, high, close = search.between(*ends) if ends else search.around(float(input.values), scale)
    status: Literal["met", "nearest", "none"] = "none"
    best = min(low, high, key=lambda x: abs(miss(x)))
    if close is not None:
        status = "met" if abs(miss(best)) <= close else "nearest"
        best = best if step else shortest(best, lambda x: abs(miss(x)) <= max(abs(miss(best)), close))
    found = float(reached(low).values), float(reached(high).values)
    answer = {**request.inputs, question.input: best / scale}
    final = compile_run(module, evolve(request, inputs=answer, show=[question.output], members=members))
    # The answer is no slip for a percentage, however large it is.
    notes = [note for note in run(final, options).notes if note.code is not Inputs.IMPLAUSIBLE]
    return Solution(
        status,
        evolve(input, values=input.values * 0 + best),
        reached(best),
        target,
        (low, high),
        found,
        tuple(first.files.values()),
        (*first.notes, *notes),
    )


def _target(
    module: Module,
    question: Question,
    request: Request,
    options: Options,
    single: Callable[..., Output],
    unit: Unit,
) -> float:
    other = question.target

    def measured(output: Output) -> tuple[float, str]:
        return float(output.values), str(output.unit)

    if isinstance(other, Module):
        inputs = designs([module, other], request.inputs, {})[1].inputs
        value, found = remembered(
            ("target", question.output, options.engine),
            other,
            evolve(request, inputs=inputs),
            lambda: measured(single(question.output, None, other, inputs=inputs, members=request.members)),
        )
    else:
        value, found = measured(single(str(other), only_what_is_asked=True))
    if found != str(unit) and (isinstance(other, Module) or found != str(Unit())):
        message = f"the target is in {found}, and `{question.output}` is in {unit}"
        raise plan_error(Solving.QUESTION, message, None, "give them the same unit")
    return value
