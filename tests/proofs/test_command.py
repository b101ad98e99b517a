"""`nenkin prove`: its formats, its exit status, its time limit, and whose proofs it decides."""

import json
import multiprocessing
import textwrap

import pytest

from nenkin.analysis.proving import decide
from nenkin.compiler.loading.modules import load_module
from nenkin.compiler.program import Request
from nenkin.compiler.statements.claims import compile_claims

LOANS = """
    method loan level {
      setting amount: money
      setting interest: rate
      setting secured: flag = true
      owed = amount * (1 + interest)
      prove "no less is owed" { for any amount; given amount >= 0; given secured; claim owed >= amount }
    }
    loan house: level { amount = 100 yen; interest = 2% }
    loan gift: level { amount = 100 yen; interest = -2% }
    loan card: level { amount = 100 yen; interest = -2%; secured = false }
"""
STAFF = """
    members {
      age:    years from 20 to 64
      salary: yen from 0
      bonus:  yen optional
      require member.salary <= 900 yen else "too high"
      columns age, salary
      "A": 40, 100
      "B": 50, 200
    }
"""


@pytest.fixture
def prove(command, tmp_path):
    def run(text, *options):
        (tmp_path / "a.plan").write_text(textwrap.dedent(text), encoding="utf-8")
        return command("prove", tmp_path / "a.plan", *options)

    return run


@pytest.fixture
def statuses(prove):
    def run(text, *options):
        found = json.loads(prove(text, "--format", "json", *options).out)
        return {each["name"]: each["status"] for each in found["proofs"] + found["not_applicable"]}

    return run


def test_a_proof_shows_its_statement_result_and_scope(prove):
    finished = prove('input i: rate\nprove "d" { given i > 0; claim 1 - 1 / (1 + i) == i / (1 + i) }')
    assert finished.status == 0
    for words in (
        "1 − 1 / (1 + i) = i / (1 + i)",
        "left = right = i/(i + 1)",
        "for any     i",
        "given       i > 0",
    ):
        assert words in finished.out


def test_a_refutation_gives_inputs_at_which_a_run_agrees(prove, command, tmp_path):
    finished = prove('input x = 0\noutput y = x * x - 3 * x\nprove "low": y > -2.2499', "--format", "json")
    (proof,) = json.loads(finished.out)["proofs"]
    assert (finished.status, proof["status"]) == (1, "refuted")
    run = command(
        "run", tmp_path / "a.plan", "--set", f"x={proof['counterexample']['inputs']['x']}", "--format", "json"
    )
    assert json.loads(run.out)["outputs"]["y"] <= -2.2499


def test_latex_keeps_a_title_as_text(prove):
    out = prove('input pay_x = 1\nprove "50% & $5 #1": pay_x / 2 <= abs(pay_x)', "--format", "latex").out
    assert r"50\% \& \$5 \#1" in out
    assert r"\frac{\textit{pay\_x}}{2} \le" in out


def test_a_result_shows_a_choice_in_the_plans_words(prove):
    out = prove('input x = 1\nprove "a": (if x > 1 then x else 1) >= 1').out
    assert "left − right = (if x ≤ 1 then 1 else x) - 1 ≥ 0" in out


def test_float_error_is_no_counterexample(statuses):
    assert statuses('input x = 1\nprove "a": (x + 1e30) - 1e30 == x') == {"a": "proved"}


def test_a_time_limit_gives_undecided_and_leaves_no_process(prove):
    text = """
        input i: rate
        prove "long": sum(sum(i * j * k for j from 1 to 100_000) for k from 1 to 500) != 1
        prove "quick": i == i
    """
    finished = prove(text, "--time-limit", "1", "--format", "json")
    slow, quick = json.loads(finished.out)["proofs"]
    assert (finished.status, slow["status"], quick["status"]) == (1, "undecided", "proved")
    assert "time limit" in slow["reason"]
    assert not multiprocessing.active_children()


def test_many_true_cases_are_no_proof(statuses):
    text = 'prove "a" { input n: number from 0; claim sum(1 for k from 1 to n) < 1_000_000 }'
    assert statuses(text, "--time-limit", "2")["a"] != "proved"


def test_a_method_is_proved_for_each_section(statuses):
    found = statuses(LOANS)
    assert [found[f"{name}: no less is owed"] for name in ("house", "gift", "card")] == [
        "proved",
        "refuted",
        "not_applicable",
    ]


def test_a_variant_inherits_proofs_and_may_replace_them(statuses, tmp_path):
    (tmp_path / "base.plan").write_text('x = 1\nprove "small": x < 2\nprove "one": x == 1', encoding="utf-8")
    found = statuses('plan "v" extends "base.plan"\noverride x = 3\nprove "one": x == 3')
    assert found == {"small": "refuted", "one": "proved"}


def test_set_fixes_an_input(statuses):
    assert statuses('input x = 1\nprove "a": x > 0') == {"a": "refuted"}
    assert statuses('input x = 1\nprove "a": x > 0', "--set", "x=2") == {"a": "proved"}


def test_a_member_is_anyone_within_the_limits_and_requirements(statuses):
    claims = """
    prove "limits": member.age >= 20 years and member.salary <= 900 yen
    prove "not only the file": member.age >= 40 years
    prove "blank": member.bonus == member.bonus
    prove "total": member.salary <= sum(member.salary over members)
    prove "not the file's total": sum(member.salary over members) == 300 yen
    """
    assert list(statuses(STAFF + claims).values()) == ["proved", "refuted", "refuted", "proved", "refuted"]


def test_a_draw_is_any_number(statuses):
    text = 'draw z[year]: normal\nprove "a": exp(z) > 0\nprove "b": z < 10\nprove "c": z == mean(z over scenario)'
    assert statuses(text) == {"a": "proved", "b": "refuted", "c": "refuted"}


def test_chosen_series_are_unknown_and_other_inputs_are_not(tmp_path):
    text = """
        type market = rate
        input returns[year]: market = 3%
        input margin = 1%
        prove "floored": (returns floor 0%) + margin > 0
        prove "bare": returns + margin >= 0
    """
    (tmp_path / "a.plan").write_text(textwrap.dedent(text), encoding="utf-8")
    claims = compile_claims(load_module(tmp_path / "a.plan"), Request())
    floored, bare = (decide(claim, lambda rule: "market" in rule.types) for claim in claims)
    assert (floored.status, floored.scope.symbolic) == ("proved", ("returns[year]",))
    (entry,) = bare.counterexample.entries
    assert (entry.name, entry.value < -0.01) == ("returns", True)


@pytest.mark.parametrize(
    "assumptions",
    [
        "given x > 1; given x < 0",
        "given x * x < 0",
        "given p > 1",
        "given exp(x) < 0",
        "given 1 > 2",
        "given x = 1; given x > 1",
    ],
)
def test_contradictory_assumptions_are_an_error(prove, assumptions):
    finished = prove(f'input x = 1\ninput p: probability\nprove "a" {{ {assumptions}; claim x + p == 7 }}')
    assert finished.status == 2
    assert "N820" in finished.err


def test_a_time_limit_is_above_zero(prove):
    assert prove('prove "a": 1 == 1', "--time-limit", "0").status == 2


@pytest.mark.parametrize(("year", "status"), [(2025, "proved"), (2031, "undecided")])
def test_a_member_with_no_career_is_no_case_of_a_claim_about_careers(statuses, year, status):
    text = f"""
        members {{ left: number from 0 to 9; columns left; "A": 0; "B": 6 }}
        table price by year {{ 2024: 1, 2 }}
        saved[0] = 0
        saved[t from 1 to member.left] = saved[t - 1] + price[{year}]
        prove "a": saved >= 0
    """
    assert statuses(text) == {"a": status}


def test_a_claim_over_any_members_career_says_that_it_leaves_faults_out(prove):
    text = """
        members { left: number; salary: yen from 0 }
        input scale: number from 0 = 1
        saved[0] = 0
        saved[t from 1 to member.left] = saved[t - 1] + member.salary / scale
        prove "true": saved >= 0
        prove "false": saved <= 3 * member.salary / scale
    """
    true, false = json.loads(prove(text, "--format", "json").out)["proofs"]
    assert (true["status"], true["scope"]["faults"][:8]) == ("proved", "left out")
    assert (false["status"], false["counterexample"]["fault"]) == ("refuted", None)
    assert false["counterexample"]["at"]["t"] > 3


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("given index > 0; claim 2 * index > 0", "holds"),
        ("given index > 0; claim index > 1%", "violated"),
        ("given index * service in years > 0; claim index > 0", "violated"),
        ("claim index * price[2031] > 0", "undecided"),
    ],
)
def test_a_rules_premise_chooses_labels_and_its_claim_needs_a_value(plan, body, status):
    text = f"""
        input index[year]: rate = 1%
        table price by year {{ 2024: 1, 2 }}
        rule a "Article 1" {{ for any year; {body} }}
    """
    (found,) = plan(text).check()["rules"]
    assert found["status"] == status
