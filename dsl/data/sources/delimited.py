"""Text files: cells between separators, or lined up with spaces."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from ...diagnostics import display_width
from .. import limits
from ..codes import DataCode
from ..faults import Faults, refusal
from ..grid import ALIGNED, Form, Grid, Selection
from ..layout.sheet import Head, Sheet, find_header, sheet_grid
from ..spec import File
from .plain import plain_grid
from .text import as_utf8

# In order of preference. Two spaces come before one, for headings that have a space in them.
_SEPARATORS = (",", "\t", ";", "|", "  ", " ")
_DECLARED = re.compile(rb'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_WORDS = {" ": re.compile(r"\S+"), "  ": re.compile(r"\S+(?: \S+)*")}
_HEAD_BYTES = 2**21
_BATCH_CELLS = 200_000
_SPLIT = "split the file, or leave out columns that the plan does not use"


def delimited_grid(file: File, data: bytes, request: Selection, faults: Faults) -> Grid:
    data, encoding = as_utf8(data, file.name, file.encoding)
    if re.match(rb"\s*(<[?!a-zA-Z][^,;\t\n]*>|<\?xml|<html|\[?\s*\{)", data):
        hint = "open it in a spreadsheet, and save it as CSV or .xlsx"
        raise refusal(
            DataCode.NOT_A_TABLE, "the file is a web page, XML or JSON, not a table", file.name, hint
        )
    candidates: Sequence[str] = _SEPARATORS
    if (declared := _DECLARED.match(data)) and declared[1] in b",;\t|:^~":
        candidates, data = [declared[1].decode()], data[declared.end() - 1 :]
    start = data[:_HEAD_BYTES].decode(errors="ignore")
    heads = {each: _head(start, each, file) for each in candidates if each in start or each == candidates[0]}
    separator = max(heads, key=lambda each: _merit(heads[each], request))
    form = Form("text", encoding, ALIGNED if separator in _WORDS else separator)
    if grid := plain_grid(file, data, form, heads[separator], request, faults):
        return grid
    header = find_header(heads[separator], request.columns)[1]
    cells = max(data.count(b"\n") * max(len(header.headings), 1), data.count(separator.encode()))
    limits.within(cells, limits.TEXT_CELLS, "cells", file.name, _SPLIT)
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    rows = (
        _aligned(lines, separator, header.row) if separator in _WORDS else _separated(lines, separator, file)
    )
    return sheet_grid(file, _sheet(rows, form, file), request, faults)


def _head(text: str, separator: str, file: File) -> Head:
    lines = io.StringIO(text, newline="\n")
    rows: Iterator[list[str]] = (
        map(_WORDS[separator].findall, lines)
        if separator in _WORDS
        else csv.reader(lines, delimiter=separator, skipinitialspace=True)
    )
    head = []
    try:
        for row in itertools.islice(rows, limits.HEAD_ROWS):
            limits.within(len(row), limits.COLUMNS, "columns", file.name, _SPLIT)
            head.append([cell.strip() for cell in row])
    except csv.Error:
        pass  # If this is the file's separator, the full reading says where the fault is.
    return head


def _merit(head: Head, request: Selection) -> tuple[int, bool]:
    """How many columns a separator reveals, and whether most rows then fit the header."""
    named, header = find_header(head, request.columns)
    body = [len(row) for row in head[header.row :] if any(row)]
    return named, len(header.headings) > 1 and 2 * body.count(len(header.headings)) > len(body)


def _separated(lines: Iterator[str], separator: str, file: File) -> Iterator[list[str]]:
    # Spaces after a closing quote are harmless, but a strict reader would refuse them.
    padded = re.compile(rf'" +(?=[{re.escape(separator)}]|$)')
    lines = (padded.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and any(_holds_rows(cell, separator, len(row)) for cell in row):
                raise csv.Error
            number, line = number + 1, reader.line_num
            yield row
    except csv.Error:
        message = (
            "a quotation mark in this row is not closed at the end of its cell, or the cell is far too long"
        )
        hint = 'close the quotes, and double a quotation mark that is inside them: "5"" disk"'
        raise refusal(DataCode.DAMAGED, message, f"{file.name}, row {number + 1}", hint) from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Two stray quotes, such as ditto marks, would swallow the rows between them."""
    return cell.count(separator) >= (width - 1) * cell.count("\n") > 0


def _aligned(lines: Iterator[str], separator: str, header_row: int) -> Iterator[list[str]]:
    spans: list[tuple[int, int]] = []
    for number, line in enumerate(lines, 1):
        found = list(_WORDS[separator].finditer(line))
        cells = [each[0] for each in found]
        if number == header_row:
            spans = _spans(line, found)
        elif number < header_row or not re.search(r"[^\s=+-]", line):
            cells = [" ".join(cells)] if number < header_row else []
        elif len(cells) != len(spans):
            cells = _placed(line, found, spans) or [" ".join(cells)]
        yield cells


def _spans(line: str, found: Sequence[re.Match[str]]) -> list[tuple[int, int]]:
    spans, end, width = [], 0, 0
    for each in found:
        start = width + display_width(line[end : each.start()])
        end, width = each.end(), start + display_width(each[0])
        spans.append((start, width))
    return spans


def _placed(line: str, found: Sequence[re.Match[str]], spans: Sequence[tuple[int, int]]) -> list[str] | None:
    """A short row's values under their headings, if each lines up with the edge of exactly one."""
    cells = [""] * len(spans)
    for each, (start, end) in zip(found, _spans(line, found), strict=True):
        under = [n for n, (left, right) in enumerate(spans) if start < right and left < end]
        if len(under) != 1 or cells[under[0]] or (start != spans[under[0]][0] and end != spans[under[0]][1]):
            return None
        cells[under[0]] = each[0]
    return cells


def _sheet(rows: Iterator[list[str]], form: Form, file: File) -> Sheet:
    """Rows go to polars a batch at a time, since Python's strings take several times the room."""
    frames: list[pl.DataFrame] = []
    lengths: list[int] = []
    batch: list[list[str]] = []
    width = 1
    for row in rows:
        batch.append(row)
        lengths.append(len(row))
        if len(row) > width or len(batch) * width >= _BATCH_CELLS:
            width = max(width, len(row))
            limits.within(width, limits.COLUMNS, "columns", file.name, _SPLIT)
            limits.within(width * len(lengths), limits.TEXT_CELLS, "cells", file.name, _SPLIT)
            frames.append(_frame(batch))
            batch = []
    frame = pl.concat([*frames, _frame(batch)], how="diagonal")
    return Sheet(frame, form, np.array(lengths, dtype=np.int64))


def _frame(rows: list[list[str]]) -> pl.DataFrame:
    columns = list(itertools.zip_longest(*rows, fillvalue="")) or [("",) * len(rows)]
    frame = pl.DataFrame([pl.Series(str(n), cells, dtype=pl.String) for n, cells in enumerate(columns)])
    return frame.select(pl.all().str.strip_chars().replace("", None))
