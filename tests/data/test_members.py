"""Text files as people save them: their separators, headings and the rows that are not members."""

from fractions import Fraction

import pytest
from attrs import evolve
from data.kit import (
    BALANCE,
    CLEAN,
    COLUMNS,
    EXPECTED,
    ID,
    RATE,
    SALARY,
    SERVICE,
    Q,
    codes,
    column_of,
    faults,
    file,
    members,
    refused,
)

from nenkin.data import limits
from nenkin.data.members import describe_members, read_members

HEADER, FIRST, SECOND = CLEAN.splitlines()
JAPANESE = (
    "社員番号,氏名,　性　別,生年月日,勤続年数,基準給与（円）\r\n"
    '00123,山田 太郎,男,H2.4.3,10年6か月,"300,000円"\r\n'
    "A7,鈴木 花子,女性,昭和49年9月24日,25年,２０，０００，００１\r\n"
)
SAME = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "cr": CLEAN.replace("\n", "\r"),
    "cp932": JAPANESE.encode("cp932"),
    "euc-jp": JAPANESE.encode("euc_jp"),
    "cp1252": f"{HEADER},name\n{FIRST},Renée\n{SECOND},Jürgen\n".encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";").replace("10.5", "10,5").replace("300000", "300.000"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "single spaces": CLEAN.replace(",", " "),
    "aligned": "id     sex     Date of birth  service    salary\n-----  ----\n"
    "00123  male    1990-04-03        10.5    300000\nA7     female  1974-09-24          25  20000001\n",
    "padded": CLEAN.replace(",", " , ")
    .replace("male ,", 'male" ,')
    .replace(" male", ' "male')
    .replace("female", '"female'),
    "titles": "Members, as of 2026-04-01\n\nsalary\n" + CLEAN,
    "empty rows and columns": "".join(f",{line},,\n,,,,,,,\n\n" for line in CLEAN.splitlines()),
    "notes": CLEAN + "\nPrepared by the personnel office\n※ 休職者を含む\nSource: HR, 2026\n",
    "other columns": f'note,{HEADER}\n"two\nlines, quoted",{FIRST}\nTotal Logistics,{SECOND}\n',
    "headings": CLEAN.replace(HEADER, " ID ,SEX,Date_of_Birth,Service (years),ｓａｌａｒｙ [JPY/month]"),
    "trailing separators": f"{HEADER}\n{FIRST},\n{SECOND},\n",
    "guarded id": CLEAN.replace("00123", '="00123"'),
}


@pytest.mark.parametrize("name", SAME)
def test_an_ordinary_file_gives_what_a_clean_one_does(name):
    assert members(SAME[name]) == EXPECTED


@pytest.mark.parametrize(
    "row", ["合計,,,,20300001", "Total,,,35.5,20300001", ",総　計,,,1", "Subtotal:,male,,,1"]
)
def test_a_total_row_is_left_out_and_said_once(row):
    notes = []
    assert members(f"{HEADER}\n{FIRST}\n{row}\n{SECOND}\n{row}\n", notes=notes) == EXPECTED
    assert [(note.code.value, note.place) for note in notes] == [("N550", "data.csv, row 3")]


def test_a_total_in_a_column_that_the_plan_does_not_use_is_left_out():
    assert members("name,salary\nTotal Logistics,1\nB,2\nTotal,3\n", [SALARY]) == {"salary": [1, 2]}


@pytest.mark.parametrize("row", ["B9", "\nB9,,,,", "B9,x,y,z,w", ",,,,20300001", "\n#9,male,,,", HEADER])
def test_a_damaged_last_row_is_not_taken_for_a_note(row):
    assert set(refused(members, f"{CLEAN}{row}\n")) <= {"N520", "N521", "N522", "N523"}


def test_a_member_with_a_long_name_and_no_values_is_not_taken_for_a_note():
    assert refused(members, "name,id,salary\nBo,A1,1\nAnn Marie Lee,A2,\n", [ID, SALARY]) == ["N520"]


def test_a_member_above_the_header_is_refused():
    assert refused(members, f"{FIRST}\n{HEADER}\n{SECOND}\n") == ["N515"]


def test_an_unquoted_comma_cannot_shift_a_value_into_a_blank_column():
    assert refused(members, "salary,balance\n100,\n300,000,\n", [SALARY, BALANCE]) == ["N514"]


def test_stray_quotes_cannot_swallow_a_member():
    assert refused(members, 'id,salary,note\n1,10,"\n2,20,"\n3,30,\n', [ID, SALARY]) == ["N504"]


def test_a_short_aligned_row_is_placed_by_its_columns_or_refused():
    header = "balance  salary\n      5      10\n"
    assert members(header + "             20\n", [SALARY])["salary"] == [10, 20]
    assert "N514" in refused(members, header + "       20\n      6      30\n", [SALARY])


def test_the_plan_can_name_any_heading():
    assert members("給与,pay 2\n1,2\n", [evolve(SALARY, heading="PAY_2")]) == {"salary": [2]}


def test_a_synonym_does_not_stand_in_for_a_named_heading():
    assert refused(members, "id,給与\n1,2\n", [ID, evolve(SALARY, heading="pay")]) == ["N510"]


@pytest.mark.parametrize("header", ["salary,Salary", "給与,基準給与", "salary (2025),salary (2026)"])
def test_two_columns_for_one_name_are_refused(header):
    assert "N511" in refused(members, f"{header}\n1,2\n", [SALARY])


@pytest.mark.parametrize(
    ("text", "column"),
    [
        *(
            (f"{heading}\n3\n", SALARY)
            for heading in ("給与(千円)", "salary ('000)", "salary (annual)", "給与（年額）")
        ),
        *((f"{heading}\n3\n", SALARY) for heading in ("salary (USD)", "salary (lakh)", "(単位：万円)\n給与")),
        ("service (months)\n3\n", SERVICE),
        ("勤続月数\n3\n", evolve(SERVICE, heading="勤続月数")),
        ("年収(円)\n3\n", evolve(SALARY, heading="年収")),
        ("rate (%)\n0.5\n", RATE),
        ("rate %\n0.5\n", RATE),
        ("Amounts in thousands of yen\nq\n3\n", Q),
    ],
)
def test_a_unit_in_a_heading_or_title_is_never_read_raw(text, column):
    assert refused(members, text, [column]) == ["N512"]


def test_the_plans_scale_answers_a_unit_in_a_heading():
    notes, text = [], "給与(千円)\n300.1\n"
    assert members(text, [evolve(SALARY, scale=Fraction(1000))], notes) == {"salary": [300_100]}
    assert members(text, [evolve(SALARY, scale_stated=True)], notes) == {"salary": [300.1]}
    assert members("rate (%)\n1.5%\n", [RATE], notes) == {"rate": [0.015]}
    assert not notes
    assert refused(members, text, [evolve(SALARY, scale=Fraction(10_000))]) == ["N512"]


def test_a_scale_for_thousands_does_not_answer_a_doubt_about_the_period():
    notes = []
    members("年収(千円)\n3600\n", [evolve(SALARY, heading="年収", scale=Fraction(1000))], notes)
    assert codes(notes) == ["N553"]


def test_a_title_in_thousands_of_yen_leaves_other_columns_alone():
    columns = [SERVICE, Q, evolve(SALARY, scale=Fraction(1000))]
    assert members("単位:千円\nservice,q,salary\n1,2,3\n", columns) == {
        "service": [1],
        "q": [2],
        "salary": [3000],
    }


def test_an_optional_column_may_be_absent_or_blank():
    assert members(CLEAN, [*COLUMNS, BALANCE]) == EXPECTED
    assert str(column_of(BALANCE, "", "-", "5")) == "[nan, nan, 5.0]"
    assert refused(column_of, evolve(Q, may_be_absent=True), "1", "") == ["N520"]


def test_ids_differ_as_text_and_each_is_used_once():
    assert members("id\n001\n1\n", [ID]) == {"id": ["001", "1"]}
    assert refused(members, "id,x\n1,a\n2,a\n 1 ,a\n,a\n", [ID]) == ["N527", "N520"]


def test_all_bad_cells_are_reported_at_once_in_the_order_of_the_rows():
    found = faults(members, HEADER + "\n" + "".join(f"{n},?,1990-01-01,1,x\n" for n in range(15)))
    assert codes(found) == ["N523", "N521"] * 10 + ["N529"]
    assert found[19].place == "data.csv, row 11, column `salary`"
    assert "10 more faults" in found[20].message


def test_a_member_is_described_by_its_row_in_the_file():
    found = read_members(file(f"Title\n{HEADER}\n{FIRST}\n\n{SECOND}\n"), COLUMNS, [])
    assert found.describe(1) == "member A7 (data.csv, row 5)"


def test_a_reading_tells_how_the_file_was_read_and_every_problem():
    text = "名簿\n" + JAPANESE + "B1,,男,x,1,5\n合計,,,,,1\n"
    reading = describe_members(file(text.encode("cp932")), [*COLUMNS, BALANCE])
    assert (reading.format, reading.encoding, reading.separator) == ("text", "cp932", ",")
    assert (reading.header_row, reading.rows, reading.unused, reading.ok) == (2, 3, ("氏名",), False)
    assert [(row.row, row.why) for row in reading.left_out] == [(1, "above the header"), (6, "a total")]
    _, sex, born, _, salary, balance = reading.columns
    assert (sex.counts, born.missing, balance.heading) == ({"male": 2, "female": 1}, 1, None)
    assert (salary.heading, salary.least, salary.most) == ("基準給与（円）", 5, 20_000_001)
    assert codes(reading.problems) == ["N522", "N550"]


def test_too_many_columns_or_cells_are_refused(monkeypatch):
    assert refused(members, "," * limits.COLUMNS + "\n" + CLEAN) == ["N503"]
    monkeypatch.setattr(limits, "TEXT_CELLS", 14)
    assert refused(members, CLEAN) == ["N503"]
