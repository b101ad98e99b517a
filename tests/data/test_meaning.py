"""What a file says about its rows and numbers outside the headings and the cells themselves."""

from fractions import Fraction

import pytest
from attrs import evolve
from data.kit import BALANCE, BORN, ID, RATE, SALARY, SERVICE, SEX, codes, members, refused, workbook


@pytest.mark.parametrize("rows", [2, 6_000])
@pytest.mark.parametrize("total", ["本社,小計,x", "本社,9,合計", "本社,女性平均,x", "本社,Female total,x"])
def test_a_subtotal_with_every_cell_filled_is_no_member(total, rows):
    lines = [f"本社,A{n},x,男,300000" for n in range(rows)]
    text = "\n".join(["部署,id,氏名,sex,salary", *lines, f"{total},男,600000", "本社,B,x,女,1"])
    notes = []
    assert sum(members(text, [ID, SEX, SALARY], notes)["salary"]) == 300_000 * rows + 1
    assert "left out 1 total row" in notes[0].message


@pytest.mark.parametrize(
    "title", ["(単位:円/年)", "給与一覧(年額)", "(単位:米ドル)", "金額は千円単位", "in Tsd. Yen"]
)
def test_a_title_in_another_unit_is_refused(title):
    assert refused(members, f"{title},\nid,salary\nA,300\n", [ID, SALARY]) == ["N512"]


def test_an_annual_report_is_no_unit():
    assert members("Annual valuation,\nid,salary\nA,300\n", [ID, SALARY])["salary"] == [300]


def test_a_unit_above_a_heading_or_below_the_table_is_heeded():
    assert refused(members, ",(月)\nid,service\nA,204\n", [ID, SERVICE]) == ["N512"]
    assert refused(members, "id,salary\nA,300\nB,400\n\n(単位:千円),\n", [ID, SALARY]) == ["N512"]


@pytest.mark.parametrize("text", ["給与(円)\n300000\n", "(単位:円)\n給与\n300000\n"])
def test_a_scale_is_not_put_on_a_file_that_says_it_is_in_yen(text):
    assert refused(members, text, [evolve(SALARY, scale=Fraction(1000))]) == ["N512"]


def test_a_unit_in_a_cells_format_is_part_of_the_cell():
    rows = [
        ("salary", "rate", "service"),
        ((383.5, '#,##0.0"千円"'), (0.2, '0.0"%"'), (18, '0"ヶ月"')),
        ((383_500, '#,##0,"千円"'), (0.002, "0.0%"), (1.5, "0.0")),
    ]
    found = members(workbook({"a": rows}), [SALARY, RATE, SERVICE])
    assert found == {"salary": [383_500] * 2, "rate": [0.002] * 2, "service": [1.5] * 2}


def test_a_heading_merged_down_two_rows_is_found():
    rows = [("", "", "balance"), ("id", "salary", ""), ("A", 300, 5_000)]
    assert members(workbook({"a": rows}), [ID, SALARY, BALANCE])["balance"] == [5_000]


def test_a_second_sheet_that_nearly_fits_is_named():
    sheets = {
        "office": [("id", "sex", "salary"), ("A", "M", 1)],
        "works": [("id", "sex", "pay"), ("B", "F", 2)],
    }
    notes = []
    members(workbook(sheets), [ID, SEX, SALARY], notes)
    assert ["`works`" in note.message for note in notes] == [True]


@pytest.mark.parametrize("rows", [2, 9_000])
def test_an_amount_that_runs_into_a_spare_column_is_questioned(rows):
    notes = []
    members("salary,note\n" + "300000,x\n" * rows + "383,000\n", [SALARY], notes)
    assert codes(notes) == ["N553"]


def test_a_headings_order_of_day_and_month_is_not_overridden():
    hired = evolve(BORN, name="hired", spellings=())
    text = "born (dd/mm/yyyy),hired (@/yyyy)\n25/01/1986,04/01/2009\n"
    assert refused(members, text.replace("@", "mm/dd"), [BORN, hired]) == ["N526"]
    assert members(text.replace("@", "dd/mm"), [BORN, hired])["hired"] == [14_248]


def test_an_amount_typed_with_a_point_between_its_thousands_is_refused():
    assert refused(members, workbook({"a": [("salary",), ("383.000",)]}), [SALARY]) == ["N525"]
    assert members(workbook({"a": [("salary",), ("383.000",)]}, decimal="."), [SALARY]) == {"salary": [383]}
    assert members(workbook({"a": [("salary",), (383.125,)]}), [SALARY]) == {"salary": [383.125]}
