"""Whether the unit that a heading or a title states agrees with the plan."""

import re
from fractions import Fraction

from .. import words
from ..codes import DataCode
from ..faults import Faults, quoted
from ..grid import Grid, Use
from ..spec import ColumnSpec
from .headings import split_unit

_PLAIN_WORDS = re.compile(r"単位|満|\b(?:in|of|per|a|units?|completed|full|whole)\b|[\W_]")
_DECLARE_IT = "declare the unit that the file uses, or write `(scale: 1)` to take the numbers as they stand"
_UNIT_PHRASE = re.compile(
    r"[千百万億]+[円人]単位|単位[^)]*|\bunits?\b[^)]*|\([^()]*\)"
    r"|\bin [%‰]|\b(?:in|per) [\w, ¥$€£'’]+|\bsalaries are \w+"
)


def check_unit(grid: Grid, use: Use, has_own_unit: bool, faults: Faults) -> None:
    """Refuses numbers that a heading or a title puts in another unit than the plan does."""
    header, from_file = grid.header, grid.file is not None
    column, heading = use.column, grid.heading(use)
    stated = from_file and (column.scale_stated or column.scale != 1)
    source, factor = "the heading", words.multiple_in(heading)
    if factor is None and not use.is_key:
        source, factor = _title_multiple(grid, column)
    if factor == 1000 and column.is_rate:  # As in `q x 1000`.
        factor = Fraction(1, 1000)
    in_thousands = from_file and column.scale != 1 and set(str(column.scale)) <= set("10/")
    if factor is None and in_thousands and _is_in_whole_money(grid, use):
        factor = Fraction(1)
    problem = hint = ""
    if factor is not None and not has_own_unit and factor != (column.scale if from_file else 1):
        problem = f"{source} puts the numbers on a scale that the plan does not give"
        hint = (
            f"write `({words.scale_setting(factor)})` in the plan, or `(scale: 1)` to take them as they stand"
        )
        stated &= not in_thousands  # Two scales that disagree cannot both be meant.
    elif other := _title_unit(grid, use):
        problem = f"a title says {quoted(other)}, but the plan reads `{column.name}` as {_declared(column)}"
        hint = _DECLARE_IT
    elif other := _other_unit(heading, column, has_own_unit):
        problem = (
            f"the heading says {quoted(other)}, but the plan reads `{column.name}` as {_declared(column)}"
        )
        hint = _DECLARE_IT
    if not from_file:
        hint = f"a frame is never scaled: give the values as {_declared(column)}, in a column `{column.name}`"
    if problem and not stated:
        faults.add(DataCode.HEADING_UNIT, problem, hint, header.row, heading)
    elif problem and in_thousands:
        # `scale: 1` and `scale: 1/12` answer the doubt; a scale for thousands may have overlooked it.
        hint = f"check the plan's unit and its `{words.scale_setting(column.scale)}`"
        faults.say("warning", DataCode.COLUMN_DOUBT, problem, hint, header.row, heading)


def _title_multiple(grid: Grid, column: ColumnSpec) -> tuple[str, Fraction | None]:
    """A title such as `(単位: 千円)` speaks for the columns that can have such a unit."""
    has_money = any(use.column.unit.money for use in grid.uses)
    for title, part in _unit_phrases(grid):
        factor = words.multiple_in(part)
        # `(interest 2%)` gives a rate, not a unit.
        if factor is None or column.unit.time or re.search(r"\d ?(%|‰|per(?!sons))", part):
            continue
        of_money = re.search("[円¥$€£]|yen", part) is not None
        if (factor > 1 and "人" not in part) if column.unit.money else not (of_money and has_money):
            return f"the title {quoted(title)}", factor
    return "", None


def _unit_phrases(grid: Grid) -> list[tuple[str, str]]:
    """What may state a unit in the titles and the sheet's name, or does so in a note below the table."""
    texts = [title.text for title in grid.header.titles] + [grid.form.sheet or ""]
    texts += [row.text for row in grid.left_out if re.search(r"(?i)単位|\bunits?:", row.text)]
    return [
        (text, part)
        for text in dict.fromkeys(texts)
        for phrase in _UNIT_PHRASE.findall(words.tidy(text))
        for part in re.split(r"[、;]|,(?!\d)", phrase)
    ]


def _is_in_whole_money(grid: Grid, use: Use) -> bool:
    own = words.currency_of(use.column.unit.currency)
    said = [split_unit(grid.heading(use))[1], *(part for _, part in _unit_phrases(grid))]
    return bool(use.column.unit.money) and any(_PLAIN_WORDS.sub("", each) in own for each in said)


def _title_unit(grid: Grid, use: Use) -> str:
    """A title's period or currency, if it is not the column's and the heading has no bracket of its own."""
    unit = use.column.unit
    said = [part for _, part in _unit_phrases(grid) if unit.money and not split_unit(grid.heading(use))[1]]
    own = words.currency_of(unit.currency)
    signs = [sign for names in words.CURRENCIES if names != own for sign in names if sign != "\\"]
    foreign = [part for part in said if _PLAIN_WORDS.sub("", part).lstrip("米") in signs]
    texts = " ".join([*said, words.tidy(grid.heading(use))])
    if unit.per and not re.search(words.PERIODS[unit.per], texts):
        other = words.PERIODS["year" if unit.per == "month" else "month"]
        foreign += [part for part in said if re.search(other, part)]
    return next(iter(foreign), "")


def _other_unit(heading: str, column: ColumnSpec, has_own_unit: bool) -> str:
    """The bracket of a heading, if it names a unit other than the column's or cannot be understood."""
    stem, bracket = split_unit(heading)
    unit, rest = column.unit, bracket
    timed = bracket if any(re.search(pattern, bracket) for pattern in words.PERIODS.values()) else stem
    for period, pattern in words.PERIODS.items():
        if (found := re.search(pattern, timed)) and unit.money and unit.per not in (None, period):
            return found[0]
        rest = re.sub(pattern, "", rest)
    for pattern, _ in words.MULTIPLES:
        rest = re.sub(pattern, "", rest)
    rest = _PLAIN_WORDS.sub("", rest)
    if unit.money:
        own = words.currency_of(unit.currency)
        if any(sign in bracket for names in words.CURRENCIES if names != own for sign in names):
            return bracket
        agreeing = own + {"month": words.MONTHS, "year": words.YEARS, None: ()}[unit.per]
    elif unit.time:
        agreeing = {Fraction(1): words.YEARS, Fraction(1, 12): words.MONTHS}.get(
            column.unit_scale, words.DAYS
        )
        if not bracket and (ending := re.search(r"(?<![a-z])(?:months|years|days)$|[年月日]数$", stem)):
            bracket = rest = ending[0]
        if rest not in agreeing and rest in words.YEARS + words.MONTHS + words.DAYS:
            return "" if has_own_unit else bracket
    else:
        return ""
    named = column.heading is not None and words.fold(column.heading) == words.fold(heading)
    other_period = unit.per and rest in words.YEARS + words.MONTHS
    return bracket if rest and rest not in agreeing and (other_period or not named) else ""


def _declared(column: ColumnSpec) -> str:
    return "months" if column.unit.time and column.unit_scale == Fraction(1, 12) else str(column.unit)
