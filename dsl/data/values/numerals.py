"""Numbers as people write them."""

import re
from fractions import Fraction
from functools import cache

import numpy as np
from attrs import frozen

from ...graph.tables import Floats
from .. import words
from ..spec import ColumnSpec
from .dates import era_year

_PARTS = re.compile(
    r"(?P<before>[^\d.,]{0,8}?)(?P<digits>[.,]?\d(?:[\d.,'’ ]{0,60}\d)?\.?)"
    r"(?:e(?P<power>[+-]?\d{1,3}))?(?P<after>\D{0,12})",
    re.ASCII,
)
_YEARS_AND_MONTHS = re.compile(
    rf"(\d{{1,3}}) ?(?:{'|'.join(words.YEARS)}) ?(\d\d?) ?(?:{'|'.join(words.MONTHS)})", re.ASCII
)
_OPEN_END = re.compile(r"(?<=[\d歳才年]) ?(\+|-|~|〜|以上|以下|and over|or more|and under)$")
_SIGNS = {"": 1, "+": 1, "-": -1, "△": -1, "▲": -1}
_SHARES = {"%": Fraction(1, 100), "‰": Fraction(1, 1000)}
_MYRIADS = {"千": 1000, "万": 10**4, "百万": 10**6, "億": 10**8}

# Cells that can be read with only one of the decimal marks.
ONLY_POINT = (
    r"^\D*(?:\d*\.(?:\d{1,2}|\d{4,})|(?:0|\d{4,})?\.\d+|[\d,]+,\d{3}\.\d+|\d+(?:,\d{3}){2,})(?:[eE].*|\D*)$"
)
ONLY_COMMA = (
    r"^\D*(?:\d+,(?:\d{1,2}|\d{4,})|(?:0|\d{4,}),\d+|[\d.]+\.\d{3},\d+|\d+(?:\.\d{3}){2,})(?:[eE].*|\D*)$"
)


def either(marks: str) -> str:
    """The pattern of cells such as `1,234`, whose mark may start decimals or group thousands."""
    return rf"^\D*[1-9]\d{{0,2}}[{marks}]\d{{3}}\D*$"


@frozen
class Numeral:
    """A number, and the factor of the unit written in its cell, which replaces the column's."""

    value: float
    factor: Fraction | None = None


def numeral(text: str, column: ColumnSpec, decimal: str, is_key: bool = False) -> Numeral | None:
    """The number in a cell, or None if it is not one that this column can hold."""
    text = words.tidy(text)
    if is_key:
        text = _OPEN_END.sub("", text)
        if not column.unit.time and (year := era_year(text)):
            return Numeral(year)
    if _is_duration(column) and (both := _YEARS_AND_MONTHS.fullmatch(text)) and int(both[2]) < 12:
        return Numeral(int(both[1]) * 12 + int(both[2]), Fraction(1, 12))
    parts = _PARTS.fullmatch(text)
    if not parts or (digits := _digits(parts["digits"], decimal)) is None:
        return None
    before, after = parts["before"].replace(" ", ""), parts["after"].replace(" ", "")
    if "(" in before and ")" in after:
        before, after = before.replace("(", "-", 1), after.replace(")", "", 1)
    if column.unit.money:
        for sign in sorted(words.currency_of(column.unit.currency), key=len, reverse=True):
            before, after = before.replace(sign, "", 1), after.removesuffix(sign)
    if before not in _SIGNS:
        return None
    value = _SIGNS[before] * float(f"{digits}e{parts['power'] or 0}") + 0.0
    if not after:
        # `300円` in a column of thousands contradicts itself; a leading sign is only a cell format.
        return None if "円" in parts["after"] and column.scale != 1 else Numeral(value)
    return _with_unit(value, after, column, is_key)


def _with_unit(value: float, word: str, column: ColumnSpec, is_key: bool) -> Numeral | None:
    if _is_duration(column):
        if word in words.YEARS or word in words.MONTHS:
            return Numeral(value, Fraction(1, 1 if word in words.YEARS else 12))
    elif column.unit.money:
        if word in _MYRIADS:
            return Numeral(value, _MYRIADS[word] * column.unit_scale)
    elif word in _SHARES:
        return Numeral(value, _SHARES[word] * column.unit_scale) if column.scale <= 1 else None
    elif word in words.COUNTERS or (is_key and word in words.YEARS):
        return Numeral(value) if column.scale == 1 else None
    return None


def _is_duration(column: ColumnSpec) -> bool:
    return column.unit.time == 1 and not column.unit.money


def _digits(text: str, decimal: str) -> str | None:
    found = _grouped(decimal).fullmatch(text)
    return f"{re.sub(r'[^0-9]', '', found['whole'] or '0')}.{found['part'] or 0}" if found else None


@cache
def _grouped(decimal: str) -> re.Pattern[str]:
    group = "," if decimal == "." else "."
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<group>[{group}'’ ])\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(rf"(?P<whole>{whole})?(?:[{decimal}](?P<part>\d*))?")


def scaled(values: Floats, factor: Fraction) -> Floats:
    """Each value times `factor` as decimal arithmetic gives it, so that 1.1 in percent is 0.011 exactly."""
    if factor == 1:
        return values
    top, bottom = float(factor.numerator), float(factor.denominator)
    with np.errstate(over="ignore", invalid="ignore"):
        result = values * top / bottom
        left = np.flatnonzero(np.isfinite(values) & (values != np.rint(values)))
        for places in range(1, 16):
            whole = np.rint(values[left] * 10.0**places)
            exact = (whole / 10.0**places == values[left]) & (np.abs(whole) * top < 2**53)
            result[left[exact]] = whole[exact] * top / (10.0**places * bottom)
            left = left[~exact]
    return result
