"""A source cut down to its header and the cells that the plan uses, whatever its format."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from .faults import Faults
from .spec import ColumnSpec, File

if TYPE_CHECKING:
    import polars as pl

# A polars series always holds text.
Cells: TypeAlias = "NDArray[Any] | pl.Series"
Rows: TypeAlias = "range | NDArray[np.int64]"
ALIGNED = "spaces"
_FEW = 12  # Up to this many labels, comparing a whole array with each beats converting it.


@frozen
class Form:
    """How a file turned out to be written."""

    format: str
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None


@frozen
class LeftOut:
    """A row of a file that holds no data."""

    row: int
    why: str
    text: str


@frozen
class Header:
    headings: tuple[str, ...]
    row: int = 0
    titles: tuple[LeftOut, ...] = ()


@frozen
class Use:
    """The column at a position in the header, and what the plan reads it as."""

    position: int
    column: ColumnSpec
    is_key: bool = False


@frozen
class Selection:
    """What a reader wants: the columns that reveal the header, and its choice once the header is found."""

    columns: Sequence[ColumnSpec]
    choose: Callable[[Header, Faults], Sequence[Use]]


@frozen(eq=False)
class Grid:
    header: Header
    uses: Sequence[Use]
    cells: Mapping[int, Cells] = field(repr=False)
    rows: Rows = field(repr=False)
    file: File | None = None
    form: Form = Form("frame")
    left_out: tuple[LeftOut, ...] = ()

    def heading(self, use: Use) -> str:
        return self.header.headings[use.position].strip()

    def text(self, use: Use, index: int) -> str:
        return (cell_text(self.cells[use.position][index]) or "").strip()


def cell_text(value: object) -> str | None:
    """A value from a frame as a file would spell it."""
    if value is None or isinstance(value, str):
        return value if value is None else str(value)
    if isinstance(value, float | np.floating):
        return None if np.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime.date | np.datetime64):
        return None if value != value else str(value)[:10]
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    # The missing value of pandas, told by its spelling so that pandas is not imported.
    return None if (text := str(value)) == "<NA>" else text


def as_text(cells: Cells) -> "pl.Series":
    import polars as pl

    if not isinstance(cells, np.ndarray):
        return cells
    if cells.dtype.kind in "iu":
        return pl.Series(cells).cast(pl.String)
    if cells.dtype.kind == "M":
        cells = cells.astype("datetime64[D]").astype(str)
        return pl.Series(cells.tolist(), dtype=pl.String).replace("NaT", None)
    values = (cells.astype(str) if cells.dtype.kind == "m" else cells).tolist()
    if not set(map(type, values)) <= {str}:
        values = [cell_text(value) for value in values]
    return pl.Series(values, dtype=pl.String)


def distinct(cells: Cells) -> tuple[list[str], NDArray[np.integer]]:
    """Each different text, and for each cell the position of its own, so that each is parsed once."""
    if isinstance(cells, np.ndarray) and (few := _few_distinct(cells)):
        return few
    import polars as pl

    text = as_text(cells).fill_null("")
    texts = text.unique(maintain_order=True)
    return texts.to_list(), text.cast(pl.Enum(texts)).to_physical().to_numpy()


def _few_distinct(cells: NDArray[Any]) -> tuple[list[str], NDArray[np.uint8]] | None:
    texts: list[str] = []
    codes, left = np.zeros(len(cells), np.uint8), np.ones(len(cells), bool)
    while left.any():
        first = int(left.argmax())
        if len(texts) == _FEW:
            return None
        try:
            same = _equal(cells, first, left)
        except (TypeError, ValueError):  # Objects that refuse to be compared.
            return None
        same[first] = True
        codes += same * np.uint8(len(texts))
        texts.append(cell_text(cells[first]) or "")
        left &= ~same
    return texts, codes


def _equal(cells: NDArray[Any], index: int, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
    if cells.dtype.kind != "U" or not cells.flags.c_contiguous:
        return np.asarray((cells == cells[index : index + 1]) & among)
    # Whole machine words compare several times faster than strings do.
    parts = cells.view(np.uint32 if cells.itemsize % 8 else np.uint64).reshape(len(cells), -1)
    same = among.copy()
    for part in parts.T:
        same &= part == part[index]
    return same
