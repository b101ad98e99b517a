import pytest

import nenkin

PLAN = """
members = "m.csv" { pay: yen; service: years }
input index[year]: rate = "index.csv"
table scale by service { from 0 years: 0%; from 3 years: 50% }

## Article 12. Interest.
rate = index + 0.5% floor 1.5% cap 4.5%

balance[2020] = member.pay
balance[year from 2021 to 2060] = balance[year - 1] * (1 + rate[year: 2021]) round down to 1 yen

output paid = if member.service >= 3 years then balance[2021] * scale[member.service] else 0
output total = sum(paid over members)
"""


@pytest.fixture
def loaded(plan, tmp_path):
    (tmp_path / "m.csv").write_text("id,pay,service\n00123,1001,4\n00456,500,1\n")
    (tmp_path / "index.csv").write_text("year,index\n2020,9%\n2021,0.2%\n")
    return plan(PLAN)


def test_formula_values_branch_floor_comment_and_rows(loaded):
    text = repr(loaded.explain("paid", member="00123"))
    for words in [
        "paid for member 00123 = 508 yen",
        "= if 4 years >= 3 years then 1,016 yen * 50% else 0",
        "`member.service >= 3 years` is true, so `then` applies",
        "1016.015 is rounded down to 1",
        "## Article 12. Interest.",
        "the floor of 0.015 applies to 0.007",
        "test.plan:7",
        "from row 3 of",
        "the band for service from 3 years",
        "m.csv, row 2",
    ]:
        assert words in text


def test_the_branch_not_taken_is_not_followed(loaded):
    assert [part["name"] for part in loaded.explain("paid", member="00456").to_json()["parts"]] == [
        "member.service"
    ]


def test_a_long_recurrence_folds_into_a_table(loaded):
    explained = loaded.explain("balance[2060]", member="00456")
    balances = [500]
    for _ in range(40):
        balances.append(balances[-1] * 1015 // 1000)
    assert [row[1] for row in explained.to_json()["tables"][0]["rows"]] == [str(each) for each in balances]
    assert len(repr(explained).splitlines()) < 45


def test_depth(loaded):
    assert "Article 12" not in repr(loaded.explain("paid", member="00123", depth=1))


def test_a_total_gives_one_members_part(loaded):
    assert loaded.explain("total").to_json()["value"] == 508
    assert loaded.explain("total", member="00456").to_json()["value"] == 0


def test_one_scenario_is_the_one_of_a_bulk_run(plan):
    loaded = plan("draw luck: normal\noutput x = 100 + luck")
    explained = loaded.explain("x", scenario=17, seed=4)
    assert explained.to_json()["value"] == pytest.approx(loaded.run(scenarios=20, seed=4)["x"][17], rel=1e-15)
    assert "a random draw" in repr(explained)


def test_the_published_annuity(command):
    text = command("explain", "brp_annuity", "payment[7]", "--set", "returns=-10%").out
    assert "= 100,000 yen" in text.splitlines()[0]
    assert "the floor of 900,000 applies to 840,861" in text


def test_a_fault_is_no_explanation(plan):
    with pytest.raises(nenkin.RunError, match="division by zero"):
        plan("input a = 0\noutput x = 1 / a").explain("x")


def test_one_life_with_no_inputs_is_followed_down_to_the_plans_own_rules(plan):
    one = plan("""
import benefits, decrements, timelines, valuation
timeline career: yearly { age_now = 58 years; service_now = 8 years; retirement_age = 60 years }
decrements exits: additive
benefit leaving: lump_sum { on = retirement; amount = 100 yen * service in years }
valuation books: projected_unit_credit { discount_rate = 2% }
output pbo = books.member_pbo
""")
    assert "leaving.amount[service: 10 years] = 1,000 yen" in str(one.explain("pbo"))


@pytest.mark.parametrize(
    ("value", "shown", "rounded"),
    [
        ("sum(8_713.05 for k from 1 to 480)", "4,182,264", "4,182,264"),
        ("99.9999996", "99.9999996", "99"),
        ("99.9999999998", "99.9999999998", "99"),
        ("99.99999999992 * exp(0)", "100", "100"),
        ("4_182_263.9999996", "4,182,263.9999996", "4,182,263"),
        ("876_543_210_986.95", "876,543,210,986.95", "876,543,210,986"),
    ],
)
def test_a_value_is_shown_with_the_digits_that_its_rounding_needs(plan, value, shown, rounded):
    text = repr(plan(f"x = {value}\noutput y = x round down to 1").explain("y"))
    assert text.startswith(f"y = {rounded} ")
    assert f"= {shown} round down to 1\n" in text


def test_rates_and_tables_show_those_digits_too(plan):
    rules = "input r: rate = 99.99999999%\nx[0] = 0\nx[t from 1 to 5] = x[t - 1] + 20 * r\n"
    text = repr(plan(rules + "output y = x[5] round down to 1").explain("y"))
    assert "r = 99.99999999%" in text
    assert text.count("99.99999999\n") >= 1
    assert " 100\n" not in text


@pytest.mark.parametrize(
    "rules",
    [
        "output y = sum(x * k for k from 1 to 5_000_000)",
        "output y = sum(x * j * k for j from 1 to 3_000 for k from 1 to 3_000)",
        "s[0] = x\ns[t from 1 to 900_000] = s[t - 1] + x\noutput y = s[900_000]",
    ],
)
def test_a_workbook_of_too_many_cells_is_refused_before_it_is_worked_out(command, tmp_path, rules):
    (tmp_path / "large.plan").write_text(f"input x = 2\n{rules}\n")
    said = command("explain", str(tmp_path / "large.plan"), "y", "--out", str(tmp_path / "y.xlsx")).err
    assert "more than 400,000 cells" in said
    assert not (tmp_path / "y.xlsx").exists()
