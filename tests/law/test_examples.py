import json

import pytest


@pytest.mark.parametrize(
    "name",
    [
        "cash_balance",
        "amortisation",
        *(pytest.param(n, marks=pytest.mark.slow) for n in ("brp", "final_salary", "points")),
    ],
)
def test_the_shipped_schemes_pass_today(command, name):
    finished = command("check", name, "--format", "json", "--time-limit", "120")
    rules = json.loads(finished.out)["rules"]
    assert [rule["id"] for rule in rules if rule["status"] not in ("holds", "not_applicable")] == []
    assert finished.status == 0
    assert "amortisation_period" in [rule["id"] for rule in rules if rule["status"] == "holds"]


@pytest.mark.slow
def test_the_benchmark_plan_was_not_lawful_in_2013(command):
    finished = command(
        "check", "brp", "--as-of", "2013-12-01", "--rule", "revaluation_floor", "--format", "json"
    )
    (rule,) = json.loads(finished.out)["rules"]
    assert (finished.status, rule["status"], rule["citation"]) == (1, "violated", "Regulation 29(2)")
    path = rule["counterexample"]["inputs"]
    assert min(entry["value"] for name in ("bonds", "equities") for entry in path.get(name, [])) < 0
