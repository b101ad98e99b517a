"""Rule packs of a user's own, and what `check` says."""

import json
from xml.etree import ElementTree

import pytest

PACK = """
plan "Company policy"
known from 2010-01-01 to 2025-12-31
input ceiling: rate
method loan any { setting rate: rate }

## No loan costs more than the ceiling.
rule rate_ceiling "Policy 4" for each loan loan { claim loan.rate <= ceiling }

rule term "Policy 5" for each loan loan to 2015-12-31 { claim loan.term <= 10 years }
rule term "Policy 5" for each loan loan from 2020-01-01 { claim loan.term <= 20 years }
rule cheap "Guidance" for each loan loan advisory { claim loan.rate <= 1% }

## Borrowers are treated fairly.
rule fairness "Policy 1" by hand
"""
PLAN = """
import "policy.plan"
comply with "policy.plan" as of 2024-01-01 { ceiling = 5% }
method loan fixed extends any { setting term: years }
input rate = 2%

## Article 3. The house.
loan house: fixed {
  rate = rate
  term = 15 years
}
"""


@pytest.fixture
def loaded(plan):
    plan(PACK, "policy.plan")
    return plan(PLAN)


def statuses(result):
    return {rule["id"]: rule["status"] for rule in result["rules"]}


def test_warnings_and_what_no_machine_checks_do_not_fail(loaded, command, tmp_path):
    finished = command("check", tmp_path / "test.plan", "--format", "json")
    result = json.loads(finished.out)
    assert (finished.status, statuses(result)) == (0, {"rate_ceiling": "holds", "term": "holds"})
    assert [each["id"] for each in result["warnings"] + result["by_hand"]] == ["cheap", "fairness"]


def test_a_violation_shows_the_clause_the_value_the_limit_and_the_article(loaded, command, tmp_path):
    finished = command("check", tmp_path / "test.plan", "--as-of", "2015-06-01")
    assert finished.status == 1
    for words in ["VIOLATED: term (Policy 5)", 'test.plan:10, in "Article 3. The house." term = 15 years']:
        assert words in " ".join(finished.out.split())
    assert "it needs loan.term <= 10 years" in finished.out
    assert "loan.term is 15 years" in finished.out
    assert "not an approval" in finished.out


def test_between_two_texts_a_rule_is_decided_only_where_they_agree(loaded, plan):
    (term,) = loaded.check(as_of="2018-01-01", rules=["term"])["rules"]
    assert (term["status"], "on a date that is not known" in term["note"]) == ("undecided", True)
    for years, status in [(8, "holds"), (25, "violated")]:
        (term,) = plan(PLAN.replace("15 years", f"{years} years")).check(as_of="2018-01-01", rules=["term"])[
            "rules"
        ]
        assert (term["status"], "Both texts agree" in term["note"]) == (status, True)


def test_a_date_past_the_last_text_is_said(loaded):
    assert loaded.check(as_of="2025-12-31")["notes"] == []
    assert "past the last text known" in loaded.check(as_of="2026-01-01")["notes"][0]


def test_what_is_missing_is_undecided(loaded, plan):
    result = plan(
        PLAN.replace("{ ceiling = 5% }", "").replace(": fixed", ": any").replace("term = 15 years", "")
    ).check()
    assert statuses(result) == {"rate_ceiling": "undecided", "term": "undecided"}
    assert "`ceiling` is not given" in result["rules"][0]["details"][0]
    assert "`house` has no `term`" in result["rules"][1]["details"][0]


def test_a_run_can_set_the_plans_inputs_and_the_packs(loaded):
    assert statuses(loaded.check(inputs={"rate": "6%"}))["rate_ceiling"] == "violated"
    assert statuses(loaded.check(inputs={"ceiling": "1%"}))["rate_ceiling"] == "violated"


def test_a_variant_inherits_the_date_and_the_facts(loaded, plan):
    variant = plan('plan "V" extends "test.plan"\ncomply with "policy.plan" { ceiling = 1% }', "v.plan")
    assert statuses(variant.check()) == {"rate_ceiling": "violated", "term": "holds"}


def test_running_a_plan_never_applies_the_law(loaded):
    assert loaded.run(inputs={"rate": "50%"}, show=["house.rate"])["house.rate"] == 0.5


def test_junit(loaded, command, tmp_path):
    command("check", tmp_path / "test.plan", "--set", "rate=6%", "--out", tmp_path / "rules.xml")
    (suite,) = ElementTree.parse(tmp_path / "rules.xml").getroot()
    assert [suite.get(key) for key in ("tests", "failures", "skipped")] == ["4", "1", "2"]
    assert "No loan costs more" in suite.find("testcase/failure").text


def test_junit_of_tests(plan, command, tmp_path):
    plan('test "a <b>" { expect 1 == 2 }\ntest "c" { expect 1 == 1 }')
    finished = command("test", tmp_path / "test.plan", "--format", "junit")
    cases = ElementTree.fromstring(finished.out).findall(".//testcase")
    assert (finished.status, [(case.get("name"), len(case)) for case in cases]) == (
        1,
        [("a <b>", 1), ("c", 0)],
    )


def test_a_membership_is_described_with_every_problem(plan, command, tmp_path):
    plan('members { age: years; sex: sex\nrequire member.age >= 15 years else "too young" }')
    (tmp_path / "m.csv").write_bytes(
        "名簿\n社員番号,年齢,性別,部署\nA,14,男,x\nB,40,女,y\nC,9,男,z\n".encode("cp932")
    )
    finished = command("check", tmp_path / "test.plan", "--members", tmp_path / "m.csv")
    assert finished.status == 2
    for words in [
        "cp932",
        "headings in row 2",
        "3 rows",
        "9 years to 40 years",
        "male 2, female 1",
        "Not used: 部署",
    ]:
        assert words in finished.out
    for words in ["too young", "member A", "also member C"]:
        assert words in finished.err
