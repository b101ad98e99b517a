"""Numbers, dates and labels as people write them."""

from decimal import Decimal
from fractions import Fraction

import pytest
from attrs import evolve
from data.kit import (
    BALANCE,
    BORN,
    PERCENT,
    RATE,
    SALARY,
    SERVICE,
    SEX,
    Q,
    codes,
    column_of,
    day,
    faults,
    members,
    refused,
)

from nenkin.data.spec import ColumnSpec
from nenkin.graph.units import FLAG

MONTHS = evolve(SERVICE, unit_scale=Fraction(1, 12))


@pytest.mark.parametrize(
    ("column", "cell", "expected"),
    [
        *(
            (BALANCE, cell, 300_000)
            for cell in ("¥300,000", "300,000円", "３００，０００", "\\300,000", "30万円", "3E+05")
        ),
        *(
            (BALANCE, cell, 300_000)
            for cell in ("300 000", "300'000", "JPY 300,000", "300,000.00", " +300000 ")
        ),
        *((BALANCE, cell, -300) for cell in ("-¥300", "¥-300", "(¥300)", "△300円")),
        *((Q, cell, -1.2) for cell in ("△1.2", "▲1.2", "(1.2)", "−1.2", "▲ 1.2")),
        (Q, "1,234,567", 1_234_567),
        (Q, "1.5%", 0.015),
        (Q, "1.1 ％", 0.011),
        (Q, "(0.7%)", -0.007),
        (Q, "2.5‰", 0.0025),
        (evolve(Q, scale=PERCENT), "1.1", 0.011),
        (evolve(Q, scale=PERCENT), "1.1%", 0.011),
        (SERVICE, "30歳", 30),
        (SERVICE, "18 months", 1.5),
        (MONTHS, "36", 3),
        (MONTHS, "2年", 2),
    ],
)
def test_a_number_is_read_however_it_is_dressed(column, cell, expected):
    assert column_of(column, cell) == [expected]


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        *(
            (Q, cell)
            for cell in ("nan", "inf", "-Infinity", "1e999", "#DIV/0!", "1_0", "1 2", "1/2", "1.2.3", "--1")
        ),
        *(
            (Q, cell)
            for cell in ("110+", "12-", "(-1)", "1,23,456", "¥5", "1k", "<5", "5-9", "2026-04-01", "TRUE")
        ),
        (SALARY, "$300"),
        (SALARY, "5%"),
        (SERVICE, "5%"),
        (SERVICE, "1年13月"),
        (evolve(SALARY, scale=Fraction(1000)), "300円"),
    ],
)
def test_what_is_not_a_number_of_the_column_is_refused(column, cell):
    assert refused(column_of, column, cell) == ["N521"]


@pytest.mark.parametrize("cell", ["", " ", "-", ".", "#N/A", "－"])
@pytest.mark.parametrize("column", [SALARY, BORN, SEX])
def test_a_blank_is_refused_with_its_place(column, cell):
    (fault,) = faults(column_of, column, cell)
    assert (fault.code.value, fault.place) == ("N520", f"data.csv, row 2, column `{column.name}`")


def test_scaling_gives_the_float_nearest_to_the_decimal_result():
    cells = [f"{n / 1000:.3f}" for n in range(0, 9000, 7)]
    assert column_of(evolve(Q, scale=PERCENT), *cells) == [float(Decimal(cell) / 100) for cell in cells]


def test_values_outside_the_declared_range_are_refused():
    assert refused(column_of, evolve(Q, least=0, most=1), "-0.1", "0", "1", "1.5") == ["N524", "N524"]


@pytest.mark.parametrize(
    ("cells", "settings", "questioned"),
    [
        (["1.5"], {}, True),
        (["0.5", "0.8", "0.1"], {}, True),
        (["1.2%", "0.1"], {}, True),
        (["0.015", "-0.03", "0.3"], {}, False),
        (["150%", "0"], {}, False),
        (["1.5"], {"scale": PERCENT}, False),
        (["1.5"], {"scale_stated": True}, False),
    ],
)
def test_an_implausible_rate_is_questioned(cells, settings, questioned):
    notes = []
    column_of(evolve(RATE, **settings), *cells, notes=notes)
    assert codes(notes) == ["N551"] * questioned


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("x;q\na;1,234\n", Q),
        ("x;q\na;1.234\n", Q),
        ("x\tq\na\t1,234\n", Q),
        ("x,salary\na,300.000\n", SALARY),
        ('x,salary\na,"300,000"\na,"300,00"\n', SALARY),
        ('x,salary\na,300000\na,"30,0000"\n', SALARY),
    ],
)
def test_a_mark_that_no_cell_settles_is_refused(text, column):
    assert refused(members, text, [column]) == ["N525"]


def test_other_cells_or_the_plan_settle_the_decimal_mark():
    assert members("x;q\na;1.234\nb;0,5\n", [Q]) == {"q": [1234, 0.5]}
    assert members("x;q\na;1.234\nb;0.5\n", [Q]) == {"q": [1.234, 0.5]}
    assert column_of(Q, "1,234", "1.234", decimal=",") == [1.234, 1234]
    assert refused(column_of, Q, "1,5", "2.5") == ["N521"]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *(
            (cell, (2026, 4, 1))
            for cell in ("2026-04-01", "2026/4/1", "20260401", "2026年4月1日", "R8.4.1", "46113")
        ),
        *(
            (cell, (2026, 4, 1))
            for cell in ("2026/4/1 0:00", "2026-04-01T00:00:00Z", "1-Apr-2026", "April 1, 2026")
        ),
        ("令和元年5月1日", (2019, 5, 1)),
        ("S49.9.24", (1974, 9, 24)),
        ("Ｈ０１／０１／０８", (1989, 1, 8)),
        ("04/04/1990", (1990, 4, 4)),
    ],
)
def test_a_date_is_read_however_it_is_written(cell, expected):
    assert column_of(BORN, cell) == [day(*expected)]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-02-30",
        "R1.4.30",
        "S65.1.1",
        "1990",
        "90/4/3",
        "3/4/90",
        "2026-04",
        "9999-12-31",
        "2026-03-31T15:00Z",
    ],
)
def test_what_is_not_one_certain_day_is_refused(cell):
    assert refused(column_of, BORN, cell) == ["N522"]


def test_a_row_or_the_plan_settles_the_order_of_day_and_month():
    assert column_of(BORN, "03/04/1990", "24/09/1974")[0] == day(1990, 4, 3)
    assert column_of(BORN, "03/04/1990", "09/24/1974")[0] == day(1990, 3, 4)
    assert column_of(BORN, "03/04/1990", date_order="month_first") == [day(1990, 3, 4)]
    assert refused(column_of, BORN, "24/09/1974", date_order="month_first") == ["N522"]


@pytest.mark.parametrize("cells", [["03/04/1990"], ["24/09/1974", "09/24/1974"]])
def test_an_unsettled_order_is_refused_and_the_setting_named(cells):
    (fault,) = faults(column_of, BORN, *cells)
    assert "date_order" in fault.hint


def test_labels_are_read_by_name_or_by_code():
    assert column_of(SEX, "M", "Male", "男", "男性", "ｆ", " FEMALE ") == [0, 0, 0, 0, 1, 1]
    assert column_of(evolve(SEX, codes={"male": ("1",), "female": ("2",)}), "2", "1", "2.0") == [1, 0, 1]
    assert column_of(ColumnSpec("active", FLAG), "TRUE", "no", "1", "無") == [1, 0, 1, 0]


def test_an_unknown_or_shared_code_is_refused():
    assert refused(column_of, SEX, "1", "mal") == ["N523", "N523"]
    assert refused(column_of, evolve(SEX, codes={"male": ("1",), "female": ("1",)}), "1") == ["N523"]
