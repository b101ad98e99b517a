"""Tables, series and scenarios."""

from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from attrs import evolve
from data.kit import (
    AGE,
    BORN,
    PERCENT,
    RATE,
    SEX,
    YEAR,
    Q,
    codes,
    contents,
    day,
    faults,
    file,
    refused,
    table,
    xtbml,
)

from nenkin.data.spec import ColumnSpec
from nenkin.graph.units import DATE, NUMBER

LONG = "sex,age,qx\nmale,60,0.1\nmale,61,0.2\nfemale,60,0.3\nfemale,61,0.4\n"
BY_SEX_AND_AGE = ([[0, 1], [60, 61]], [[0.1, 0.2], [0.3, 0.4]])
COLUMNS_OF_IT = {
    "sex": ["male", "male", "female", "female"],
    "age": [60, 61, 60, 61],
    "x": [0.1, 0.2, 0.3, 0.4],
}
SELECT = xtbml(
    ("Select", ["Age", "Duration"], {30: {1: 0.1, 2: 0.2}, 31: {1: 0.3, 2: ""}}),
    ("Ultimate", ["Age"], {32: "5E-01", 33: 0.6}),
)


@pytest.mark.parametrize(
    "source",
    [
        LONG,
        "q,note,Age,性別\n0.4,,61,F\n0.3,,60,F\n0.2,,61,M\n0.1,,60,M\n",
        LONG + "Total,60,0.2\nTotal,61,0.3\n",
        "age,male,female\n60,0.1,0.3\n61,0.2,0.4\n",
        "Life table\nage;女;男;Total\n60;0,3;0,1;0,2\n61+;0,4;0,2;0,3\n",
        "sex,60歳,61歳以上,計\nmale,10%,20%,\nfemale,30%,40%,\n",
        "Rates, by age\n\n  Age  Female  Male\n  60-     0.3   0.1\n  61+     0.4   0.2\n",
        COLUMNS_OF_IT,
        pl.DataFrame(COLUMNS_OF_IT),
        pd.DataFrame(COLUMNS_OF_IT).set_index(["age", "sex"])["x"],
        pd.DataFrame({"male": [0.1, 0.2], "female": [0.3, 0.4]}, pd.Index([60, 61], name="age")),
        {("male", 60): 0.1, ("male", 61): 0.2, ("F", 60): 0.3, ("F", 61): 0.4},
    ],
)
def test_long_and_wide_layouts_give_the_same_table(source):
    assert contents(table(source, [SEX, AGE])) == BY_SEX_AND_AGE


def test_axes_are_in_the_declared_order_and_cells_know_their_rows():
    found = table(LONG, [AGE, SEX])
    assert (found.values.tolist(), found.rows.tolist()) == ([[0.1, 0.3], [0.2, 0.4]], [[2, 4], [3, 5]])
    assert found.origin == "data.csv"


def test_scenarios_can_run_down_and_years_across():
    found = table("scenario,1,2,3\n1,.1,.2,.3\n2,.4,.5,.6\n", [ColumnSpec("scenario", NUMBER), YEAR])
    assert contents(found) == ([[1, 2], [1, 2, 3]], [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]])


def test_the_value_column_is_the_named_heading_then_the_name_then_the_only_other():
    assert table("age,q,a\n1,2,3\n", value=evolve(Q, heading="a")).values.tolist() == [3]
    assert table("age,a,q\n1,2,3\n").values.tolist() == [3]
    assert table("age,a,\n1,2,\n").values.tolist() == [2]
    assert refused(table, "age,a,b\n1,2,3\n") == ["N513"]
    assert refused(table, "age,5年\n1,2\n", value=evolve(Q, heading="10年")) == ["N513"]


def test_a_title_that_names_a_key_is_not_the_header():
    assert contents(table("Year,2026\nyear,rate\n1,2\n", [YEAR])) == ([[1]], [2])


def test_a_unisex_table_is_refused_by_naming_the_column():
    (fault,) = faults(table, "age,rate\n60,0.1\n", [SEX, AGE])
    assert "no column for `sex`" in fault.message


@pytest.mark.parametrize(
    "source", ["2%\n", "rate\n0.02\n", "note,q\nassumed,0.02", 0.02, {"q": [0.02]}, np.array(0.02)]
)
def test_with_no_axes_there_is_one_value(source):
    assert contents(table(source, [])) == ([], 0.02)


def test_with_no_axes_two_values_are_refused():
    assert refused(table, "q\n1\n2\n", []) == ["N530"]
    assert refused(table, "1\n2\n", []) == ["N530"]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("age,q\n60,1\n61,1\n63,1\n", [AGE]),
        ("age,q\n60,1\n62,1\n63,1\n64,1\n", [AGE]),
        *((f"age,q\n60,1\n61,{blank}\n62,1\n", [AGE]) for blank in ("", "-", ".", "#N/A")),
        ("sex,age,q\nM,1,1\nM,2,1\nM,3,1\nF,1,1\nF,3,1\n", [SEX, AGE]),
        ("year,age,q\n1,1,1\n1,3,1\n2,1,1\n2,2,1\n2,3,1\n", [AGE, YEAR]),
        (
            "year,sex,age,q\n"
            + "".join(f"{y},{s},{a},1\n" for y, s in ("1M", "2M", "3M", "1F", "3F") for a in "123"),
            [YEAR, SEX, AGE],
        ),
        ("sex,q\nM,1\nF,\n", [SEX]),
    ],
)
def test_a_gap_is_refused(text, keys):
    assert set(refused(table, text, keys)) == {"N531"}


def test_a_gap_is_found_in_the_unit_of_the_keys():
    months = evolve(AGE, unit_scale=Fraction(1, 12))
    assert table("age,q\n6,1\n7,1\n", [months]).keys[0].labels == (0.5, 7 / 12)
    assert refused(table, "age,q\n6,1\n7,1\n9,1\n", [months]) == ["N531"]


@pytest.mark.parametrize(
    "keys", [[2015, 2020, 2025], [0, 1, 5, 10], [1, 2, 3, 4, 5, 10, 20], [0.5, 1.5, 2.5, 4.5]]
)
def test_keys_may_be_sparse_by_design(keys):
    assert contents(table(dict.fromkeys(keys, 1)))[0] == [keys]


def test_a_table_may_be_ragged_at_its_ends():
    found = table("age,male,female\n110,1,2\n111,,3\n", [SEX, AGE])
    assert contents(found) == ([[0, 1], [110, 111]], [[1, None], [2, 3]])
    found = table("year,age,q\n" + "1,1,1\n1,2,1\n1,3,1\n2,1,1\n2,2,1\n3,1,1\n3,2,1\n3,3,1\n", [AGE, YEAR])
    assert contents(found)[1][2] == [1, None, 1]


def test_blanks_at_the_ends_shorten_a_series():
    assert contents(table("year,a,q\n1,1,-\n2,1,5\n3,1,6\n4,1,\n", [YEAR])) == ([[2, 3]], [5, 6])


def test_skip_blanks_leaves_out_inner_blanks():
    text = "金利,,(単位 : %)\n基準日,1年,10年\nS49.9.24,1,8.1\nS49.9.25,1,-\nR8.4.1,1,2.3\n".encode("cp932")
    keys, value = [ColumnSpec("date", DATE, heading="基準日")], evolve(RATE, heading="10年", scale=PERCENT)
    assert refused(table, text, keys, value) == ["N531"]
    found = table(file(text, skip_blanks=True), keys, value)
    assert contents(found) == ([[day(1974, 9, 24), day(2026, 4, 1)]], [0.081, 0.023])


def test_a_dot_in_aligned_columns_is_a_cell_with_no_value():
    notes = []
    assert contents(table("Age  q\n  1  5\n  2  .\n  3  6\n", notes=notes)) == ([[1, 3]], [5, 6])
    assert codes(notes) == ["N555"]


def test_keys_may_be_months_or_era_years():
    assert contents(table("on,q\n2026-04,1\n", [ColumnSpec("on", DATE)]))[0] == [[day(2026, 4, 1)]]
    assert contents(table("year,q\n平成30年度,1\n令和元年度,1\n2020年,1\n", [YEAR]))[0] == [
        [2018, 2019, 2020]
    ]


@pytest.mark.parametrize(
    ("text", "keys"), [("age,q\n60,1\n60.0,1\n", [AGE]), ("age,male,男\n1,2,3\n", [SEX, AGE])]
)
def test_a_repeated_key_is_refused(text, keys):
    assert refused(table, text, keys) == ["N530"]


def test_an_array_runs_from_one_or_along_the_labels():
    assert contents(table([0.5, 1], [YEAR])) == ([[1, 2]], [0.5, 1])
    assert contents(table(np.arange(6).reshape(3, 2).T, [SEX, YEAR])) == (
        [[0, 1], [1, 2, 3]],
        [[0, 2, 4], [1, 3, 5]],
    )


@pytest.mark.parametrize(
    ("source", "keys", "code"),
    [
        ([1, 2, 3], [SEX], "N532"),
        ([1, 2], [SEX, AGE], "N532"),
        ([[1, 2], [3]], [SEX, AGE], "N532"),
        ([1], [BORN], "N532"),
        ({60: 1}, [SEX, AGE], "N532"),
        (pd.Series([1, 2]), [AGE], "N532"),
        (np.array([1, np.nan]), [YEAR], "N520"),
        (np.array([0.1, 0.2]), [AGE], "N532"),
        ({1: float("inf")}, [AGE], "N521"),
        (object(), [AGE], "N507"),
    ],
)
def test_values_from_python_that_do_not_fit_are_refused(source, keys, code):
    assert refused(table, source, keys) == [code]


def test_too_many_combinations_of_keys_are_refused_before_room_is_taken():
    keys = np.arange(100_000)
    assert refused(table, {"age": keys, "year": keys, "q": keys}, [AGE, YEAR]) == ["N503"]


def test_xtbml_gives_the_ultimate_table_for_one_axis_and_the_select_for_two():
    duration = ColumnSpec("duration", NUMBER)
    assert contents(table(SELECT)) == ([[32, 33]], [0.5, 0.6])
    assert contents(table(SELECT, [AGE, duration])) == ([[30, 31], [1, 2]], [[0.1, 0.2], [0.3, None]])
    assert contents(table(SELECT, [duration, AGE]))[1] == [[0.1, 0.3], [0.2, None]]
    assert contents(table(SELECT, [ColumnSpec("x", NUMBER), YEAR]))[0] == [[30, 31], [1, 2]]
    assert table(xtbml(("Select", ["Age"], {1: 2}), ("Ultimate", ["Age"], {1: 3}))).values.tolist() == [3]


def test_the_plan_chooses_between_xtbml_tables():
    text = xtbml(("Employee", ["Age"], {1: 2}), ("Annuitant", ["Age"], {1: 3}))
    assert refused(table, text) == ["N533"]
    assert table(file(text, sheet="2")).values.tolist() == [3]


def test_xtbml_that_cannot_be_trusted_is_refused():
    assert refused(table, SELECT, [SEX, AGE]) == ["N533"]
    assert refused(table, SELECT.replace("Factor>0", "Factor>3")) == ["N533"]
    assert refused(table, SELECT[:-20]) == ["N504"]
    assert refused(table, SELECT.replace("<XTbML>", '<!DOCTYPE x [<!ENTITY a "b">]><XTbML>')) == ["N504"]
