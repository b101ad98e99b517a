"""Dates as people write them."""

import datetime
import re

from ...graph.units import day_number
from .. import words
from ..spec import DateOrder

# Each era's spellings and first day. Heisei stays open, since papers of its time date the future in it.
_ERAS = (
    (("m", "明", "明治"), datetime.date(1868, 1, 1), datetime.date(1912, 7, 30)),
    (("t", "大", "大正"), datetime.date(1912, 7, 30), datetime.date(1926, 12, 25)),
    (("s", "昭", "昭和"), datetime.date(1926, 12, 25), datetime.date(1989, 1, 7)),
    (("h", "平", "平成"), datetime.date(1989, 1, 8), datetime.date.max),
    (("r", "令", "令和"), datetime.date(2019, 5, 1), datetime.date.max),
)
_ERA = {name: (first, last) for names, first, last in _ERAS for name in names}
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:size]: n for n, name in enumerate(_MONTHS.split(), 1) for size in (3, 9)} | {"sept": 9}

_ERA_YEAR = rf"(?P<era>{'|'.join(_ERA)})\.? ?(?P<year>\d\d?|元)"
_MONTH_DAY = r" ?[-/.年] ?(?P<month>\d\d?) ?[-/.月] ?(?P<day>\d\d?) ?日?"
_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<year>\d{4})" + _MONTH_DAY,
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        _ERA_YEAR + _MONTH_DAY,
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4})",
        r"(?P<month>[a-z]{3,9})[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<year>\d{4})",
    )
]
_YEAR_MONTH = re.compile(r"(?P<year>\d{4})[-/年](?P<month>\d\d?)月?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
# A zone is dropped only at midnight: at another hour the day may depend on where it is read.
_TIME = re.compile(r"[ t](00:00(:00(\.0+)?)? ?(z|utc|[+-]\d\d:?\d\d)|\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?)$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? | ?\([月火水木金土日]\)$")
_SERIAL = re.compile(r"[1-7]\d{4}(\.0+)?")
_SERIAL_OF_1970 = 25_569
_YEARS = range(1800, 2500)  # Outside these a date is a slip, or a stand-in such as 9999-12-31.
FIRST_DAY, LAST_DAY = (
    day_number(datetime.date(_YEARS[0], 1, 1)),
    day_number(datetime.date(_YEARS[-1], 12, 31)),
)


def day_of(text: str, order: DateOrder | None, is_key: bool = False) -> int | None:
    """The day number of a date, or None. A key may be a month, which stands for its first day."""
    text = _bare(text)
    if found := _YEAR_LAST.fullmatch(text):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        if order == "year_first":
            return None
        return _day(year, first, second) if order == "month_first" else _day(year, second, first)
    for form in (*_FORMS, _YEAR_MONTH) if is_key else _FORMS:
        if found := form.fullmatch(text):
            return _from_parts(found.groupdict())
    return None


def serial_day(text: str) -> int | None:
    """The day number of a spreadsheet's count of days, from 1927 on so that no year is taken for one."""
    return int(float(text)) - _SERIAL_OF_1970 if _SERIAL.fullmatch(text := words.tidy(text)) else None


def orders_of(text: str) -> set[DateOrder]:
    """The orders in which a date with its year last is valid. Empty if the order makes no difference."""
    found = _YEAR_LAST.fullmatch(_bare(text))
    if not found or int(found[1]) == int(found[3]):
        return set()
    both: tuple[DateOrder, ...] = ("day_first", "month_first")
    return {order for order in both if day_of(text, order) is not None}


def era_year(text: str) -> int | None:
    found = re.fullmatch(_ERA_YEAR + "(?:年度?)?", text)
    if not found or (found["era"].isascii() and "年" not in text):
        return None
    first, last = _ERA[found["era"]]
    year = first.year + int(found["year"].replace("元", "1")) - 1
    return year if first.year <= year <= last.year else None


def _bare(text: str) -> str:
    return _WEEKDAY.sub("", _TIME.sub("", words.tidy(text)))


def _from_parts(parts: dict[str, str]) -> int | None:
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTH.get(parts["month"], 0)
    year, day = int(parts["year"].replace("元", "1")), int(parts.get("day", 1))
    if "era" not in parts:
        return _day(year, month, day)
    first, last = _ERA[parts["era"]]
    number = _day(first.year + year - 1, month, day)
    return number if number is not None and day_number(first) <= number <= day_number(last) else None


def _day(year: int, month: int, day: int) -> int | None:
    try:
        return day_number(datetime.date(year, month, day)) if year in _YEARS else None
    except ValueError:
        return None
