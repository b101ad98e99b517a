"""Members' ids: text, each used once, and held in bulk until one is asked for."""

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from ..codes import DataCode
from ..faults import Faults, quoted
from ..grid import Cells, Grid, Use, as_text
from .cells import blank_fault

_MISSING = ["", "-", ".", "#N/A", "#REF!", "#VALUE!"]


@frozen(eq=False)
class Ids(Sequence[str]):
    _cells: Cells = field(repr=False)

    def __len__(self) -> int:
        return len(self._cells)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> "Ids": ...
    def __getitem__(self, index: int | slice) -> "str | Ids":
        return Ids(self._cells[index]) if isinstance(index, slice) else str(self._cells[int(index)])

    def __iter__(self) -> Iterator[str]:
        return map(str, self._cells)


def read_ids(grid: Grid, use: Use, faults: Faults) -> Ids:
    cells = grid.cells[use.position]
    if isinstance(cells, np.ndarray) and _plainly_sound(cells):
        return Ids(cells)
    text = as_text(cells).fill_null("").str.strip_chars()
    if text.str.starts_with('="').any():
        text = text.str.replace(r'^="(.*)"$', "$1")
    blank = text.is_in(_MISSING).to_numpy()
    heading = grid.heading(use)

    def report_blank(index: int) -> None:
        faults.add(*blank_fault(text[index], use.column), grid.rows[index], heading)

    def report_repeat(index: int) -> None:
        first = grid.rows[(text == text[index]).arg_true()[0]]
        message = f"the id {quoted(text[index])} is already used in row {first}"
        hint = "give each row an id of its own, or delete the row if it repeats a member"
        faults.add(DataCode.DUPLICATE_ID, message, hint, grid.rows[index], heading)

    # Even an id that may be absent cannot be blank: results and messages name members by it.
    faults.add_each(blank, report_blank)
    if not _all_differ(text.hash().to_numpy()):
        faults.add_each(~text.is_first_distinct().to_numpy() & ~blank, report_repeat)
    return Ids(text)


def _plainly_sound(cells: NDArray[Any]) -> bool:
    """Whether an array of ids is sound, as far as numpy can tell without making a string of each."""
    if cells.dtype.kind in "iu":
        return _all_differ(cells)
    if cells.dtype.kind != "U" or not len(cells) or not cells.itemsize:
        return False
    chars = np.ascontiguousarray(cells).view(np.uint32).reshape(len(cells), -1)
    if chars.max() > ord("z") or (chars[:, 0] < ord("0")).any() or ((chars - np.uint32(1)) < ord("#")).any():
        return False
    weights = np.random.default_rng(0).integers(2**63, size=chars.shape[1], dtype=np.uint64)
    return _all_differ(np.einsum("ij,j->i", chars, weights))


def _all_differ(numbers: NDArray[Any]) -> bool:
    if (numbers[1:] > numbers[:-1]).all():
        return True
    low, high = int(numbers.min()), int(numbers.max())
    if high - low < 16 * len(numbers) and numbers.itemsize >= 4:  # Ticking off is quicker than sorting.
        seen = np.zeros(high - low + 1, bool)
        seen[numbers - low] = True
        return int(np.count_nonzero(seen)) == len(numbers)
    ordered = np.sort(numbers)
    return bool((ordered[1:] != ordered[:-1]).all())
