"""Part of a pass as bytes for another process, with only the cells of its own members."""

import io
import pickle
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ...array_program.late import Late
from ...array_program.schedule import nested
from ...array_program.terms import Dim, Loop, Slot, Term
from ..arrays.blocks import Pass
from ..arrays.costs import worked_out
from ..arrays.interpreter import Options
from ..arrays.kernels import Array

Task = tuple[Pass, Sequence[range], Options]
_LINKED = (Term, Dim, Slot, Loop)


@attrs.frozen(eq=False)
class _Excerpt:
    """A column's cells from one member on."""

    cells: Array
    first: int

    def __getitem__(self, members: slice) -> Array:
        return self.cells[members.start - self.first : members.stop - self.first]

    def take(self, members: Array) -> Array:
        return self.cells.take(members - self.first)


class _Packer(pickle.Pickler):
    """Writes linked objects one after another, since a chain of terms is too deep for pickle's recursion."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.found: list[Any] = []
        self._numbers: dict[int, int] = {}

    def persistent_id(self, item: object) -> tuple[int, int] | None:
        if type(item) not in _LINKED:
            return None
        if id(item) not in self._numbers:
            self._numbers[id(item)] = len(self.found)
            self.found.append(item)
        return _LINKED.index(type(item)), self._numbers[id(item)]


class _Unpacker(pickle.Unpickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.found: list[Any] = []

    def persistent_load(self, key: tuple[int, int]) -> object:
        if key[1] == len(self.found):
            self.found.append(object.__new__(_LINKED[key[0]]))
        return self.found[key[1]]


def packed(run: Pass, shares: Sequence[range], options: Options) -> bytes:
    batch, file = run.batch, io.BytesIO()
    needed = [*batch.body.captured, *batch.ends.captured, batch.dim.extent]
    packer, used = _Packer(file), set(worked_out(batch))
    excerpts = all(inner.dim is not batch.dim for inner in (*nested(batch.body), *nested(batch.ends)))
    packer.dump((Pass(batch, {term: run.values[term] for term in needed}, run.windows), shares, options))
    for item in packer.found:
        state = {field.name: getattr(item, field.name) for field in attrs.fields(type(item))}
        if isinstance(item, Dim):
            state["axis"] = state["place"] = ""
        elif isinstance(item, Term):
            state["terms"] = state["kernel"] = None
            if isinstance(item.data, np.ndarray | Late) and item not in used:
                state["data"] = None
            elif item.op == "column" and item.dims[0] is batch.dim and excerpts:
                cells = item.data.value[shares[0].start : shares[-1].stop]
                state["data"] = Late(_Excerpt(cells, shares[0].start))
            elif isinstance(item.data, Late):
                state["data"] = Late(item.data.value)
        packer.dump(state)
    return file.getvalue()


def unpacked(data: bytes) -> Task:
    unpacker = _Unpacker(io.BytesIO(data))
    task: Task = unpacker.load()
    for item in unpacker.found:
        for name, value in unpacker.load().items():
            setattr(item, name, value)
    return task
