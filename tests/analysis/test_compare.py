import json

import pytest

import nenkin

BASE = """
plan "Old"
members { age: years; pay: yen; count: number
  columns age, pay, count
  "A": 25, 100, 2
  "B": 45, 200, 1
  "C": 55, 400, 1
}
input share = 10%
input bonus = 0 yen
method formula flat { setting floor: money = 0; amount = max(share * member.pay + bonus, floor) }
formula grant: flat { floor = 5 yen }

method comparison plain {
  value = grant.amount
  ## No one may get less.
  protected = value
  people = member.count
  ## Age.
  rows = member.age round down to 20 years
  columns = 0 years
  example[age from 30 to 31] = share * 100 yen * age in years
}
comparison review: plain

output cost = sum(member.count * grant.amount over members)
"""


@pytest.fixture
def designs(plan):
    old = plan(BASE, "old.plan")
    return old, plan(
        'plan "New" extends "old.plan"\noverride share = 5%\noverride grant { floor = 20 yen }', "new.plan"
    )


def changes(*plans, **settings):
    return nenkin.compare(plans, **settings).to_json()["changes"]


def test_the_rules_that_differ(designs):
    found = [(each["name"], each["before"], each["after"]) for each in changes(*designs)[0]["differences"]]
    assert found == [("share", "10%", "5%"), ("grant.floor", "5 yen", "20 yen")]


def test_layout_and_comments_are_no_difference(plan):
    first = plan("output a = 1_000 +  2 # note", "a.plan")
    assert changes(first, plan("## Doc.\na = 1000 +\n 2\noutput a", "b.plan"))[0]["differences"] == []


def test_causes_are_applied_in_turn(designs):
    # 80 at first; 5, 5, 10 and 20 at the lower share; 20 each with the floor.
    assert changes(*designs)[0]["causes"] == [
        {"changed": ["share"], "effect": {"cost": -40}},
        {"changed": ["grant.floor"], "effect": {"cost": 40}},
    ]


def test_changes_that_cannot_be_made_apart_go_together_and_still_add_up(plan):
    old = plan("a = 1\nb = 2\nc = 1\noutput total = (a + b) / a * c", "a.plan")
    new = plan("a = 1 yen\nb = 5 yen\nc = 2\noutput total = (a + b) / a * c", "b.plan")
    assert changes(old, new)[0]["causes"] == [
        {"changed": ["c"], "effect": {"total": 3}},
        {"changed": ["a", "b"], "effect": {"total": 6}},
    ]


def test_a_difference_in_an_imported_file_is_not_lost(plan):
    plan("x = 1", "one.plan"), plan("x = 4", "two.plan")
    old, new = (
        plan(f'import "{name}.plan" as part\noutput total = x', f"uses_{name}.plan")
        for name in ("one", "two")
    )
    assert changes(old, new)[0]["causes"] == [{"changed": ["everything else"], "effect": {"total": 3}}]


def test_winners_losers_and_cuts(designs):
    members = changes(*designs, per_member=True)[0]["members"]
    assert [members[key] for key in ("gain", "same", "lose", "cut")] == [2, 1, 1, 1]
    assert members["change_by_group"]["values"] == [[1], [pytest.approx(-1 / 3)]]
    assert members["per_member"]["after"] == {"axes": {"member": ["A", "B", "C"]}, "values": [20, 20, 20]}
    assert "New cuts the benefit of 1 member. No one may get less." in str(nenkin.compare(designs))


def test_a_grid_of_inputs(designs, command, tmp_path):
    finished = command(
        "compare", tmp_path / "old.plan", "--vary", "share=10%,20%", "--vary", "bonus=0,1", "--format", "json"
    )
    result = json.loads(finished.out)
    assert [each["outputs"]["cost"] for each in result["plans"]] == [80, 84, 160, 164]
    assert result["plans"][3]["plan"] == "share = 20%, bonus = 1"
    assert [cause["effect"]["cost"] for cause in result["changes"][2]["causes"]] == [80, 4]


def test_brief_leaves_out_causes_and_members(designs):
    (found,) = changes(*designs, brief=True)
    assert (len(found["differences"]), found["causes"], found["members"]) == (2, [], None)


def test_designs_see_the_same_scenarios(plan):
    text = "draw luck: normal\noutput x = {} + luck"
    first, second = nenkin.compare(
        [plan(text.format(0), "a.plan"), plan(text.format(1), "b.plan")], scenarios=5
    ).results
    assert second["x"].to_numpy() - first["x"].to_numpy() == pytest.approx([1] * 5)
    assert first["x"].to_numpy().std() > 0.1


@pytest.mark.slow
def test_the_parts_of_two_unlike_schemes_add_up():
    members = {"sex": ["male", "female"], "age": [50, 58], "service": [25, 4], "salary": [450_000, 300_000]}
    result = nenkin.compare(["final_salary", "cash_balance"], members=members, show=["pbo"]).to_json()
    before, after = (each["outputs"]["pbo"] for each in result["plans"])
    causes = result["changes"][0]["causes"]
    assert sum(cause["effect"]["pbo"] for cause in causes) == pytest.approx(after - before, rel=1e-12)
    assert {name for cause in causes for name in cause["changed"]} >= {
        "scale",
        "lump_sum",
        "waiting.revaluation",
    }
    assert "everything else" not in [name for cause in causes for name in cause["changed"]]


def test_thousands_are_not_taken_for_a_list(command):
    finished = command("compare", "brp_annuity", "--vary", "principal=1,500,000")
    assert (finished.status, finished.out) == (2, "")
    assert "1_500_000" in finished.err
