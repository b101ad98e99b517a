"""The instalments of an annuity: when each is paid after the start, and its amount times its chance."""

import itertools
import math

from second_valuer.description import HAIR, rounded, whole, whole_above

NEGLIGIBLE = 1e-16


class Pension:
    def __init__(self, leaving, start, tables):
        """`start` is the moment at which payment starts. `tables` has each mortality section's life table."""
        self.section = section = leaving.life.scheme["payout"]
        self.tables = tables
        self.leaving = leaving = leaving.but(start_age=start.age, start_year=start.year)
        self.start = leaving.but(
            age=section.read("first_age", leaving, start.age),
            year=section.read("first_year", leaving, start.year),
        )
        self.term = section.read("term", leaving, 0)
        self.a_year = section.read("payments_a_year", leaving, 1)
        self.in_advance = section.read("timing") != "arrears"
        self.for_life = "mortality" in section.settings
        self.longest = section.read("longest_term", leaving, math.inf) if self.for_life else self.term

    def after(self, years):
        return self.start.but(age=self.start.age + years, year=self.start.year + years)

    def table(self, setting):
        return self.tables[self.section.read(setting, default=self.section.read("mortality"))]

    def chances(self):
        """The share of the pension that is paid within the guarantee, and that paid at each time after it."""
        section, start = self.section, self.start
        if not self.for_life:
            return 1, lambda time: 0
        member = self.table("mortality").survival(start.sex, start.year, start.age)
        if section.method not in ("life_with_spouse", "spouse"):
            return 1, member
        sex = section.read("spouse_sex", start, "female" if start.sex == "male" else "male")
        age = start.age - section.read("spouse_younger_by", start, 0)
        spouse = self.table("spouse_mortality").survival(sex, start.year, age)
        share = section.read("spouse_share", self.leaving, 1) * section.read("married", start, 1)
        if section.method == "spouse":
            return share, lambda time: share * spouse(time)
        return 1, lambda time: member(time) + share * spouse(time) * (1 - member(time))

    def year_of_instalments(self, year, guarantee, end, certain, chance):
        """For 1 a year, in one year of payment: each time, its expected amount, and whether it opens a year."""
        period, within_year = 1 / self.a_year, self.section.read("within_year", default="direct")
        opening, closing = chance(year), chance(year + 1)
        if within_year == "woolhouse" and guarantee < year + HAIR and year + 1 < end + HAIR:
            late = (1 - period) / 2 if self.in_advance else (1 + period) / 2
            # The year's end is discounted at the rate of the year, where a segment rate changes there.
            return [(year, (1 - late) * opening, True), (year + 1 - 2 * HAIR, late * closing, False)]
        instalments = []
        for number in range(self.a_year):
            begins = year + number * period
            length = min(period, end - begins)
            if length < HAIR:
                break
            time = begins if self.in_advance else begins + length
            sure = min(max(guarantee - begins, 0), length)
            alive = chance(time) if within_year == "direct" else opening + (time - year) * (closing - opening)
            instalments.append((time, sure * certain + (length - sure) * alive, self.in_advance))
        return instalments

    def years_of_instalments(self, guarantee, end, certain, chance):
        for year in itertools.count():
            if year > end - HAIR or (year > guarantee - HAIR and chance(year) < NEGLIGIBLE):
                return
            yield self.year_of_instalments(year, guarantee, end, certain, chance)

    def factor(self, rate, term, chance=None):
        """The price of 1 a year: for the term, and then for life if there is a chance of living."""
        end = self.longest if chance else term
        price, size = 0, 1
        for year, instalments in enumerate(self.years_of_instalments(term, end, 1, chance or (lambda _: 0))):
            price += size * sum(amount / (1 + rate) ** time for time, amount, _ in instalments)
            if self.section.read("allows_for_increase"):
                size *= 1 + self.section.read("increase", self.after(year), 0)
        return price

    def first_amount(self, years_on=0):
        section, start = self.section, self.start
        if "amount" in section.settings:
            return section.read("amount", self.leaving)
        chance = None
        if section.method.endswith("life_equivalent"):
            table = self.table("conversion_mortality")
            chance = table.survival(start.sex, start.year + years_on, start.age, converting=True)
        rate = section.read("conversion_rate", start)
        return section.read("capital", self.leaving) / self.factor(rate, self.term, chance)

    def level_amounts(self, converted_after=0):
        amount = self.first_amount(converted_after)
        for year in itertools.count():
            amount = self.section.rounded(amount, self.leaving)
            yield amount
            amount *= 1 + self.section.read("increase", self.after(year), 0)

    def revised_amounts(self):
        every = self.section.read("revised_every", self.leaving)
        for year in itertools.count():
            yield next(itertools.islice(self.level_amounts(whole(year / every) * every), year, None))

    def index_linked_amounts(self):
        section, least = self.section, self.first_amount()
        every = section.read("revised_every", self.leaving, 1)
        for year in itertools.count():
            index = section.read("index", self.after(whole(year / every) * every))
            amount = section.read("capital", self.leaving) / self.factor(index, self.term)
            yield section.rounded(max(amount, least), self.leaving)

    def drawn_amounts(self):
        section, leaving, years = self.section, self.leaving, whole_above(self.term)
        principal = section.read("principal", leaving)
        balance, lifted = section.read("capital", leaving), False
        minimum = rounded(principal / years, section.read("round_to", leaving, 0), "down")
        for year in range(years):
            moment, left = self.after(year), years - year
            lifted = balance <= principal or (lifted and section.read("after_lift") == "stays_at_minimum")
            amount = minimum if left > 1 else principal
            if lifted:
                balance = principal
            else:
                rate = section.read("conversion_rate", moment)
                factor = left if section.method == "split" else self.factor(rate, left)
                amount = max(amount, section.rounded(balance / factor, leaving))
            yield amount
            balance = section.rounded(balance * (1 + section.read("return", moment)) - amount, leaving)
            principal -= minimum

    def instalments(self):
        amounts = {
            "revised_life_equivalent": self.revised_amounts,
            "index_linked": self.index_linked_amounts,
            "recalculated": self.drawn_amounts,
            "split": self.drawn_amounts,
        }.get(self.section.method, self.level_amounts)
        years = self.years_of_instalments(self.term, self.longest, *self.chances())
        for instalments, amount in zip(years, amounts(), strict=False):
            for time, part, opens_year in instalments:
                yield time, part * amount, opens_year
