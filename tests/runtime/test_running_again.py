"""A loaded plan that is run again gives what a freshly loaded one does: the same bits, faults and warnings."""

import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import nenkin
from nenkin.compiler import finishing, keeping
from nenkin.runtime.engines.native import jit
from nenkin.runtime.lowering import expressions
from support import examples

PLAN = """
input interest: rate from -50% = 2%
input credit = 5%
input growth: rate = interest / 2
input bonus = 10_000 yen
input step = 1 yen
input lag = 1
input start = 2026-04-01
input returns[scenario, year]: rate = 3%
input leaving[age]: probability = 4%

members { sex: sex; age: years; pay: yen; extra: yen optional }
require credit < 30% else "the credit is too high"
presume interest < 10% else "this is a high rate" hint "check it"

draw shock[year]: normal
steps = (60 years - member.age) in years round down to 1
earned = returns[year: t] + 1% * shock[year: t]
balance[t from -3 to 0] = member.extra otherwise bonus
balance[t from 1 to steps] = balance[t - lag] * (1 + earned) + credit * member.pay * (1 + growth) ^ t
staying[0] = 1
staying[t from 1 to steps] = staying[t - 1] * (1 - leaving[age: whole_years(member.age) + (t - 1) * 1 year])
factor = sum((1 + interest) ^ -k for k from 1 to whole_years(member.age) in years)
  * (if member.sex == male then 1 else 1.1)
paid = balance[t: steps] round half up to step

output value = sum(paid * staying[t: steps] / factor over members)
output each = paid
output exact = 100_000 yen * (1 + credit) round up to 100 yen
output spread = 1 / (interest - 4%)
output month = month_of(start)
"""
FAULTY = [("interest", "4%"), ("interest", "-60%"), ("credit", "40%"), ("credit", "1 yen"), ("lag", 0)]


def members(chance):
    count, numbers = chance.choice([1, 9, 40, 41, 300]), np.random.default_rng(chance.randrange(1000))
    ages = np.append(numbers.uniform(21, 59, count)[2:], [20, 59.5])[:count]
    extra = np.where(
        numbers.random(count) < chance.choice([0, 0.5]), np.nan, numbers.integers(0, 10**6, count)
    )
    return {
        "sex": numbers.choice(["male", "female"], count),
        "age": chance.choice([ages, ages, np.floor(ages), ages - 5]),
        "pay": numbers.integers(2_000_000, 6_000_000, count) + chance.choice([0, 0, 0.5]),
        **chance.choice([{}, {"extra": extra}, {"extra": extra}]),
    }


def settings(chance):
    numbers = np.random.default_rng(chance.randrange(1000))
    usual = {"interest": round(chance.uniform(0.001, 0.09), 4), "credit": chance.uniform(0.01, 0.2)}
    unusual = [
        ("interest", chance.choice([0, "4%", "-1%", "-60%", "12%", 3])),
        ("credit", chance.choice(["10%", "40%", 0, "interest * 2", "1 yen"])),
        ("growth", chance.choice(["1.5%", 0.02])),
        ("bonus", chance.choice([0, 5, 20_000, 30_000.5])),
        ("step", chance.choice([0, 0.1, 0.01, 10_000, 20_000])),
        ("lag", chance.choice([0, 2, 3])),
        ("start", chance.choice(["2026-04-30", "2027-05-01"])),
        ("returns", numbers.normal(0.03, 0.1, (3, chance.choice([30, 45, 45])))),
        ("leaving", {age: numbers.uniform(0, 0.1) for age in range(18, 60)}),
    ]
    return {
        "inputs": usual | dict(chance.sample(unusual, chance.choice([0, 0, 1, 2]))),
        "members": members(chance),
        "per_member": chance.random() < 0.3,
        "engine": chance.choice(["auto", "numpy", "native"]),
        **chance.choice([{}, {}, {"scenarios": 3, "seed": chance.randrange(5)}, {"show": ["paid * 2"]}]),
    }


def outcome(plan, settings):
    """JSON spells each float to its last bit."""
    try:
        result = plan.run(**settings)
    except nenkin.NenkinError as error:
        return str(error)
    return result.to_json(), [str(note) for note in result.notes]


def assert_as_fresh(path, every, chance):
    wanted = [outcome(nenkin.load(path), each) for each in every]
    loaded, order = nenkin.load(path), [*range(len(every))] * 2
    chance.shuffle(order)
    with ThreadPoolExecutor(2) as pool:
        for at, found in zip(order, pool.map(lambda at: outcome(loaded, every[at]), order), strict=True):
            assert found == wanted[at], every[at]
    return wanted


@pytest.fixture
def path(tmp_path):
    (tmp_path / "again.plan").write_text(PLAN)
    return tmp_path / "again.plan"


def test_in_any_order_and_from_two_threads(path):
    chance, every = random.Random(1), []
    for _ in range(examples(8)):  # The second of each pair has the same shape, so it is bound.
        first = settings(chance)
        rates = {"interest": chance.uniform(0.001, 0.03), "credit": chance.uniform(0.01, 0.2)}
        inputs = {n: v * 0.9 if n == "returns" else rates.get(n, v) for n, v in first["inputs"].items()}
        roster = {**first["members"], "pay": first["members"]["pay"] + 1}
        every += [first, {**first, "inputs": inputs, "members": roster, "seed": chance.randrange(5)}]
    for name, value in FAULTY:
        every.append({**first, "inputs": {**first["inputs"], name: value}})
    wanted = assert_as_fresh(path, every, chance)
    faults = {each.partition("]")[0] for each in wanted if isinstance(each, str)}
    assert len(faults) >= 3 and sum(not isinstance(each, str) for each in wanted) > len(wanted) / 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cash_balance", "brp", "final_salary"])
def test_a_shipped_plan_in_any_order(name):
    chance = random.Random(name)
    choices = {
        "discount_rate": [0, "1.5%", "2.1%", "-0.2%"],
        "pension_take_up": ["30%", 1, 2],
        "assets": [10**9, 10**9 + 0.5],
        "valuation_date": ["2026-04-01", "2026-10-01"],
    }
    every = [
        {"inputs": {n: chance.choice(choices[n]) for n in chance.sample(sorted(choices), 2)}}
        for _ in range(8)
    ]
    assert_as_fresh(name, [*every, *({"scenarios": 4, "seed": seed} for seed in (1, 2))], chance)


def test_other_numbers_members_and_seeds_compile_nothing(path, monkeypatch):
    def run(turn):
        roster = {"sex": ["male", "female"] * turn * 20, "age": [20, 55.5 + turn] * turn * 20}
        returns = np.random.default_rng(turn).normal(0.03, 0.1, (3, 40))
        inputs = {
            "interest": 0.011 * turn,
            "credit": f"{turn}.5%",
            "bonus": 70_000 * turn,
            "returns": returns,
        }
        roster["pay"] = [3_000_000 + turn] * turn * 40
        return loaded.run(members=roster, inputs=inputs, seed=turn, engine="native")["value"].to_numpy()

    loaded = nenkin.load(path)
    first = run(1)
    for module, name in (
        (keeping, "draft_run"),
        (finishing, "link"),
        (expressions, "Terms"),
        (jit, "Emitter"),
    ):
        monkeypatch.setattr(module, name, None)
    assert (run(2) != first).all()
    assert (run(1) == first).all()


def test_arrays_that_are_changed_in_place_are_read_again(plan):
    loaded = plan("members { pay: number }\noutput total = sum(member.pay over members) round down to 0.1")
    pay = np.full(1000, 0.1)
    assert loaded.run(members={"pay": pay})["total"] == 100
    pay[:] = 0.7
    assert loaded.run(members={"pay": pay})["total"] == 700


def test_arithmetic_on_an_input_stays_exact(plan):
    loaded = plan("input a = 0.5\noutput x = a * 3\noutput y = (a + 0.2) * 1e15 - 3e14")
    loaded.run()
    assert dict(loaded.run(inputs={"a": 0.1})) == {"x": 0.3, "y": 0}
    assert loaded.run(inputs={"a": 0.7})["x"] == 2.1


def test_a_plan_that_has_run_can_be_pickled_with_its_result(plan):
    loaded = plan("input a = 0.5\noutput x = a * 3")
    copy, result = pickle.loads(pickle.dumps((loaded, loaded.run())))
    assert (result["x"], copy.run(inputs={"a": 0.25})["x"]) == (1.5, 0.75)
