"""Laws that hold for every method of the library, on seeded members with fractional ages."""

import random

import numpy as np
import pytest

from nenkin.compiler.loading.modules import library_modules, load_module
from support import ROOT, examples

# Every rate reads `r`, and every amount is in proportion to `size`.
LIFE = "mortality = lives; increase = r"
BOUGHT = "capital = kept.amount_due; conversion_rate = r; term = 10 years"
STATED = "amount = (kept.amount_due / 10) per year"
METHODS = {
    "timeline": {"yearly": "", "stepped": "steps_a_year = 4", "monthly": ""},
    "mortality": {
        "makeham": "A = r / 100; B = 2.7e-6; c = 1.15; last_age = 100 years; basis = cohort",
        "from_rates": "rates = dying * (1 + r); closing = at_last_age; basis = cohort",
        "from_survivors": "living = alive",
    },
    "decrements": dict.fromkeys(
        ["additive", "independent", "forces", "from_today"], "withdrawal = r; death = r / 2"
    ),
    "formula": {
        "final_salary": "pay = pay; multiple = service in years; averaged_over = 2 years",
        "final_salary_pension": "pay = pay; accrual = r",
        "points": "points_a_year = 100 * r; unit_price = size; opening = 50",
        "flat": "for_each_year = size * r; counted_in = 0.000_000_1 years",
        "career_average": "pay = pay; accrual = r; revaluation = r; opening = size per year",
    },
    "account": {
        "cash_balance": "pay_credit = r * pay; revaluation = r; opening = size",
        "defined_contribution": "contribution = r * pay; return = r; opening = size",
    },
    "annuity": {
        "certain": f"{STATED}; term = 7.5 years; increase = r",
        "fixed": f"{BOUGHT}; increase = r; allows_for_increase = true",
        "life": f"{STATED}; {LIFE}; term = 5 years",
        "life_with_spouse": f"{STATED}; {LIFE}; spouse_share = 50%; married = 20 * r; spouse_younger_by = 3 years",
        "spouse": f"{STATED}; {LIFE}; married = 20 * r",
        "fixed_then_life": f"{BOUGHT}; {LIFE}; allows_for_increase = true",
        "life_equivalent": f"{BOUGHT}; {LIFE}; allows_for_increase = true",
        "revised_life_equivalent": f"{BOUGHT}; {LIFE}; allows_for_increase = true; revised_every = 5 years",
        "index_linked": f"{BOUGHT}; index = r",
        "recalculated": f"{BOUGHT}; principal = kept.amount_due / 2; return = r",
        "split": "capital = kept.amount_due; term = 10 years; principal = kept.amount_due / 2; return = r",
    },
    "valuation": {
        "projected_unit_credit": "",
        "benefit_formula": "earned = service cap 25 years",
        "accumulated": "accrued = nac.balance",
        "present_value": "",
    },
}
EXITS = ["end", "exact_middle", "middle"]
SCHEME = """
import accounts, annuities, benefits, decrements, formulas, interest, life, timelines, valuation
members {{ age: years; service: years; active: flag }}
input r = 2%
input size = 1_000 yen
dying[age from 0 years to 100 years] = 0.0002 * 1.08 ^ (age in years)
alive[age from 0 years to 100 years] = 101 ^ 2 - (age in years) ^ 2
pay = size per month * 1.03 ^ ((age - member.age) in years)
due = member.age + (if member.active then 5 years else 5.3 years)

timeline career: {timeline} {{
  {timeline_settings}
  retirement_age = member.age + 3 years; in_service = member.active; valuation_date = 2026-03-31; year_starts_in = 4
}}
mortality lives: {mortality} {{ {mortality_settings} }}
decrements exits: {decrements} {{ {decrements_settings}; exits_at = {exits} }}
formula earned: {formula} {{ {formula_settings} }}
account nac: {account} {{ {account_settings} }}
sum_due = nac.payable + {amount}
deferral kept: with_interest {{ amount = sum_due; until = due; revaluation = r }}
annuity payout: {annuity} {{ {annuity_settings} }}

benefit cash: lump_sum {{ on = [death]; amount = sum_due }}
benefit old_age: pension {{ on = [withdrawal, retirement]; annuity = payout; paid_from = due; lapse = r }}
benefit former: earned_pension {{ annuity = payout; paid_from = due; lapse = r }}
benefit owed: earned_lump_sum {{ amount = kept.amount_due; paid_from = due }}
valuation a: {valuation} {{ discount_rate = 3%; benefits = [cash, old_age, former, owed]; {valuation_settings} }}
value = {value}
"""
each_scheme = pytest.mark.parametrize(
    "number",
    [
        pytest.param(n, id=name, marks=[pytest.mark.slow] * (n > 0))
        for n, name in enumerate(METHODS["annuity"])
    ],
)


def scheme(number, **changes):
    """The nth method of each kind, so that the schemes together have every method."""
    parts = {"exits": EXITS[(number + number // 3) % 3]}
    for kind, methods in METHODS.items():
        parts[kind] = changes.pop(kind, list(methods)[number % len(methods)])
        parts[f"{kind}_settings"] = methods[parts[kind]]
    is_pension = parts["formula"] in ("final_salary_pension", "career_average")
    parts["amount"] = "1 year of earned.amount" if is_pension else "earned.amount"
    parts["value"] = "a.member_pv" + (
        "" if parts["valuation"] == "present_value" else " + a.member_obligation"
    )
    return SCHEME.format(**parts | changes)


def members(seed, places=3):
    draw, count = random.Random(seed), examples(6)
    return {
        "age": [round(draw.uniform(45, 64), places) for _ in range(count)],
        "service": [round(draw.uniform(3, 20), 2) for _ in range(count)],
        "active": [number % 3 > 0 for number in range(count)],
    }


def values(plan, text, people, *shown):
    result = plan(text).run(members=people, show=shown, engine="numpy")
    found = [result[name].to_numpy() for name in shown]
    assert all(each.any() for each in found)
    return found


def test_the_schemes_have_every_method_that_the_manual_lists():
    index = (ROOT / "docs" / "library.md").read_text("utf-8")
    for name, path in library_modules():
        for kind, method in load_module(path).outline.methods:
            row = next(line for line in index.splitlines() if line.startswith(f"| [{name}]"))
            if kind in METHODS and f"`{method}`" in row and "." not in name and name != "demography":
                assert method in METHODS[kind]
    assert len(METHODS["annuity"]) == max(map(len, METHODS.values()))


@each_scheme
def test_a_constant_series_acts_as_the_constant(plan, number):
    text = scheme(number) + "series = 2% + 0 * year * age in years\nfollowed = value with { r = series }"
    constant, followed = values(plan, text, members(number), "value", "followed")
    assert followed == pytest.approx(constant, rel=1e-10)


@each_scheme
def test_halving_a_benefit_changes_nothing(plan, number):
    text = scheme(number) + (
        "shared = value with { cash.share = 50%; old_age.share = 50% }\n"
        "halved = value with { size = size / 2 }\n"
        "of_leavers = if member.active then 0 else value"
    )
    whole, shared, halved, of_leavers = values(
        plan, text, members(number), "value", "shared", "halved", "of_leavers"
    )
    assert 2 * shared - of_leavers == pytest.approx(whole, rel=1e-10)
    assert 2 * halved == pytest.approx(whole, rel=1e-10)


@each_scheme
def test_a_value_does_not_jump_across_a_birthday(plan, number):
    people = {name: column * 3 for name, column in members(number, places=0).items()}
    people["age"] = np.add(people["age"], np.repeat([-1e-6, 0, 1e-6], len(people["age"]) // 3))
    before, on, after = values(plan, scheme(number), people, "value")[0].reshape(3, -1)
    assert before == pytest.approx(on, rel=1e-5)
    assert after == pytest.approx(on, rel=1e-5)


@each_scheme
def test_expected_payments_discount_to_the_value(plan, number):
    """With yearly steps, a lump sum closes its year and a pension in advance opens the next."""
    text = scheme(number, timeline="yearly", valuation="projected_unit_credit", exits="end")
    text = text.replace("5.3 years", "5 years") + (
        "lump_sums = a.member_payments with { old_age.share = 0%; former.held_by = false }"
    )
    value, paid, lump_sums = values(
        plan, text, members(number), "a.member_pv", "a.member_payments", "lump_sums"
    )
    discounted = (lump_sums + (paid - lump_sums) * 1.03) @ 1.03 ** -np.arange(1, 101)
    assert discounted == pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize("timeline", METHODS["timeline"])
@pytest.mark.parametrize("exits", EXITS[:2])
def test_revaluing_and_discounting_at_one_rate_cancel(plan, timeline, exits):
    amount = "own.payable + 1 year of earned.amount"
    text = scheme(0, timeline=timeline, exits=exits, formula="career_average", amount=amount) + (
        "account own: defined_contribution { contribution = 0; return = r; opening = size }\n"
        "cancelled = a.member_pv with {\n"
        "  a.discount_rate = r; pay = 0; old_age.lapse = 0%; former.lapse = 0%; payout.term = 10 years\n"
        "}"
    )
    people = members(timeline + exits)
    (found,) = values(plan, text, people, "cancelled")
    # One who has left has both the pension and the lump sum.
    assert found == pytest.approx([3_000 if active else 6_000 for active in people["active"]], rel=1e-10)


@pytest.mark.parametrize("method", [name for name, text in METHODS["annuity"].items() if "capital" in text])
def test_a_conversion_is_worth_its_capital_on_its_own_basis(plan, method):
    # The sponsor pays for life after a fixed annuity. A recalculated one earns a year's return on what it has paid.
    own_basis = {
        "fixed_then_life": "payout.longest_term = 10 years",
        "recalculated": "r = 0%",
        "split": "r = 0%",
    }
    text = scheme(0, annuity=method) + (
        "worth = payout.value(discount(r, time))[start_age: member.age, start_year: 2026]\n"
        "  + 0 * member.age in years * size\n"
    )
    for timing, count in (("due", 1), ("arrears", 6)):
        changes = f"payout.timing = {timing}; payout.payments_a_year = {count}; {own_basis.get(method, '')}"
        text += f"{timing}_{count} = worth with {{ kept.amount_due = size; {changes} }}\n"
    for found in values(plan, text, members(method), "due_1", "arrears_6"):
        assert found == pytest.approx(1_000, rel=1e-10)
