"""Each rule of the Act, on both sides of each of its limits.

A case is a rule's id, some plan text with a gap, and the values for the gap under which it holds and is broken.
"""

import re

import pytest

from law.benefit_cases import OF_BENEFITS
from law.funding_cases import OF_FUNDING
from law.pieces import (
    ANNUITY,
    CAP,
    CAREER,
    HEAD,
    LIFE,
    SHORT,
    TO_ALL,
    account,
    pension,
)
from nenkin.analysis import regulation
from nenkin.compiler.program import Request
from nenkin.runtime.engines.arrays.interpreter import Options
from support import ROOT

OF_2013 = [
    (
        "normal_age",
        CAREER.replace("60 years", "@") + ANNUITY + pension(),
        ["60 years", "65 years"],
        ["719 months", "781 months"],
    ),
    (
        "conversion_rate",
        account("1%")
        + "annuity payout: index_linked { capital = 1 yen; term = 5 years; index = 1%; conversion_rate = @ }",
        ["1%"],
        ["0.99%"],
    ),
    ("index_kind", account("index floor 0%", kind="@"), ["government_bond_yield"], ["fund_return"]),
    ("revaluation_floor", account("index floor @", "lower_bound = principal"), ["0%"], ["-0.01%"]),
    (
        "mortality_multiplier",
        CAREER + LIFE.replace("@", "if sex == male then @ else 1") + pension(),
        ["0.9"],
        ["0.899"],
    ),
    (
        "mortality_multiplier",
        CAREER + LIFE.replace("@", "if sex == male then 1 else @") + pension(),
        ["0.85"],
        ["0.849"],
    ),
    (
        "minimum_mortality",
        CAREER
        + "protected_benefits least: accrued { interest = 1%; lifelong = true; "
        + "male_multiplier = 0.95; female_multiplier = @ }",
        ["0.925"],
        ["0.825"],
    ),
    ("cap_mortality", CAP + "assets = 0; male_multiplier = 0.9; female_multiplier = @ }", ["0.85"], ["0.65"]),
]
CASES = [("2026-02-02", *case) for case in OF_BENEFITS + OF_FUNDING] + [
    ("2013-12-01", *case) for case in OF_2013
]


@pytest.fixture
def status(plan):
    def of(rule, text, date="2026-02-02"):
        checked = regulation.check(
            plan(HEAD.format(date=date) + text)._module, Request(), Options(), 120, [rule]
        )
        found = [each for each in (*checked.rules, *checked.advice) if each.status != "not_applicable"]
        assert len({each.status for each in found}) == 1
        return found[0]

    return of


@pytest.mark.parametrize(
    ("date", "rule", "text", "within", "beyond"), CASES, ids=[f"{c[1]}-{c[0][:4]}" for c in CASES]
)
def test_both_sides_of_a_limit(status, date, rule, text, within, beyond):
    found = {value: status(rule, text.replace("@", value), date) for value in (*within, *beyond)}
    wanted = dict.fromkeys(within, "holds") | dict.fromkeys(beyond, "violated")
    assert {value: each.status for value, each in found.items()} == wanted, [
        each.details for each in found.values()
    ]


def test_every_rule_that_a_machine_checks_has_a_case():
    pack = (ROOT / "stdlib/jp/db_act.plan").read_text(encoding="utf-8")
    assert set(re.findall(r"^rule (\w+) .*\{$", pack, re.MULTILINE)) == {case[1] for case in CASES} | {
        "market_link"
    }


def test_a_benefit_that_follows_the_markets_with_no_account_is_undecided(status):
    text = CAREER + "input index[year]: market_return = 2%\n" + TO_ALL.replace("1 yen", "1 yen * (1 + index)")
    assert status("market_link", text).status == "undecided"


def test_an_index_of_no_stated_kind_is_undecided(status):
    assert status("index_kind", account("index", kind="fund_return")).status == "holds"
    assert status("index_kind", account("index", kind="rate")).status == "undecided"


def test_a_short_fund_with_no_extra_contribution_is_undecided(status):
    assert "extra_contribution" in status("minimum_funding", SHORT).details[0]


def test_the_age_limit_rose_on_the_day_that_the_amendment_was_promulgated(status):
    text = CAREER.replace("60 years", "66 years") + ANNUITY + pension()
    assert [status("normal_age", text, date).status for date in ("2020-06-04", "2020-06-05")] == [
        "violated",
        "holds",
    ]
