"""A scheme as the second valuer sees it. Times, ages and service are in years, and pay is by the year."""

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass, field

HAIR = 1e-9  # Two times that are closer than this are the same.
REASONS = ("withdrawal", "dismissal", "disability", "death", "retirement", "termination")


@dataclass(frozen=True)
class Member:
    status: str
    sex: str
    age: float
    service: float
    held: float
    count: int


@dataclass
class Moment:
    """What a rule may speak of."""

    life: object = None
    time: float | None = None
    age: float | None = None
    service: float | None = None
    sex: str | None = None
    year: int | None = None
    date: datetime.date | None = None
    reason: str | None = None
    start_age: float | None = None
    start_year: int | None = None

    def but(self, **changes):
        return Moment(**(vars(self) | changes))


@dataclass(frozen=True)
class Rule:
    """One setting, said twice: in the plan language, and as a function of a moment."""

    text: str
    at: Callable


@dataclass
class Section:
    kind: str
    method: str
    settings: dict = field(default_factory=dict)

    def read(self, name, moment=None, default=None):
        return self.settings[name].at(moment) if name in self.settings else default

    def rounded(self, amount, moment):
        return rounded(amount, self.read("round_to", moment, 0), self.read("rounding", moment, "half_up"))

    def growth(self, yearly, steps_a_year):
        """What 1 becomes in a step."""
        if self.read("compounding") == "nominal":
            return 1 + yearly / steps_a_year
        return (1 + yearly) ** (1 / steps_a_year)


def whole(number):
    return math.floor(number + HAIR)


def whole_above(number):
    return math.ceil(number - HAIR)


def rounded(amount, unit, direction):
    if not unit:
        return amount
    units = abs(amount) / unit
    if direction == "down":
        count = whole(units)
    elif direction == "up":
        count = whole_above(units)
    else:
        count = whole(units + 0.5)
        if direction == "half_even" and abs(count - units - 0.5) < HAIR:
            count -= count % 2
    return math.copysign(count * unit, amount)
