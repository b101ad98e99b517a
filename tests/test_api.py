import pandas
import polars
import pytest

import nenkin

PLAN = """
members { sex: sex; pay: yen per month }
input rate[sex]: rate = 10%
output cost = 1 month of member.pay * rate[member.sex]
output total = sum(cost over members)
"""
COLUMNS = {"id": ["007", "008"], "sex": ["male", "female"], "pay": [100, 300]}


@pytest.mark.parametrize("make", [dict, polars.DataFrame, pandas.DataFrame])
def test_members_from_memory(plan, make):
    result = plan(PLAN).run(members=make(COLUMNS), inputs={"rate": {"male": 0.1, "female": 0.5}})
    assert result["total"] == 160
    assert result["cost"].to_numpy().tolist() == [10, 150]
    assert result["cost"].to_polars().rows() == [("007", 10), ("008", 150)]
    assert result["cost"]["008"] == 150


def test_members_from_a_path(plan, tmp_path):
    polars.DataFrame(COLUMNS).write_csv(tmp_path / "m.csv")
    assert plan(PLAN).run(members=tmp_path / "m.csv", inputs={"rate": 0.25})["total"] == 100
    assert plan(PLAN).run(members=str(tmp_path / "m.csv"), inputs={"rate": "50%"})["total"] == 200


def test_a_float_input_means_its_decimal_digits(plan):
    rounded = plan("input r = 1%\noutput x = 100_000 yen * (1 + r) round up to 100 yen")
    assert rounded.run(inputs={"r": 0.1})["x"] == 110_000


def test_compare():
    comparison = nenkin.compare(["brp_annuity", nenkin.load("brp_annuity_split")], inputs={"returns": -0.1})
    assert [result["payment"][2] for result in comparison.results] == [200_116, 178_571]


def test_faults_are_one_family_that_carries_diagnostics(plan):
    cases = [
        (nenkin.PlanError, lambda: plan("x = y")),
        (nenkin.PlanError, lambda: plan(PLAN).run(members=COLUMNS, inputs={"rate": float("nan")})),
        (nenkin.DataError, lambda: plan(PLAN).run(members={"sex": ["male"]})),
        (nenkin.RunError, lambda: plan("x = 1 / 0%").run()),
    ]
    for kind, attempt in cases:
        with pytest.raises(nenkin.NenkinError) as raised:
            attempt()
        assert type(raised.value) is kind
        assert raised.value.diagnostics[0].hint


def test_a_misspelled_setting_is_refused(plan):
    with pytest.raises(TypeError, match="'input'"):
        plan("input r = 1%\noutput r").run(input={"r": 2})
