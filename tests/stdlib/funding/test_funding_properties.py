"""Laws that every funding method obeys, on generated memberships, against plain loops."""

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import nenkin

SCHEME = """
import benefits, decrements, forecast, formulas, funding, timelines

input interest: rate
input growth: rate
input turnover: probability
input assets: yen
input frozen: yen = cost.basis.obligation - assets
input joining_for = 5 years

members { age: years; service: years; salary: yen per year; count: number }

timeline career: yearly { retirement_age = 60 years }
decrements exits: additive { withdrawal = turnover; death = 0.0001 * age in years }

pay = member.salary * (1 + growth) ^ ((age - member.age) in years)
formula earned: final_salary { pay = pay; multiple = service in years }
benefit leaving: lump_sum {
  on     = [withdrawal, death, retirement]
  amount = earned.amount * (if reason == withdrawal then 50% else 100%)
}

function joiner(value) = value with {
  member.age = 30 years; member.service = 0 years; member.salary = 2_400_000 yen per year
}

funding cost: METHOD; interest = interest; pay = pay; assets = assets }
forecast ahead: closed { horizon = 40 years }
"""

OPEN = "open_aggregate { entrant = joiner; entrants = 2; entrants_for = joining_for"
METHODS = {
    "standard entrant": "entry_age { entrant = joiner",
    "standard entrant, level amount": "entry_age { entrant = joiner; level_as = amount",
    "individual": "individual_entry_age { level_as = share_of_pay",
    "individual, level amount": "individual_entry_age { level_as = amount",
    "traditional unit credit": "traditional_unit_credit { accrued = earned.amount",
    "projected unit credit": "projected_unit_credit { timing = due",
    "attained age": "attained_age { unfunded = frozen",
    "closed aggregate": "aggregate { level_as = share_of_pay",
    "closed aggregate, level amount": "aggregate { level_as = amount",
    "open aggregate": OPEN,
}
ENTRANT = {"age": 30, "service": 0, "salary": 2_400_000, "count": 2}


@st.composite
def member(draw):
    age = draw(st.integers(20, 58))
    return {
        "age": age,
        "service": draw(st.integers(0, age - 18)),
        "salary": draw(st.integers(1_000_000, 9_000_000)),
        "count": draw(st.integers(1, 20)),
    }


MEMBERSHIPS = st.lists(member(), min_size=1, max_size=8)
ASSUMPTIONS = st.fixed_dictionaries(
    {
        "interest": st.sampled_from([0.03, 0, -0.01, 0.07]),
        "growth": st.sampled_from([0.02, 0, 0.05]),
        "turnover": st.sampled_from([0.05, 0, 0.3]),
        "assets": st.integers(0, 200).map(lambda millions: millions * 10**6),
    }
)


def run(plan, members, inputs, *show):
    columns = {column: [each[column] for each in members] for column in ENTRANT}
    result = plan.run(members=columns, inputs=inputs, show=show)
    return [result[name] for name in show]


def a_year_on(one, given):
    """What is paid at the year's end, and who is left."""
    dying = 0.0001 * one["age"]
    full = one["count"] * one["salary"] / 12 * (one["service"] + 1)
    staying = 1 - given["turnover"] - dying
    paid = full * (given["turnover"] / 2 + dying + (staying if one["age"] == 59 else 0))
    return paid, {
        "age": one["age"] + 1,
        "service": one["service"] + 1,
        "salary": one["salary"] * (1 + given["growth"]),
        "count": one["count"] * staying,
    }


def value_of_benefits(one, given):
    if one["age"] == 60:
        return 0
    paid, left = a_year_on(one, given)
    return (paid + value_of_benefits(left, given)) / (1 + given["interest"])


@pytest.fixture(scope="module", params=METHODS)
def scheme(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("funding") / "scheme.plan"
    path.write_text(SCHEME.replace("METHOD", METHODS[request.param]))
    return request.param, nenkin.load(path)


def value_of_pay(one, given):
    if one["age"] == 60:
        return 0
    return one["count"] * one["salary"] + value_of_pay(a_year_on(one, given)[1], given) / (
        1 + given["interest"]
    )


@seed(1)
@settings(max_examples=3, deadline=None, database=None)
@given(MEMBERSHIPS, ASSUMPTIONS)
def test_values_balance_and_a_year_on_the_assumptions_gives_no_gain(scheme, members, given):
    name, plan = scheme
    joined = [ENTRANT] * (name == "open aggregate")
    growth = 1 + given["interest"]
    figures = "cost.past_service_liability", "cost.normal_cost", "cost.normal_rate", "cost.liability"
    unfunded, cost, rate, liability, yearly, forecast = run(
        plan, members, given, *figures, "ahead.normal_contributions", "ahead.liability"
    )

    # Each year's contributions and the liability add up to the value of the benefits.
    contributions = sum(paid / growth**year for year, paid in enumerate(yearly.to_numpy()))
    benefits = sum(value_of_benefits(one, given) for one in members)
    for one in joined:
        joining = sum(growth**-year for year in range(1, 6))
        contributions += joining * rate * value_of_pay(one, given)
        benefits += joining * value_of_benefits(one, given)
    assert liability + contributions == pytest.approx(benefits, rel=1e-9)

    # Next year's valuation finds what is unfunded now, with interest, and nothing else.
    paid, left = zip(*(a_year_on(one, given) for one in members), strict=True)
    later = given | {
        "assets": (given["assets"] + cost) * growth - sum(paid),
        "frozen": unfunded * growth,
        "joining_for": 4,
    }
    next_unfunded, _, next_rate, next_liability = run(plan, [*left, *joined], later, *figures)
    assert next_unfunded == pytest.approx(unfunded * growth, abs=1e-3)
    if not joined:
        assert forecast[1] == pytest.approx(next_liability, abs=1e-3)
    if name in ("standard entrant", "attained age", "closed aggregate", "open aggregate"):
        assert next_rate == pytest.approx(rate, rel=1e-9)
