"""Agency downloads, untouched, against the same files split by hand. NENKIN_REAL_DATA names their folder."""

import csv
import os
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from data.kit import AGE, ID, PERCENT, RATE, SALARY, SEX, YEAR, contents, day, members, table

from nenkin.data.spec import ColumnSpec, File
from nenkin.graph.units import DATE, NUMBER

FOLDER = Path(os.environ.get("NENKIN_REAL_DATA", "")).absolute()
pytestmark = pytest.mark.skipif(not os.environ.get("NENKIN_REAL_DATA"), reason="NENKIN_REAL_DATA is not set")


def real(name, **settings):
    return File(FOLDER / name, name, **settings)


def test_the_ministrys_daily_yields():
    source = real("as_published/jgbcm_all.csv", skip_blanks=True)
    found = table(
        source, [ColumnSpec("date", DATE, heading="基準日")], evolve(RATE, heading="10年", scale=PERCENT)
    )
    expected = {}
    for row in csv.reader(source.path.read_text("cp932").splitlines()[2:]):
        year, month, day_of_month = map(int, row[0][1:].split("."))
        if row[10] != "-":
            year += {"S": 1925, "H": 1988, "R": 2018}[row[0][0]]
            expected[day(year, month, day_of_month)] = float(Decimal(row[10]) / 100)
    assert contents(found) == ([list(expected)], list(expected.values()))


def test_the_mortality_databases_death_rates():
    source = real("as_published/JPN_Mx_1x1.txt")
    rows = [line.split() for line in source.path.read_text().splitlines()[3:] if line.strip()]
    expected = [[np.nan if row[n] == "." else float(row[n]) for n in (3, 2)] for row in rows]
    found = table(source, [YEAR, AGE, SEX])
    assert found.keys[1].labels == tuple(range(111))
    assert np.array_equal(found.values.reshape(-1, 2), expected, equal_nan=True)


def test_the_fertility_databases_rates():
    source = real("as_published/JPNasfrRR.txt")
    found = table(source, [YEAR, AGE])
    assert found.keys[1].labels == tuple(range(12, 56))
    lines = source.path.read_text().splitlines()[3:]
    assert found.values.ravel().tolist() == [float(line.split()[2]) for line in lines if line.strip()]


def test_the_school_schemes_members():
    found = members(real("school_members.csv"), [ID, SEX, AGE, SALARY, ColumnSpec("count", NUMBER)])
    assert (len(found["id"]), sum(found["count"])) == (1820, 513_361)
