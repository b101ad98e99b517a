"""Runs a loop program with numpy, on thousands of lanes at once. A step's arrays stay in the cache."""

import operator
from collections.abc import Callable, Sequence
from typing import Any, get_args

import numpy as np

from ..arrays.interpreter import Halt
from ..arrays.kernels import Array, passed, primitive
from .routine import FAR, Instruction, Memory, Opcode, Repeat, Routine, Statement, When, operands, statements

Frame = list[Any]  # The values of a run, by number.
Action = Callable[[Frame], None]

_HALT, _COLUMNS = 0, 1  # Places in a frame.


_NARROW: dict[Opcode, Callable[..., Any]] = {
    "select": lambda truth, then, otherwise: then if truth else otherwise,
    "and": lambda a, b: a and b,
    "or": lambda a, b: a or b,
    "not": lambda a: np.False_ if a else np.True_,
}


# Of one truth and an array of them, which numpy is slow at.
_MIXED: dict[Opcode, Callable[..., Any]] = {
    "and": lambda one, lanes: lanes if one else np.False_,
    "or": lambda one, lanes: np.True_ if one else lanes,
}


class Stepper:
    """A wide value is an array, or one number when all its lanes are known to agree."""

    def __init__(self, program: Routine, most_lanes: int) -> None:
        self.program, self._most_lanes = program, most_lanes
        every = list(statements(program.body))
        values = [each.counter if isinstance(each, Repeat) else each for each in every]
        self._places = {each: at for at, each in enumerate([*program.memories, *values], _COLUMNS + 1)}
        # An array can be written over once it is spent, unless something else may be the same array.
        self._shared = {arg for each in every if not _is_ufunc(each) for arg in operands(each)}
        self._body = self._block(program.body, ())

    def width(self, lanes: int) -> int:
        return -(-lanes // -(-lanes // self._most_lanes))

    def run(self, arrays: Sequence[Array], sizes: Array, groups: int, width: int, halt: Halt) -> None:
        frame: Frame = [halt, np.arange(width), *[None] * len(self._places)]
        for value, size in zip(self.program.sizes, sizes.tolist(), strict=True):
            frame[self._places[value]] = size
        for group in range(groups):
            for memory, array in zip(self.program.memories, arrays, strict=True):
                cells = array.reshape(groups, -1)[group] if memory.moves else array
                frame[self._places[memory]] = cells.reshape(-1, width) if memory.wide else cells
            for step in self._body:
                step(frame)

    def _block(self, body: list[Statement], kept: Sequence[Instruction]) -> list[Action]:
        own = {each for each in body if isinstance(each, Instruction) and each.wide and each.op != "variable"}
        last = {arg: each for each in body for inner in statements([each]) for arg in operands(inner)}
        spent: dict[Statement, list[Instruction]] = {}
        for value in own.intersection(last).difference(kept):
            spent.setdefault(last[value], []).append(value)
        steps = []
        for each in body:
            if step := self._step(each, spent.get(each, [])):
                steps.append(step)
            if each in spent and not _is_ufunc(each):
                steps.append(_forget([self._places[value] for value in spent[each]]))
        return steps

    def _step(self, statement: Statement, spent: list[Instruction]) -> Action | None:
        args = [self._places[arg] for arg in operands(statement)]
        if isinstance(statement, Repeat):
            body = self._block(statement.body, ())
            return _repeat(self._places[statement.counter], args[0], args[1], statement.forward, body)
        if isinstance(statement, When):
            return _when(args[0], self._block(statement.body, statement.kept))
        value, into = statement, self._places[statement]
        if value.op in ("size", "variable"):
            return None
        if value.op == "const":
            constant = value.data if value.kind == "index" else np.array(value.data)[()]
            return _call(lambda: constant, [], into)
        if value.op == "set":
            return _call(_FUNCTIONS["set"], args[1:], args[0])
        if isinstance(value.data, Memory):
            columns = [_COLUMNS] if value.op == "gather" else []
            function = _FUNCTIONS[value.op] if value.op != "load" or not value.wide else _load_lanes
            return _call(function, [self._places[value.data], *args, *columns], into)
        if _is_mixed_logic(value):
            first, second = args if value.args[1].wide else args[::-1]
            return _call(_MIXED[value.op], [first, second], into)
        if _is_ufunc(value):
            free = [
                arg for arg in spent if _is_ufunc(arg) and arg not in self._shared and arg.kind == value.kind
            ]
            reused = self._places[free[0]] if free else None
            return _ufunc(_FUNCTIONS[value.op], args, into, reused, [self._places[arg] for arg in spent])
        narrow = value.op in _NARROW and not (value.args[0].wide if value.op == "select" else value.wide)
        return _call((_NARROW if narrow else _FUNCTIONS)[value.op], args, into)


def _is_ufunc(statement: Statement) -> bool:
    """Whether it makes a new array and keeps none. `exp` and `log` may differ when written in place."""
    if not isinstance(statement, Instruction) or not statement.wide or statement.op in ("exp", "log"):
        return False
    return isinstance(_FUNCTIONS.get(statement.op), np.ufunc) and not _is_mixed_logic(statement)


def _is_mixed_logic(value: Instruction) -> bool:
    return value.op in _MIXED and value.args[0].wide != value.args[1].wide


def _call(function: Callable[..., Any], args: list[int], into: int) -> Action:
    fetch = _fetcher(args)

    def step(frame: Frame) -> None:
        frame[into] = function(*fetch(frame))

    return step


def _fetcher(args: list[int]) -> Callable[[Frame], Sequence[Any]]:
    start = args[0] if args else 0
    return (
        operator.itemgetter(*args) if len(args) > 1 else operator.itemgetter(slice(start, start + len(args)))
    )


def _ufunc(
    function: Callable[..., Any], args: list[int], into: int, reused: int | None, spent: list[int]
) -> Action:
    fetch = _fetcher(args)

    def step(frame: Frame) -> None:
        if reused is not None and frame[reused].ndim:
            frame[into] = function(*fetch(frame), out=frame[reused])
        else:
            frame[into] = function(*fetch(frame))
        for place in spent:
            frame[place] = None

    return step


def _forget(places: list[int]) -> Action:
    def step(frame: Frame) -> None:
        for place in places:
            frame[place] = None

    return step


def _repeat(counter: int, first: int, stop: int, forward: bool, body: list[Action]) -> Action:
    def step(frame: Frame) -> None:
        positions = range(frame[first], frame[stop])
        for frame[counter] in positions if forward else reversed(positions):
            frame[_HALT].check()
            for inner in body:
                inner(frame)

    return step


def _when(condition: int, body: list[Action]) -> Action:
    def step(frame: Frame) -> None:
        if frame[condition]:
            for inner in body:
                inner(frame)

    return step


def _load_lanes(cells: Array, at: int) -> Array:
    return cells[at].copy()  # The row may be written again while this value is still in use.


def _gather(cells: Array, start: int, places: Array, length: int, columns: Array) -> Array:
    at = np.asarray(places).astype(np.intp)
    if cells.ndim == 1:
        return cells[start : start + length].take(at, mode="clip")
    return cells[start : start + length].reshape(-1).take(at * len(columns) + columns, mode="clip")


def _function(op: Opcode) -> Callable[..., Any] | None:
    match op:
        case "plus":
            return operator.add
        case "minus":
            return operator.sub
        case "times":
            return operator.mul
        case "smaller":
            return min
        case "larger":
            return max
        case "before":
            return lambda a, b: np.True_ if a < b else np.False_
        case "index":
            return lambda x: int(min(x, FAR)) if x >= -FAR else -FAR
        case "number":
            return np.float64
        case "least":
            return lambda x: np.fmin.reduce(x, None, initial=np.inf)
        case "most":
            return lambda x: np.fmax.reduce(x, None, initial=-np.inf)
        case "any":
            return np.any
        case "get" | "set":
            return lambda variable: variable
        case "load":
            return operator.getitem
        case "save":
            return operator.setitem
        case "gather":
            return _gather
        case "search":
            return lambda edges, x, _: passed(edges, x)
        case "const" | "size" | "counter" | "variable" | "blank":
            return None
    return primitive(op)


_FUNCTIONS = {op: function for op in get_args(Opcode) if (function := _function(op))}
