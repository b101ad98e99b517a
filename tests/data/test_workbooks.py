"""Workbooks and Parquet."""

import datetime
import zipfile
from pathlib import Path

import polars as pl
import pytest
from attrs import evolve
from data.kit import (
    BALANCE,
    BORN,
    EXPECTED,
    ID,
    PERCENT,
    RATE,
    ROWS,
    Q,
    codes,
    faults,
    members,
    refused,
    workbook,
)

from nenkin.data import limits
from nenkin.data.spec import File


def ods(rows):
    content = (
        '<office:document-content xmlns:office="o" xmlns:table="t" xmlns:text="x">'
        "<office:body><office:spreadsheet>"
        f'<table:table table:name="members">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    with zipfile.ZipFile("data.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", content)
    return File(Path("data.ods"), "data.ods")


def ods_row(cells, repeat=1, number="float"):
    def cell(value):
        kind, attribute = {str: ("string", "string-value"), datetime.date: ("date", "date-value")}.get(
            type(value), (number, "value")
        )
        return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}"/>'

    body = "".join(map(cell, cells))
    return f'<table:table-row table:number-rows-repeated="{repeat}">{body}</table:table-row>'


def rewritten(source, old, new):
    with zipfile.ZipFile(source.path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(source.path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new))
    return source


@pytest.mark.parametrize("options", [{}, {"date_1904": True}, {"constant_memory": True}])
def test_xlsx_gives_what_a_clean_file_does(options):
    assert members(workbook({"名簿": ROWS}, options)) == EXPECTED


def test_xls_ods_and_parquet_give_what_a_clean_file_does():
    assert members(File(Path(__file__).parent / "samples" / "members.xls", "members.xls")) == EXPECTED
    assert members(ods("".join(map(ods_row, ROWS)))) == EXPECTED
    pl.DataFrame(ROWS[1:], schema=ROWS[0], orient="row").write_parquet("data.parquet")
    assert members(Path("data.parquet").read_bytes()) == EXPECTED


def test_a_fault_gives_the_sheet_and_the_row_that_the_spreadsheet_shows():
    rows = [(), (None, "Members"), *((None, *row) for row in ROWS), (None, "B1", "male", "x", 1, 1)]
    (fault,) = faults(members, workbook({"cover": [["About"]], "名簿": rows}))
    assert fault.place == "data.xlsx, sheet `名簿`, row 6, column `born`"


def test_the_plan_chooses_between_sheets_that_both_fit():
    sheets = {"2025": ROWS[:2], "2026": ROWS}
    assert refused(members, workbook(sheets)) == ["N506"]
    assert members(workbook(sheets, sheet="2026")) == EXPECTED
    assert refused(members, workbook(sheets, sheet="2027")) == ["N506"]


def test_numbers_keep_every_digit():
    values = [0.1234567890123456, 1.5e-11, 123456789012.125]
    assert members(workbook({"a": [["q"], *([value] for value in values)]}), [Q]) == {"q": values}


def test_an_id_is_read_as_the_sheet_shows_it():
    rows = [["id"], [(123, "00000")], [124], ["1.10"], ["123456789012345678"]]
    assert members(workbook({"a": rows}), [ID]) == {"id": ["00123", "124", "1.10", "123456789012345678"]}


def test_a_cell_shown_as_a_percentage_is_not_scaled_twice():
    rate = evolve(RATE, scale=PERCENT)
    rows = [[None, "rate (%)"], [None, (0.015, "0.0%")], [None, (1.5, '0.0"%"')], [None, 1.5]]
    assert members(workbook({"a": rows}), [rate]) == {"rate": [0.015] * 3}
    assert members(ods(ods_row(["rate"]) + ods_row([0.015], 2, "percentage")), [rate]) == {
        "rate": [0.015] * 2
    }


def test_an_error_or_an_uncalculated_formula_is_not_a_blank():
    def broken(sheet, row, column):
        sheet.write_formula(row, column, "=1/0", None, "#DIV/0!")

    assert refused(members, workbook({"a": [["id", "balance"], ["1", broken]]}), [ID, BALANCE]) == ["N521"]
    source = workbook({"a": [["id", "balance"], ["1", "=1+1"], ["2", 5]]})
    assert refused(
        members, rewritten(source, b"<v>0</v></c></row>", b"<v></v></c></row>"), [ID, BALANCE]
    ) == ["N521"]


def test_a_true_number_is_not_regrouped_by_a_decimal_comma():
    assert members(workbook({"a": [["q"], [1.25], ["2,5"]]}, decimal=","), [Q]) == {"q": [1.25, 2.5]}
    assert refused(members, workbook({"a": [["q"], [1.234]]}, decimal=","), [Q]) == ["N521"]


def test_text_dates_among_true_ones_are_questioned():
    notes = []
    members(workbook({"a": [["born"], [datetime.date(1990, 3, 4)], ["13/04/1990"]]}), [BORN], notes)
    assert codes(notes) == ["N553"]


def test_a_far_cell_is_refused_before_room_is_taken_for_it():
    assert refused(members, workbook({"a": [["id", lambda sheet, *_: sheet.write("XFD1048576", 1)]]})) == [
        "N503"
    ]
    assert refused(members, ods(ods_row([1, 2], 10**9))) == ["N503"]


def test_a_workbook_that_unpacks_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    assert refused(members, workbook({"a": ROWS})) == ["N503"]


def test_a_damaged_or_empty_file_is_refused():
    whole = workbook({"a": ROWS}).path.read_bytes()
    for data in (whole[:900], b"\xd0\xcf\x11\xe0" + bytes(600), b"PAR1" + bytes(50)):
        assert refused(members, data) == ["N504"]
    assert refused(members, workbook({"a": []})) == ["N505"]
