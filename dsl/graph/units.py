"""What a value measures. Every value is a float64, and its unit says how to read it.

Money is in whole currency units, a duration is in years, a date is a count of days from 1970-01-01,
a flag is 0 or 1, and a category is the position of its label.
"""

import datetime
import math
from enum import Enum
from typing import Literal

from attrs import frozen

Period = Literal["month", "year"]
PERIODS_A_YEAR: dict[Period, int] = {"month": 12, "year": 1}
_EPOCH = datetime.date(1970, 1, 1).toordinal()


class Kind(Enum):
    QUANTITY = "quantity"
    DATE = "date"
    FLAG = "flag"
    CATEGORY = "category"
    TEXT = "text"
    ANY = "any"  # A bare 0, or a recurrence whose unit is still being worked out.


@frozen
class Unit:
    """A kind, and for a quantity its powers of money and time.

    `per` is not a power of time, so that monthly pay times a duration cannot cancel unnoticed.
    """

    kind: Kind = Kind.QUANTITY
    currency: str = ""
    money: int = 0
    time: int = 0
    per: Period | None = None
    labels: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.kind is Kind.CATEGORY:
            return "one of " + ", ".join(self.labels)
        if self.kind not in (Kind.QUANTITY, Kind.ANY):
            return self.kind.name.lower()
        powers = ((self.currency or "money", self.money), ("years", self.time))
        parts = [name if power == 1 else f"{name}^{power}" for name, power in powers if power]
        return (" × ".join(parts) or "number") + (f" per {self.per}" if self.per else "")


NUMBER = Unit()
DURATION = Unit(time=1)
DATE = Unit(Kind.DATE)
FLAG = Unit(Kind.FLAG)
TEXT = Unit(Kind.TEXT)
ANY = Unit(Kind.ANY)


def money(currency: str, per: Period | None = None) -> Unit:
    return Unit(currency=currency, money=1, per=per)


def category(labels: tuple[str, ...]) -> Unit:
    return Unit(Kind.CATEGORY, labels=labels)


def day_number(date: datetime.date) -> int:
    return date.toordinal() - _EPOCH


def date_of(day: float) -> datetime.date:
    return datetime.date.fromordinal(int(day) + _EPOCH)


def plain(value: float, unit: Unit) -> float | int | str | bool:
    """A value as JSON holds it: a label or an ISO date as text, a flag as true or false."""
    if unit.kind is Kind.CATEGORY:
        return unit.labels[int(value)]
    if unit.kind is Kind.DATE:
        return date_of(value).isoformat()
    if unit.kind is Kind.FLAG:
        return bool(value)
    return int(value) if math.isfinite(value) and value == int(value) and abs(value) < 2**53 else float(value)


def percent(value: float) -> str:
    return f"{value * 100:z.10g}%"


def spelled(value: float, unit: Unit) -> str:
    """A value with its unit, for a message."""
    shown = plain(value, unit)
    if isinstance(shown, str | bool):
        return str(shown).lower() if isinstance(shown, bool) else shown
    if unit in (NUMBER, ANY):
        return f"{shown:,.15g}" if abs(shown) >= 10_000 else f"{shown:.12g}"
    return f"{shown:,.15g} {'year' if unit == DURATION and shown == 1 else unit}"
