"""The two workloads as heavylight models, fed sorted chunks that fit the cache."""

import numpy as np
from heavylight import Model
from workloads import DEATH, DISCOUNT, GROWTH, RETIREMENT_AGE, WITHDRAWAL, by_age, summary


class Valuation(Model):
    """Month t runs from time t to time t + 1. What changes yearly is cached by the year."""

    def death(self, year):
        return DEATH[self.female, self.age + year] / 12

    def withdrawal(self, year):
        return WITHDRAWAL[self.age + year] / 12

    def credit(self, year):
        return 0.05 * GROWTH**year * self.salary

    def account(self, t):
        return self.balance if t == 0 else self.account(t - 1) * (1 + 0.015 / 12) + self.credit((t - 1) // 12)

    def staying(self, t):
        if t == 0:
            return np.ones(len(self.age))
        year = (t - 1) // 12
        return self.staying(t - 1) * (1 - self.death(year) - self.withdrawal(year)) * (t < self.steps)

    def served(self, t):
        return self.service + (t + 1) / 12

    def paid(self, t):
        death, withdrawal = self.death(t // 12), self.withdrawal(t // 12)
        vested = np.where(self.served(t) < 3, 0, np.minimum(1, 0.5 + 0.025 * self.served(t)))
        share = death + withdrawal * vested + (1 - death - withdrawal) * (t + 1 == self.steps)
        return self.staying(t) * share * self.account(t + 1)

    def pv(self, t):
        return self.paid(t).sum() * DISCOUNT ** (-(t + 1) / 12)

    def pbo(self, t):
        return (self.paid(t) * self.service / self.served(t)).sum() * DISCOUNT ** (-(t + 1) / 12)


class Guarantee(Model):
    """Arrays are by member and scenario. Year t runs from time t to time t + 1."""

    def credit(self, t):
        return 0.6 * GROWTH**t * self.salary[:, None]

    def account(self, t):
        if t == 0:
            return self.balance[:, None]
        return self.account(t - 1) * (1 + self.returns[t - 1]) + self.credit(t - 1)

    def principal(self, t):
        return self.balance[:, None] if t == 0 else self.principal(t - 1) + self.credit(t - 1)

    def leaving(self, t):
        return np.where(t + 1 == self.steps, 1, DEATH[self.female, self.age + t] + WITHDRAWAL[self.age + t])

    def staying(self, t):
        return np.ones(len(self.age)) if t == 0 else self.staying(t - 1) * (1 - self.leaving(t - 1))

    def pv(self, t):
        worth = self.staying(t) * self.leaving(t) * DISCOUNT ** -(t + 1)
        return (worth[:, None] * np.maximum(self.account(t + 1), self.principal(t + 1))).sum(0)


def _models(model, members, size, steps_a_year, **more):
    columns, pins = by_age(members), []
    columns["service"] = columns["service"].astype(float)
    for start in range(0, len(columns["age"]), size):
        chunk = {name: cells[start : start + size] for name, cells in columns.items()}
        steps = (RETIREMENT_AGE - chunk["age"]) * steps_a_year
        yield (projected := model(proj_len=int(steps.max()), steps=steps, **chunk, **more))
        # One late array is kept, or the allocator would hand the rest back and fault it in again.
        pins.append(projected.account(projected.proj_len))
        vars(projected).clear()  # Its caches refer back to it, and would otherwise pile up.


def valuation(members, size=8192):
    return tuple(
        np.sum([(each.pv.sum(), each.pbo.sum()) for each in _models(Valuation, members, size, 12)], 0)
    )


def guarantee(members, returns, size=50):
    models = _models(Guarantee, members, size, 1, returns=np.ascontiguousarray(returns.T))
    return summary(sum(each.pv.sum() for each in models))
