"""Settles a file's decimal mark and date order from its own cells, or refuses to guess."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...graph.units import Kind
from ..codes import DataCode
from ..faults import Faults, quoted
from ..grid import Grid, Use, as_text, distinct
from ..spec import DateOrder
from . import dates, numerals

if TYPE_CHECKING:
    import polars as pl

_TYPED_AS_TEXT = r"^\D*[1-9]\d{0,2}\.\d\d0\D*$"  # A workbook's true numbers have no zero at the end.
_MARK_HINT = 'name the decimal mark after the file\'s name: `(decimal: ".")` or `(decimal: ",")`'


def is_quantity(use: Use) -> bool:
    return use.column.unit.kind in (Kind.QUANTITY, Kind.ANY)


def decimal_mark(grid: Grid, faults: Faults) -> str:
    if grid.file and grid.file.decimal:
        return grid.file.decimal
    texts = [
        (use, _half_width(as_text(cells)))
        for use in grid.uses
        if is_quantity(use) and not _is_numeric(cells := grid.cells[use.position])
    ]
    amounts = [(use, text) for use, text in texts if use.column.unit.money and use.column.scale == 1]
    typed = grid.form.sheet is not None and _first(amounts, _TYPED_AS_TEXT)
    if typed and not _first(texts, numerals.ONLY_COMMA):
        _refuse_mark(grid, *typed, faults)
        return "."
    if _first(texts, numerals.ONLY_POINT):
        return "."
    if comma := _first(texts, numerals.ONLY_COMMA):
        if _outweighed(grid, texts):
            _refuse_mark(grid, *comma, faults)
        elif grid.form.separator != ";":
            _say_comma(grid, *comma, "a decimal comma", faults)
        return ","
    for use, text in texts:
        for mark in ".,":
            if found := _first([(use, text)], numerals.either(mark)):
                if _in_doubt(grid, use, mark):
                    _refuse_mark(grid, *found, faults)
                    return "."
                if mark == "," and not use.column.unit.money:
                    _say_comma(grid, *found, "grouping thousands", faults)
    return "."


def _half_width(text: "pl.Series") -> "pl.Series":
    return text if text.str.len_bytes().sum() == text.str.len_chars().sum() else text.str.normalize("NFKC")


def _in_doubt(grid: Grid, use: Use, mark: str) -> bool:
    """Whether `1,234` or `1.234` could fairly be read either way, when no other cell tells."""
    if grid.form.separator == ";":
        return True
    whole_money = bool(use.column.unit.money) and use.column.scale == 1
    if mark == ".":
        return whole_money and grid.form.format == "text"
    return not whole_money and (use.column.is_rate or grid.form.separator not in (",", None))


def _outweighed(grid: Grid, texts: Sequence[tuple[Use, "pl.Series"]]) -> bool:
    """Whether the decimal commas may be slips: one `300,00` must not turn every `300,000` into 300."""

    def count(pattern: str) -> float:
        return sum(float(text.str.contains(pattern).sum()) for _, text in texts)

    if grid.form.separator == ";":
        return count(numerals.ONLY_COMMA) <= count(numerals.either(","))
    return count(numerals.ONLY_COMMA) <= max(count(numerals.either(".,")), 1)


def _say_comma(grid: Grid, use: Use, index: int, meaning: str, faults: Faults) -> None:
    message = f"the comma in {quoted(grid.text(use, index))} is read as {meaning}"
    faults.say("note", DataCode.ASSUMED, message, _MARK_HINT, grid.rows[index], grid.heading(use))


def _refuse_mark(grid: Grid, use: Use, index: int, faults: Faults) -> None:
    message = (
        f"cannot tell whether the mark in {quoted(grid.text(use, index))} starts decimals or groups thousands"
    )
    faults.add(DataCode.DECIMAL_MARK, message, _MARK_HINT, grid.rows[index], grid.heading(use))


def _is_numeric(cells: object) -> bool:
    return isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu"


def _first(texts: Sequence[tuple[Use, "pl.Series"]], pattern: str) -> tuple[Use, int] | None:
    for use, text in texts:
        if len(found := text.str.contains(pattern).arg_true()):
            return use, found[0]
    return None


def date_order(grid: Grid, faults: Faults) -> DateOrder | None:
    """The order of day and month. None if no date needs one, or if it is in doubt and so refused."""
    if grid.file and grid.file.date_order:
        return grid.file.date_order
    seen: dict[frozenset[DateOrder], tuple[Use, int]] = {}
    for use in grid.uses:
        cells = grid.cells[use.position]
        if use.column.unit.kind is Kind.DATE and not (
            isinstance(cells, np.ndarray) and cells.dtype.kind == "M"
        ):
            texts, codes = distinct(cells)
            for code, text in enumerate(texts):
                if (orders := frozenset(dates.orders_of(text))) and orders not in seen:
                    seen[orders] = use, int(np.argmax(codes == code))
    settled = [orders for orders in seen if len(orders) == 1]
    if len(settled) == 1:
        return next(iter(settled[0]))
    if seen:
        use, index = seen[settled[1]] if settled else next(iter(seen.values()))
        message = f"cannot tell whether {quoted(grid.text(use, index))} has the day or the month first"
        if settled:
            other = quoted(grid.text(*seen[settled[0]]))
            message = f"{quoted(grid.text(use, index))} and {other} have day and month in opposite orders"
        hint = "write `(date_order: day_first)` or `(date_order: month_first)` after the file's name"
        faults.add(DataCode.DATE_ORDER, message, hint, grid.rows[index], grid.heading(use))
    return None
