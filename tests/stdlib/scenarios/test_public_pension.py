"""The public pension's plans, against published figures and a separate numpy version."""

import runpy

import numpy as np
import pytest

import nenkin
from support import REAL_DATA, ROOT, needs_real_data

BENCHMARK = runpy.run_path(str(ROOT / "benchmarks" / "public_pension.py"))
REAL = {name: REAL_DATA / file for name, file in BENCHMARK["FILES"].items()}


@pytest.fixture(scope="module")
def fitted():
    return nenkin.load("public_pension_fitted")


def cell(output, **labels):
    return output.to_numpy()[tuple(list(found).index(labels[axis]) for axis, found in output.axes.items())]


def test_every_output_agrees_with_numpy_in_every_scenario(engine):
    assert BENCHMARK["largest_difference"](40, {}, engine) < 1e-9


@needs_real_data
def test_the_fit_gives_the_summary_plans_figures(fitted):
    pairs = {"lives.start": "line_in_2007", "lives.drift": "mean_step", "lives.covariance": "step_covariance"}
    found = fitted.run(inputs=REAL, show=[*pairs, *pairs.values()])
    for (ours, printed), digits in zip(pairs.items(), (5e-7, 2e-5, 5e-5), strict=True):
        arranged = BENCHMARK["arranged"](found[ours], found[printed].axes)
        np.testing.assert_allclose(arranged, found[printed].to_numpy(), rtol=digits)


@needs_real_data
def test_the_central_path_on_real_data(fitted):
    found = fitted.run(inputs=REAL)
    ratios = found["dependency_ratio"].to_numpy()[::10]
    assert ratios == pytest.approx([0.3053, 0.4460, 0.5292, 0.6236, 0.7867, 0.8768], abs=5e-5)
    assert cell(found["deduction"], year=2020) == pytest.approx(-0.00936, abs=5e-6)
    assert cell(found["deduction"], year=2036) == pytest.approx(-0.02189, abs=5e-6)
    assert round(cell(found["expected_deficit"], sex="male", age=80, year=2030)) == 3_382_459


def test_every_input_can_be_a_constant(fitted):
    inputs = {"mortality": 0.1, "population": 1000, "fertility": 1, "cpi": "2%"}
    found = fitted.run(inputs=inputs, scenarios=3, show=["dependency_ratio", "life_expectancy"])
    # In 2005 there are 45 ages from 65, and 50 from 15 to 64. No one outlives 110.
    assert cell(found["dependency_ratio"], year=2005, scenario=2) == pytest.approx(45 / 50)
    expectancy = 0.5 + sum(0.9**k for k in range(1, 46))
    np.testing.assert_allclose(found["life_expectancy"].to_numpy(), expectancy, rtol=1e-9)


@pytest.mark.parametrize(
    ("years", "ages", "bad", "named"),
    [
        (range(2002, 2008), range(110), 1, ["below 1", "year: 2003", "female", "age: 88 years"]),
        (range(2002, 2008), range(110), 0, ["above 0", "year: 2003", "female", "age: 88 years"]),
        (range(2003, 2008), range(110), 0.1, ["`mortality`", "year 2002"]),
        (range(2002, 2008), range(101), 0.1, ["`mortality`", "age 101 years"]),
    ],
)
def test_a_bad_history_is_named_with_its_cell(fitted, years, ages, bad, named):
    history = {(year, sex, age): 0.1 for year in years for sex in ("male", "female") for age in ages}
    history[2003, "female", 88] = bad
    with pytest.raises(nenkin.RunError) as caught:
        fitted.run(inputs={"mortality": history, "fit_from": 2002}, show=["lives.covariance"])
    assert [words for words in named if words not in str(caught.value)] == []


def test_the_basic_pension_runs_on_as_far_as_its_series():
    series = {name: dict.fromkeys(range(2015, 2031), rate) for name, rate in {"cpi": 0, "wage": 0}.items()}
    found = nenkin.load("basic_pension").run(inputs={**series, "slide": "-0.3%"})
    # 780,900 * 0.985 is 769,186.5, and with no rise there is nothing to slide.
    assert cell(found["full_pension"], cohort=1956, year=2030) == 769_200
