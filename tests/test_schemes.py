"""Each example scheme's obligation against a plain loop over months, written from its articles."""

import csv
import math
from fractions import Fraction

import pytest

import nenkin
from support import REAL_DATA, ROOT, needs_real_data

MEMBERS = [
    {"sex": "male", "age": 15, "service": 0, "salary": 170_000, "balance": None},
    {"sex": "female", "age": 23, "service": 1, "salary": 231_400, "balance": None},
    {"sex": "male", "age": 41.5, "service": 18.25, "salary": 398_700, "balance": 3_456_789},
    {"sex": "female", "age": 59, "service": 37, "salary": 560_000, "balance": None},
    {"sex": "male", "age": 62, "service": 25, "salary": 450_000, "balance": 6_000_000},
]


def by_sex_and_age(path):
    with open(ROOT / path) as file:
        return {(sex, int(age)): float(value) for sex, age, value in list(csv.reader(file))[1:]}


TURNOVER = by_sex_and_age("plans/data/synthetic_turnover.csv")
SCALE = by_sex_and_age("plans/data/synthetic_salary_scale.csv")
DEATH = by_sex_and_age("stdlib/jp/life_table_21.csv")
YIELDS = {2021: 0.0007, 2022: 0.0024, 2023: 0.0057, 2024: 0.0091, 2025: 0.0154}


def yen(x):
    return math.floor(abs(x) + 0.5 + 1e-7) * (1 if x >= 0 else -1)


def up_to_100(x):
    return math.ceil(x / 100 - 1e-9) * 100


def monthly(rate):
    return (1 + rate) ** (1 / 12) - 1


def index(month):
    year = 2026 + month // 12
    return sum(YIELDS.get(past, 0.015) for past in range(year - 5, year)) / 5


def benchmark(age):
    equities = 0.4 - 0.2 * min(max((age - 50) / 10, 0), 1)
    return equities * 0.05 + (1 - equities) * 0.01


def band(value, bands):
    return [cell for start, cell in bands if value >= start][-1]


class FinalSalary:
    leaving_scale = ((0, 0), (3, 0.5), (10, 0.7), (20, 0.9))

    def __init__(self, member):
        self.member, self.age_now = member, Fraction(member["age"])
        self.months = max(0, math.ceil((60 - self.age_now) * 12))
        self.waiting = [1 + monthly(self.waiting_rate(month)) for month in range(self.months)]

    def age(self, month):
        return self.age_now + Fraction(month, 12)

    def service(self, month):
        return Fraction(self.member["service"]) + Fraction(month, 12)

    def pay(self, month):
        sex = self.member["sex"]
        return self.member["salary"] * SCALE[sex, int(self.age(month))] / SCALE[sex, int(self.age_now)]

    def full_amount(self, month):
        s = self.service(month)
        return (0.6 * min(s, 10) + 0.9 * min(max(s - 10, 0), 20) + 0.4 * max(s - 30, 0)) * self.pay(month - 1)

    def waiting_rate(self, month):
        return 0.02

    def pension(self, capital, month):
        """The value, when it starts, of the pension of one who left in `month`."""
        payment = yen(capital / (sum(1.02 ** (-k / 6) for k in range(1, 91)) / 6))
        return payment * sum(1.015 ** (-k / 6) for k in range(1, 91)) / 6

    def value(self, month, reason):
        service = self.service(month)
        lump = up_to_100(
            self.full_amount(month) * (band(service, self.leaving_scale) if reason == "withdrawal" else 1)
        )
        value = lump * 1.015 ** (-month / 12)
        if service >= 20 and reason != "death":
            growth = math.prod(self.waiting[month:])
            value = 0.6 * value + 0.4 * self.pension(yen(lump * growth), month) * 1.015 ** (-self.months / 12)
        return value * self.member["service"] / service

    def pbo(self):
        total, staying = 0, 1
        for month in range(1, self.months + 1):
            key = self.member["sex"], int(self.age(month - 1))
            yearly = TURNOVER[key] + DEATH[key]
            leaving = staying * (1 - (1 - yearly) ** (1 / 12))
            total += (
                leaving
                * (TURNOVER[key] * self.value(month, "withdrawal") + DEATH[key] * self.value(month, "death"))
                / yearly
            )
            staying -= leaving
        return total + staying * self.value(self.months, "retirement")


class Points(FinalSalary):
    def __init__(self, member):
        super().__init__(member)
        grades = (0, 6), (300_000, 12), (400_000, 20), (550_000, 30)
        estimate = (10 + 0.75 * band(member["salary"], grades)) * member["service"] * 10_000
        self.opening = member["balance"] or estimate
        self.points = [
            band(self.service(m), ((0, 8), (10, 12), (30, 6))) + band(self.pay(m), grades)
            for m in range(self.months)
        ]

    def full_amount(self, month):
        return self.opening + sum(self.points[:month]) * 10_000 / 12


class CashBalance(FinalSalary):
    leaving_scale = ((0, 0), (3, 0.5), (10, 0.75), (20, 1))

    def __init__(self, member):
        super().__init__(member)
        opening = member["balance"] or yen(0.045 * 12 * member["service"] * member["salary"])
        self.balance, self.principal = [opening], [opening]
        for month in range(self.months):
            credit = yen(0.05 * self.pay(month))
            self.balance.append(self.balance[-1] + yen(self.balance[-1] * monthly(self.rate(month))) + credit)
            self.principal.append(self.principal[-1] + credit)

    def rate(self, month):
        return min(max(index(month) + 0.005, 0.015), 0.045)

    def waiting_rate(self, month):
        return max(index(month), 0)

    def full_amount(self, month):
        return self.balance[month]


class Brp(CashBalance):
    def rate(self, month):
        return benchmark(self.age(month))

    waiting_rate = rate

    def full_amount(self, month):
        return max(self.balance[month], self.principal[month])

    def pension(self, capital, month):
        principal = self.principal[month]
        balance, minimum, value = max(capital, principal), principal // 15, 0
        for year in range(15):
            guaranteed = principal if year == 14 else minimum
            payment = (
                guaranteed if balance == principal else yen(balance / sum(1.02**-k for k in range(15 - year)))
            )
            value += payment * 1.015**-year
            principal -= guaranteed
            balance = max(yen(balance * (1 + benchmark(60)) - payment), principal)
        return value


SCHEMES = {"final_salary": FinalSalary, "points": Points, "cash_balance": CashBalance, "brp": Brp}


@pytest.mark.parametrize("name", SCHEMES)
def test_obligation_agrees_with_a_plain_loop(name, engine):
    members = {column: [member[column] for member in MEMBERS] for column in MEMBERS[0]}
    result = nenkin.load(name).run(members=members, show=["accounting.member_pbo", "pbo"], engine=engine)
    wanted = [float(SCHEMES[name](member).pbo()) for member in MEMBERS]
    assert result["accounting.member_pbo"].to_numpy() == pytest.approx(wanted, rel=1e-11)
    assert result["pbo"] == pytest.approx(sum(wanted), rel=1e-11)


def test_dates_of_birth_and_hire_give_the_same_as_age_and_service():
    plan, shared = nenkin.load("cash_balance"), {"sex": ["female"], "salary": [350_000]}
    by_age = plan.run(members={**shared, "age": [40], "service": [17.5]}, show=["pbo"])
    by_dates = plan.run(
        members={**shared, "birth_date": ["1986-04-02"], "hire_date": ["2008-10-15"]}, show=["pbo"]
    )
    assert by_dates["pbo"] == pytest.approx(by_age["pbo"], rel=1e-12)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"age": [30], "service": [20]}, "longer than the member's age allows"),
        ({"birth_date": ["1990-01-01"], "hire_date": ["1985-04-01"]}, "longer than the member's age allows"),
        ({"age": [14], "service": [0]}, "from 15"),
        ({"service": [3]}, "no `birth_date`"),
    ],
)
def test_an_impossible_member_is_refused(columns, words):
    with pytest.raises(nenkin.NenkinError, match=words):
        nenkin.load("points").run(members={"sex": ["male"], "salary": [300_000], **columns}, show=["pbo"])


@needs_real_data
def test_a_real_membership_is_counted_and_valued():
    tables = {
        "turnover": REAL_DATA / "school_turnover.csv",
        "salary_scale": REAL_DATA / "school_salary_scale.csv",
    }
    result = nenkin.load("cash_balance").run(
        members=REAL_DATA / "school_members.csv", inputs=tables, show=["headcount", "pv_benefits", "pbo"]
    )
    assert result["headcount"] == 513_361
    assert 0 < result["pbo"] < result["pv_benefits"]


def test_a_membership_younger_than_the_standard_entrant_has_a_surplus():
    young = {"sex": ["female"], "age": [18], "service": [0], "salary": [200_000]}
    result = nenkin.load("points").run(members=young)
    assert result["past_service_liability"] < 0
    assert result["special_rate"] == 0
