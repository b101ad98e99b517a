"""The synthetic members and assumptions, and the answers that every engine must give."""

import numpy as np

RETIREMENT_AGE = 60
DISCOUNT, GROWTH = 1.02, 1.02

# pv and pbo by number of members; the mean and 95th percentile of pv by scenario.
VALUATION = {1_000: (5550694086.6117, 2801330681.9462), 1_000_000: (5566682747617.85, 2812995147681.94)}
GUARANTEE = 13240040777.5427, 17987227783.9211

_AGES = np.arange(RETIREMENT_AGE + 41)
DEATH = (0.00022 + 2.7e-6 * 1.124**_AGES) * np.array([[1.0], [0.6]])  # By sex and age.
WITHDRAWAL = np.maximum(0.01, 0.10 - 0.003 * (_AGES - 20))


def members(count):
    i = np.arange(count)
    age = 20 + 7 * i % 40
    service = np.minimum(age - 20, 13 * i % 38)
    salary = 200_000.0 + 7919 * i % 400_000
    sex = np.where(i % 2, "female", "male")
    return {
        "id": i,
        "sex": sex,
        "age": age,
        "service": service,
        "salary": salary,
        "balance": 0.6 * salary * service,
    }


def distinct_members(count):
    """Ages and service to the day, and any salary, so that next to no two are alike."""
    random = np.random.default_rng(2)
    age = random.integers(20 * 365, 60 * 365, count) / 365
    service = np.floor(random.random(count) * (age - 20) * 365) / 365
    salary = random.integers(200_000, 600_000, count)
    return {
        "id": np.arange(count),
        "sex": np.where(random.random(count) < 0.5, "female", "male"),
        "age": age,
        "service": service,
        "salary": salary,
        "balance": np.round(0.54 * salary * service),
    }


def returns():
    return np.random.default_rng(1).normal(0.03, 0.10, (1000, 40))


def by_age(given):
    """Columns for the hand-written engines, youngest first, so that a chunk stops at its own last exit."""
    order = np.argsort(given["age"].astype(np.int16), kind="stable")
    columns = {name: given[name][order] for name in ("age", "service", "salary", "balance")}
    return {"female": (given["sex"] == "female")[order].astype(np.intp), **columns}


def summary(by_scenario):
    return float(np.mean(by_scenario)), float(np.percentile(by_scenario, 95))
