"""The list of a member's payments."""

import itertools
from typing import NamedTuple

from second_valuer.description import HAIR, whole, whole_above
from second_valuer.exits import Exit, exits
from second_valuer.life import in_whole_years
from second_valuer.pensions import Pension


class Payment(NamedTuple):
    time: float  # From which it is discounted.
    year: int  # In which it is listed.
    expected: float  # Its amount times its chance.
    settled_at: float | None = None  # The time at which its value is handed over in its place.


def year_closed_by(time):
    return max(whole_above(time), 1)


def lives_until(benefit, leaving, paid):
    life, chance = leaving.life, 1
    for start, span in life.steps_between(leaving.time, paid):
        moment = in_whole_years(life.starting(start).but(service=leaving.service, reason=leaving.reason))
        to_birthday = span if life.in_service else min(span, moment.age + 1 - life.age - start)
        chance *= (1 - benefit.read("lapse", moment, 0)) ** to_birthday
        chance *= (1 - benefit.read("lapse", moment.but(age=moment.age + 1), 0)) ** (span - to_birthday)
    return chance


def payments_of(benefit, exit, tables):
    leaving = exit.moment
    life = leaving.life
    if leaving.service < benefit.read("after", leaving, 0) - HAIR:
        return
    paid = life.paid_at(leaving, benefit.read("paid_from", leaving, 0))
    chance = exit.chance * benefit.read("share", leaving, 1) * lives_until(benefit, leaving, paid)
    if benefit.method.endswith("lump_sum"):
        instalments = [(0, benefit.read("amount", leaving), False)]
    else:
        instalments = Pension(leaving, life.starting(paid), tables).instalments()
    waits = paid > leaving.time + HAIR
    for later, amount, opens_year in instalments:
        time = paid + later + exit.moved_by
        falls_due = paid + later if waits else time
        year = whole(falls_due) + 1 if opens_year else year_closed_by(falls_due)
        yield Payment(time, year, chance * amount)


def settled(settlement, exit, tables):
    life, reason = exit.moment.life, settlement.read("as_on", default="withdrawal")
    chance = exit.chance * settlement.read("ratio", life.starting(exit.step_starts))
    as_if = Exit(chance, exit.moment.but(reason=reason), exit.step_starts, exit.moved_by)
    ends = exit.moment.time + exit.moved_by
    for name in settlement.read("benefits"):
        if reason in life.scheme[name].read("on"):
            for payment in payments_of(life.scheme[name], as_if, tables):
                yield payment._replace(year=year_closed_by(ends), settled_at=ends)


def payments_by_exit(life, benefits, tables):
    """Each exit, with the payments that it brings."""
    if not life.in_service:
        today = Exit(1, life.leaving(0))
        held = [
            b for b in benefits if b.method.startswith("earned") and b.read("held_by", today.moment, True)
        ]
        yield today, list(itertools.chain(*(payments_of(b, today, tables) for b in held)))
        return
    for exit in exits(life):
        payments = []
        for benefit in benefits:
            if exit.moment.reason in benefit.read("on", default=()):
                payments += payments_of(benefit, exit, tables)
            elif benefit.method == "settlement" and exit.moment.reason == "termination":
                payments += settled(benefit, exit, tables)
        yield exit, payments
