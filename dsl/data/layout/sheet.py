"""Finds the table in a sheet of text: its header, and the rows around and in it that are not data."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import polars as pl
from attrs import frozen
from numpy.typing import NDArray

from ...diagnostics import how_many
from ...graph.units import Kind
from .. import limits, words
from ..codes import DataCode
from ..faults import Faults, quoted, refusal
from ..grid import ALIGNED, Form, Grid, Header, LeftOut, Selection, Use
from ..spec import ColumnSpec, File
from ..values import headings
from ..values.cells import Flags, fits
from ..values.conventions import is_quantity

Head = Sequence[Sequence[str]]
_CODE = re.compile(r"(?=.*\d)[\w#*/-]{1,40}", re.ASCII)  # What an id looks like, and a note does not.


@frozen(eq=False)
class Sheet:
    """Every cell as trimmed text, from row 1. An empty cell is null."""

    frame: pl.DataFrame
    form: Form
    lengths: NDArray[np.int64] | None = None  # In a text file, the number of cells written in each row.

    def row(self, index: int) -> list[str]:
        return [cell or "" for cell in self.frame.row(index)]

    def head(self) -> Head:
        return [[cell or "" for cell in row] for row in self.frame.head(limits.HEAD_ROWS).rows()]


def find_header(head: Head, columns: Sequence[ColumnSpec]) -> tuple[int, Header]:
    """The first row that names the most columns, and how many it names."""
    names = [headings.names_of(column) for column in columns]
    labels = [set(headings.labels_of(column)) for column in columns if column.unit.kind is Kind.CATEGORY]
    filled = [sum(map(bool, row)) for row in head]
    usual = max(Counter(filter(None, filled)).items(), key=lambda pair: pair[::-1], default=(0, 0))[0]

    def merit(index: int) -> tuple[int, bool, bool]:
        forms = {
            form
            for cell in head[index]
            if cell and not _is_number(cell)
            for form in headings.spellings_of(cell)
        }
        named = sum(bool(forms & each) for each in names) + any(len(forms & each) > 1 for each in labels)
        # A title that happens to be a column's name does not outweigh a full row.
        named *= filled[index] > 1 or usual == 1
        return named, filled[index] >= usual, named > 0 and not any(map(str.isdigit, head[index]))

    index = max(range(len(head)), key=merit, default=0)
    if not any(filled):
        return 0, Header(())
    titles = tuple(
        LeftOut(n, "above the header", _joined(row)) for n, row in enumerate(head[:index], 1) if any(row)
    )
    above = head[index - 1] if index else ()
    known = set().union(*names) - {form for cell in head[index] for form in headings.spellings_of(cell)}
    cells = [
        _with_upper(cell, above[n] if n < len(above) else "", known) for n, cell in enumerate(head[index])
    ]
    return merit(index)[0], Header(tuple(cells), index + 1, titles)


def _with_upper(heading: str, above: str, known: set[str]) -> str:
    """A heading merged down two rows has its text in the upper one. A period in brackets may stand there too."""
    if not heading:
        return above if known.intersection(headings.spellings_of(above)) else ""
    stem, bracket = headings.split_unit(f"x{above}")
    is_period = bracket in words.MONTHS + words.DAYS or any(
        re.search(p, bracket) for p in words.PERIODS.values()
    )
    return heading + above if stem == "x" and is_period and not headings.split_unit(heading)[1] else heading


def sheet_grid(file: File, sheet: Sheet, request: Selection, faults: Faults) -> Grid:
    head = sheet.head()
    _, header = find_header(head, request.columns)
    if not header.row:
        message = (
            f"there is no header in the first {limits.HEAD_ROWS} rows"
            if len(head) == limits.HEAD_ROWS
            else "the file is empty"
        )
        raise refusal(DataCode.NO_ROWS, message, faults.origin, "give it a row of headings, and rows of data")
    uses = request.choose(header, faults)
    check_titles(head, header, uses, faults)
    filled = sheet.frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    keep = filled & (np.arange(len(filled)) >= header.row)
    totals = _total_rows(sheet, uses, keep)
    keep[totals] = False
    notes = _note_rows(sheet, uses, keep, filled)
    keep[notes] = False
    left_out = [*header.titles]
    for indices, why, noun in ((totals, "a total", "total row"), (notes, "a note below the table", "note")):
        left_out += [LeftOut(index + 1, why, _joined(sheet.row(index))) for index in indices]
        if indices:
            message = f"left out {how_many(len(indices), noun)}: {quoted(left_out[-len(indices)].text)}"
            message += " and the like" if len(indices) > 1 else ""
            faults.say("note", DataCode.LEFT_OUT, message, "", indices[0] + 1)
    if sheet.lengths is not None:
        _check_lengths(sheet, sheet.lengths, header, keep, faults)
        _check_split_amounts(sheet, uses, keep, faults)
    mask = pl.Series(keep)
    cells = {use.position: sheet.frame.to_series(use.position).filter(mask) for use in uses}
    rows = np.flatnonzero(keep) + 1
    return Grid(header, uses, cells, rows, file, sheet.form, tuple(sorted(left_out, key=lambda r: r.row)))


def check_titles(head: Head, header: Header, uses: Sequence[Use], faults: Faults) -> None:
    """Sorting a sheet can move its header down among the data, which must not pass for titles."""
    typed = _typed(uses)
    for title in header.titles:
        if typed and 2 * _fitting(head[title.row - 1], typed) > len(typed):
            message = f"{quoted(title.text)} looks like data, but is above the header in row {header.row}"
            faults.add(DataCode.ABOVE_HEADER, message, "move it below the header, or delete it", title.row)


def _total_rows(sheet: Sheet, uses: Sequence[Use], keep: Flags) -> list[int]:
    """Rows that start with a word for a total, or have one in place of a key, an id or a member's name."""
    frame = sheet.frame
    keys = [use for use in uses if use.is_key]
    marked = [pl.coalesce(pl.all()), *(pl.nth(use.position) for use in keys)] if keys else [pl.all()]
    found = frame.select(
        pl.any_horizontal(each.str.contains(words.TOTAL) for each in marked).fill_null(False)
    )
    by_position = {use.position: use for use in uses}
    describing = [use.position for use in uses if use.is_key or not is_quantity(use)]
    named = keys or [use for use in uses if use.column.unit.kind is Kind.TEXT]
    totals, by_name = [], []
    for index in np.flatnonzero(found.to_series().to_numpy() & keep).tolist():
        row = sheet.row(index)
        first = next(position for position, cell in enumerate(row) if cell)
        for position in {first, *(use.position for use in named)}:
            use = by_position.get(position)
            if not words.is_total(row[position]):
                continue
            if use:
                is_total = not fits(row[position], use)
            elif describing:  # In a column that the plan does not use, the word may be a name or an employer.
                is_total = all(words.is_blank(row[other]) for other in describing)
            else:
                is_total = not re.search(r"(?i)totals?\s+\w", row[position])
            if is_total:
                totals.append(index)
                break
        else:
            if not keys and any(map(words.SURELY_TOTAL.fullmatch, row)):
                by_name.append(index)
    # A word that most rows have says what kind of row they are, and is no total of the others.
    return sorted(totals + by_name) if 2 * len(by_name) < keep.sum() else totals


def _note_rows(sheet: Sheet, uses: Sequence[Use], keep: Flags, filled: Flags) -> list[int]:
    """The rows at the foot that are plainly prose. One that may be a damaged row of data is kept."""
    typed, body = _typed(uses), np.flatnonzero(keep)
    doubtful = []
    for index in body[:0:-1][: limits.HEAD_ROWS].tolist():
        row = sheet.row(index)
        fitting = _fitting(row, typed)
        if fitting and not (words.NOTE.match(_joined(row)) and 2 * fitting < len(typed)):
            break
        if any(_CODE.fullmatch(row[use.position]) for use in uses if use not in typed):
            break
        doubtful.append(index)
    notes, apart = [], False
    for index in reversed(doubtful):
        row = sheet.row(index)
        cells = [cell for cell in row if cell]
        apart = apart or not filled[index - 1]
        prose = re.search(r"\S\s+\S+\s+\S|[:：。、]", _joined(cells[:1])) is not None
        sparse = len(cells) < len(uses) or len(cells) == 1
        wordy = not _CODE.fullmatch(cells[0]) and not words.is_blank(cells[0])
        if (typed or len(cells) == 1) and (
            words.NOTE.match(cells[0]) or prose or (apart and sparse and wordy and typed)
        ):
            notes.append(index)
    return notes


def _check_lengths(
    sheet: Sheet, lengths: NDArray[np.int64], header: Header, keep: Flags, faults: Faults
) -> None:
    """A row with a cell too many or too few may have its values under the wrong headings."""
    if not keep.any():
        return
    width, aligned = int(lengths[header.row - 1]), sheet.form.separator == ALIGNED
    # Some programs end every row but the header with a separator.
    long = lengths > max(width, int(lengths[keep].min()))
    for beyond in sheet.frame.get_columns()[width:]:
        long |= beyond.is_not_null().to_numpy()
    short = keep & (lengths < width)

    def report(index: int) -> None:
        message = f"the row has {how_many(int(lengths[index]), 'cell')}, but the header has {width}: "
        hint = f'put quotes around a value that has `{sheet.form.separator}` in it, as in "300,000"'
        if aligned:
            hint = "line each value up under its heading, or save the file as CSV"
        faults.add(DataCode.ROW_LENGTH, message + quoted(_joined(sheet.row(index))), hint, index + 1)

    faults.add_each((keep & long) | (short & aligned), report)
    if short.any() and not aligned:
        message = (
            f"{how_many(int(short.sum()), 'row')} shorter than the header: the last cells are read as blank"
        )
        hint = "check that no cell is missing from the middle of a row"
        faults.say("warning", DataCode.SHORT_ROWS, message, hint, int(short.argmax()) + 1)


def split_amounts(uses: Sequence[Use], width: int, separator: str | None) -> list[pl.Expr]:
    """Where `383,000` without quotes may have run over into a spare column."""
    used = {use.position for use in uses}
    return [
        (
            pl.nth(at).cast(float, strict=False).is_between(1, 999) & pl.nth(at + 1).str.contains(r"^\d00$")
        ).fill_null(False)
        for use in uses
        if separator == "," and use.column.unit.money and use.column.scale == 1
        if (at := use.position) + 1 < width and at + 1 not in used
    ]


def _check_split_amounts(sheet: Sheet, uses: Sequence[Use], keep: Flags, faults: Faults) -> None:
    if tests := split_amounts(uses, sheet.frame.width, sheet.form.separator):
        split = sheet.frame.select(pl.any_horizontal(tests)).to_series().to_numpy() & keep
        if split.any():
            row = int(split.argmax())
            message = f"an amount may be cut short at a comma between its thousands: {quoted(_joined(sheet.row(row)))}"
            faults.say(
                "warning", DataCode.COLUMN_DOUBT, message, 'put quotes around it, as in "300,000"', row + 1
            )


def _typed(uses: Sequence[Use]) -> list[Use]:
    return [use for use in uses if use.column.unit.kind is not Kind.TEXT]


def _fitting(row: Sequence[str], typed: Sequence[Use]) -> int:
    return sum(use.position < len(row) and fits(row[use.position], use) for use in typed)


def _is_number(cell: str) -> bool:
    return "." in cell and cell.replace(".", "").lstrip("-").isdigit()


def _joined(row: Sequence[str]) -> str:
    return ", ".join(filter(None, row))
