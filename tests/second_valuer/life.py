"""One member, followed through the calendar."""

import datetime

from second_valuer.description import HAIR, Moment, whole, whole_above

DAY = datetime.timedelta(days=1)


def months_after(day, months):
    """The same day of a later month, or the 1st of the next where that month lacks it."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    later = datetime.date(year, month + 1, 1) + (day.day - 1) * DAY
    return later if later.day == day.day else later.replace(day=1)


class Life:
    def __init__(self, scheme, member):
        self.scheme, self.member = scheme, member
        self.timeline = timeline = scheme["career"]
        self.sex = timeline.read("sex", Moment(self), member.sex)
        self.once = once = Moment(self, sex=self.sex)
        self.age = timeline.read("age_now", once, member.age)
        self.service = timeline.read("service_now", once, member.service)
        self.in_service = timeline.read("in_service", once, True)
        self.valuation_date = timeline.read("valuation_date")
        self.steps_a_year = timeline.read("steps_a_year", once, 12 if timeline.method == "monthly" else 1)
        self.step = 1 / self.steps_a_year
        self.retires = max(self.step_end_at_age(timeline.read("retirement_age", once)), 0)

    def step_end_at_age(self, age):
        return whole_above((age - self.age) * self.steps_a_year) * self.step

    def steps_between(self, start, end):
        """The start of each step that the span touches, and how much of the span lies in it."""
        for number in range(whole(start * self.steps_a_year), whole_above(end * self.steps_a_year)):
            begins = number * self.step
            yield begins, min(end, begins + self.step) - max(start, begins)

    def days_at(self, time):
        """The last day that has been worked, and the day that goes on. Within a day they are the same."""
        months = whole(time * 12)
        first, following = (months_after(self.valuation_date + DAY, months + more) for more in (0, 1))
        days = (time * 12 - months) * (following - first).days
        return first + (whole_above(days) - 1) * DAY, first + whole(days) * DAY

    def year_of(self, day):
        return day.year - (day.month < self.timeline.read("year_starts_in", self.once, 1))

    def starting(self, time):
        """The moment from which something goes on."""
        if self.valuation_date:
            day = self.days_at(time)[1]
            year = self.year_of(day)
        else:
            day, year = None, self.timeline.read("first_year") + whole(time)
        return Moment(self, time, self.age + time, self.service + time, self.sex, year, day)

    def leaving(self, time, reason=None):
        """The end of the last day worked."""
        moment = self.starting(time).but(reason=reason)
        day = self.days_at(time)[0] if self.valuation_date else None
        if self.timeline.read("leavers_year") == "about_to_start":
            return moment.but(date=day)
        if day:
            return moment.but(date=day, year=self.year_of(day))
        return moment.but(year=self.timeline.read("first_year") + max(whole_above(time) - 1, 0))

    def paid_at(self, leaving, age):
        """When a payment that waits for an age starts."""
        if leaving.age > age - HAIR:
            return leaving.time
        return self.step_end_at_age(age) if self.in_service else age - self.age


def in_whole_years(moment):
    return moment.but(age=whole(moment.age), service=whole(moment.service))
