"""`with`, `given` and `override` hold a new value to what the plan asks of the old one."""

import pytest

import nenkin
from support import assert_passes

PLAN = """
input low = 1
input high = 5
input other = 0
require low < high else "the limits are in order"
members {
  age: years from 15
  pay: yen
  require member.pay >= least_pay else "a member has pay"
  columns age, pay
  "A": 30, 100
  "B": 40, 200
}
least_pay = 1 yen
method loan level {
  setting term: years
  require term > 0 else "a loan has a term"
  length = term in years
}
term = 3 years
loan house: level { term = term }
table rates by year { 2020: 1, 2 }
input scale = 1
require scale * rates < 10 else "rates are small"
width = high - low
payroll = sum(member.pay - least_pay over members)
axis shift from 1 to 2
"""


@pytest.mark.parametrize(
    ("shown", "words"),
    [
        ("width with { low = 9 }", "the limits are in order"),
        ("sum((width with { low = 3 * shift }) over shift)", "the limits are in order"),
        ("house.length with { term = -1 years }", "a loan has a term"),
        ("house.length with { house.term = 0 years }", "a loan has a term"),
        ("member.pay with { member.pay = 0 yen }", "a member has pay"),
        ("payroll with { least_pay = 150 yen }", "a member has pay"),
        ("(scale * rates)[year: 2020] with { scale = 6 }", "rates are small"),
        ("member.age with { member.age = 10 years }", "cannot be below 15"),
    ],
)
def test_with_is_held(plan, shown, words, engine):
    with pytest.raises(nenkin.RunError, match=words):
        plan(PLAN).run(show=[shown], engine=engine)


@pytest.mark.parametrize(
    ("shown", "value"),
    [
        ("width with { low = 9; high = 10 }", 1),
        ("(width with { low = -9 }) with { high = 0 }", 9),
        ("if other > 0 then (width with { low = 9 }) else 7", 7),
        ("term with { term = -1 years }", -1),
        ("payroll with { least_pay = 100 yen }", 100),
        ("2 * least_pay with { least_pay = 150 yen }", 300),
        ("(width with { low = age in years })[age: 2 years]", 3),
    ],
)
def test_only_the_lines_that_bear_on_the_value_count(plan, shown, value):
    assert plan(PLAN).run(show=[shown])[shown] == value


def test_a_held_value_keeps_its_axes_in_order(plan):
    result = plan(PLAN + "output x = rates * low with { low = shift }").run()
    assert list(result["x"].axes) == ["year", "shift"]


def test_a_requirement_may_itself_use_with(plan):
    text = PLAN + 'require (width with { low = 2 }) > 0 else "room"\noutput x = width with { low = 3 }'
    assert plan(text).run()["x"] == 2


def test_given_is_held_as_with_is(plan):
    tests = """
    test "column" { given member.age = 10 years; given member.pay = 1 yen; expect member.age fails "below 15" }
    test "rule" { given chance = 2; expect chance fails "above 1" }
    chance: probability = 50%
    """
    assert_passes(plan(PLAN + tests).test())


METHOD = """
type side = one of left, right
method loan plain {
  setting side: side = left
  setting share: probability = 50%
}
"""


@pytest.mark.parametrize("line", ["override side = right", "override setting side = right"])
def test_an_override_of_a_setting_keeps_its_labels(plan, line):
    text = f"{METHOD}method loan other extends plain {{ {line} }}\nloan a: other\noutput x = a.side == right"
    assert plan(text).run()["x"]


def test_an_override_of_a_setting_keeps_its_limits(plan):
    text = (
        METHOD + "method loan other extends plain { override share = 2 }\nloan a: other\noutput x = a.share"
    )
    with pytest.raises(nenkin.RunError, match="above 1"):
        plan(text).run()


def test_an_override_of_a_rule_keeps_its_labels_in_sight(plan):
    plan("way: rounding = up\noutput x = rounded(1.5, 1, way)", "base.plan")
    assert plan('plan "V" extends "base.plan"\noverride way = down').run()["x"] == 1


@pytest.mark.parametrize(
    ("rule", "parts"),
    [
        ("x[year from 2020 to 2021] = sum(member.pay * rates over members)", [[100, 200], [200, 400]]),
        ("x[2020] = 0 yen; x[year from 2021 to 2021] = payroll", [[0, 99], [0, 199]]),
        (
            "y[year from 2020 to 2021] = sum(member.pay * rates over members); x = sum(y over year)",
            [300, 600],
        ),
        ("x = payroll with { least_pay = 50 yen }", [50, 150]),
    ],
)
def test_a_ranged_total_has_each_members_part(plan, rule, parts):
    result = plan(f"{PLAN}{rule}\noutput x").run(per_member=True)
    assert result.per_member["x"].to_numpy().tolist() == parts
