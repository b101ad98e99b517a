"""Who bears the markets' risk in the example schemes."""

import numpy as np
import pytest

import nenkin

# One man of 50, who is sure to retire at 60 and take the lump sum.
MEMBER = {"sex": ["male"], "age": [50], "service": [25], "salary": [400_000], "balance": [5_000_000]}
CERTAIN = {"turnover": 0, "life_table_21": 0, "pension_take_up": 0, "salary_scale": 1, "assets": 4_000_000}
RETURNS = [-0.08, 0.02, 0.09]  # Every year's, in each of three scenarios.
ASSUMED, V = 0.02, 1 / 1.015


def balance(opening, credit, returns):
    for rate in returns:
        opening = opening * (1 + rate) + credit
    return opening


def lump_sum(opening, credit, returns):
    return max(balance(opening, credit, returns), opening + credit * len(returns))


def due(years):
    return sum(V**k for k in range(years))


def review(rate):
    """The funding ratio and the sponsor's contributions after five years."""
    normal = 4_800_000 * lump_sum(0, 132_000, [ASSUMED] * 38) * V**38 / (2_640_000 * due(38))
    opening_liability = lump_sum(5e6, 240_000, [ASSUMED] * 10) * V**10 - normal * due(10)
    monthly = sum(V ** (month / 12) for month in range(1, 121))
    special = (opening_liability - 4e6) / monthly
    fund = 4e6
    for _ in range(5):
        carried = (fund + normal) / V + special * sum(V ** (-month / 12) for month in range(12))
        fund = carried + (rate - 0.015) * (fund + (normal + 12 * special) / 2)
    liability = lump_sum(5e6, 240_000, [rate] * 5 + [ASSUMED] * 5) * V**5 - normal * due(5)
    return fund / liability, normal + 12 * max(liability - fund, 0) / monthly


def test_the_brp_by_hand_on_three_given_scenarios():
    markets = {(k, year): rate for k, rate in enumerate(RETURNS, 1) for year in range(2026, 2080)}
    given = dict.fromkeys(["bond_scenarios", "equity_scenarios"], markets)
    found = nenkin.load("brp").run(
        members=MEMBER, inputs={**CERTAIN, **given, "bonds": ASSUMED, "equities": ASSUMED}
    )
    ratios, contributions = zip(*map(review, RETURNS), strict=True)
    top_ups = [max(7.4e6 - balance(5e6, 240_000, [rate] * 10), 0) for rate in RETURNS]
    expected = {
        "funding_ratio": ratios,
        "sponsor_contributions": contributions,
        "member_benefit": [lump_sum(0, 11_000, [(1 + rate) ** (1 / 12) - 1] * 456) for rate in RETURNS],
        "guarantee_bites": [1, 0, 0],
        "guarantee_cost": [top_up * V**10 for top_up in top_ups],
    }
    for name, values in expected.items():
        # The plan rounds each lump sum up to 100 yen.
        spread = [np.mean(values), *np.quantile(values, [0.05, 0.5, 0.95])]
        assert found[name].to_numpy()[[0, 3, 4, 5]] == pytest.approx(spread, rel=2e-4), name


@pytest.mark.slow
def test_the_brp_moves_risk_from_the_sponsor_to_the_member():
    def deviations(name):
        shown = ["funding_ratio", "member_benefit"]
        found = nenkin.load(name).run(members=MEMBER, scenarios=100, show=shown)
        return [found[each].to_numpy()[2] for each in shown]

    (brp_fund, brp_member), (salary_fund, salary_member) = deviations("brp"), deviations("final_salary")
    assert brp_fund < salary_fund
    assert brp_member > salary_member == 0
