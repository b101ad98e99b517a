import json

import pytest

import nenkin


def test_a_smooth_target(plan):
    found = plan("input i = 2%\noutput v = (1 + i) ^ 10").solve("i", "v", 2)
    assert (found["status"], found["value"]) == ("met", pytest.approx(2**0.1 - 1, rel=1e-8))


def test_a_target_that_rounding_steps_over(plan):
    found = plan("input r = 1%\noutput x = 10_000 yen * r round up to 100 yen").solve("r", "x", "330 yen")
    assert (found["status"], found["reached"], found["outputs_there"]) == ("nearest", 300, [300, 400])
    assert found["value"] == pytest.approx(0.03)


def test_a_range_with_no_answer(plan, command, tmp_path):
    plan("input r = 1%\noutput x = 100 * r")
    finished = command(
        "solve", tmp_path / "test.plan", "--for", "r", "--target", "x=50", "--between", "0%,10%"
    )
    assert finished.status == 1
    assert finished.out.startswith("Found no r from 0% to 10% that makes x 50.")


def test_an_output_that_turns_inside_the_range(plan):
    found = plan("input x = 0\noutput y = (x - 5) ^ 2").solve("x", "y", 4, between=(0, 10))
    assert found["value"] in (3, 7)


def test_a_duration_moves_in_its_own_unit(plan):
    found = plan("input wait = 6 months\noutput x = sum(1 for k from 1 to wait in months)").solve(
        "wait", "x", 18
    )
    assert (found["status"], found["value"]) == ("met", 1.5)


def test_the_search_passes_over_values_at_which_the_plan_fails(plan):
    assert plan("input p: probability = 0.9\noutput x = 10 * p").solve("p", "x", 1)["value"] == pytest.approx(
        0.1
    )


def test_a_target_in_another_unit_is_refused(plan):
    with pytest.raises(nenkin.PlanError, match="the target is in years"):
        plan("input r = 1%\noutput x = 100 yen * r").solve("r", "x", "3 years")


@pytest.mark.slow
def test_the_pay_credit_that_costs_what_another_plan_does(command, tmp_path):
    (tmp_path / "m.csv").write_text("sex,age,service,salary\nmale,55,5,400000\n")
    members = ["--members", tmp_path / "m.csv", "--format", "json"]
    asked = [
        "--for",
        "pay_credit_rate",
        "--target",
        "pv_benefits",
        "--match",
        "final_salary",
        "--step",
        "0.1%",
    ]
    found = json.loads(command("solve", "cash_balance", *asked, *members).out)

    def cost(name, **inputs):
        return nenkin.load(name).run(members=tmp_path / "m.csv", inputs=inputs, show=["pv_benefits"])[
            "pv_benefits"
        ]

    low, high = found["between"]
    assert high - low == pytest.approx(0.001)
    assert (
        cost("cash_balance", pay_credit_rate=low)
        < cost("final_salary")
        < cost("cash_balance", pay_credit_rate=high)
    )


def test_a_pole_is_no_answer(plan):
    found = plan("input r = 5%\noutput x = 25 / r").solve("r", "x", 0, between=("-3%", "4%"))
    assert (found["status"], found["value"]) == ("none", None)


def test_the_search_comes_near_to_0(plan):
    assert plan("input r = 5%\noutput x = 25 / r").solve("r", "x", 5_000)["value"] == pytest.approx(0.005)


def test_the_search_comes_near_to_where_the_plan_fails(plan):
    narrow = plan("input x: years from 50 to 59 = 50 years\noutput y = x in years")
    assert narrow.solve("x", "y", 58)["value"] == 58
