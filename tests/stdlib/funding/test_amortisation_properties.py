"""Each schedule is worth the liability and runs down to zero."""

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import nenkin

SCHEDULE = """
import amortisation

input liability: yen
input interest: rate
input period: years
input delay: years
input share: probability

amortisation special: METHOD; liability = liability; interest = interest }
"""

OLD = "old_contribution = (liability / 200) per month; old_period = 5 years; period = period"

# Each method's settings, the years from the delay to its first instalment, and those between instalments.
METHODS = {
    "level": ("level { period = period; delay = delay", 1 / 12, 1 / 12),
    "rising, yearly in advance": (
        "level { period = period; delay = delay; growth = share / 10; timing = due; payments_a_year = 1",
        0,
        1,
    ),
    "flexible": (
        "flexible { period = period; delay = delay; shortest_period = 3 years;"
        " extra = if year < 3 then share else share / 2",
        1 / 12,
        1 / 12,
    ),
    "step up": ("step_up { period = period; delay = delay; rise = share / year; rises = 2", 1 / 12, 1 / 12),
    "stated": ("stated { delay = delay; contribution = (liability * share) per year", 1 / 12, 1 / 12),
    "proportional": (
        "proportional { delay = delay; share = share; normal_contribution = 1_000_000 yen per year",
        1 / 2,
        1,
    ),
    "kept apart": (f"kept_apart {{ {OLD}", 1 / 12, 1 / 12),
    "pooled": (f"pooled {{ {OLD}", 1 / 12, 1 / 12),
}


@pytest.fixture(scope="module", params=METHODS)
def schedule(request, tmp_path_factory):
    text, first, apart = METHODS[request.param]
    path = tmp_path_factory.mktemp("amortisation") / "schedule.plan"
    path.write_text(SCHEDULE.replace("METHOD", text))
    return nenkin.load(path), first, apart, "delay" in text


@seed(3)
@settings(max_examples=4, deadline=None, database=None)
@given(
    st.fixed_dictionaries(
        {
            "liability": st.integers(1, 10**11),
            "interest": st.sampled_from([0.03, 0, -0.005, 0.08]),
            "period": st.integers(3, 30),
            "delay": st.sampled_from([0, 0.25, 1.5]),
            "share": st.sampled_from([0.15, 0.5, 1]),
        }
    )
)
def test_a_schedule_is_worth_the_liability_and_ends_at_zero(schedule, inputs):
    plan, first, apart, is_delayed = schedule
    names = ["special.paid", "special.payment", "special.closing_balance"]
    paid, yearly, closing = (each.to_numpy() for each in plan.run(inputs=inputs, show=names).values())
    start = first + inputs["delay"] * is_delayed
    value = sum(amount / (1 + inputs["interest"]) ** (start + k * apart) for k, amount in enumerate(paid))

    assert value == pytest.approx(inputs["liability"], rel=1e-10)
    assert yearly.sum() == pytest.approx(paid.sum(), rel=1e-10)
    assert closing[-1] == pytest.approx(0, abs=1e-10 * inputs["liability"])
    assert min(paid) >= 0
