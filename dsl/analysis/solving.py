"""Finds the value of an input at which an output meets a target."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Literal

from attrs import evolve, frozen

from ..compiler.inputs import find_input
from ..compiler.modules import Module
from ..compiler.program import Request, compile_run, elaborate
from ..diagnostics import Code, RunError, plan_error
from ..graph.units import DURATION, Kind, Unit
from ..runtime.interpreter import Options
from .comparing import designs
from .results import Output
from .running import run

_MET = 1e-9  # Of the target, or of the output's spread where the target is 0.
_PIECES = 8
_WIDENINGS = 7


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
        return float(single(question.input, value).values)

    reached = cache(lambda x: single(question.output, x / scale))
    ends = sorted(map(as_input, question.between)) if question.between else None
    input = single(question.input, question.between[0] if question.between else None)
    target = _target(
        module,
        question,
        evolve(request, members=first.members_source),
        single,
        reached(float(input.values)).unit,
    )
    step = as_input(question.step) if question.step is not None else scale if input.unit == DURATION else 0
    if step < 0 or (ends and ends[0] == ends[1]):
        raise plan_error(
            Solving.QUESTION, "the range or the step is empty", None, "give two ends, and a step above 0"
        )

    def miss(x: float) -> float:
        return float(reached(x).values) - target

    low, high = _bracket(
        miss, _spread(ends, step) if ends else _outwards(float(input.values), step, scale), skip=not ends
    )
    status: Literal["met", "nearest", "none"] = "none"
    best = min(low, high, key=lambda x: abs(miss(x)))
    if miss(low) * miss(high) <= 0:
        close = _MET * (abs(target) or abs(miss(high) - miss(low)))
        low, high = _narrowed(miss, low, high, step, close)
        best = min(low, high, key=lambda x: abs(miss(x)))
        status = "met" if abs(miss(best)) <= close else "nearest"
        best = best if step else _shortest(best, lambda x: abs(miss(x)) <= max(abs(miss(best)), close))
    found = float(reached(low).values), float(reached(high).values)
    return Solution(
        status,
        evolve(input, values=input.values * 0 + best),
        reached(best),
        target,
        (low, high),
        found,
        tuple(first.files.values()),
    )


def _target(
    module: Module, question: Question, request: Request, single: Callable[..., Output], unit: Unit
) -> float:
    other = question.target
    if isinstance(other, Module):
        inputs = designs([module, other], request.inputs, {})[1].inputs
        wanted = single(question.output, None, other, inputs=inputs, members=request.members)
    else:
        wanted = single(str(other))
    if wanted.unit not in (unit, Unit()) or (isinstance(other, Module) and wanted.unit != unit):
        message = f"the target is in {wanted.unit}, and `{question.output}` is in {unit}"
        raise plan_error(Solving.QUESTION, message, None, "give them the same unit")
    return float(wanted.values)


def _on_step(x: float, step: float) -> float:
    return float(f"{round(x / step) * step:.15g}") if step else x


def _spread(ends: list[float], step: float) -> list[float]:
    """The ends, then points between them, in case the output turns."""
    low, high = (
        (math.ceil(ends[0] / step - 1e-9) * step, math.floor(ends[1] / step + 1e-9) * step) if step else ends
    )
    return [
        _on_step(x, step) for x in (low, high, *(low + (high - low) * k / _PIECES for k in range(1, _PIECES)))
    ]


def _outwards(start: float, step: float, scale: float) -> Iterator[float]:
    yield _on_step(start, step)
    for k in range(_WIDENINGS):
        for sign in (1, -1):
            yield _on_step(start + sign * max(abs(start) or 0.01 * scale, 2 * step) * 2 ** (k - 1), step)


def _bracket(
    miss: Callable[[float], float], points: Iterator[float] | list[float], *, skip: bool
) -> tuple[float, float]:
    """Two neighbouring points that the target lies between, or else the outermost two."""
    tried: list[float] = []
    for point in points:
        try:
            miss(point)
        except RunError:
            if skip and tried:  # The search has left the values for which the plan is defined.
                continue
            raise
        tried = sorted({*tried, point})
        for low, high in itertools.pairwise(tried):
            if miss(low) * miss(high) <= 0:
                return low, high
    return tried[0], tried[-1]


def _narrowed(
    miss: Callable[[float], float], low: float, high: float, step: float, close: float
) -> tuple[float, float]:
    if step:
        while miss(low) and (middle := _on_step((low + high) / 2, step)) not in (low, high):
            low, high = (low, middle) if miss(low) * miss(middle) <= 0 else (middle, high)
        return low, high
    from scipy.optimize import brentq

    seen = {low, high}

    def noted(x: float) -> float:
        seen.add(x)
        return 0.0 if abs(miss(x)) <= close else miss(x)

    root = brentq(noted, low, high, xtol=1e-11 * (high - low), maxiter=200)
    if abs(miss(root)) <= close:
        return root, root
    other = min((x for x in seen if miss(x) * miss(root) < 0), key=lambda x: abs(x - root))
    return min(root, other), max(root, other)


def _shortest(x: float, as_good: Callable[[float], bool]) -> float:
    """The value with few digits, where that does as well."""
    return next((short for digits in (3, 6, 9) if as_good(short := float(f"{x:.{digits}g}"))), x)
