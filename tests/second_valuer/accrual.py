"""What a member has built up on leaving: by a formula, in an account, or in a deferral.

Where a function takes `credited_until`, pay earns nothing after that time, though interest goes on.
"""

import math

from second_valuer.description import HAIR, whole


def final_pay(section, leaving):
    life = leaving.life
    span = min(section.read("averaged_over", leaving, life.step), life.service + leaving.time)
    paid = 0
    for start, length in life.steps_between(leaving.time - span, leaving.time):
        on_file = start < -HAIR and "past_pay" in section.settings
        first_day = life.starting(max(start, -life.service))
        paid += length * section.read("past_pay" if on_file else "pay", first_day)
    return paid / span


def steps_worked(leaving):
    life = leaving.life
    return [(life.starting(start), length) for start, length in life.steps_between(0, leaving.time)]


def formula_amount(leaving, credited_until=math.inf):
    section = leaving.life.scheme["earned"]
    match section.method:
        case "final_salary":
            return section.read("multiple", leaving) * final_pay(section, leaving) / 12
        case "final_salary_pension":
            service = min(leaving.service, section.read("longest_service", leaving, math.inf))
            return section.read("accrual", leaving) * service * final_pay(section, leaving)
        case "flat":
            unit = section.read("counted_in", leaving, 1 / 12)
            return section.read("for_each_year", leaving) * whole(leaving.service / unit) * unit
        case "points":
            points = sum(section.read("points_a_year", step) * span for step, span in steps_worked(leaving))
            return (section.read("opening", leaving.life.once) + points) * section.read("unit_price", leaving)
        case "career_average":
            pension = section.read("opening", leaving.life.once)
            for step, span in steps_worked(leaving):
                pension *= (1 + section.read("revaluation", step, 0)) ** span
                if step.time < credited_until - HAIR:
                    pension += section.read("accrual", step) * section.read("pay", step) * span
            return pension


def balance_and_principal(leaving, credited_until=math.inf):
    life = leaving.life
    section, once = life.scheme["fund"], life.once
    balance = section.read("opening", once)
    principal = section.read("opening_principal", once, balance)
    for step, span in steps_worked(leaving):
        if section.method == "cash_balance":
            pay, rate = section.read("pay_credit", step), section.read("revaluation", step)
        else:
            pay = section.read("contribution", step)
            rate = (1 + section.read("return", step)) * (1 - section.read("charge", step, 0)) - 1
        part = span / life.step
        whole_credit = section.rounded(pay * life.step, once) if step.time < credited_until - HAIR else 0
        credit = section.rounded(part * whole_credit, once)
        earning = balance + credit if section.read("timing") == "due" else balance
        interest = section.rounded(earning * (section.growth(rate, life.steps_a_year) ** part - 1), once)
        balance += credit + interest
        principal += credit
    return balance, principal


def account_payable(leaving):
    section = leaving.life.scheme["fund"]
    balance, principal = balance_and_principal(leaving)
    bounds = [section.read(name, leaving, -math.inf) for name in ("at_least", "old_benefit")]
    return max(balance, principal if section.read("lower_bound") == "principal" else -math.inf, *bounds)


def amount_due(leaving):
    life = leaving.life
    section = life.scheme["kept"]
    amount = section.read("amount", leaving)
    due = life.paid_at(leaving, section.read("until", leaving))
    for start, span in life.steps_between(leaving.time, due):
        rate = section.read(
            "revaluation", life.starting(start).but(service=leaving.service, reason=leaving.reason)
        )
        amount *= section.growth(rate, life.steps_a_year) ** (span / life.step)
    return max(section.rounded(amount, leaving), section.read("at_least", leaving, 0))
