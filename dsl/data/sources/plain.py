"""The fast path for a large, clean text file. At anything unusual it gives way to the general reader."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from ...diagnostics import DataError
from .. import words
from ..faults import Faults
from ..grid import ALIGNED, Cells, Form, Grid, Selection, Use
from ..layout.sheet import Head, check_titles, find_header, split_amounts
from ..spec import File
from ..values import numerals
from ..values.conventions import is_quantity

LEAST_BYTES = 2**16  # Below this the general reader is as quick.
_BLOCK_BYTES = 2**21


def plain_grid(
    file: File, data: bytes, form: Form, head: Head, request: Selection, faults: Faults
) -> Grid | None:
    if len(data) < LEAST_BYTES or form.separator in (None, ALIGNED):
        return None
    header = find_header(head, request.columns)[1]
    width, separator = len(header.headings), str(form.separator)
    trial = Faults(faults.origin, [])
    try:
        uses = request.choose(header, trial)
    except DataError:
        return None
    start = 0
    for _ in range(header.row):
        start = data.find(b"\n", start) + 1
    # A line break within quotes would put lines and rows out of step.
    broken = any(line.count(b'"') % 2 for line in data[:start].split(b"\n"))
    if trial.count or not uses or not start or broken:
        return None
    numeric = _numeric(uses, head[header.row :]) if separator != ";" and file.decimal != "," else set()
    parts = []
    for block in _blocks(data, start):
        if (frame := _read_block(block, separator, width, numeric, uses)) is None:
            return None
        parts.append(frame)
    if not parts or not _ends_in_data(parts[-1], numeric):
        return None
    cells: dict[int, Cells] = {}
    for position in {use.position for use in uses}:
        pieces = [part.drop_in_place(str(position)) for part in parts]
        cells[position] = (
            np.concatenate([p.to_numpy() for p in pieces]) if position in numeric else pl.concat(pieces)
        )
    if _has_marks(cells, uses):
        return None
    request.choose(header, faults)
    check_titles(head, header, uses, faults)
    first, size = header.row + 1, len(cells[uses[0].position])
    return Grid(header, uses, cells, range(first, first + size), file, form, header.titles)


def _numeric(uses: Sequence[Use], sample: Head) -> set[int]:
    """The columns whose first cells are plain numbers, which polars can then parse as it reads."""

    def is_plain(use: Use) -> bool:
        cells = [row[use.position] for row in sample if use.position < len(row) and row[use.position]]
        # `300.000` yen is likelier grouped than fractional, and only the general reader asks.
        grouped = use.column.unit.money and any(re.match(numerals.either("."), cell) for cell in cells)
        return is_quantity(use) and not grouped and all(re.fullmatch(r"[-+.\deE]*\d", cell) for cell in cells)

    return {use.position for use in uses} - {use.position for use in uses if not is_plain(use)}


def _has_marks(cells: dict[int, Cells], uses: Sequence[Use]) -> bool:
    """Doubtful marks must be weighed against the points in other columns, which are no longer text."""
    quantities = [(use.column, cells[use.position]) for use in uses if is_quantity(use)]
    return any(isinstance(each, np.ndarray) for _, each in quantities) and any(
        each.str.contains(
            f"{numerals.ONLY_COMMA}|{numerals.either('.' if column.unit.money else '.,')}"
        ).any()
        for column, each in quantities
        if isinstance(each, pl.Series)
    )


def _blocks(data: bytes, start: int) -> Iterator[bytes]:
    stop = len(data)
    while stop > start and data[stop - 1] == ord("\n"):
        stop -= 1
    while start < stop:
        end = data.find(b"\n", start + _BLOCK_BYTES, stop)
        end = stop if end < 0 else end
        yield data[start:end] + b"\n"
        start = end + 1


def _read_block(
    block: bytes, separator: str, width: int, numeric: set[int], uses: Sequence[Use]
) -> pl.DataFrame | None:
    """The used columns of a block, if each line is one full row of data."""
    lines, mark = block.count(b"\n"), separator.encode()
    outside = block
    if b'"' in block:
        outside = re.sub(rb'(?<![^\n%b])"[^"\n]*"(?=[\n%b])' % (re.escape(mark), re.escape(mark)), b"", block)
    if b'"' in outside or outside.count(mark) != lines * (width - 1):
        return None
    schema = {str(n): pl.Float64 if n in numeric else pl.String for n in range(width)}
    try:
        frame = pl.read_csv(block, has_header=False, separator=separator, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    frame = frame.with_columns(pl.col(pl.String).str.strip_chars().replace("", None))
    used = sorted({str(use.position) for use in uses})
    keys = [pl.nth(use.position) for use in uses if use.is_key and use.position not in numeric]
    if keys:
        texts = [pl.coalesce(pl.col(pl.String)), *keys]
    else:  # In a membership, a total's label may be in any column.
        texts = [pl.nth(position) for position in range(width) if position not in numeric]
    odd = [
        *split_amounts(uses, width, separator),
        pl.all_horizontal(pl.col(used).is_null()),
        *(text.str.contains(words.TOTAL) for text in texts),
        *(~pl.nth(position).is_finite() for position in numeric),
    ]
    if frame.height != lines or frame.select(pl.any_horizontal(odd).any()).item():
        return None
    return frame.select(used)


def _ends_in_data(last: pl.DataFrame, numeric: set[int]) -> bool:
    """Whether the last row is no note, which a spreadsheet pads with separators to the full width."""
    row = last.row(-1, named=True)
    has_number = any(row[str(position)] is not None for position in numeric)
    first = next((cell for cell in row.values() if isinstance(cell, str)), "")
    return not words.NOTE.match(first) and (has_number or (len(row) > 1 and None not in row.values()))
