"""Each rule of the Act, on both sides of each of its limits.

A case is a rule's id, some plan text with a gap, and the values for the gap under which it holds and is broken.
"""

import re

import pytest

from nenkin.analysis import regulation
from nenkin.compiler.program import Request
from nenkin.runtime.interpreter import Options
from support import ROOT

HEAD = """
import accounts, amortisation, annuities, assets, benefits, decrements, funding, indices, life, timelines
import jp.administration, jp.funding_rules
comply with jp.db_act as of {date} {{ floor_rate = 1%; risk_amount = 100 yen }}
members {{ age: years; service: years; columns age, service; "A": 52, 30 }}
table q by age {{ 50: 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.5, 0.5, 1 }}
"""
CAREER = (
    "timeline career: yearly { retirement_age = 60 years; first_year = 2030 }\ndecrements exits: additive\n"
)
ANNUITY = "annuity payout: fixed { capital = 1_000 yen; term = 10 years; conversion_rate = 2% }\n"
LIFE = "mortality lives: from_rates { rates = q; multiplier = @ }\n"
LIFE += "annuity payout: life { amount = 1 yen per year; mortality = lives }\n"
CASH = "benefit cash: lump_sum { on = withdrawal; amount = 1 yen }\n"
FUNDING = CAREER + CASH + "funding costs: projected_unit_credit { interest = @ }\n"
MONTHLY = "timeline career: monthly { retirement_age = 60 years }\ndecrements exits: additive\n"
OLD = "old_contribution = 120 yen per year; interest = 0%"
SHORT = "funding_test short: minimum_funding { assets = 850 yen; minimum = 1_000 yen }\n"
CAP = FUNDING.replace("@", "2%") + "mortality lives: from_rates { rates = q }\n"
CAP += "funding_test top: funding_cap_with_lives { minimum = 100 yen; floor_rate = 1%; "


def pension(settings="", on="retirement"):
    return f"benefit old_age: pension {{ on = {on}; annuity = payout; {settings} }}\n"


def run_as(settings):
    given = {"run_by": "contract", "members_expected": "100", "reviewed_every": "5 years"}
    given |= dict(each.split(" = ") for each in settings.split("; "))
    return (
        "administration run: db_plan { "
        + "; ".join(f"{name} = {value}" for name, value in given.items())
        + " }\n"
    )


def paying(method, settings, name="special"):
    shared = "" if "interest =" in settings else "interest = 0%; "
    shared += "" if "liability =" in settings or "shortfall =" in settings else "liability = 1_200 yen; "
    return f"amortisation {name}: {method} {{ {shared}{settings} }}\n"


def account(rate, more="", kind="market_return"):
    text = f"input index[year]: {kind} = 2%\n" + CAREER
    return (
        text
        + "account nac: cash_balance { pay_credit = 10 yen per year; opening = 100 yen; "
        + f"revaluation = {rate}; {more} }}\n"
    )


def going_concern(settings):
    return (
        f"funding_test now: going_concern {{ pv_benefits = 1_000 yen; pv_contributions = 0; {settings} }}\n"
    )


PRESENT = [
    ("required_benefits", CAREER + ANNUITY + "@", [CASH + pension()], [CASH, pension()]),
    (
        "normal_age",
        CAREER.replace("60 years", "@") + ANNUITY + pension(),
        ["60 years", "70 years"],
        ["719 months", "841 months"],
    ),
    ("early_age", CAREER + ANNUITY + pension("paid_from = @", "withdrawal"), ["50 years"], ["599 months"]),
    ("pension_service", CAREER + ANNUITY + pension("after = @"), ["20 years"], ["241 months"]),
    (
        "pension_service",
        CAREER + ANNUITY + pension("share = if service >= @ then 1 else 0"),
        ["20 years"],
        ["241 months"],
    ),
    ("lump_sum_service", MONTHLY + CASH.replace("amount", "after = @; amount"), ["36 months"], ["37 months"]),
    (
        "lump_sum_service",
        MONTHLY + CASH.replace("1 yen", "if service == @ then 0 else 1 yen"),
        ["2 years"],
        ["5 years"],
    ),
    (
        "lump_sum_option",
        CAREER + LIFE.replace("@", "1").replace("= lives", "= lives; term = @") + pension("share = 50%"),
        ["1 year"],
        ["0 years"],
    ),
    ("no_opting_out", run_as("may_opt_out = @"), ["false"], ["true"]),
    ("fund_size", run_as("run_by = fund; members_expected = @"), ["300"], ["299"]),
    ("joining", run_as("waiting_period = @"), ["5 years"], ["61 months"]),
    ("joining", run_as("joining_age = @"), ["30 years"], ["361 months"]),
    ("membership_end", CAREER.replace("60 years", "@"), ["50 years"], ["599 months"]),
    ("annuity_term", ANNUITY.replace("10 years", "@"), ["5 years"], ["59 months"]),
    ("payment_frequency", ANNUITY.replace("term", "payments_a_year = @; term"), ["1"], ["0.5"]),
    ("guarantee_period", ANNUITY.replace("10 years", "@"), ["20 years"], ["241 months"]),
    ("commutation", run_as("commutation_after = @"), ["5 years"], ["59 months"]),
    ("lump_sum_cap", CAREER + ANNUITY.replace("2%", "@") + pension("share = 50%"), ["1%"], ["0.99%"]),
    (
        "survivor_cap",
        CAREER
        + ANNUITY.replace("2%", "1%")
        + pension()
        + CASH.replace("withdrawal", "death").replace("1 yen", "@"),
        ["1_000 yen"],
        ["1_001 yen"],
    ),
    (
        "formula_kind",
        CAREER + "account own: @ = 1 yen per year; opening = 0 }",
        ["cash_balance { revaluation = 1%; pay_credit"],
        ["defined_contribution { return = 1%; contribution"],
    ),
    ("conversion_rate", ANNUITY.replace("2%", "@"), ["1%"], ["0.99%"]),
    (
        "conversion_rate",
        account("1%")
        + "annuity payout: index_linked { capital = 1 yen; term = 5 years; index = 1%; conversion_rate = @ }",
        ["0%"],
        ["-0.01%"],
    ),
    ("revaluation_floor", account("index floor @"), ["0%"], ["-0.01%"]),
    ("revaluation_floor", account("index", "lower_bound = @"), ["principal"], ["none"]),
    (
        "deferred_floor",
        account("1%")
        + "deferral wait: with_interest { amount = 1 yen; until = 60 years; revaluation = index floor @ }",
        ["0%"],
        ["-0.01%"],
    ),
    *[
        (
            "adjustment_timing",
            "adjustment now: risk_sharing { assets = 1 yen; pv_contributions = 0; pv_benefits = 1 yen; "
            + f"risk_amount = 0; {setting} = @ }}",
            [most],
            [more],
        )
        for setting, most, more in [("delay", "1 year", "13 months"), ("phased_over", "5 years", "61 months")]
    ],
    ("assumed_interest", FUNDING, ["1%"], ["0.99%"]),
    (
        "mortality_multiplier",
        CAREER + LIFE.replace("@", "if sex == male then @ else 1") + pension(),
        ["0.68", "1"],
        ["0.679", "1.001"],
    ),
    (
        "mortality_multiplier",
        CAREER + LIFE.replace("@", "if sex == male then 1 else @") + pension(),
        ["0.65"],
        ["0.649", "1.001"],
    ),
    ("mortality_multiplier", CAREER + LIFE + pension(on="disability"), ["1", "3"], ["0.999"]),
    ("simplified_size", run_as("simplified = true; members_expected = @"), ["499"], ["500"]),
    ("simplified_assumptions", run_as("simplified = true") + FUNDING, ["4%"], ["4.01%"]),
    (
        "simplified_assumptions",
        run_as("simplified = true")
        + FUNDING.replace("@", "2%").replace("additive", "additive { withdrawal = @ }"),
        ["0%"],
        ["1%"],
    ),
    (
        "simplified_benefits",
        run_as("simplified = true") + CAREER + CASH.replace("withdrawal", "@"),
        ["death"],
        ["disability"],
    ),
    (
        "simplified_benefits",
        run_as("simplified = true") + CAREER + ANNUITY.replace("term", "increase = @; term") + pension(),
        ["0%"],
        ["1%"],
    ),
    ("contribution_frequency", run_as("contributions_a_year = @"), ["1"], ["0.5"]),
    ("member_share", run_as("member_share = @"), ["50%"], ["50.1%"]),
    ("review_interval", run_as("reviewed_every = @"), ["5 years"], ["61 months"]),
    (
        "valuation_date",
        run_as("effective_on = 2026-04-01; valued_on = @"),
        ["2025-04-01", "2026-04-01"],
        ["2025-03-31", "2026-04-02"],
    ),
    (
        "valuation_date",
        run_as("effective_on = 2026-04-01; special_event = true; valued_on = @"),
        ["2024-10-01"],
        ["2024-09-30"],
    ),
    (
        "amortisation_period",
        paying("level", "period = @"),
        ["3 years", "20 years"],
        ["35 months", "241 months"],
    ),
    (
        "amortisation_period",
        paying("level", "purpose = interest_cut; period = @"),
        ["30 years"],
        ["361 months"],
    ),
    ("amortisation_period", paying("stated", "contribution = @ per month"), ["5 yen"], ["4.99 yen"]),
    *[
        (
            "flexible_band",
            paying("flexible", f"{purpose}period = {months} months; shortest_period = @"),
            [f"{least} years"],
            [f"{12 * least - 1} months"],
        )
        for purpose, months, least in [
            *[
                ("", months, least)
                for months, least in [(59, 3), (60, 4), (83, 4), (84, 5), (107, 5), (108, 6), (131, 6)]
            ],
            *[
                ("", months, least)
                for months, least in [(132, 7), (155, 7), (156, 8), (167, 8), (168, 9), (179, 9), (180, 10)]
            ],
            ("purpose = risk_buffer; ", 60, 5),
        ]
    ],
    (
        "proportional_share",
        paying("proportional", "normal_contribution = 1 yen per year; share = @"),
        ["15%", "50%"],
        ["14.9%", "50.1%"],
    ),
    ("step_up_rises", paying("step_up", "period = 10 years; rise = 10%; rises = @"), ["5"], ["6"]),
    (
        "step_up_rises",
        paying("step_up", "period = 10 years; rises = 3; rise = if year == 4 then @ else 10%"),
        ["10%"],
        ["10.1%"],
    ),
    (
        "step_up_value",
        paying("step_up", "period = 7 years; rise = 10%; rises = 2; round_to = 1 yen; rounding = @"),
        ["up"],
        ["down"],
    ),
    (
        "step_up_value",
        paying(
            "step_up",
            "purpose = risk_buffer; period = 7 years; rise = 10%; rises = 2; round_to = 1 yen; rounding = @",
        ),
        ["down"],
        ["up"],
    ),
    (
        "pooling",
        paying("pooled", f"{OLD}; old_period = 5 years; period = @"),
        ["10 years", "3 years"],
        ["121 months", "35 months"],
    ),
    (
        "pooling",
        paying("pooled", f"{OLD}; liability = 3_000 yen; old_period = 5 years; period = @"),
        ["20 years"],
        ["241 months"],
    ),
    # 480 yen over 29 months is below 10 a month and 240 over 36 months; over 28 it is above.
    (
        "pooling",
        paying("pooled", f"{OLD}; liability = 480 yen; old_period = 2 years; period = @"),
        ["29 months"],
        ["28 months"],
    ),
    (
        "older_balance",
        paying("kept_apart", f"{OLD}; old_period = 5 years; period = 5 years; old_repaid_over = @"),
        ["20 years"],
        ["241 months"],
    ),
    (
        "smaller_total",
        paying("pooled", f"{OLD}; liability = 300 yen; old_period = 5 years; period = @"),
        ["5 years", "3 years"],
        ["61 months", "35 months"],
    ),
    (
        "smaller_total",
        paying("pooled", f"{OLD}; liability = 100 yen; old_period = 2 years; period = @"),
        ["2 years"],
        ["23 months"],
    ),
    (
        "shortfall_period",
        paying("expected_shortfall", "shortfall = 1 yen; next_review = 4 years; period = @"),
        ["4 years"],
        ["49 months"],
    ),
    (
        "buffer_period",
        paying("level", "purpose = risk_buffer; period = @"),
        ["5 years", "20 years"],
        ["59 months", "241 months"],
    ),
    (
        "buffer_after_past_service",
        paying("level", "period = 10 years") + paying("level", "purpose = risk_buffer; period = @", "buffer"),
        ["121 months"],
        ["10 years"],
    ),
    (
        "buffer_target",
        FUNDING.replace("@", "2%; assets = 30 yen")
        + paying("level", "purpose = risk_buffer; period = 5 years; liability = @"),
        ["70 yen"],
        ["71 yen"],
    ),
    *[
        (
            "smoothing",
            f"assets fund: smoothed {{ market_value = 1 yen; gain = 0; latest_year = 2025; {settings} }}",
            [most],
            [more],
        )
        for settings, most, more in [
            ("corridor = 1%; period = @", "5 years", "6 years"),
            ("corridor = @", "15%", "15.1%"),
        ]
    ],
    ("allowable_deficit", going_concern("assets = 0; share_of_contributions = @"), ["15%"], ["15.1%"]),
    (
        "allowable_deficit",
        going_concern("assets = 0; valued_at = lower; share_of_reserve = @"),
        ["15%"],
        ["15.1%"],
    ),
    (
        "allowable_deficit",
        going_concern("assets = 0; valued_at = smoothed; share_of_reserve = @"),
        ["10%"],
        ["10.1%"],
    ),
    ("going_concern", going_concern("share_of_reserve = 10%; assets = @"), ["900 yen"], ["899 yen"]),
    (
        "minimum_funding",
        SHORT + run_as("extra_contribution = @"),
        ["11.67 yen", "150 yen"],
        ["11.66 yen", "151 yen"],
    ),
    *[
        (
            "minimum_mortality",
            CAREER + f"protected_benefits least: accrued {{ interest = 1%; lifelong = true; {setting} = @ }}",
            [right],
            wrong,
        )
        for setting, right, wrong in [
            ("male_multiplier", "0.84", ["0.83", "0.85"]),
            ("female_multiplier", "0.825", ["0.84"]),
        ]
    ],
    ("cap_basis", CAP + "assets = 0; multiple = @ }", ["1.5"], ["1.49", "1.51"]),
    ("cap_basis", CAP + "assets = 0; active_multiplier = @ }", ["0"], ["0.1"]),
    ("cap_basis", CAP + "assets = 0; delay = @ }", ["1 year"], ["13 months"]),
    ("cap_mortality", CAP + "assets = 0; male_multiplier = @ }", ["0.68"], ["0.69"]),
    ("cap_mortality", CAP + "assets = 0; female_multiplier = @ }", ["0.65"], ["0.64"]),
    ("within_cap", CAP + "assets = @ }", ["150 yen"], ["151 yen"]),
]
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
CASES = [("2026-02-02", *case) for case in PRESENT] + [("2013-12-01", *case) for case in OF_2013]


@pytest.fixture
def status(plan):
    def of(rule, text, date="2026-02-02"):
        checked = regulation.check(
            plan(HEAD.format(date=date) + text)._module, Request(), Options(), 120, [rule]
        )
        (found,) = [each for each in (*checked.rules, *checked.advice) if each.status != "not_applicable"]
        return found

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
    assert set(re.findall(r"^rule (\w+) .*\{$", pack, re.MULTILINE)) == {case[1] for case in CASES}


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
