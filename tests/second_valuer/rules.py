"""The rules that generated schemes are made of. All their numbers are synthetic."""

import datetime
import math

from second_valuer import accrual
from second_valuer.description import HAIR, Rule, whole

EPOCH = datetime.date(2025, 1, 1)
A_YEAR = {"yen per month": 12, "months": 1 / 12}

# For each axis: a measure of it in the plan language, the same in Python, and how far one unit may move a rule.
MEASURES = {
    "age": ("(age in years - 60)", lambda m: m.age - 60, 0.008),
    "service": ("(service in years)", lambda m: m.service, 0.006),
    "year": ("(year - 2025)", lambda m: m.year - 2025, 0.004),
    "date": (f"days_between({EPOCH}, date)", lambda m: (m.date - EPOCH).days, 0.00002),
    "sex": ("(if sex == female then 1 else 0)", lambda m: m.sex == "female", 0.1),
    "reason": ("(if reason == withdrawal then 1 else 0)", lambda m: m.reason == "withdrawal", 0.1),
    "start_age": ("(start_age in years - 60)", lambda m: m.start_age - 60, 0.01),
    "start_year": ("(start_year - 2025)", lambda m: m.start_year - 2025, 0.005),
    "time": ("(time in years)", lambda m: m.time, 0.01),
}

# The axes that a setting may vary by, at each moment that the manual names.
AXES_READ = {
    "": "",
    "once": "sex",
    "at valuation": "sex age service year date",
    "from time t": "sex age service year date",
    "as step starts": "sex age service year date",
    "as step starts in whole years": "sex age service year date",
    "throughout step": "sex age service year date",
    "on each birthday": "sex age service year date",
    "on leaving": "sex age service year date",
    "as pension starts": "sex age service year",
    "as payment year starts": "sex age service year",
    "at each payment": "time",
    "at each age": "sex age year",
}


def fixed(text, value):
    return Rule(text, lambda moment: value)


def names(*listed):
    return fixed(f"[{', '.join(listed)}]", listed)


def day(text):
    return fixed(text, datetime.date.fromisoformat(text))


def by_age(age, younger, older, unit=""):
    return Rule(
        f"if age < {age} years then {younger} {unit} else {older} {unit}",
        lambda m: younger if m.age < age - HAIR else older,
    )


def varying(size, unit="", also="", never=""):
    """A maker of a rule near `size` that moves with every axis that its setting may read."""

    def make(random, axes):
        read = [axis for axis in (*axes, *also.split()) if axis not in never.split()]
        slopes = [
            (*MEASURES[axis][:2], round(MEASURES[axis][2] * random.uniform(0.3, 1), 7)) for axis in read
        ]
        terms = "".join(f" + {slope:.7f} * {text}" for text, _, slope in slopes)
        scale = size * A_YEAR.get(unit, 1)
        return Rule(
            f"{size} {unit} * (1{terms})",
            lambda m: scale * (1 + sum([slope * measure(m) for _, measure, slope in slopes])),
        )

    return make


def times(make, text, factor):
    """A maker of that rule, multiplied by another."""

    def product(random, axes):
        rule = make(random, axes)
        return Rule(f"{rule.text} * ({text})", lambda m: rule.at(m) * factor(m))

    return product


def swinging(size):
    """A maker of a return that is a loss in one year of three."""
    text = "if (year / 3 round down to 1) * 3 == year then -3 else 1"
    return times(varying(size), text, lambda m: -3 if m.year % 3 == 0 else 1)


def survivors(random, axes):
    rule = varying(0.002)(random, [axis for axis in axes if axis != "age"])
    return Rule(
        f"1000 * exp(-{rule.text} * (age in years - 40) ^ 2)",
        lambda m: 1000 * math.exp(-rule.at(m) * (m.age - 40) ** 2),
    )


def built_up(leaving):
    return accrual.formula_amount(leaving) + accrual.account_payable(leaving)


def capital(share, per_year=False):
    """A share of what a member in service has built up, or what a former member holds."""
    text = f"(if career.in_service then {share} * built_up else member.held){' per year' * per_year}"
    return Rule(text, lambda m: share * built_up(m) if m.life.in_service else m.life.member.held)


def accrued_by_formula(leaving, interest_after=None):
    if interest_after is None:
        return accrual.formula_amount(leaving)
    if leaving.life.scheme["earned"].method != "career_average":
        return 0
    then = accrual.formula_amount(leaving.life.leaving(interest_after))
    return accrual.formula_amount(leaving, interest_after) - then


def accrued_in_account(leaving, interest_after=None):
    if interest_after is None:
        return accrual.balance_and_principal(leaving)[0]
    then = accrued_in_account(leaving.life.leaving(interest_after))
    return accrual.balance_and_principal(leaving, interest_after)[0] - then


FRONT_LOADED = Rule(
    "2 * (service cap 8 years) in years + service in years * age in years / 60",
    lambda m: 2 * min(m.service, 8) + m.service * m.age / 60,
)
BACK_LOADED = Rule("((service cap 13 years) in years) ^ 1.2", lambda m: min(m.service, 13) ** 1.2)
IN_JUMPS = Rule("sqrt((service / 4) in years round down to 1)", lambda m: whole(m.service / 4) ** 0.5)
SEGMENTS = Rule(
    "if time < 2 years then 2% else if time < 10 years then 4% else 5%",
    lambda m: 0.02 if m.time < 2 - HAIR else 0.04 if m.time < 10 - HAIR else 0.05,
)
