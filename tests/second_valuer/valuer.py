"""The second valuer: it lists each member's payments, and values the list.

It is written from the manual alone, and shares no code with the library.
"""

from collections import Counter
from functools import cache

from second_valuer.attribution import earned_by
from second_valuer.description import Moment
from second_valuer.life import Life
from second_valuer.mortality import Table
from second_valuer.payments import payments_by_exit


def value(scheme, members):
    """The valuation's figures, under the names that the library gives them."""
    section = scheme["books"]
    names = section.read("benefits", default=[name for name in scheme if scheme[name].kind == "benefit"])
    tables = {name: Table(scheme[name]) for name in scheme if scheme[name].kind == "mortality"}
    attributes = section.method != "present_value"
    cost_at_start = section.read("service_cost_at") == "start"
    less_payments = section.read("interest_on") == "opening_less_payments"
    spot_rate = cache(lambda time: section.read("discount_rate", Moment(time=time)))
    all_benefits = obligation = service_cost = interest_cost = 0
    by_year = Counter()
    for member in members:
        life = Life(scheme, member)
        count = section.read("count", life.once, member.count)
        for exit, payments in payments_by_exit(life, [scheme[name] for name in names], tables):
            now, next_year = (earned_by(section, exit, time) if attributes else 1 for time in (0, 1))
            for time, year, expected, settled_at in payments:
                worth = count * expected / (1 + spot_rate(time)) ** time
                paid_at = time if settled_at is None else settled_at
                rate = spot_rate(paid_at)
                paid = worth * (1 + rate) ** paid_at
                all_benefits += worth
                obligation += worth * now
                service_cost += worth * (next_year - now) * (1 if cost_at_start else 1 + rate)
                interest_cost += worth * (next_year if cost_at_start else now) * rate
                if less_payments and year == 1:
                    interest_cost -= (worth * (1 + rate) - paid) * next_year
                by_year[year] += paid
    if not attributes:
        return {"pv_benefits": all_benefits}
    horizon = section.read("horizon", default=100)
    return {
        "pv_benefits": all_benefits,
        "obligation": obligation,
        "service_cost": service_cost,
        "interest_cost": interest_cost,
        "expected_payments": [by_year[year] for year in range(1, horizon + 1)],
    }
