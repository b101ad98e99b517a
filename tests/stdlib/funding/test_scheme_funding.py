"""Each example scheme's contributions and service cost against plain loops over months."""

from fractions import Fraction
from functools import cache

import pytest
from test_schemes import DEATH, MEMBERS, SCHEMES, TURNOVER

import nenkin
from support import REAL_DATA, needs_real_data

ASSETS = 4_000_000
OLDER = MEMBERS[2:]  # The standard entrants cover a whole career.
ENTRANT = {"age": 22, "service": 0, "salary": 220_000, "balance": None}


def columns(members):
    return {column: [member[column] for member in members] for column in members[0]}


def values(scheme, member):
    """The value of all benefits, of those earned in the coming year, and of future pay."""
    # The scheme gives each benefit times service now over service at exit. A sliver lets that be undone.
    served = Fraction(member["service"]) or Fraction(1, 2**70)
    career = scheme(member | {"service": served})
    for rule in ("pay", "service", "full_amount"):
        setattr(career, rule, cache(getattr(career, rule)))
    exits, pay, staying = [], 0, 1
    for month in range(1, career.months + 1):
        pay += staying * career.pay(month - 1) * 1.015 ** (-(month - 1) / 12)
        key = member["sex"], int(career.age(month - 1))
        yearly = TURNOVER[key] + DEATH[key]
        leaving = staying * (1 - (1 - yearly) ** (1 / 12))
        exits.append((month, "withdrawal", leaving * TURNOVER[key] / yearly))
        exits.append((month, "death", leaving * DEATH[key] / yearly))
        staying -= leaving
    exits.append((career.months, "retirement", staying))
    each_year = [(month, chance * career.value(month, reason) / served) for month, reason, chance in exits]
    benefits = sum(value * career.service(month) for month, value in each_year)
    return benefits, sum(value * min(month, 12) / 12 for month, value in each_year), pay


@pytest.mark.parametrize("name", SCHEMES)
def test_contributions_agree_with_a_plain_loop(name):
    entrants = {sex: values(SCHEMES[name], ENTRANT | {"sex": sex}) for sex in ("male", "female")}
    rates = {sex: benefits / pay for sex, (benefits, _, pay) in entrants.items()}
    liability = service_cost = contribution = 0
    for member in OLDER:
        benefits, coming_year, pay = values(SCHEMES[name], member)
        liability += benefits - rates[member["sex"]] * pay
        service_cost += coming_year * 1.015
        contribution += rates[member["sex"]] * member["salary"]
    payroll = sum(member["salary"] for member in OLDER)
    factor = sum(1.015 ** (-month / 12) for month in range(1, 121))

    result = nenkin.load(name).run(members=columns(OLDER), inputs={"assets": ASSETS})

    assert result["normal_rate"] == pytest.approx(contribution / payroll, rel=1e-10)
    assert result["service_cost"] == pytest.approx(service_cost, rel=1e-10)
    assert result["past_service_liability"] == pytest.approx(liability - ASSETS, rel=1e-10)
    assert result["special_rate"] == pytest.approx((liability - ASSETS) / factor / payroll, rel=1e-10)


def test_one_standard_entrant_has_no_liability():
    result = nenkin.load("cash_balance").run(members=columns([ENTRANT | {"sex": "female"}]))
    assert result["pbo"] == 0
    assert result["past_service_liability"] == pytest.approx(0, abs=1e-6)


def test_a_zero_payroll_names_the_section():
    with pytest.raises(nenkin.NenkinError, match=r"(?s)the payroll is zero.*contributions"):
        nenkin.load("points").run(members=columns([OLDER[0] | {"salary": 0}]))


@needs_real_data
def test_a_real_membership_is_funded():
    tables = {name: REAL_DATA / f"school_{name}.csv" for name in ("turnover", "salary_scale")}
    result = nenkin.load("final_salary").run(members=REAL_DATA / "school_members.csv", inputs=tables)
    assert 0 < result["service_cost"] < result["pbo"]
    assert 0 < result["special_rate"] < result["normal_rate"] < 0.1
