"""The fast path gives exactly what the general reader gives."""

import pytest
from data.kit import COLUMNS, file

from nenkin.data.members import read_members
from nenkin.data.sources import plain
from nenkin.diagnostics import DataError

LINES = [f"{n:05},male,1990-04-03,{n}.5,{n + 1000},x" for n in range(130)]


def text_with(*changed, at=120):
    return "\n".join(["Title", "id,sex,born,service,salary,note", *LINES[:at], *changed, *LINES[at:], ""])


def outcome(text):
    notes = []
    try:
        found = read_members(file(text), COLUMNS, notes)
    except DataError as error:
        return [(fault.code, fault.place) for fault in error.diagnostics]
    return list(found.ids), list(found.rows), {k: v.tolist() for k, v in found.columns.items()}, notes


@pytest.fixture
def _small_blocks(monkeypatch):
    monkeypatch.setattr(plain, "LEAST_BYTES", 0)
    monkeypatch.setattr(plain, "_BLOCK_BYTES", 2000)


@pytest.mark.usefixtures("_small_blocks")
@pytest.mark.parametrize(
    "text", [text_with(), text_with().replace("\n", "\r\n"), text_with().replace(",x", ',"a,b"')]
)
def test_a_clean_file_stays_on_the_fast_path(text):
    found = read_members(file(text), COLUMNS, [])
    assert found.rows == range(3, 133)
    assert found.columns["salary"].tolist() == list(range(1000, 1130))
    assert found.ids[7] == "00007"


@pytest.mark.parametrize("at", [0, 130])
@pytest.mark.parametrize(
    "rows",
    [
        "",
        ",,,,,",
        "Total,,,1,2,",
        "Source: the personnel office,,,,,",
        "B,male,1990-04-03,1,300,000,x",
        "B,male,1990-04-03,1,300,000,x\nC,male,1990-04-03,1,5",
        'B,male,1990-04-03,1,"300,000",x',
        'B,male,1990-04-03,"1,5",5,x',
        'B,male,1990-04-03,1,5,"\nC,male,1990-04-03,1,5,"',
        'B,male,1990-04-03,1,5,"a\nb"',
        " B , M ,1990/4/3, 1 ,5 ,",
        "B,male,1990-04-03,nan,inf,x",
        "B,male,1990-04-03,,-5,x",
        "B,male,1990-04-03,1.5x,1e,x",
        "00003,?,x,1,5,x",
    ],
)
def test_an_odd_row_has_the_same_outcome_on_both_paths(rows, at, request):
    general = outcome(text_with(rows, at=at))
    request.getfixturevalue("_small_blocks")
    assert outcome(text_with(rows, at=at)) == general
