"""Columns, small files and short ways to read them."""

import datetime
from fractions import Fraction
from pathlib import Path

import pytest
import xlsxwriter

from nenkin.data.members import read_members
from nenkin.data.series import read_table
from nenkin.data.spec import ColumnSpec, File
from nenkin.diagnostics import DataError
from nenkin.graph.tables import Axis
from nenkin.graph.units import DATE, DURATION, NUMBER, TEXT, category, money

PERCENT = Fraction(1, 100)
ID = ColumnSpec("id", TEXT, spellings=("社員番号",))
SEX = ColumnSpec(
    "sex",
    category(("male", "female")),
    spellings=("性別",),
    codes={"male": ("M", "男", "男性"), "female": ("F", "女", "女性")},
)
BORN = ColumnSpec("born", DATE, spellings=("生年月日", "date of birth"))
SERVICE = ColumnSpec("service", DURATION, spellings=("勤続年数",))
SALARY = ColumnSpec("salary", money("yen", "month"), spellings=("基準給与", "給与"), least=0)
BALANCE = ColumnSpec("balance", money("yen"), may_be_absent=True, may_be_blank=True)
AGE = ColumnSpec("age", DURATION)
YEAR = ColumnSpec("year", NUMBER)
RATE = ColumnSpec("rate", NUMBER, is_rate=True)
Q = ColumnSpec("q", NUMBER)
COLUMNS = (ID, SEX, BORN, SERVICE, SALARY)

CLEAN = "id,sex,born,service,salary\n00123,male,1990-04-03,10.5,300000\nA7,female,1974-09-24,25,20000001\n"
ROWS = (
    ("id", "sex", "born", "service", "salary"),
    ("00123", "male", datetime.date(1990, 4, 3), 10.5, 300_000),
    ("A7", "female", datetime.date(1974, 9, 24), 25, 20_000_001),
)


def day(year, month, day_of_month):
    return (datetime.date(year, month, day_of_month) - datetime.date(1970, 1, 1)).days


EXPECTED = {
    "id": ["00123", "A7"],
    "sex": [0, 1],
    "born": [day(1990, 4, 3), day(1974, 9, 24)],
    "service": [10.5, 25],
    "salary": [300_000, 20_000_001],
}


def file(content, name="data.csv", **settings):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return File(Path(name), name, **settings)


def workbook(sheets, options=None, **settings):
    """A cell is a value, a pair of a value and its format, or a function that writes it."""
    with xlsxwriter.Workbook("data.xlsx", {"default_date_format": "yyyy/m/d", **(options or {})}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if callable(cell):
                        cell(sheet, row, column)
                    elif isinstance(cell, tuple):
                        sheet.write(row, column, cell[0], book.add_format({"num_format": cell[1]}))
                    else:
                        sheet.write(row, column, cell)
    return File(Path("data.xlsx"), "data.xlsx", **settings)


def members(source, columns=COLUMNS, notes=None):
    source = file(source) if isinstance(source, str | bytes) else source
    found = read_members(source, columns, [] if notes is None else notes)
    ids = {} if found.ids is None else {"id": list(found.ids)}
    return ids | {name: values.tolist() for name, values in found.columns.items()}


def column_of(column, *cells, notes=None, **settings):
    """The values of one column of a CSV file that holds these cells."""
    text = f"other,{column.name}\n" + "".join(f'x,"{cell}"\n' for cell in cells)
    return members(file(text, **settings), [column], notes)[column.name]


def table(source, keys=(AGE,), value=Q, notes=None):
    source = file(source) if isinstance(source, str | bytes) else source
    axes = [Axis(key.name, key.unit) for key in keys]
    return read_table(source, value, axes, keys, [] if notes is None else notes)


def contents(found):
    """A table's labels and values, with None for a cell that it lacks."""
    values = found.values.astype(object)
    values[found.values != found.values] = None
    return [list(keys.labels) for keys in found.keys], values.tolist()


def faults(read, *args, **kwargs):
    with pytest.raises(DataError) as caught:
        read(*args, **kwargs)
    return caught.value.diagnostics


def codes(diagnostics):
    return [diagnostic.code.value for diagnostic in diagnostics]


def refused(read, *args, **kwargs):
    return codes(faults(read, *args, **kwargs))


def xtbml(*tables):
    """Each table is its description, the names of its axes, and its values as nested mappings."""

    def values(found):
        if isinstance(next(iter(found.values())), dict):
            return "".join(f'<Axis t="{key}">{values(inner)}</Axis>' for key, inner in found.items())
        return "<Axis>" + "".join(f'<Y t="{key}">{value}</Y>' for key, value in found.items()) + "</Axis>"

    body = "".join(
        f"<Table><MetaData><ScalingFactor>0</ScalingFactor><TableDescription>{title}</TableDescription>"
        + "".join(f"<AxisDef><AxisName>{axis}</AxisName></AxisDef>" for axis in axes)
        + f"</MetaData><Values>{values(found)}</Values></Table>"
        for title, axes, found in tables
    )
    return f'\ufeff<?xml version="1.0" encoding="utf-8"?>\n<XTbML>{body}</XTbML>'
