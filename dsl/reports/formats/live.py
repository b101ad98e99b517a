"""Writes a calculation as a workbook of live formulas."""

import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, assert_never, get_args

import numpy as np
from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from ...analysis.explain.cells import Calculation, Cell, Formula, FormulaOp, TotalOp, too_large
from ...analysis.explain.figure import Subject
from ...analysis.provenance import version
from ...diagnostics import display_width
from ...graph.lookups import edges, position
from ...graph.nodes import Rule
from ...graph.operations import COMPARISONS
from ...graph.scalars import SCALARS, Undefined
from ...graph.tables import Axis, Table
from ...graph.traversal import deep_recursion, reachable
from ...graph.units import DATE, NUMBER, Unit, plain
from .workbook import Book, book

_DAY_ZERO = 25_569  # A spreadsheet's number for 1970-01-01.
_MOST_CHARACTERS, _MOST_NESTED, _MOST_COLUMNS = 8_191, 64, 16_384  # Excel's limits.
_LONGEST_PART, _DEEPEST_PART = 800, 48  # A formula may hold several parts, and one of them several times.
_GUARDS_IN_A_CELL = 6
_SIGNS = {"==": "=", "!=": "<>"}
_EMPTY_TOTALS = {"sum of": "0", "product of": "1"}
_TOTALS = get_args(TotalOp)
_Place = tuple[Any, int, int]  # A sheet, a row and a column.
_LIVE, _FIXED, _VALUE = "#fff6d6", "#e4e7ea", "#fde3d4"


def _rounding(template: str) -> str:
    """Rounding to 8 places first does what the engine's snapping rule does."""
    return "(" + template.replace("X", "ROUND({0}/{1},8)") + "*{1})"


@cache
def _template(op: FormulaOp) -> str:
    match op:
        case "+" | "-" | "*" | "/" | "^":
            return f"({{0}}{op}{{1}})"
        case "==" | "!=" | "<" | "<=" | ">" | ">=":
            return f"(1*({{0}}{_SIGNS.get(op, op)}{{1}}))"
        case "negate":
            return "(0-{0})"
        case "min" | "max":
            return op.upper() + "({0},{1})"
        case "abs" | "exp" | "ln" | "sqrt":
            return op.upper() + "({0})"
        case "if":
            return "IF({0},{1},{2})"
        case "decimal":
            return "ROUND({0},{1})"
        case "fault":
            return "NA()"
        case "nothing":
            return '""'
        case "round down to":
            return _rounding("ROUNDDOWN(X,0)")
        case "round up to":
            return _rounding("ROUNDUP(X,0)")
        case "round half up to":
            return _rounding("ROUND(X,0)")
        case "round half even to":
            return _rounding("IF(MOD(X,1)=0.5,2*ROUND(X/2,0),ROUND(X,0))")
        case "year_of" | "month_of" | "day_of":
            return f"{op.removesuffix('_of').upper()}({{0}}+{_DAY_ZERO})"
        case "make_date":
            return f"(DATE({{0}},{{1}},{{2}})-{_DAY_ZERO})"
        case "date_of_day":
            return "{0}"
        case "sum of":
            return "SUM({0})"
        case "long sum of":  # Whole parts add up exactly, and the rest stays small.
            return "(SUMPRODUCT(ROUND({0},0))+SUMPRODUCT({0}-ROUND({0},0)))"
        case "product of":
            return "PRODUCT({0},1)"
        case "min of":
            return "MIN({0})"
        case "max of":
            return "MAX({0})"
        case "ranked of":
            return "SMALL({0},{1})"
        case "number" | "cell" | "lookup" | "mix" | "normal":  # A draw is written as its value.
            raise ValueError(f"`{op}` has no template")
    assert_never(op)


def live_workbook(subject: Subject, calculation: Calculation) -> bytes:
    content = io.BytesIO()
    with deep_recursion(), book(content) as out:
        _Writer(out, calculation).write(subject)
    return content.getvalue()


def _number_format(unit: Unit, is_rate: bool) -> str:
    return "yyyy-mm-dd" if unit == DATE else "0.0000%" if is_rate else "#,##0.00" if unit.money else "General"


def _read_by(formula: Formula) -> Iterable[Formula]:
    return (formula.data.formula,) if isinstance(formula.data, Cell) else formula.args


class _Writer:
    def __init__(self, out: Book, calculation: Calculation) -> None:
        self._out, self._calculation = out, calculation
        self._places: dict[Cell, _Place] = {}
        self._parts: dict[Formula, _Place] = {}  # Those that are set aside.
        self._aside: _Place | None = None  # The last of them.
        self._grids: dict[Table, Any] = {}  # Each one's sheet.
        self._guards: list[str] = []
        used = reachable([calculation.result], _read_by)
        read = {formula.data for formula in used if isinstance(formula.data, Cell | Table)}
        self._cells = [cell for cell in calculation.cells if cell in read or cell.kind == "fixed"]
        self._tables = [table for table in calculation.tables if table in read]

    def write(self, subject: Subject) -> None:
        front = self._out.sheet("Result and inputs")
        plain_cells = [cell for cell in self._cells if cell.kind in ("input", "fixed", "value")]
        self._list(
            front, 6, sorted(plain_cells, key=lambda cell: ("input", "fixed", "value").index(cell.kind))
        )
        by_axes: dict[tuple[Axis, ...], list[Cell]] = {}
        for cell in (cell for cell in self._cells if cell.kind == "rule"):
            by_axes.setdefault(
                tuple(sorted((axis for axis in cell.labels), key=lambda a: a.name)), []
            ).append(cell)
        for axes, cells in sorted(by_axes.items(), key=lambda each: len(each[0])):
            title = "By " + ", ".join(axis.name for axis in axes) if axes else "Rules"
            self._grid(self._out.sheet(title), axes, cells) if axes else self._list(
                self._out.sheet(title), 0, cells
            )
        if terms := [cell for cell in self._cells if cell.kind == "term"]:
            self._list(self._out.sheet("Terms of totals"), 0, terms)
        for table in self._tables:
            self._table(table)
        for cell, place in self._places.items():
            self._put(place, cell)
        self._front(front, subject)

    def _front(self, sheet: Any, subject: Subject) -> None:
        out, rule = self._out, subject.rule
        sheet.write_string(0, 0, subject.program.title, out.style(bold=True, font_size=13))
        sheet.write_string(1, 0, subject.title, out.style(bold=True, text_wrap=True))
        guards, result = self._guards, self._calculation.result
        while len(guards) > _GUARDS_IN_A_CELL:
            place = self._set_aside(f"({'*'.join(guards[-_GUARDS_IN_A_CELL:])})", 1)
            guards[-_GUARDS_IN_A_CELL:] = [self._address(place, None)]
        text, value = self._text(result, sheet), result.value
        if rule.unit == DATE:
            text, value = f"{text}+{_DAY_ZERO}", value + _DAY_ZERO
        style = out.style(bold=True, num_format=_number_format(rule.unit, "rate" in rule.types))
        self._write((sheet, 1, 1), f"IF({'*'.join(guards) or 1},{text},NA())", style, value)
        sheet.write_string(1, 2, _unit(rule.unit))
        sheet.write_string(2, 0, f"As nenkin {version()} gave it")
        sheet.write_number(2, 1, value, out.style(num_format=style.num_format))
        legend = (
            "Yellow cells can be changed. Grey ones set the sheets' rows: change one, and the result is #N/A."
        )
        sheet.write_string(
            4,
            0,
            legend + " Orange ones are values that a spreadsheet cannot work out.",
            out.style(italic=True),
        )

    def _headings(self, sheet: Any, row: int, headings: list[str], width: Callable[[int], int]) -> None:
        for column, heading in enumerate(headings):
            sheet.write_string(row, column, heading, self._out.heading)
            sheet.set_column(column, column, width(column))
        sheet.freeze_panes(row + 1, 0)

    def _list(self, sheet: Any, top: int, cells: list[Cell]) -> None:
        self._headings(
            sheet,
            top,
            ["Name", "Value", "Unit", "At", "Note", "Written in"],
            (44, 20, 14, 30, 60, 36).__getitem__,
        )
        for row, cell in enumerate(cells, top + 1):
            self._places[cell] = sheet, row, 1
            at = ", ".join(f"{axis.name}: {_label(axis, label)}" for axis, label in cell.labels.items())
            if isinstance(of := cell.of, Rule):
                note = "a random draw" if of.role == "draw" else " ".join(of.doc.split())
                words = [of.title, _unit(of.unit), at, note, _source(of)]
            else:
                note = f"a total over every {of.axis.name}, which is not worked out here"
                name = " ".join(of.span.text.split()) if of.span else of.reduction
                words = [name, "", at, note if cell.kind == "value" else ""]
            for column, text in zip((0, 2, 3, 4, 5), words, strict=False):
                sheet.write_string(row, column, text)

    def _grid(self, sheet: Any, axes: tuple[Axis, ...], cells: list[Cell]) -> None:
        """A row for each label and a column for each rule. Two cells at the same labels get a row each."""
        columns: dict[str, Rule] = {}
        rows: dict[tuple[Any, ...], dict[str, Cell]] = {}
        turns: Counter[object] = Counter()
        for cell in cells:
            assert isinstance(cell.of, Rule)
            columns.setdefault(cell.of.name, cell.of)
            labels = tuple(math.inf if math.isnan(label := cell.labels[axis]) else label for axis in axes)
            turns[cell.of.name, labels] += 1
            rows.setdefault((*labels, turns[cell.of.name, labels]), {})[cell.of.name] = cell
        if len(axes) + len(columns) > _MOST_COLUMNS:
            raise too_large(f"more than {_MOST_COLUMNS:,} columns in one sheet")
        headings = [*(axis.name for axis in axes), *(rule.title for rule in columns.values())]
        self._headings(
            sheet, 1, headings, lambda column: min(max(display_width(headings[column]), 14), 30) + 2
        )
        at = {name: column for column, name in enumerate(columns, len(axes))}
        for name, rule in columns.items():
            sheet.write_string(0, at[name], _source(rule), self._out.style(font_color="#5b6772", font_size=8))
        for row, (key, found) in enumerate(sorted(rows.items(), key=lambda each: each[0]), 2):
            for column, axis in enumerate(axes):
                sheet.write(row, column, _label(axis, key[column]))
            self._places.update({cell: (sheet, row, at[name]) for name, cell in found.items()})

    def _table(self, table: Table) -> None:
        """One row for each cell, and beside them each axis's edges, which a formula searches."""
        sheet, width = self._out.sheet(f"Table {table.name}"), len(table.axes)
        self._grids[table] = sheet
        headings = [
            f"{axis.name} from" if keys.banded else axis.name
            for axis, keys in zip(table.axes, table.keys, strict=True)
        ]
        self._headings(
            sheet, 0, [*headings, table.name, "", *(f"edges of {a.name}" for a in table.axes)], lambda _: 18
        )
        style = self._out.style(bg_color=_LIVE if self._calculation.tables[table] else _FIXED)
        for row, (place, value) in enumerate(np.ndenumerate(table.values), 1):
            for column, (axis, keys, at) in enumerate(zip(table.axes, table.keys, place, strict=True)):
                sheet.write(row, column, _label(axis, keys.labels[at]))
            sheet.write_formula(row, width, "=NA()", None, "#N/A") if np.isnan(value) else sheet.write_number(
                row, width, value, style
            )
        for column, keys in enumerate(table.keys, width + 2):
            sheet.write_column(1, column, (edges(keys) + _nudges(keys)).tolist())
        if not self._calculation.tables[table]:
            cells = _prefix(sheet.name) + _run(1, table.values.size, width)
            self._guards.append(f'(ABS(SUMIF({cells},"<1E+300")-{float(np.nansum(table.values))!r})<1E-9)')

    def _put(self, place: _Place, cell: Cell) -> None:
        sheet, row, column = place
        unit, is_rate = (
            (cell.of.unit, "rate" in cell.of.types) if isinstance(cell.of, Rule) else (NUMBER, False)
        )
        offset = _DAY_ZERO if unit == DATE else 0
        colour = {"input": {"bg_color": _LIVE}, "fixed": {"bg_color": _FIXED}, "value": {"bg_color": _VALUE}}
        style = self._out.style(num_format=_number_format(unit, is_rate), **colour.get(cell.kind, {}))
        value = cell.formula.value + offset
        if cell.formula.op == "number":
            sheet.write_number(row, column, value, style)
        else:
            text = self._text(cell.formula, sheet)
            self._write(place, f"({text}+{offset})" if offset else text, style, value)
        if cell.kind == "fixed":
            self._guards.append(f"({self._address(place, None)}={value!r})")

    def _address(self, place: _Place, here: Any) -> str:
        sheet, row, column = place
        return f"{'' if sheet is here else _prefix(sheet.name)}{xl_rowcol_to_cell(row, column)}"

    def _write(self, place: _Place, text: str, style: Any, value: float) -> None:
        sheet, row, column = place
        if len(text) > _MOST_CHARACTERS or _depth(text) > _MOST_NESTED:
            raise too_large("a formula longer or deeper than a spreadsheet allows")
        bare = text[1:-1] if text[0] == "(" else text  # One that starts with a bracket is all within it.
        sheet.write_formula(row, column, f"={bare}", style, "#N/A" if math.isnan(value) else value)

    def _set_aside(self, text: str, value: float) -> _Place:
        """Gives part of a formula a cell of its own."""
        if self._aside is None:
            self._aside = self._out.sheet("Parts of long formulas"), -1, 0
        self._aside = self._aside[0], self._aside[1] + 1, 0
        self._write(self._aside, text, None, value)
        return self._aside

    def _text(self, formula: Formula, here: Any) -> str:
        """It is short and shallow enough to be any operand of another formula."""
        if isinstance(cell := formula.data, Cell):
            address = self._address(self._places[cell], here)
            return (
                f"({address}-{_DAY_ZERO})" if isinstance(cell.of, Rule) and cell.of.unit == DATE else address
            )
        if formula.op == "number":
            text = repr(formula.value).removesuffix(".0").upper()
            return f"({text})" if formula.value < 0 else text
        if formula not in self._parts:
            text = self._spelled(formula, here)
            if len(text) <= _LONGEST_PART and _depth(text) <= _DEEPEST_PART:
                return text
            self._parts[formula] = self._set_aside(self._spelled(formula, None), formula.value)
        return self._address(self._parts[formula], here)

    def _spelled(self, formula: Formula, here: Any) -> str:
        if isinstance(formula.data, Table):
            return self._lookup(formula.data, formula.args, here)
        if formula.op in _TOTALS:
            terms = formula.args[:-1] if formula.op == "ranked of" else formula.args
            if not terms:
                return _EMPTY_TOTALS.get(formula.op, "NA()")
            cells = f"{self._text(terms[0], here)}:{self._text(terms[-1], here).rpartition('!')[2]}"
            return _template(formula.op).format(cells, self._text(formula.args[-1], here))
        texts = [self._text(arg, here) for arg in formula.args]
        if formula.op == "if" and texts[0].startswith("(1*(") and formula.args[0].op in COMPARISONS:
            texts[0] = texts[0][4:-2]
        return _template(formula.op).format(*texts)

    def _lookup(self, table: Table, labels: tuple[Formula, ...], here: Any) -> str:
        name, width = _prefix(self._grids[table].name), len(table.axes)
        if not any(label.inputs for label in labels):
            try:
                place = [
                    int(position(SCALARS, k, label.value))
                    for k, label in zip(table.keys, labels, strict=True)
                ]
            except (Undefined, ValueError):
                return "NA()"
            return (
                f"{name}{xl_rowcol_to_cell(int(np.ravel_multi_index(place, table.values.shape)) + 1, width)}"
            )
        row = "0"
        for column, (keys, label) in enumerate(zip(table.keys, labels, strict=True), width + 2):
            found = f"MATCH({self._text(label, here)},{name}{_run(1, len(edges(keys)), column)},1)"
            at = f"({found}-1)" if keys.banded else f"IF(ISODD({found}),({found}-1)/2,NA())"
            row = at if row == "0" else f"({row}*{len(keys.labels)}+{at})"
        return f"INDEX({name}{_run(1, table.values.size, width)},{row}+1)"


@lru_cache(maxsize=256)
def _prefix(sheet: str) -> str:
    return f"{quote_sheetname(sheet)}!"


def _depth(text: str) -> int:
    """How deep its brackets go, or more if that is within every limit."""
    if (count := text.count("(")) <= _DEEPEST_PART:
        return count
    return max(accumulate(1 if bracket == "(" else -1 for bracket in re.findall("[()]", text)))


def _nudges(keys: Any) -> Any:
    """A spreadsheet keeps 15 digits, so each edge is moved clear of the label that it is next to."""
    found = edges(keys)
    is_end = [at in keys.exclusive if keys.banded else at % 2 == 1 for at in range(len(found))]
    return np.where(is_end, 1, -1) * np.maximum(np.abs(found) * 1e-13, 1e-12)


def _run(first_row: int, count: int, column: int) -> str:
    return ":".join(xl_rowcol_to_cell(row, column, True, True) for row in (first_row, first_row + count - 1))


def _unit(unit: Unit) -> str:
    return ", ".join(f"{code} {label}" for code, label in enumerate(unit.labels)) or str(unit).replace(
        "any", "number"
    )


def _label(axis: Axis, label: float) -> object:
    return plain(round(label, 9), axis.unit) if math.isfinite(label) else "none"


def _source(rule: Rule) -> str:
    return f"{rule.span.source.name}:{rule.span.line}" if rule.span else ""
