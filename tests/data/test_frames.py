"""Members given from Python."""

from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from attrs import evolve
from data.kit import BORN, EXPECTED, ID, ROWS, SALARY, SERVICE, SEX, day, members, refused

from nenkin.data.members import read_members
from nenkin.data.spec import ColumnSpec
from nenkin.graph.units import category

LISTS = {name: list(values) for name, *values in zip(*ROWS, strict=True)}
ARRAYS = {
    name: np.array(values, "datetime64[ns]" if name == "born" else None) for name, values in LISTS.items()
}
POLARS = pl.DataFrame(LISTS, strict=False)


@pytest.mark.parametrize(
    "source",
    [
        LISTS,
        ARRAYS,
        {name: np.array(values, object) for name, values in LISTS.items()},
        POLARS,
        POLARS.lazy().cast({"sex": pl.Categorical, "born": pl.Datetime, "salary": pl.Decimal(20, 2)}),
        POLARS.cast(pl.String),
        pd.DataFrame(ARRAYS),
        pd.DataFrame(ARRAYS).astype({"sex": "category", "salary": "Int64"}).set_index("id"),
    ],
)
def test_frames_and_mappings_give_what_a_clean_file_does(source):
    assert members(source) == EXPECTED


def test_a_float_array_is_not_copied():
    salary = np.array([1.0, 2.0])
    assert read_members({"salary": salary}, [SALARY], []).columns["salary"] is salary


def test_values_are_in_the_declared_unit_and_never_on_the_files_scale():
    columns = [
        evolve(SERVICE, unit_scale=Fraction(1, 12)),
        evolve(SALARY, scale=Fraction(1000), heading="給与(千円)"),
    ]
    assert members({"service": [18], "salary": [5]}, columns) == {"service": [1.5], "salary": [5]}
    assert refused(members, {"service": [18], "給与(千円)": [5]}, columns) == ["N512"]


def test_a_zoned_time_keeps_its_own_day():
    born = pd.Series(pd.to_datetime(["1990-04-03"])).dt.tz_localize("Asia/Tokyo")
    assert members({"born": born}, [BORN]) == {"born": [day(1990, 4, 3)]}


@pytest.mark.parametrize(
    "ids", [[7, 3, 7], [10**12, 3, 10**12], ["b", "a", "b"], ["a", "b", "a "], [1.0, 2.0, 1.0]]
)
@pytest.mark.parametrize("kind", [list, np.array, pl.Series])
def test_a_repeated_id_is_refused(ids, kind):
    assert refused(members, {"id": kind(ids)}, [ID]) == ["N527"]


def test_whole_number_ids_become_text():
    assert members({"id": np.array([30, 4])}, [ID]) == {"id": ["30", "4"]}


def test_many_labels_are_read_like_a_few():
    grade = ColumnSpec("grade", category(tuple(f"g{n}" for n in range(40))))
    assert members({"grade": np.array(grade.unit.labels[::-1])}, [grade]) == {
        "grade": list(range(39, -1, -1))
    }


@pytest.mark.parametrize(
    ("column", "values", "code"),
    [
        (SALARY, np.array([1, np.nan]), "N520"),
        (SALARY, np.array([1, np.inf]), "N521"),
        (SALARY, [1, None], "N520"),
        (SALARY, [1, True], "N521"),
        (SALARY, np.ma.array([1, 2], mask=[False, True]), "N520"),
        (SALARY, pd.array([1, None], "Int64"), "N520"),
        (SALARY, np.array([[1, 2]]), "N532"),
        (SALARY, 5, "N532"),
        (SALARY, [], "N505"),
        (SERVICE, np.array([5], "timedelta64[ns]"), "N521"),
        (SEX, np.array([0]), "N523"),
        (SEX, np.array(["male", pd.NA], object), "N520"),
        (BORN, np.array([19_000.0]), "N522"),
        (BORN, np.array(["NaT"], "datetime64[D]"), "N520"),
        (ID, np.array(["a", ""]), "N520"),
    ],
)
def test_bad_values_are_refused(column, values, code):
    assert refused(members, {column.name: values}, [column]) == [code]
