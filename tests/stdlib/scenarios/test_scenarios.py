"""Scenarios as a plan's author meets them: repeatable, readable from a file, and right against theory."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import nenkin

MARKETS = """
    import processes, random, statistics

    table means by factor { 1: 1%, 5% }
    table risks by factor { 1: 3%, 20% }
    table correlation by factor, other_factor { columns 1, 2; 1: 1, 0.3; 2: 0.3, 1 }
    process assets: correlated_returns { mean = means; deviation = risks; correlation = correlation }

    fund[0] = 1
    fund[year from 1 to 30] = fund[year - 1] * (1 + mean(assets.value over factor))
    output final = fund[30]
    output spread = summary(fund[30])
"""


def test_a_scenario_is_the_same_alone_or_among_any_number(plan):
    markets = plan(MARKETS)
    many = markets.run(scenarios=5000, seed=3)["final"].to_numpy()
    assert len(set(many)) == 5000
    assert markets.run(scenario=17, seed=3)["final"].to_numpy().tolist() == [many[16]]
    assert markets.run(scenarios=20, seed=3)["final"].to_numpy().tolist() == many[:20].tolist()
    assert not set(markets.run(scenarios=20, seed=4)["final"].to_numpy()) & set(many)


def test_statistics_are_numpys_whatever_the_engine_and_threads(plan, engine):
    markets = plan(MARKETS)
    found = markets.run(scenarios=5000, engine="numpy", threads=1)
    final, spread = found["final"].to_numpy(), found["spread"].to_numpy()
    deviation = final.std(ddof=1)
    expected = [final.mean(), deviation / math.sqrt(5000), deviation, *np.quantile(final, [0.05, 0.5, 0.95])]
    np.testing.assert_allclose(spread, expected, rtol=1e-12)
    assert markets.run(scenarios=5000, engine=engine, threads=2)["spread"].to_numpy().tolist() == list(spread)


def test_two_designs_see_the_same_markets(plan):
    other = "draw unrelated: normal\n" + MARKETS.replace("to 30", "to 40") + "\n    output x = unrelated"
    first, second = (plan(text).run(scenarios=10)["final"].to_numpy() for text in (MARKETS, other))
    assert first.tolist() == second.tolist()


def test_a_guarantee_of_principal_costs_what_black_and_scholes_say(plan):
    found = plan("""
        import accounts, interest, processes, statistics, timelines

        timeline career: yearly { retirement_age = 60 years; age_now = 50 years; valuation_date = 2026-01-01 }
        process market: lognormal_returns { mean = 2%; deviation = 15% }
        account nac: cash_balance {
          opening = 100 yen; pay_credit = 0 yen per year; revaluation = market.value; lower_bound = principal
        }
        top_up = (nac.payable - nac.balance)[t: 10] * discount(2%, 10 years)
        output cost = expectation(top_up)
        output error = standard_error(top_up)
        output bites = chance(top_up > 0)
    """).run(scenarios=100_000, seed=1)
    spread, cdf = math.sqrt(10 * math.log(1 + (0.15 / 1.02) ** 2)), NormalDist().cdf
    d2 = 10 * math.log(1.02) / spread - spread / 2
    put = 100 / 1.02**10 * cdf(-d2) - 100 * cdf(-d2 - spread)
    assert found["error"] < put / 100
    assert found["cost"] == pytest.approx(put, abs=3 * found["error"])
    assert found["bites"] == pytest.approx(cdf(-d2), abs=3 * math.sqrt(0.25 / 100_000))


FROM_FILE = """
    import statistics
    input horizon = 2
    input returns[scenario, year]: rate = "returns.csv"
    fund[0] = 100
    fund[year from 1 to horizon] = fund[year - 1] * (1 + returns)
    output mean_fund = expectation(fund[horizon])
"""


def test_a_file_gives_the_scenarios_and_is_named_when_it_is_too_short(plan, tmp_path):
    (tmp_path / "returns.csv").write_text("scenario,1,2\n1,10%,10%\n2,-10%,0%\n")
    from_file = plan(FROM_FILE)
    assert from_file.run()["mean_fund"] == pytest.approx((121 + 90) / 2)
    with pytest.raises(nenkin.RunError, match=r"(?s)returns.csv has no value at year 3.*scenario 1"):
        from_file.run(inputs={"horizon": 3})
    with pytest.raises(nenkin.RunError, match="no value at scenario 3"):
        from_file.run(scenarios=3)


@pytest.mark.parametrize("scenarios", [None, 5])
def test_an_impossible_correlation_is_named_with_its_cell(plan, scenarios):
    with pytest.raises(nenkin.RunError, match=r"(?s)not positive semi-definite.*row: 2, column: 2"):
        plan(MARKETS.replace("0.3", "1.1")).run(scenarios=scenarios)
