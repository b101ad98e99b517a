"""Every way in which a member in service may leave, with its chance."""

import math
from dataclasses import dataclass

from numpy.polynomial.legendre import leggauss
from second_valuer.description import HAIR, REASONS, Moment, whole
from second_valuer.life import in_whole_years

NODES = [(float(node + 1) / 2, float(weight) / 2) for node, weight in zip(*leggauss(8), strict=True)]


@dataclass
class Exit:
    chance: float
    moment: Moment
    step_starts: float | None = None
    moved_by: float = 0  # How far from this moment its payments are discounted.


def integral(function, end=1):
    return end * sum(weight * function(end * node) for node, weight in NODES)


def rates_at(section, moment):
    return {reason: section.read(reason, moment) for reason in REASONS if reason in section.settings}


def acting_together(alone, each_acts):
    if each_acts == "uniform":

        def spared(reason):
            return integral(lambda s: math.prod(1 - s * q for other, q in alone.items() if other != reason))

        return {reason: q * spared(reason) for reason, q in alone.items()}
    force = sum(math.log(1 - q) for q in alone.values())
    return {reason: math.log(1 - q) / force * (1 - math.exp(force)) for reason, q in alone.items()}


def under_forces(section, start, step):
    def forces(span):
        return rates_at(section, start.but(age=start.age + span, service=start.service + span))

    def staying(span):
        return math.exp(-integral(lambda s: sum(forces(s).values()), span))

    points = [(weight * step * staying(node * step), forces(node * step)) for node, weight in NODES]
    return {reason: sum(weight * force[reason] for weight, force in points) for reason in forces(0)}


def chances_in_step(life, start, present):
    """The chance, as seen today, of each exit in a step, where `present` is that of being there as it starts."""
    section, step = life.scheme["exits"], life.step
    if section.method == "forces":
        return {reason: present * q for reason, q in under_forces(section, start, step).items()}
    yearly = rates_at(section, in_whole_years(start))
    if section.method == "from_today":
        return {reason: q * step for reason, q in yearly.items()}
    if section.method == "independent":
        yearly = acting_together(yearly, section.read("each_acts"))
    total, spread = sum(yearly.values()), section.read("spread", default="constant_force")
    if step == 1 or spread == "equal_shares" or not total:
        share = step
    elif spread == "uniform":
        share = step / max(1 - (start.age - whole(start.age)) * total, total * step)
    else:
        share = (1 - (1 - total) ** step) / total
    return {reason: present * q * share for reason, q in yearly.items()}


def exits_in_step(life, start, reason, chance):
    exits_at, half = life.scheme["exits"].read("exits_at", default="end"), life.step / 2
    end = life.leaving(start.time + life.step, reason)
    if exits_at == "end":
        return [Exit(chance, end, start.time)]
    if exits_at == "exact_middle":
        return [Exit(chance, life.leaving(start.time + half, reason), start.time)]
    return [
        Exit(chance / 2, start.but(reason=reason), start.time, half),
        Exit(chance / 2, end, start.time, -half),
    ]


def exits(life):
    present = 1
    for number in range(round(life.retires * life.steps_a_year)):
        start = life.starting(number * life.step)
        since_birthday = start.age - whole(start.age)
        if since_birthday < (life.step - HAIR if number else HAIR):
            retiring = present * life.scheme["exits"].read("retirement_at_age", in_whole_years(start), 0)
            yield Exit(retiring, life.leaving(start.time, "retirement"))
            present -= retiring
        for reason, chance in chances_in_step(life, start, present).items():
            yield from exits_in_step(life, start, reason, chance)
            present -= chance
    yield Exit(present, life.leaving(life.retires, "retirement"))
