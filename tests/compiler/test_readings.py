"""A formula that a reader could take two ways is refused, and brackets settle it."""

import pytest

import nenkin


@pytest.mark.parametrize(
    ("doubtful", "plain", "value"),
    [
        ("1234 round down to 100 + 50", "(1234 round down to 100) + 50", 1250),
        ("1234 round down to 100 * 2", "1234 round down to (100 * 2)", 1200),
        ("4 ^ 1/2", "4 ^ (1/2)", 2),
        ("2026-4-1", "2026 - 4 - 1", 2021),
        ("2026/04/01", "2026 / 4 / 1", 506.5),
        ("count(true for m from 0 months to 36 months)", "count(true for m from 0 to 36)", 37),
        ("sum(member.a otherwise 0 + 1 over members)", "sum((member.a otherwise 0) + 1 over members)", 6),
    ],
)
def test_two_readings(plan, doubtful, plain, value):
    text = 'members { a: number optional; columns a; "A": 5 }\noutput x = '
    with pytest.raises(nenkin.PlanError, match="N106"):
        plan(text + doubtful)
    assert plan(text + plain).run()["x"] == value
