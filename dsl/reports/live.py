"""Writes a calculation as a workbook of live formulas."""

import io
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from ..analysis.cells import Calculation, Cell, Formula
from ..analysis.provenance import version
from ..analysis.subject import Subject
from ..diagnostics import display_width
from ..graph.lookups import edges
from ..graph.tables import Axis, Table
from ..graph.traversal import deep_recursion, reachable
from ..graph.units import DATE, NUMBER, Unit, plain
from .workbook import Book, book

_DAY_ZERO = 25_569  # A spreadsheet's number for 1970-01-01.
_LIVE, _FIXED, _VALUE = "#fff6d6", "#e4e7ea", "#fde3d4"


def _rounding(template: str) -> str:
    """Rounding to 8 places first does what the engine's snapping rule does."""
    return "(" + template.replace("X", "ROUND({0}/{1},8)") + "*{1})"


_OPERATIONS = {
    **{sign: f"({{0}}{sign}{{1}})" for sign in ("+", "-", "*", "/", "^")},
    **{sign: f"(1*({{0}}{sign}{{1}}))" for sign in ("<", "<=", ">", ">=")},
    "==": "(1*({0}={1}))",
    "!=": "(1*({0}<>{1}))",
    "negate": "(0-{0})",
    "min": "MIN({0},{1})",
    "max": "MAX({0},{1})",
    "abs": "ABS({0})",
    "exp": "EXP({0})",
    "ln": "LN({0})",
    "sqrt": "SQRT({0})",
    "if": "IF({0},{1},{2})",
    "decimal": "ROUND({0},{1})",
    "fault": "NA()",
    "nothing": '""',
    "round down to": _rounding("ROUNDDOWN(X,0)"),
    "round up to": _rounding("ROUNDUP(X,0)"),
    "round half up to": _rounding("ROUND(X,0)"),
    "round half even to": _rounding("IF(MOD(X,1)=0.5,2*ROUND(X/2,0),ROUND(X,0))"),
    "year_of": f"YEAR({{0}}+{_DAY_ZERO})",
    "month_of": f"MONTH({{0}}+{_DAY_ZERO})",
    "day_of": f"DAY({{0}}+{_DAY_ZERO})",
    "make_date": f"(DATE({{0}},{{1}},{{2}})-{_DAY_ZERO})",
    "date_of_day": "{0}",
}
_TOTALS = {
    "sum of": ("SUM", "0"),
    "product of": ("PRODUCT", "1"),
    "min of": ("MIN", "NA()"),
    "max of": ("MAX", "NA()"),
}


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
        self._places: dict[Cell, tuple[Any, int, int]] = {}
        self._grids: dict[Table, tuple[Any, int]] = {}  # The sheet, and the column of the values.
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
                tuple(sorted((axis for axis, _ in cell.labels), key=lambda a: a.name)), []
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
        for cell, (sheet, row, column) in self._places.items():
            self._put(sheet, row, column, cell)
        self._front(front, subject)

    def _front(self, sheet: Any, subject: Subject) -> None:
        out, rule = self._out, subject.rule
        sheet.write_string(0, 0, subject.program.title, out.style(bold=True, font_size=13))
        sheet.write_string(1, 0, subject.title, out.style(bold=True, text_wrap=True))
        unchanged = "*".join(self._guards) or "1"
        offset = _DAY_ZERO if rule.unit == DATE else 0
        result = f"=IF({unchanged},{self._text(self._calculation.result, sheet)}{f'+{offset}' * bool(offset)},NA())"
        style = out.style(bold=True, num_format=_number_format(rule.unit, "rate" in rule.types))
        sheet.write_formula(1, 1, result, style, self._calculation.value + offset)
        sheet.write_string(1, 2, _unit(rule.unit))
        sheet.write_string(2, 0, f"As nenkin {version()} gave it")
        sheet.write_number(2, 1, self._calculation.value + offset, out.style(num_format=style.num_format))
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
            at = ", ".join(f"{axis.name}: {_label(axis, label)}" for axis, label in cell.labels)
            words = (
                [_unit(cell.rule.unit), at, cell.note or " ".join(cell.rule.doc.split()), _source(cell)]
                if cell.rule
                else ["", at, cell.note]
            )
            for column, text in zip((0, 2, 3, 4, 5), (cell.name, *words), strict=False):
                sheet.write_string(row, column, text)

    def _grid(self, sheet: Any, axes: tuple[Axis, ...], cells: list[Cell]) -> None:
        """A row for each label and a column for each rule. Two cells at the same labels get a row each."""
        columns: dict[str, Cell] = {}
        rows: dict[tuple[Any, ...], dict[str, Cell]] = {}
        for cell in cells:
            assert cell.rule is not None
            columns.setdefault(cell.rule.name, cell)
            labels = tuple(np.inf if (label := dict(cell.labels)[axis]) is None else label for axis in axes)
            turn = next(k for k in range(len(cells)) if cell.rule.name not in rows.get((*labels, k), {}))
            rows.setdefault((*labels, turn), {})[cell.rule.name] = cell
        headings = [*(axis.name for axis in axes), *(cell.name for cell in columns.values())]
        self._headings(
            sheet, 1, headings, lambda column: min(max(display_width(headings[column]), 14), 30) + 2
        )
        at = {name: column for column, name in enumerate(columns, len(axes))}
        for name, cell in columns.items():
            sheet.write_string(0, at[name], _source(cell), self._out.style(font_color="#5b6772", font_size=8))
        for row, (key, found) in enumerate(sorted(rows.items(), key=lambda each: each[0]), 2):
            for column, axis in enumerate(axes):
                sheet.write(row, column, _label(axis, key[column]))
            self._places.update({cell: (sheet, row, at[name]) for name, cell in found.items()})

    def _table(self, table: Table) -> None:
        """One row for each cell, and beside them each axis's edges, which a formula searches."""
        sheet, width = self._out.sheet(f"Table {table.name}"), len(table.axes)
        self._grids[table] = sheet, width
        headings = [
            f"{axis.name}{' from' * keys.banded}" for axis, keys in zip(table.axes, table.keys, strict=True)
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
            cells = f"{quote_sheetname(sheet.name)}!{_run(1, table.values.size, width)}"
            self._guards.append(f'(ABS(SUMIF({cells},"<1E+300")-{float(np.nansum(table.values))!r})<1E-9)')

    def _put(self, sheet: Any, row: int, column: int, cell: Cell) -> None:
        unit, is_rate = (cell.rule.unit, "rate" in cell.rule.types) if cell.rule else (NUMBER, False)
        offset = _DAY_ZERO if unit == DATE else 0
        colour = {"input": {"bg_color": _LIVE}, "fixed": {"bg_color": _FIXED}, "value": {"bg_color": _VALUE}}
        style = self._out.style(num_format=_number_format(unit, is_rate), **colour.get(cell.kind, {}))
        value = "#N/A" if cell.value is None else cell.value + offset
        if cell.formula.op == "number":
            sheet.write_number(row, column, value, style)
        else:
            text = self._text(cell.formula, sheet)
            sheet.write_formula(
                row, column, f"={text}+{offset}" if offset else f"={_bare(text)}", style, value
            )
        if cell.kind == "fixed":
            self._guards.append(f"({xl_rowcol_to_cell(row, column)}={value!r})")

    def _address(self, cell: Cell, here: Any) -> str:
        sheet, row, column = self._places[cell]
        return ("" if sheet is here else f"{quote_sheetname(sheet.name)}!") + str(
            xl_rowcol_to_cell(row, column)
        )

    def _text(self, formula: Formula, here: Any) -> str:
        match formula.op, formula.data:
            case "number", float(value):
                return f"({value!r})".upper() if value < 0 else repr(value).removesuffix(".0").upper()
            case "cell", Cell() as cell:
                address = self._address(cell, here)
                return f"({address}-{_DAY_ZERO})" if cell.rule and cell.rule.unit == DATE else address
            case "lookup", Table() as table:
                return self._lookup(table, formula.args, here)
        if formula.op.endswith(" of"):
            terms = formula.args[:-1] if formula.op == "ranked of" else formula.args
            function, empty = _TOTALS.get(formula.op, ("SMALL", "NA()"))
            if not terms:
                return empty
            cells = f"{self._text(terms[0], here)}:{self._text(terms[-1], here).rpartition('!')[2]}"
            if formula.op == "long sum of":  # Whole parts add up exactly, and the rest stays small.
                return f"(SUMPRODUCT(ROUND({cells},0))+SUMPRODUCT({cells}-ROUND({cells},0)))"
            extra = (
                [self._text(formula.args[-1], here)]
                if formula.op == "ranked of"
                else ["1"] * (function == "PRODUCT")
            )
            return f"{function}({','.join([cells, *extra])})"
        texts = [self._text(arg, here) for arg in formula.args]
        if formula.op == "if" and texts[0].startswith("(1*("):
            texts[0] = _bare(texts[0][3:-1])
        return _OPERATIONS[formula.op].format(*texts)

    def _lookup(self, table: Table, labels: tuple[Formula, ...], here: Any) -> str:
        sheet, width = self._grids[table]
        name, row, known = quote_sheetname(sheet.name), "0", 0
        for column, (keys, label) in enumerate(zip(table.keys, labels, strict=True), width + 2):
            found = f"MATCH({self._text(label, here)},{name}!{_run(1, len(edges(keys)), column)},1)"
            place = f"({found}-1)" if keys.banded else f"IF(ISODD({found}),({found}-1)/2,NA())"
            row = place if row == "0" else f"({row}*{len(keys.labels)}+{place})"
            key = label.data.value if isinstance(label.data, Cell) else label.data
            if known >= 0 and not label.inputs and isinstance(key, float):
                passed = int(np.searchsorted(edges(keys), key, side="right"))
                if not passed or not (keys.banded or passed % 2):
                    return "NA()"
                known = known * len(keys.labels) + (passed - 1) // (1 if keys.banded else 2)
            else:
                known = -1
        if known >= 0:
            return f"{name}!{xl_rowcol_to_cell(known + 1, width)}"
        return f"INDEX({name}!{_run(1, table.values.size, width)},{row}+1)"


def _nudges(keys: Any) -> Any:
    """A spreadsheet keeps 15 digits, so each edge is moved clear of the label that it is next to."""
    found = edges(keys)
    is_end = [at in keys.exclusive if keys.banded else at % 2 == 1 for at in range(len(found))]
    return np.where(is_end, 1, -1) * np.maximum(np.abs(found) * 1e-13, 1e-12)


def _run(first_row: int, count: int, column: int) -> str:
    return ":".join(xl_rowcol_to_cell(row, column, True, True) for row in (first_row, first_row + count - 1))


def _bare(text: str) -> str:
    """Without brackets that enclose the whole."""
    depth = 0
    for at, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if depth == 0:
            return text[1:-1] if at == len(text) - 1 > 0 and text[0] == "(" else text
    return text


def _unit(unit: Unit) -> str:
    return ", ".join(f"{code} {label}" for code, label in enumerate(unit.labels)) or str(unit).replace(
        "any", "number"
    )


def _label(axis: Axis, label: float | None) -> object:
    return "none" if label is None or label == np.inf else plain(round(label, 9), axis.unit)


def _source(cell: Cell) -> str:
    span = cell.rule.span if cell.rule else None
    return f"{span.source.name}:{span.line}" if span else ""
