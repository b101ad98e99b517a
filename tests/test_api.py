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


@pytest.mark.parametrize("setting", [{"engine": "gpu"}, {"threads": 0}, {"scenarios": 2.5}, {"seed": 7.5}])
def test_a_bad_option_raises_the_packages_own_error(plan, setting):
    with pytest.raises(nenkin.NenkinError, match="N703"):
        plan("output x = 1").run(**setting)


def test_one_runs_array_is_anothers_input(plan):
    made = plan("output q[age from 60 to 61] = age in years / 100").run()["q"]
    reader = plan("input q[age]: number\noutput x = q[61 years]")
    assert reader.run(inputs={"q": made})["x"] == 0.61
    with pytest.raises(nenkin.DataError, match="whether `age` starts from 0"):
        reader.run(inputs={"q": made.to_numpy()})


def test_the_record_gives_each_input_as_it_was_written(plan):
    paid = plan("input a = 5 yen per month\ninput b = 0 yen per year\noutput x = 1 year of a + 1 year of b")
    record = paid.run(inputs={"b": "7 yen per year"}).to_json()["record"]
    assert record["inputs"] == {"a": "5 yen per month", "b": "7 yen per year"}


@pytest.mark.parametrize(
    ("default", "value", "warned"), [("1.5%", 0.8, True), ("1.5%", 0.2, False), ("40%", 0.8, False)]
)
def test_a_bare_rate_far_above_its_default_is_questioned(plan, default, value, warned):
    notes = plan(f"input r = {default}\noutput x = r").run(inputs={"r": value}).notes
    assert ["0.8%" in note.hint for note in notes] == [True] * warned


@pytest.mark.parametrize(
    ("heading", "warned"), [("headcount", 1), ("Count of staff", 1), ("Discounted pay", 0)]
)
def test_an_optional_column_under_a_longer_name_is_questioned(plan, heading, warned):
    counted = plan("members { pay: yen; count: number = 1 }\noutput n = sum(member.count over members)")
    notes = counted.run(members={"pay": [1], heading: [5]}).notes
    assert [heading in note.hint for note in notes] == [True] * warned
