"""Each code's message, word for word. Set NENKIN_UPDATE_GOLDEN to rewrite the files, and then read them."""

import os
from pathlib import Path

import pytest
from data.kit import (
    AGE,
    BALANCE,
    BORN,
    CLEAN,
    COLUMNS,
    ID,
    RATE,
    ROWS,
    SALARY,
    SEX,
    Q,
    file,
    members,
    table,
    workbook,
    xtbml,
)

from nenkin.data.codes import DataCode
from nenkin.data.sources.text import read_text
from nenkin.diagnostics import DataError

GOLDEN = Path(__file__).parent / "golden"
MANUAL = Path(__file__).parents[2] / "docs" / "data.md"


def of_members(text, *columns):
    return lambda notes: members(text, columns or COLUMNS, notes)


def of_table(source, *keys):
    return lambda notes: table(source, keys or [AGE], notes=notes)


CASES = {
    "N501": lambda _: read_text(file("", "members.csv").path.with_name("member.csv"), "member.csv"),
    "N502": of_members(b"id\n\x81\x20\xff\n"),
    "N503": lambda _: read_text(file("abcd").path, "data.csv", most_bytes=3),
    "N504_quote": of_members(CLEAN.replace("A7", '"A7')),
    "N504_workbook": of_members(b"PK\x03\x04"),
    "N505": of_members("id,sex,born,service,salary\n"),
    "N506": lambda _: members(workbook({"2025": ROWS, "2026": ROWS})),
    "N507": of_members(b"%PDF-1.7"),
    "N510": of_members(CLEAN.replace("salary", "salery")),
    "N510_key": of_table("age,rate\n60,0.1\n", SEX, AGE),
    "N511": of_members("給与,基準給与\n1,2\n", SALARY),
    "N512_scale": of_members("給与(千円)\n300\n", SALARY),
    "N512_title": of_table("Yields,(単位 : %)\nage,q\n1,2\n"),
    "N512_unit": of_members("salary (annual)\n300\n", SALARY),
    "N513": of_table("age,male,female\n60,1,2\n"),
    "N514": of_members(CLEAN.replace("300000", "300,000")),
    "N515": of_table("59,0.1\nage,q\n60,0.2\n"),
    "N520": of_members(CLEAN.replace("300000", "#N/A").replace("female", "")),
    "N521": of_members(CLEAN.replace("300000", "$3000")),
    "N522": of_members(CLEAN.replace("1990-04-03", "1990-02-30")),
    "N523": of_members(CLEAN.replace("female", "2")),
    "N524": of_members(CLEAN.replace("300000", "△5")),
    "N525": of_members("id;salary\n1;300.000\n", ID, SALARY),
    "N526": of_members("born\n03/04/1990\n", BORN),
    "N527": of_members(CLEAN.replace("A7", "00123")),
    "N529": of_members("q\n" + "x\n" * 23, Q),
    "N530": of_table("sex,age,q\nmale,60,0.1\nfemale,60,0.2\n"),
    "N531_cell": of_table("age,male,female\n60,1,1\n61,1,-\n62,1,1\n", SEX, AGE),
    "N531_key": of_table("age,q\n60,1\n61,1\n63,1\n"),
    "N532": of_table([1, 2], SEX, AGE),
    "N533": of_table(xtbml(("Employee", ["Age"], {1: 2}), ("Annuitant", ["Age"], {1: 3}))),
    "N550": of_members(CLEAN + "合計,,,,20300001\n"),
    "N551": of_members("rate\n1.5\n", RATE),
    "N552": of_members("born\n46113\n", BORN),
    "N553": of_members("id,balanse\n1,2\n", ID, BALANCE),
    "N554": of_members("id,balance\n1,2\n2\n", ID, BALANCE),
    "N555": of_table("Age  q\n  1  5\n  2  .\n  3  6\n"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_message_reads_as_agreed(name):
    found = []
    try:
        CASES[name](found)
    except DataError as error:
        found += error.diagnostics
    text = "\n".join(f"{each}\n" for each in found if each.code.value == name[:4])
    if os.environ.get("NENKIN_UPDATE_GOLDEN"):
        (GOLDEN / f"{name}.txt").write_text(text, "utf-8")
    assert text
    assert text == (GOLDEN / f"{name}.txt").read_text("utf-8")


def test_every_code_has_a_golden_message_and_a_line_in_the_manual():
    assert {name[:4] for name in CASES} == {code.value for code in DataCode}
    assert {path.stem for path in GOLDEN.iterdir()} == set(CASES)
    assert [code for code in DataCode if code.value not in MANUAL.read_text("utf-8")] == []
