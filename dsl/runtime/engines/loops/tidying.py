"""Drops what no result needs, and works out what changes yearly only when it changes."""

from collections.abc import Callable, Hashable

import numpy as np

from ....graph.traversal import reachable
from ..arrays.blocks import Pass
from ..arrays.kernels import PRIMITIVES, Array
from .routine import Instruction, Memory, Repeat, Statement, When, operands, statements


def tidied(body: list[Statement]) -> list[Statement]:
    body = _pruned(body, _needed(body))
    for loop in [each for each in statements(body) if isinstance(each, Repeat)]:
        _hold_slow_values(loop)
    return body


def _needed(body: list[Statement]) -> set[Hashable]:
    needs: dict[Hashable, list[Hashable]] = {None: []}

    def visit(block: list[Statement], around: list[Hashable]) -> None:
        for each in block:
            needs.setdefault(each, []).extend([*operands(each), *around])
            if not isinstance(each, Instruction):
                visit(each.body, [each])
            elif each.op == "set":
                needs[each.args[0]].append(each)
            elif each.op == "save" or (each.op == "blank" and each.data.recalled):
                each.op = "save"
                needs.setdefault(each.data if each.data.role == "scratch" else None, []).append(each)
            elif each.op in ("load", "gather"):
                needs[each].append(each.data)

    visit(body, [])
    return set(reachable([None], lambda each: needs.get(each, ())))


def _pruned(body: list[Statement], needed: set[Hashable]) -> list[Statement]:
    kept = [each for each in body if each in needed]
    for each in kept:
        if not isinstance(each, Instruction):
            each.body = _pruned(each.body, needed)
    return kept


def _hold_slow_values(loop: Repeat) -> None:
    """Moves what depends on the step only through slow inputs under a test that one of them has changed."""
    own = {*loop.body, loop.counter}
    loads: dict[Statement, Memory] = {}
    held: dict[Instruction, None] = {}
    for each in loop.body:
        if not isinstance(each, Instruction):
            continue
        pure = each.op in PRIMITIVES or (each.op in ("gather", "search") and not each.data.wide)
        if each.op == "load" and each.data.slow and each.args == (loop.counter,):
            loads[each] = each.data
        elif pure and each.wide and all(arg in held or arg in loads or arg not in own for arg in each.args):
            held[each] = None
    inputs = list(dict.fromkeys(loads[arg] for each in held for arg in each.args if arg in loads))
    if not inputs:
        return
    changes = Memory("input", (loop.dim,), _changes(inputs, loop.forward), kind="truth")
    changed = Instruction("load", (loop.counter,), changes, "truth")
    one = Instruction("const", data=1, kind="index")
    before = Instruction("minus" if loop.forward else "plus", (loop.counter, one), kind="index")
    begun = Instruction(
        "before", (loop.first, loop.counter) if loop.forward else (before, loop.stop), kind="truth"
    )
    fresh = Instruction("not", (begun,), kind="truth")
    condition = Instruction("or", (changed, fresh), kind="truth")
    rest = [each for each in loop.body if each not in held and each not in loads]
    used = {arg for each in statements(rest) for arg in operands(each)}
    when = When(condition, list(held), [each for each in held if each in used])
    loop.body = [*loads, changed, one, before, begun, fresh, condition, when, *rest]


def _changes(inputs: list[Memory], forward: bool) -> Callable[[Pass], Array]:
    def fetch(run: Pass) -> Array:
        arrays = [memory.fetch(run) for memory in inputs if memory.fetch]
        differs = np.any([cells[1:] != cells[:-1] for cells in arrays], axis=0)
        return np.concatenate([[True], differs] if forward else [differs, [True]])

    return fetch
