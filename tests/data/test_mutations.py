"""Whatever is done to a file, the reader gives a result or a DataError."""

import numpy as np
from data.kit import AGE, BORN, CLEAN, COLUMNS, ROWS, SEX, YEAR, file, members, table, workbook, xtbml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from nenkin.data.members import describe_members
from nenkin.diagnostics import DataError

SAMPLES = [
    (CLEAN, None),
    ("名簿\n社員番号;性別;生年月日;勤続年数;給与(円)\n1;男;13/4/1990;1,5;¥300.000\n合計;;;;1\n", None),
    ("sex,age,qx\nmale,60,1%\nmale,61,0.2\nfemale,60,0.3\nfemale,61+,0.4\n", [SEX, AGE]),
    (
        "Rates\n\nYear  Age  Female  Male\n1947    0     0.1     .\n1947    1     0.3   0.4\n",
        [YEAR, SEX, AGE],
    ),
    ("year\t1\t2\n2020\t5\t6\n2021\t7\t8\n", [YEAR, AGE]),
    ("born,q\nR8.4.1,1\n2026-04-02,-\n", [BORN]),
    ("q\n0.02\n", []),
    (xtbml(("Select", ["Age", "Year"], {30: {1: 0.1, 2: 0.2}})), [AGE, YEAR]),
]
PIECES = [
    *',;\t\n\r" .-+%()0９²٣\0\ufeff',
    "",
    "  ",
    "1e308",
    "1e999",
    "nan",
    "Total",
    "age",
    "sex",
    "年",
    "sep=;\n",
    "9" * 400,
]
EDITS = st.lists(
    st.tuples(st.integers(0, 400), st.integers(0, 9), st.sampled_from(PIECES) | st.text(max_size=2)),
    max_size=5,
)
SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


def check(source, keys):
    try:
        if keys is None:
            assert describe_members(source, COLUMNS).rows >= 0
            assert all(np.isfinite(values).all() for name, values in members(source).items() if name != "id")
        else:
            found = table(source, keys)
            assert found.values.shape == tuple(len(each.labels) for each in found.keys)
            assert all(
                np.isfinite(each.labels).all() and (np.diff(each.labels) > 0).all() for each in found.keys
            )
            assert not np.isinf(found.values).any()
    except DataError as error:
        assert all(fault.place and fault.hint and str(fault) for fault in error.diagnostics)


@settings(SEEDED, max_examples=120)
@given(st.sampled_from(SAMPLES), EDITS, st.sampled_from(["utf-8", "cp932", "utf-16"]), st.booleans())
def test_mutated_text_gives_a_result_or_a_diagnostic(sample, edits, codec, skip_blanks):
    text, keys = sample
    for position, length, piece in edits:
        position %= len(text) + 1
        text = text[:position] + piece + text[position + length :]
    check(file(text.encode(codec, errors="replace"), skip_blanks=skip_blanks), keys)


@settings(SEEDED, max_examples=10)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 2), st.integers(0, 4), st.sampled_from([*PIECES, None, True, 1e300, -1, (5, "0%")])
        )
    )
)
def test_a_mutated_workbook_gives_a_result_or_a_diagnostic(edits):
    rows = [list(row) for row in ROWS]
    for row, column, value in edits:
        rows[row][column] = value
    check(workbook({"a": rows}), None)
