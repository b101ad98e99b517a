"""The share of an exit's benefit that has been earned by some time."""

import math

from second_valuer.description import HAIR, whole

JUST_BEFORE = 1e-7


def earning_span(section, leaving):
    """The service at which earning starts, and that at which it ends."""
    last = min(leaving.service, section.read("earns_until", leaving, math.inf))
    return section.read("earns_from", leaving, 0), last


def evenly(service, first, last):
    return min(max(service - first, 0) / (last - first), 1) if last > first else 0


def by_formula(section, leaving, service):
    first, last = earning_span(section, leaving)

    def formula(served):
        return section.read("earned", leaving.but(service=min(max(served, first), last)))

    years, total = range(whole(last) + 1), formula(last) - formula(first)
    if not total:
        return evenly(service, first, last)

    def share(served):
        """What the formula has given, with the next jump spread over the level years before it."""
        given = formula(served)
        level = [year for year in years if formula(year) == given]
        if level and section.read("jumps") != "at_once":
            since, jump = max(level[0], first), level[-1] + 1
            if jump in years and formula(jump - JUST_BEFORE) == given:
                given += (formula(jump) - given) * evenly(served, since, jump)
        return (given - formula(first)) / total

    line_ends = next((year for year in years if formula(year) == formula(last)), last)
    lag = max(evenly(year, first, line_ends) - share(year) for year in years)
    levelling = section.read("levelling", default="if_back_loaded")
    back_loaded = lag > section.read("tolerance", leaving, 0) + HAIR
    if levelling == "always" or (levelling == "if_back_loaded" and back_loaded):
        return evenly(service, first, line_ends)
    return share(service)


def as_accrued(section, leaving, time):
    life, accrued = leaving.life, section.settings["accrued"].at
    then = accrued(life.leaving(time, leaving.reason))
    if "revaluation" in section.settings:
        for start, span in life.steps_between(time, leaving.time):
            then *= (1 + section.read("revaluation", life.starting(start))) ** span
    else:
        then += accrued(leaving, interest_after=time)
    return then / accrued(leaving)


def earned_by(section, exit, time):
    leaving = exit.moment
    if leaving.time + max(exit.moved_by, 0) < time + HAIR:
        return 1
    if section.method == "accumulated":
        return as_accrued(section, leaving, time)
    if section.method == "benefit_formula":
        return by_formula(section, leaving, leaving.life.service + time)
    return evenly(leaving.life.service + time, *earning_span(section, leaving))
