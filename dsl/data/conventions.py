"""Settles a file's decimal mark and date order from its own cells, or refuses to guess."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..graph.units import Kind
from . import dates, numerals
from .codes import DataCode
from .faults import Faults, quoted
from .grid import Grid, Use, as_text, distinct
from .spec import DateOrder

if TYPE_CHECKING:
    import polars as pl


def is_quantity(use: Use) -> bool:
    return use.column.unit.kind in (Kind.QUANTITY, Kind.ANY)


def decimal_mark(grid: Grid, faults: Faults) -> str:
    if grid.file and grid.file.decimal:
        return grid.file.decimal
    texts = [
        (use, as_text(cells).str.normalize("NFKC"))
        for use in grid.uses
        if is_quantity(use) and not _is_numeric(cells := grid.cells[use.position])
    ]
    point, comma = _first(texts, numerals.ONLY_POINT), _first(texts, numerals.ONLY_COMMA)
    if point:
        return "."
    if comma and _first(texts, numerals.EITHER) and _lone(texts):
        # One slip such as `300,00` must not turn every `300,000` into 300.
        _refuse_mark(grid, *comma, faults)
    elif comma:
        return ","
    for use, text in texts:
        for mark in ".,":
            if found := _first([(use, text)], numerals.EITHER.replace("[.,]", f"[{mark}]")):
                if _in_doubt(grid, use, mark):
                    _refuse_mark(grid, *found, faults)
                    return "."
                if mark == "," and not use.column.unit.money:
                    message = f"the comma in {quoted(grid.text(*found))} is read as marking thousands"
                    hint = 'if it is a decimal comma, write `(decimal: ",")` after the file\'s name'
                    faults.say(
                        "note", DataCode.ASSUMED, message, hint, grid.rows[found[1]], grid.heading(use)
                    )
    return "."


def _in_doubt(grid: Grid, use: Use, mark: str) -> bool:
    """Whether `1,234` or `1.234` could fairly be read either way, when no other cell tells."""
    if grid.form.separator == ";":
        return True
    whole_money = bool(use.column.unit.money) and use.column.scale == 1
    if mark == ".":
        return whole_money and grid.form.format == "text"
    return not whole_money and (use.column.is_rate or grid.form.separator not in (",", None))


def _lone(texts: Sequence[tuple[Use, "pl.Series"]]) -> bool:
    """Whether too few cells show a decimal comma to outweigh those whose comma may mark thousands."""
    sure = sum(text.str.contains(numerals.ONLY_COMMA).sum() for _, text in texts)
    grouped = numerals.EITHER.replace("[.,]", ",")
    return sure <= sum(text.str.contains(grouped).sum() for _, text in texts)


def _refuse_mark(grid: Grid, use: Use, index: int, faults: Faults) -> None:
    message = (
        f"cannot tell whether the mark in {quoted(grid.text(use, index))} starts decimals or groups thousands"
    )
    hint = 'name the decimal mark after the file\'s name: `(decimal: ".")` or `(decimal: ",")`'
    faults.add(DataCode.DECIMAL_MARK, message, hint, grid.rows[index], grid.heading(use))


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
