"""The library warns of text with two readings, and writing either of them ends the warning."""

import pytest

HEAD = """
import accounts, amortisation, annuities, benefits, dates, decrements, funding, interest, life, steady_state
import formulas, timelines, valuation
table rates by year { from 2000: 3%; from 2021: 1% }
table curve by time { 1: 1%, 2%, 3% }
mortality lives: makeham { A = 0.00022; B = 2.7e-6; c = 1.124 }
"""
CAREER = "timeline career: yearly { age_now = 50 years; service_now = 10 years; retirement_age = 55 years }\n"
EXITS = CAREER + "decrements exits: additive { withdrawal = 5%; death = 1% }\n"
VALUED = "\nvaluation a: present_value { discount_rate = 2% }\noutput x = a.member_pv"
CASH = "benefit cash: lump_sum { on = [withdrawal, retirement]; amount = 1 yen }\n"
PAID = "amount = 1 yen per year; mortality = lives"

# The words of the warning, a plan with a gap, what fills the gap doubtfully, and each way to write it plainly.
CASES = {
    "retirement at 600": (
        "no one retires",
        "timeline career: yearly { age_now = 50 years; retirement_age = ... }",
        "600 years",
        ["60 years"],
    ),
    "retirement at 60 months": (
        "no one retires",
        "timeline career: yearly { age_now = 50 years; retirement_age = ... }",
        "60 months",
        ["45 years"],
    ),
    "age and service swapped": (
        "longer than the member's life",
        "timeline career: yearly { retirement_age = 60 years; ... }",
        "age_now = 20 years; service_now = 45 years",
        ["age_now = 45 years; service_now = 20 years"],
    ),
    "a term in months": (
        "paid for this long",
        "annuity p: certain { amount = 1 yen per year; term = 180 ... }",
        "years",
        ["months"],
    ),
    "a wait for an age": (
        "paid from this age",
        EXITS + "benefit b: lump_sum { on = [retirement]; amount = 1 yen; paid_from = ... }",
        "5 years",
        ["60 years"],
    ),
    "a lapse with no wait": (
        "does not wait",
        EXITS + "benefit b: lump_sum { on = [retirement]; amount = 1 yen; lapse = 1%; ... }",
        "",
        ["paid_from = 60 years"],
    ),
    "a direction with no step": (
        "nothing is rounded",
        "annuity p: certain { amount = 1 yen per year; term = 1 year; rounding = up; ... }",
        "",
        ["round_to = 1 yen"],
    ),
    "a calendar year where years count from 1": (
        "the first `year` is 1",
        "amortisation s: stated { liability = 9 yen; interest = 0%; contribution = (100 * ...) * 1 yen per year }",
        "rates[year: year floor 2000]",
        ["rates[year: year + 2025]", "1.02 ^ year"],
    ),
    "an annuity with an age of its own": (
        "at another age",
        EXITS
        + "annuity p: life { "
        + PAID
        + "; ... }\nbenefit b: pension { on = [retirement]; annuity = p }",
        "first_age = 65 years",
        ["", "first_age = 55 years"],
    ),
    "final pay of the step before": (
        "the one that ends then",
        CAREER + "pay = 1 yen per month * age in years\nformula f: final_salary { pay = ...; multiple = 1 }",
        "career.during(pay)",
        ["pay"],
    ),
    "spot rates by calendar year": (
        "the first `year` is 1",
        "output x = spot_rates(if year == 2027 then 5% else 1%...)[time: 3 years]",
        "",
        [", 2026", ", 1"],
    ),
    "rises from the year just worked": (
        "the next day is in a new one",
        "timeline career: yearly { age_now = 54 years; service_now = 9 years; retirement_age = 55 years;"
        "first_year = 2020 }\ndecrements exits: additive\n"
        "benefit b: lump_sum { on = [retirement]; amount = 1 yen * lives.annuity(age, 1%, growth: rates)... }",
        "",
        ["[year: career.year_after]", "[year: career.year_then]"],
    ),
    "a period in months": (
        "paid off over so long",
        "amortisation s: level { liability = 1 yen; interest = 1%; period = 120 ... }",
        "years",
        ["months"],
    ),
    "no benefit on retirement": (
        "paid nothing",
        EXITS + "benefit b: lump_sum { on = [withdrawal]; amount = 1 yen }\n..." + VALUED,
        "",
        ["benefit none: lump_sum { on = [retirement]; amount = 0 }"],
    ),
    "too little service to retire on": (
        "paid nothing",
        EXITS
        + "benefit b: lump_sum { on = [withdrawal]; amount = 1 yen; after = ... }\n"
        + "benefit c: lump_sum { on = [retirement]; amount = 2 yen; after = 20 years }"
        + VALUED,
        "3 years",
        ["20 years"],
    ),
    "a benefit that no exit reaches": (
        "no exit reaches",
        CAREER
        + CASH
        + "decrements exits: additive { ... }\nbenefit b: lump_sum { on = [disability]; amount = 1 yen }",
        "death = 1%",
        ["disability = 0%", "disability = 1%"],
    ),
    "a benefit of leavers, where none has left": (
        "no one has this benefit",
        "timeline career: yearly { age_now = 50 years; retirement_age = 55 years; ... }\n"
        "benefit b: earned_lump_sum { amount = 1 yen }",
        "",
        ["in_service = false"],
    ),
    "a bridge that waits": (
        "not that of its start",
        EXITS
        + "annuity p: life { "
        + PAID
        + "; longest_term = 65 years - ... }\n"
        + "benefit b: pension { on = [withdrawal, retirement]; annuity = p; paid_from = 60 years }"
        + VALUED,
        "age",
        ["start_age", "career.age_then"],
    ),
    "a deferred member's bridge": (
        "not that of its start",
        "timeline career: yearly { age_now = 50 years; retirement_age = 65 years; in_service = false }\n"
        "annuity p: certain { amount = 1 yen per year; term = 65 years - ... }\n"
        "benefit b: earned_pension { annuity = p; paid_from = 60 years }" + VALUED,
        "age",
        ["start_age", "career.age_now"],
    ),
    "a rising pension that is bought": (
        "worth more than its capital",
        "annuity p: fixed { capital = 1 yen; conversion_rate = 1%; term = 5 years; increase = rates; ... }",
        "",
        ["allows_for_increase = true", "allows_for_increase = false"],
    ),
    "a pension for the dead": (
        "after death in service",
        EXITS
        + CASH
        + "annuity p: ... { "
        + PAID
        + " }\nbenefit b: pension { on = [death]; annuity = p }"
        + VALUED,
        "life",
        ["spouse"],
    ),
    "a spouse on the member's table": (
        "the member's own columns",
        "members { sex: sex }\n"
        "mortality own: makeham { A = 0; B = 3e-6; c = 1.1; multiplier = if ... == male then 1.3 else 0.8 }\n"
        "annuity p: life_with_spouse { amount = 1 yen per year; mortality = own; spouse_share = 50% }\noutput x = 1",
        "member.sex",
        ["sex"],
    ),
    "a table by year": (
        "one year's table",
        "mortality falling: from_rates { rates = improved(1%, rates, 2012); closing = at_last_age; ... }\n"
        "output x = falling.survival(60 years, 9 years)[year: 2020] + falling.q(60 years)[year: 2020]",
        "",
        ["basis = cohort", "basis = period"],
    ),
    "a series compounded as one rate": (
        "one rate of a series",
        "output x = (...)[year: 2019]",
        "accumulation(rates, 5 years)",
        [
            "(1 + rates) ^ 5",
            "product(1 + rates[year + k] for k from 0 to 4)",
            "accumulation(rates, 6 months)",
        ],
    ),
    "a curve read at another time": (
        "one rate of a series",
        "output x = sum(... over time from 1 year to 3 years)",
        "discount(curve, 3 years)",
        ["discount(curve, time)", "discount(curve[time: 3 years], 3 years)"],
    ),
    "whole years in the past": (
        "in the past",
        "output x = (...)[age: 49.5 years]",
        "whole_years(age - 50 years)",
        [
            "completed(age - 50 years, 1 year)",
            "(age - 50 years) round down to 1 year",
            "whole_years(49 years - age)",
        ],
    ),
    "service on a month's last day": (
        "last day of a month",
        "output x = service_on(2000-04-01, ...)",
        "2026-03-31",
        ["2026-03-31, at: end_of_day", "2026-03-31, at: start_of_day", "2026-04-01"],
    ),
    "pay by the time elapsed": (
        "end of the step",
        CAREER
        + "account nac: cash_balance { revaluation = 1%; opening = 0; pay_credit = 1 yen per year * 1.1 ^ ... }",
        "(career.elapsed in years)",
        ["((age - 50 years) in years)"],
    ),
    "a payroll by step": (
        "this pay is by `t`",
        EXITS + CASH + "funding f: aggregate { interest = 1%; pay = 1 yen per year * 1.1 ^ ... }",
        "t",
        ["((age - 50 years) in years)"],
    ),
    "an account that is projected": (
        "cannot be told apart",
        EXITS
        + CASH
        + "account nac: cash_balance { pay_credit = 1 yen per year; revaluation = 9%; opening = 9 yen }\n"
        "valuation a: accumulated { discount_rate = 0%; accrued = nac.balance ... }",
        "* 1.09 ^ ((65 years - age) in years)",
        ["", "floor 1 yen * service in years"],
    ),
    "a formula that stops at an age": (
        "its shape depends on those",
        EXITS + CASH + "valuation a: benefit_formula { discount_rate = 0%; earned = service ... }",
        "- (age - 53 years floor 0) floor 0",
        ["; earns_until = 13 years", "* 1.02 ^ (age in years)"],
    ),
    "points attributed by service": (
        "do not go back",
        EXITS + CASH + "formula p: points { points_a_year = 1; unit_price = 1 yen; opening = 9 }\n"
        "valuation a: ... = p.amount * (service cap 3 years) in years; discount_rate = 0% }",
        "benefit_formula { earned",
        ["accumulated { accrued"],
    ),
    "a frozen amount with exits in the middle": (
        "reads the start of a step",
        "timeline career: yearly { age_now = 50 years; service_now = 9 years; retirement_age = 55 years;"
        "first_year = 2020 }\n"
        "decrements exits: additive { withdrawal = 5%; exits_at = ... }\n"
        "frozen = career.at_age(rates * 1 yen, age cap 53 years)\n"
        "benefit b: lump_sum { on = [withdrawal, retirement]; amount = frozen }" + VALUED,
        "middle",
        ["exact_middle"],
    ),
    "a recurrence from entry": (
        "from the day of joining",
        EXITS + "pot[0] = ...\npot[t from 1 to career.steps] = pot[t - 1] + 1 yen\n"
        "benefit b: lump_sum { on = [retirement]; amount = pot }\n"
        "funding f: individual_entry_age { interest = 0%; level_as = amount }",
        "10 yen",
        ["career.brought_forward(10 yen)"],
    ),
    "a deferred amount that does not wait": (
        "revalued to a later age",
        EXITS + "deferral kept: with_interest { amount = 1 yen; until = 60 years; revaluation = 1% }\n"
        "benefit b: lump_sum { on = [withdrawal, retirement]; amount = kept.amount_due; ... }",
        "",
        ["paid_from = 60 years", "paid_from = 0 years"],
    ),
    "a pensioner's amount by age": (
        "stays so for all its payments",
        "timeline career: yearly { age_now = 62 years; retirement_age = 60 years; in_service = false }\n"
        "annuity p: certain { term = 9 years; amount = (if ... < 66 years then 3 yen else 2 yen) per year }\n"
        "benefit b: earned_pension { annuity = p }",
        "age",
        ["start_age", "career.age_now"],
    ),
    "a steady state that changes": (
        "same figures in every year",
        "steady_state s: limit_equation { benefit = 2 yen; contribution = 1 yen; interest = ... }",
        "rates",
        ["rates[year: 2025]"],
    ),
}


@pytest.mark.parametrize(("words", "text", "doubtful", "plain"), CASES.values(), ids=CASES)
def test_a_doubt_is_raised_and_ended(plan, words, text, doubtful, plain):
    def warnings(filling):
        whole = HEAD + text.replace("...", filling) + ("" if "output" in text else "\noutput x = 1")
        return [note.message for note in plan(whole).run(engine="numpy").notes]

    (message,) = warnings(doubtful)
    assert words in message
    assert [warnings(each) for each in plain] == [[]] * len(plain)
