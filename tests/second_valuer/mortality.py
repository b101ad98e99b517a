"""The chance of living, from a mortality section."""

import math
from functools import cache

from second_valuer.description import HAIR, Moment, whole

LAST_AGE = 78  # That of the generated tables.


class Table:
    def __init__(self, section):
        self.section = section
        self.in_year_of_age = cache(self.in_year_of_age)
        self.staying = cache(self.staying)

    def rate_of_death(self, moment):
        section = self.section
        if section.method == "from_survivors":
            if moment.age >= LAST_AGE:
                return 1
            return 1 - section.read("living", moment.but(age=moment.age + 1)) / section.read("living", moment)
        if moment.age >= LAST_AGE + (section.read("closing") == "after_last_age"):
            return 1
        return min(section.read("rates", moment) * section.read("multiplier", moment, 1), 1)

    def in_year_of_age(self, sex, year, age, part):
        """The chance of living from a birthday for a part of a year."""
        section, moment = self.section, Moment(sex=sex, year=year, age=age)
        if part < HAIR:
            return 1
        if section.method == "makeham":
            if age + part > section.read("last_age", moment, 130) + 1 - HAIR:
                return 0
            a, b, c = (section.read(name, moment) for name in "ABc")
            force = a * part + b * c**age * (c**part - 1) / math.log(c)
            return math.exp(-force * section.read("multiplier", moment, 1))
        if section.read("between_ages") == "constant_force":
            return (1 - self.rate_of_death(moment)) ** part
        return 1 - part * self.rate_of_death(moment)

    def staying(self, sex, year, age, span):
        """The chance of living for at most a year, on one year's table."""
        birthday = whole(age)
        part = age - birthday
        alive = self.in_year_of_age(sex, year, birthday, part)
        later = self.in_year_of_age(sex, year, birthday, min(part + span, 1))
        later *= self.in_year_of_age(sex, year, birthday + 1, part + span - 1)
        return later / alive if alive else 0

    def survival(self, sex, year, age, converting=False):
        """The chance of living for each span, from this age in this year."""
        basis = self.section.read("basis", default="mixed")
        moves = basis == "cohort" or (basis == "mixed" and not converting)

        @cache
        def for_years(years):
            return for_years(years - 1) * through(years - 1, 1) if years else 1

        def through(years, span):
            return self.staying(sex, year + years * moves, round(age + years, 12), round(span, 12))

        return lambda span: for_years(whole(span)) * through(whole(span), span - whole(span))
