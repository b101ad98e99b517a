"""Uses each public name of release 0.1.0, and reads the results that it saved."""

import datetime
import json
from pathlib import Path

import polars

import nenkin

plan = nenkin.load("plans/brp_annuity.plan")
assert isinstance(plan, nenkin.Plan)
assert plan.title == "Benchmark-related annuity, recalculated each year"

result = plan.run(inputs={"returns": -0.10, "term": "15 years"}, engine="numpy", threads=1, cluster=None)
assert isinstance(result, nenkin.Result)
assert (result.title, list(result), len(result)) == (plan.title, ["opening_balance", "payment"], 2)
assert result.notes == ()
assert "200,116" in str(result)
assert "200,116" in result._repr_html_()

payment = result["payment"]
assert isinstance(payment, nenkin.LabelledArray)
assert payment[2] == payment.to_numpy()[1] == 200_116
assert payment.axes == {"year": list(range(1, 16))}
assert payment.to_polars().row(1, named=True) == {"year": 2, "payment": 200_116}

# Files that the release saved hold what is saved today, and still serve as inputs.
for ending in ("json", "csv", "parquet", "xlsx", "html", "txt"):
    result.save(f"today.{ending}")
saved = json.loads(Path("saved/annuity.json").read_text("utf-8"))
for today in (result.to_json(), json.loads(Path("today.json").read_text("utf-8"))):
    assert all(today[key] == saved[key] for key in ("plan", "outputs", "units"))
    assert today["record"].keys() >= saved["record"].keys()
assert Path("today.csv").read_bytes() == Path("saved/annuity.csv").read_bytes()
assert polars.read_parquet("today.parquet").equals(polars.read_parquet("saved/annuity.parquet"))
assert (
    plan.run(inputs={"returns": polars.DataFrame({"year": range(1, 16), "r": -0.1})})["payment"][2] == 200_116
)

assert [outcome.failures for outcome in plan.test()] == [(), ()]
assert plan.test()[0].title == "the published table at a return of 3%"

explanation = plan.explain("payment[7]", depth=2, member=None)
assert isinstance(explanation, nenkin.Explanation)
assert explanation.to_json()["value"] == 246_979
assert "246,979" in repr(explanation)
explanation.save("payment.xlsx")

steady = nenkin.load("steady_state")
solved = steady.solve("contribution", "fund", 525, between=(0, 100), step=1)
assert solved["value"] == 75
assert abs(steady.solve("contribution", "fund", steady)["value"] - 75) < 1e-6
assert {proof["status"] for proof in steady.prove(time_limit=60)["proofs"]} == {"proved"}

checked = nenkin.load("amortisation").check(
    as_of=datetime.date(2026, 4, 1), rules=["amortisation_period"], inputs={"period": 25}
)
assert "violated" in [rule["status"] for rule in checked["rules"]]

comparison = nenkin.compare([plan, "brp_annuity_split"], brief=True, inputs={"returns": -0.1})
assert isinstance(comparison, nenkin.Comparison)
assert [each["payment"][2] for each in comparison.results] == [200_116, 178_571]
assert (len(comparison.to_json()["plans"]), comparison.notes) == (2, ())
comparison.save("comparison.csv")
assert len(nenkin.compare([steady], vary={"contribution": [70, 80]}, brief=True).results) == 2

members = {"id": ["007"], "grade": ["staff"], "age": [59], "service": [9], "points": [100], "frozen": [0]}
valued = nenkin.load("graded_points").run(members=members, show=["obligation"], per_member=True)
assert valued.per_member["obligation"]["007"] == valued["obligation"]

Path("drawn.plan").write_text("draw z: normal\noutput x = z", "utf-8")
drawn = nenkin.load("drawn.plan")
assert drawn.run(scenarios=3, seed=7)["x"][3] == drawn.run(scenario=3, seed=7)["x"][3]

failures = [
    (nenkin.PlanError, "N701", lambda: plan.run(inputs={"no_such_input": 1})),
    (nenkin.DataError, "N501", lambda: plan.run(inputs={"returns": Path("no_such_file.csv")})),
    (nenkin.RunError, "N603", lambda: steady.run(inputs={"interest": 0})),
]
for kind, code, attempt in failures:
    try:
        attempt()
    except nenkin.NenkinError as error:
        fault = error.diagnostics[0]
        assert isinstance(error, kind)
        assert isinstance(fault, nenkin.Diagnostic)
        assert (fault.code.value, fault.severity) == (code, "error")
        assert all(hasattr(fault, name) for name in ("message", "marks", "hint", "notes", "place"))
    else:
        raise AssertionError(f"no {kind.__name__}")
