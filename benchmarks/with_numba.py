"""The two workloads as hand-written numba kernels: sorted blocks, vector lanes, every core."""

import numpy as np
from numba import get_num_threads, njit, prange
from workloads import DEATH, DISCOUNT, GROWTH, RETIREMENT_AGE, WITHDRAWAL, by_age, summary

_LANES = 128


@njit(error_model="numpy")
def _value_block(female, age, service, salary, balance, worth):
    count = len(age)
    account, served_now = balance.copy(), service.astype(np.float64)
    staying, pv, pbo = np.ones(count), np.zeros(count), np.zeros(count)
    death, withdrawal, credit = np.empty(count), np.empty(count), np.empty(count)
    for year in range(RETIREMENT_AGE - age[0]):
        growth = 0.05 * GROWTH**year
        for i in range(count):
            death[i], withdrawal[i] = DEATH[female[i], age[i] + year] / 12, WITHDRAWAL[age[i] + year] / 12
            credit[i] = growth * salary[i]
        for t in range(12 * year + 1, 12 * year + 13):
            elapsed, discount = t / 12, worth[t]
            for i in range(count):
                account[i] = account[i] * (1 + 0.015 / 12) + credit[i]
                served = served_now[i] + elapsed
                vested = 0.0 if served < 3 else min(1.0, 0.5 + 0.025 * served)
                paid = staying[i] * (death[i] + withdrawal[i] * vested) * account[i] * discount
                pv[i] += paid
                pbo[i] += paid * served_now[i] / served
                staying[i] *= 1 - death[i] - withdrawal[i]
        for i in range(count):
            if age[i] + year + 1 == RETIREMENT_AGE:
                paid = staying[i] * account[i] * worth[12 * year + 12]
                pv[i] += paid
                pbo[i] += paid * served_now[i] / (served_now[i] + year + 1)
                staying[i] = 0
    return pv.sum(), pbo.sum()


@njit(parallel=True)
def _value(female, age, service, salary, balance, worth, threads):
    totals = np.zeros((-(-len(age) // _LANES), 2))
    for thread in prange(threads):
        for block in range(thread, len(totals), threads):  # Dealt out in turn, since the young take longest.
            part = slice(block * _LANES, (block + 1) * _LANES)
            totals[block] = _value_block(
                female[part], age[part], service[part], salary[part], balance[part], worth
            )
    return totals.sum(0)


@njit(parallel=True)
def _guarantee(female, age, salary, balance, growth, threads):
    totals = np.zeros((threads, growth.shape[1]))
    for thread in prange(threads):
        pv, account = totals[thread], np.empty(growth.shape[1])
        for i in range(thread, len(age), threads):
            account[:] = principal = balance[i]
            staying, steps = 1.0, RETIREMENT_AGE - age[i]
            for t in range(steps):
                credit = 0.6 * salary[i] * GROWTH**t
                principal += credit
                leaving = 1.0 if t + 1 == steps else DEATH[female[i], age[i] + t] + WITHDRAWAL[age[i] + t]
                worth, earned = staying * leaving / DISCOUNT ** (t + 1), growth[t]
                staying *= 1 - leaving
                for scenario in range(len(account)):
                    account[scenario] = account[scenario] * earned[scenario] + credit
                    pv[scenario] += worth * max(account[scenario], principal)
    return totals.sum(0)


def valuation(members):
    worth = DISCOUNT ** (-np.arange(481) / 12)
    return tuple(_value(*by_age(members).values(), worth, get_num_threads()))


def guarantee(members, returns):
    female, age, _, salary, balance = by_age(members).values()
    return summary(
        _guarantee(female, age, salary, balance, np.ascontiguousarray(1 + returns.T), get_num_threads())
    )
