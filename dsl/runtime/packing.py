"""Part of a pass as bytes for another process, with only its own members' cells and none of the plan's text."""

import io
import pickle
from collections.abc import Sequence
from typing import Any

import attrs

from .arrays import Array, Window
from .blocks import Pass
from .interpreter import Options
from .terms import Dim, Loop, Slot, Term

Task = tuple[Pass, Sequence[range], Options]
_LINKED = (Term, Dim, Slot, Loop)


@attrs.frozen(eq=False)
class _Excerpt:
    """A column's cells from one member on."""

    cells: Array
    first: int

    def __getitem__(self, members: slice | Window) -> Array:
        if isinstance(members, slice):
            return self.cells[members.start - self.first : members.stop - self.first]
        return self.cells[members - self.first]  # type: ignore[operator]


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
        return _LINKED.index(type(item)), self._numbers[id(item)]  # type: ignore[arg-type]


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
    packer = _Packer(file)
    packer.dump((Pass(batch, {term: run.values[term] for term in needed}, run.windows), shares, options))
    for item in packer.found:
        state = {field.name: getattr(item, field.name) for field in attrs.fields(type(item))}
        if isinstance(item, Term):
            state["terms"] = None
            if item.op == "column" and item.dims[0] is batch.dim:
                state["data"] = _Excerpt(item.data[shares[0].start : shares[-1].stop], shares[0].start)
            elif item.op == "column" and item.dims[0] not in _inner_dims(run):
                state["data"] = None
        packer.dump(state)
    return file.getvalue()


def unpacked(data: bytes) -> Task:
    unpacker = _Unpacker(io.BytesIO(data))
    task: Task = unpacker.load()
    for item in unpacker.found:
        for name, value in unpacker.load().items():
            setattr(item, name, value)
    return task


def _inner_dims(run: Pass) -> set[Dim]:
    batches = run.batch.inner
    for batch in batches:
        batches.extend(batch.inner)
    return {batch.dim for batch in batches}
