"""Picks what runs each pass: whole arrays, numpy a step at a time, or native code."""

import threading
from collections import Counter
from collections.abc import Hashable
from typing import TYPE_CHECKING

from attrs import define, evolve, field

from ...diagnostics import Diagnostic, RunError
from ..array_program.schedule import Batch
from ..array_program.terms import ordered
from ..codes import Running
from .arrays import costs
from .arrays.blocks import HELD_CELLS, Pass, Work
from .arrays.interpreter import Options

if TYPE_CHECKING:
    from .loops.routine import Routine
    from .loops.running import Machine

# Rough times in seconds, of which only the ratios matter.
_CELL, _CALL = 1.8e-9, 6e-6  # numpy.
_START, _OPERATION = 0.03, 0.1e-3  # Compiling in haste. With care, each operation takes as long again.
_HASTY_CELL = 0.1e-9  # What code that was compiled in haste loses.

_FEWEST_NATIVE_LANES = 8
FEWEST_STEPPED_LANES = 1500
_MOST_STEPPED_LANES = 1 << 15
_MOST_OPERATIONS = 20_000
_SHARE_CELLS = 1 << 28  # The work in one share of native code, which takes some hundredths of a second.


@define
class Choice:
    native: bool
    why: str
    effort: costs.Effort
    machine: "Machine | None" = None
    settled: bool = False  # The machine has been made, or the pass is known to need none.

    @property
    def how(self) -> str:
        return "native code" if self.native else "numpy, step by step" if self.machine else "numpy"


@define
class Machines:
    """What is kept of a plan's passes from run to run. None of it can change a number."""

    programs: dict[Hashable, "Routine"] = field(factory=dict)
    native: dict[tuple["Routine", bool], "Machine"] = field(factory=dict)
    cells: Counter[Batch] = field(factory=Counter)  # The work that each pass has done in native code.


class Chooser:
    """The engine for a pass depends on this run alone."""

    def __init__(self, options: Options, machines: Machines) -> None:
        self._options, self._machines, self._lock = options, machines, threading.RLock()
        self._choices: dict[Batch, Choice] = {}

    def choice(self, batch: Batch, run: Pass) -> Choice:
        """An inner pass is first seen from the pass around it, so it is judged by the whole job."""
        with self._lock:
            if batch not in self._choices:
                effort = costs.effort(batch.body, run.length)
                self._choices[batch] = Choice(*self._decided(batch, effort, run), effort)
                for inner in batch.inner:
                    self.choice(inner, run)
            return self._choices[batch]

    def has_native(self, batch: Batch) -> bool:
        return self._choices[batch].native or any(self.has_native(inner) for inner in batch.inner)

    def _decided(self, batch: Batch, effort: costs.Effort, run: Pass) -> tuple[bool, str]:
        engine, size = self._options.engine, f"{effort.cells:,} operations"
        if batch.inner:
            return False, f"it only feeds the pass over {batch.inner[0].dim.kind}s inside it"
        if engine != "auto":
            return engine == "native", "it was asked for"
        if run.length(batch.dim) < _FEWEST_NATIVE_LANES:
            return False, f"so few {batch.dim.kind}s do not fill a vector"
        if effort.operations > _MOST_OPERATIONS:
            return False, f"{effort.operations:,} different terms would take too long to compile"
        if effort.cells * _CELL + effort.calls * _CALL < _START + effort.operations * _OPERATION:
            return False, f"{size} are too few to repay compiling"
        return True, f"{size} repay compiling"

    def work(self, run: Pass) -> Work:
        choice, size = self.choice(run.batch, run), self._options.block_size
        with self._lock:
            if not choice.settled:
                choice.machine, choice.settled = self._machine(choice, run), True
        if not choice.machine:
            slow = [inner for inner in run.batch.inner if not self.choice(inner, run).native]
            steps = any(run.length(inner.dim) >= FEWEST_STEPPED_LANES for inner in slow)
            return evolve(run.in_blocks(size, 256 if slow else 16), threaded=not steps)
        from .loops.running import Feeder, held

        lanes, program = len(run.whole), choice.machine.program
        width, moving = choice.machine.width(max(lanes, 1)), held(program, run, moving=True)
        if choice.native:
            each = costs.effort(run.batch.body, run.length).cells // max(lanes, 1) + 1
            share = max(min(_SHARE_CELLS // each, max(lanes // 8, 256), 1 << 14) // width, 4) * width
        else:
            share = 8 * width
        share = size or max(min(share, HELD_CELLS // 4 // max(moving, 1)), width)
        taken = 8 * (held(program, run, moving=False) * width + moving * share)
        largest = max(
            (each.dims for each in program.memories), key=lambda dims: costs.cells(dims, run.length)
        )
        costs.refuse_bytes(taken, largest, run.length)
        # Threads of short array operations only wait for each other's turn in Python.
        return Work(
            share, Feeder(choice.machine, run), taken, choice.native or width > _MOST_STEPPED_LANES // 2
        )

    def _machine(self, choice: Choice, run: Pass) -> "Machine | None":
        lanes = min(len(run.whole), self._options.block_size or _MOST_STEPPED_LANES)
        has_loops = any(not dim.is_blocked for shape in run.batch.body.shapes for dim in shape)
        may_step = lanes >= FEWEST_STEPPED_LANES and has_loops and not run.batch.inner
        if not (choice.native or may_step):
            return None
        from .loops.planner import plan
        from .loops.running import held
        from .loops.stepping import Stepper

        # A loop program suits ranges of any length, but is laid out for about these.
        dims = ordered(dim for shape in run.batch.body.shapes for dim in shape if dim is not run.batch.dim)
        key, kept = (run.batch, *[run.length(dim).bit_length() // 2 for dim in dims]), self._machines
        program = kept.programs[key] = kept.programs.get(key) or plan(run)
        cells = held(program, run, moving=False)
        if choice.native:
            from .native import jit
            from .native.ufuncs import Unavailable

            try:
                if 8 * cells * jit.lanes() <= costs.MOST_BYTES // 4:
                    kept.cells[run.batch] += choice.effort.cells
                    is_careful = kept.cells[run.batch] * _HASTY_CELL > choice.effort.operations * _OPERATION
                    if (program, is_careful) not in kept.native:
                        kept.native[program, is_careful] = jit.Native(program, is_careful=is_careful)
                    return kept.native[program, is_careful]
                choice.why = "a vector of lanes would take too much memory"
            except Unavailable as reason:
                if self._options.engine == "native":
                    message = f"the native engine cannot start: {reason}"
                    raise RunError(
                        Diagnostic(Running.NO_NATIVE, message, hint="use `--engine numpy`")
                    ) from None
                choice.why = str(reason)
            choice.native = False
        lanes = min(lanes, HELD_CELLS // max(cells + held(program, run, moving=True), 1))
        return Stepper(program, lanes) if may_step and lanes >= FEWEST_STEPPED_LANES else None
