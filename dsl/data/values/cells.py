"""Cells to float64, by the unit that the plan declares."""

import re
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from ...diagnostics import listing
from ...graph.tables import Floats
from ...graph.units import Kind, percent, spelled
from .. import words
from ..codes import DataCode
from ..faults import Faults, quoted
from ..grid import Cells, Grid, Use, as_text, distinct
from ..spec import ColumnSpec, DateOrder
from . import conventions, dates, headings
from .heading_units import check_unit
from .numerals import either, numeral, scaled

Flags = NDArray[np.bool_]
_BAD = np.inf  # Stands for a cell that cannot be read, as NaN does for a blank one.
_HIGH_TYPICAL_RATE = 0.25
_STATED_ORDERS = {"day_first": r"\bdd?\Wmm?\Wy", "month_first": r"\bmm?\Wdd?\Wy"}


def label_of(text: str, known: dict[str, int]) -> int | None:
    folded = words.fold(text)
    # A spreadsheet turns the code 1 into 1.0, and back from 01.
    position = known.get(folded, known.get(re.sub(r"^0*(\d+)(\.0+)?$", r"\1", folded), -1))
    return None if position < 0 else position


def fits(text: str, use: Use) -> bool:
    """Whether a cell could be a value of its column, under any of the file's possible conventions."""
    column = use.column
    if conventions.is_quantity(use):
        return any(numeral(text, column, mark, use.is_key) for mark in ".,")
    if column.unit.kind is Kind.DATE:
        days = (dates.day_of(text, None, use.is_key), dates.serial_day(text))
        return days != (None, None) or bool(dates.orders_of(text))
    return label_of(text, headings.labels_of(column)) is not None


@frozen
class Converter:
    """Reads the columns of one grid under the conventions that its cells settle."""

    grid: Grid
    faults: Faults
    decimal: str
    order: DateOrder | None

    @classmethod
    def of(cls, grid: Grid, faults: Faults) -> "Converter":
        return cls(grid, faults, conventions.decimal_mark(grid, faults), conventions.date_order(grid, faults))

    def read(self, use: Use, may_be_blank: bool) -> Floats:
        """The column's values. A blank is NaN, and so is a bad cell, which is reported."""
        if self.grid.file is None:
            use = evolve(use, column=evolve(use.column, scale=Fraction(1)))
        cells, column = self.grid.cells[use.position], use.column
        if conventions.is_quantity(use):
            values = self._quantities(cells, use)
        elif column.unit.kind is Kind.DATE:
            values = self._dates(cells, use)
        else:
            known = headings.labels_of(column)
            values = _each_distinct(cells, lambda text: label_of(text, known))
        if not np.isfinite(values).all():
            self._report(use, np.isinf(values), lambda text: self._unreadable(text, use))
            if not may_be_blank:
                self._report(use, np.isnan(values), lambda text: blank_fault(text, column))
            values = np.where(np.isinf(values), np.nan, values)
        if column.least is not None:
            self._report(use, values < column.least, lambda text: _outside(text, column, True))
        if column.most is not None:
            self._report(use, values > column.most, lambda text: _outside(text, column, False))
        return values

    def _quantities(self, cells: Cells, use: Use) -> Floats:
        column = use.column
        factor = column.scale * column.unit_scale
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu":
            bare = np.ascontiguousarray(cells, dtype=np.float64)
            values, own = scaled(bare, factor), False
        else:
            bare, with_unit = self._numerals(cells, use)
            own = not np.isnan(with_unit).all()
            values = np.where(np.isnan(bare), with_unit, scaled(bare, factor))
        all_own = own and not np.any(np.isfinite(bare) & (bare != 0))
        check_unit(self.grid, use, all_own, self.faults)
        if not (column.unit.money or column.unit.time) and (column.is_rate or own):
            self._question_rate(bare, use, own)
        return values

    def _numerals(self, cells: Cells, use: Use) -> tuple[Floats, Floats]:
        """The bare numbers as written, and apart from them the values of cells that carry a unit."""
        text = as_text(cells)
        bare = text.cast(float, strict=False).to_numpy(writable=True)
        hard = ~np.isfinite(bare)
        if self.decimal == "," and self.grid.form.format == "text":
            hard |= text.str.contains(".", literal=True).fill_null(False).to_numpy()
        elif self.decimal == ",":
            # In a workbook `1.234` may be a true number or grouped text, and the two look the same here.
            bare[~hard & text.str.contains(either(".")).fill_null(False).to_numpy()] = _BAD
        with_unit = np.full(len(bare), np.nan)
        if hard.any():
            texts, codes = distinct(text.filter(hard))
            plain, own = np.full(len(texts), np.nan), np.full(len(texts), np.nan)
            by_factor: dict[Fraction, list[int]] = {}
            for code, each in enumerate(texts):
                if (found := numeral(each, use.column, self.decimal, use.is_key)) is None:
                    plain[code] = np.nan if words.is_blank(each) else _BAD
                elif found.factor is None:
                    plain[code] = found.value
                else:
                    own[code] = found.value
                    by_factor.setdefault(found.factor, []).append(code)
            for factor, group in by_factor.items():
                own[group] = scaled(own[group], factor)
            bare[hard], with_unit[hard] = plain[codes], own[codes]
        return bare, with_unit

    def _question_rate(self, bare: Floats, use: Use, beside_percent: bool) -> None:
        column = use.column
        size = np.abs(np.where(np.isfinite(bare), bare, 0))
        if not size.any():
            return
        hint = (
            "if the column is in percent, write `(scale: 1%)` in the plan; `(scale: 1)` says that it is not"
        )
        if self.grid.file is None:
            hint = "in a frame or an array a rate is a fraction: 0.015 for 1.5%"
        index = int(size.argmax())
        shown, rate = quoted(self.grid.text(use, index)), percent(float(bare[index]))
        if column.scale == Fraction(1, 100) and self.grid.form.format == "xls" and size[index] < 1:
            message = f"{shown} is scaled by 1%, but the sheet may already show it as a percentage"
            hint = "if its cells have a percent format, take `scale` out of the plan"
        elif column.scale != 1 or (column.scale_stated and self.grid.file):
            return
        elif beside_percent and size[index] != 1:
            message = f"{shown} has no percent sign, unlike other cells, and is read as {rate}"
        elif (
            column.is_rate
            and column.most is None
            and (size[index] > 1 or _typical(size) > _HIGH_TYPICAL_RATE)
        ):
            message = f"{shown} is read as a rate of {rate}"
        else:
            return
        row, heading = self.grid.rows[index], self.grid.heading(use)
        self.faults.say("warning", DataCode.IMPLAUSIBLE_RATE, message, hint, row, heading)

    def _check_stated_order(self, cells: Cells, use: Use) -> None:
        heading = self.grid.heading(use)
        stated = [order for order, form in _STATED_ORDERS.items() if re.search(form, words.tidy(heading))]
        if (
            self.order
            and stated
            and self.order not in stated
            and any(map(dates.orders_of, distinct(cells)[0]))
        ):
            message = (
                f"the heading gives another order of day and month than the file's, which is {self.order}"
            )
            hint = "write the dates as 2026-04-01, or all in one order"
            self.faults.add(DataCode.DATE_ORDER, message, hint, self.grid.header.row, heading)

    def _dates(self, cells: Cells, use: Use) -> Floats:
        if isinstance(cells, np.ndarray) and cells.dtype.kind == "M":
            days = cells.astype("datetime64[D]")
            values = np.where(np.isnat(days), np.nan, days.astype(np.int64))
            return np.where((values < dates.FIRST_DAY) | (values > dates.LAST_DAY), _BAD, values)
        serials: list[str] = []

        def day(text: str) -> int | None:
            found = dates.day_of(text, self.order, use.is_key)
            if found is None and self.order is None:  # The doubt about the order is reported once, elsewhere.
                found = dates.day_of(text, "month_first")
            if found is None and self.grid.file and (found := dates.serial_day(text)) is not None:
                serials.append(f"{quoted(text)} is {spelled(found, use.column.unit)}")
            return found

        values = _each_distinct(cells, day)
        self._check_stated_order(cells, use)
        if self.grid.form.sheet is not None:
            self._question_mixed_dates(distinct(cells)[0], use)
        if serials:
            message = f"numbers are read as a spreadsheet's count of days from 1900: {serials[0]}"
            hint = "if that is not the date, format the cells as dates and save the file again"
            self.faults.say("note", DataCode.ASSUMED, message, hint, heading=self.grid.heading(use))
        return values

    def _question_mixed_dates(self, texts: list[str], use: Use) -> None:
        """A month-first spreadsheet turns 03/04/1990 into 4 March, and leaves 13/04/1990 as text."""
        typed = next((text for text in texts if dates.orders_of(text)), None)
        if typed and any(text.endswith(" 00:00:00") for text in texts):
            message = f"{quoted(typed)} is text among true dates, which may have day and month swapped"
            hint = "compare the column with its source"
            self.faults.say("warning", DataCode.COLUMN_DOUBT, message, hint, heading=self.grid.heading(use))

    def _report(self, use: Use, bad: Flags, word: Callable[[str], tuple[DataCode, str, str]]) -> None:
        def report(index: int) -> None:
            code, message, hint = word(self.grid.text(use, index))
            self.faults.add(code, message, hint, self.grid.rows[index], self.grid.heading(use))

        self.faults.add_each(bad, report)

    def _unreadable(self, text: str, use: Use) -> tuple[DataCode, str, str]:
        column, unit = use.column, use.column.unit
        if conventions.is_quantity(use):
            what = (
                f"an amount in {unit.currency}" if unit.money else "a duration" if unit.time else "a number"
            )
            hint = "write a plain number, such as 1234.5"
            if numeral(text, column, "," if self.decimal == "." else "."):
                hint = (
                    f'this file is read with `(decimal: "{self.decimal}")`: correct the cell or that setting'
                )
            elif column.scale != 1 and numeral(text, evolve(column, scale=Fraction(1)), self.decimal):
                hint = f"the cell's own unit contradicts the plan's `{words.scale_setting(column.scale)}`"
            return DataCode.NOT_A_NUMBER, f"{quoted(text)} is not {what}", hint
        if unit.kind is Kind.DATE:
            hint = "write a day of the calendar with its year in full, such as 2026-04-01 or R8.4.1"
            if self.order and dates.orders_of(text):
                hint = (
                    f"this file is read with `(date_order: {self.order})`: correct the cell or that setting"
                )
            return DataCode.NOT_A_DATE, f"{quoted(text)} is not a date", hint
        labels = unit.labels or ("true", "false")
        hint = f'correct the cell, or give its label that code in the plan: `(LABEL: "{text[:40]}")`'
        if words.fold(text) in headings.labels_of(column):
            hint = "the plan gives this code to more than one label"
        return DataCode.UNKNOWN_LABEL, f"{quoted(text)} is not one of {listing(labels)}", hint


def blank_fault(text: str, column: ColumnSpec) -> tuple[DataCode, str, str]:
    found = f"the cell holds {quoted(text)}" if text else "the cell is blank"
    hint = "fill it in: a row is never dropped, and a blank is never taken as zero"
    return DataCode.BLANK, f"`{column.name}` needs a value, but {found}", hint


def _outside(text: str, column: ColumnSpec, low: bool) -> tuple[DataCode, str, str]:
    bound = spelled((column.least if low else column.most) or 0, column.unit)
    way, end = ("low", "least") if low else ("high", "most")
    message = f"{quoted(text)} is too {way}: `{column.name}` is at {end} {bound}"
    hint = "correct the cell"
    if not low and column.most == 1 and column.scale == 1:
        hint += ", or if the column is in percent write `(scale: 1%)` in the plan"
    return DataCode.OUT_OF_RANGE, message, hint


def _typical(size: Floats) -> float:
    return float(np.quantile(size[size > 0], 0.5, method="lower"))


def _each_distinct(cells: Cells, parse: Callable[[str], int | None]) -> Floats:
    texts, codes = distinct(cells)
    found = [parse(text) for text in texts]
    values = [
        (np.nan if words.is_blank(t) else _BAD) if v is None else v for t, v in zip(texts, found, strict=True)
    ]
    each: Floats = np.array(values, dtype=np.float64)[codes]
    return each
