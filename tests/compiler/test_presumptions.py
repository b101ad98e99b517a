"""`presume` and `presuming` warn, and change no result."""

import pytest

import nenkin

MEMBERS = {"id": ["A", "B"], "x": [4, -9]}
SIZE = """
members { x: number }
function size(x) = abs(x) presuming x >= 0 else "below zero" hint "say why"
"""


def messages(found):
    return [note.message for note in found.notes]


def test_a_presumption_that_fails_names_the_member_and_leaves_the_result(plan, engine):
    result = plan(SIZE + "output total = sum(size(member.x) over members)").run(
        members=MEMBERS, engine=engine
    )
    assert result["total"] == 13
    assert messages(result) == ["below zero"]
    assert "member B" in str(result.notes[0])


def test_one_in_a_branch_that_is_not_taken_is_silent(plan):
    text = SIZE + "output total = sum((if member.x > 0 then size(member.x) else 1) over members)"
    assert messages(plan(text).run(members=MEMBERS)) == []


def test_each_of_several_is_given(plan):
    text = (
        SIZE
        + 'output total = sum((size(member.x) presuming member.x < 0 else "above" hint "h") over members)'
    )
    assert sorted(messages(plan(text).run(members=MEMBERS))) == ["above", "below zero"]


def test_a_fault_in_its_condition_does_not_stop_the_run(plan):
    text = SIZE + 'output total = sum((1 presuming 1 / (member.x - 4) < 1 else "m" hint "h") over members)'
    assert plan(text).run(members=MEMBERS)["total"] == 2


def test_a_real_fault_behind_one_still_stops_the_run(plan):
    with pytest.raises(nenkin.RunError, match="division by zero"):
        plan(SIZE + "output total = sum(1 / (size(member.x) - 9) over members)").run(members=MEMBERS)


def test_it_is_no_fault_to_a_test_or_a_proof(plan):
    text = """
    input x = -1
    y = x presuming x > 0 else "m" hint "h"
    test "holds" { expect y == -1 }
    test "does not fail" { expect y fails }
    prove "y is x": y == x
    """
    assert [outcome.passed for outcome in plan(text).test()] == [True, False]
    assert plan(text).prove()["proofs"][0]["status"] == "proved"


@pytest.mark.parametrize(
    ("settings", "warned"),
    [("", False), ("rate = 2%", False), ("rate = year * 1%", True), ("rate = year * 1%; term = 1", False)],
)
def test_what_a_section_states_and_what_varies(plan, settings, warned):
    text = f"""
    method loan level {{
      setting rate: rate read once = 1%
      setting term: number = 1
      presume is_stated(term) or not varies(rate, age, year) else "m" hint "h"
    }}
    moment once
    loan house: level {{ {settings} }}
    output x = 1
    """
    assert messages(plan(text).run()) == ["m"] * warned


def test_a_relative_margin(plan):
    text = """
    test "near" { expect -1_001 yen == -1_000 yen within 0.1% relative }
    test "far" { expect 1_002 yen == 1_000 yen within 0.1% relative }
    """
    assert [outcome.passed for outcome in plan(text).test()] == [True, False]


def test_a_failed_expectation_shows_both_sides(plan):
    (outcome,) = plan('test "t" { expect 2 yen * 4 == 2 yen * 3 }').test()
    assert outcome.failures[0].notes == ("`2 yen * 4` is 8 yen", "`2 yen * 3` is 6 yen")
