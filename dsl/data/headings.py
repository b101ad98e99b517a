"""Which heading is which column, and whether the unit in a heading agrees with the plan."""

import difflib
import re
from collections.abc import Sequence
from fractions import Fraction

from ..diagnostics import listing
from ..graph.units import Kind
from . import words
from .codes import DataCode
from .faults import Faults, quoted
from .grid import Header, Use
from .spec import Column

_BRACKET = re.compile(r"(.+?) ?(?:[(\[【〔<]([^()\[\]]*)[)\]】〕>]|([%‰]))")
_PLAIN_WORDS = re.compile(r"単位|満|\b(?:in|of|per|a|units?|completed|full|whole)\b|[\W_]")


def split_unit(heading: str) -> tuple[str, str]:
    """A heading without its trailing bracket, and what the bracket holds."""
    text = words.tidy(heading[:200])
    found = _BRACKET.fullmatch(text)
    return (found[1], (found[2] or found[3] or "").strip()) if found else (text, "")


def spellings_of(heading: str) -> tuple[str, str]:
    return words.fold(heading[:200]), words.fold(split_unit(heading)[0])


def names_of(column: Column) -> set[str]:
    return {words.fold(name) for name in (column.heading, column.name, *column.spellings) if name}


def labels_of(column: Column) -> dict[str, int]:
    """The position of the label that each folded spelling stands for; -1 if it could be either of two."""
    if column.unit.kind is Kind.FLAG:
        labels: tuple[str, ...] = ("false", "true")
        known = dict.fromkeys(words.NO, 0) | dict.fromkeys(words.YES, 1)
    else:
        labels, known = column.unit.labels, {}
    for spell in (lambda label: column.codes.get(label, ()), lambda label: (label,)):
        found: dict[str, int] = {}
        for position, label in enumerate(labels):
            for text in map(words.fold, spell(label)):
                found[text] = position if found.get(text, position) == position else -1
        known |= found
    return known


def match(header: Header, columns: Sequence[Column], faults: Faults) -> dict[str, int]:
    """The position of each column that the header has. A heading goes to the column with the best claim."""
    spelled = [spellings_of(heading) for heading in header.headings]
    claims = {column.name: _claim(column, spelled) for column in columns}
    positions = {}
    for column in columns:
        rank, found = claims[column.name]
        if rank >= 4:
            found = [p for p in found if not any(r < rank and p in ps for r, ps in claims.values())]
        shared = [name for name, claim in claims.items() if rank >= 4 and found and claim == (rank, found)]
        if len(found) > 1 or len(shared) > 1:
            shown = listing(header.headings[position].strip() for position in found)
            message = f"{len(found)} columns could be `{column.name}`: {shown}"
            if len(found) == 1:
                message = f"the column {shown} could be any of {listing(shared)}"
            hint = 'rename the others, or name the right one with `(heading: "...")`'
            faults.add(DataCode.TWO_COLUMNS, message, hint, header.row, span=column.span)
        if found:
            positions[column.name] = found[0]
        if found and column.heading and rank >= 2 and header.row:
            message = f"no column is headed {quoted(column.heading)}, so this one is read as `{column.name}`"
            hint = "check that it holds the same thing, on the same scale"
            faults.say("warning", DataCode.COLUMN_DOUBT, message, hint, heading=header.headings[found[0]])
    return positions


def _claim(column: Column, spelled: Sequence[tuple[str, str]]) -> tuple[int, list[int]]:
    """The best way in which headings fit a column, lowest first, and the headings that fit so."""
    # Once the plan names a heading, a mere synonym may well be some other column.
    tiers = [
        [column.heading] if column.heading else [],
        [column.name],
        () if column.heading else column.spellings,
    ]
    for tier, names in enumerate(tiers):
        wanted = {words.fold(name) for name in names}
        for loose in (0, 1):
            if found := [position for position, forms in enumerate(spelled) if forms[loose] in wanted]:
                return 2 * tier + loose, found
    return 6, []


def report_missing(
    header: Header, column: Column, taken: Sequence[int], faults: Faults, setting: str = "heading"
) -> None:
    """Refuses a column that is needed, and doubts one that may be absent but seems to be there."""
    spare = {
        spellings_of(h)[1]: h.strip() for p, h in enumerate(header.headings) if p not in taken and h.strip()
    }
    close = [
        spare[form]
        for name in sorted(names_of(column))
        for form in difflib.get_close_matches(name, spare, 1, 0.8 if column.may_be_absent else 0.7)
    ]
    wanted = f"`{column.name}`" + (f", headed {quoted(column.heading)}" if column.heading else "")
    hint = f'add the column, or name its heading in the plan with `({setting}: "...")`'
    if close:
        hint = f'if it is {quoted(close[0])}, rename that or write `({setting}: "{close[0]}")` in the plan'
    if not column.may_be_absent:
        shown = listing(heading.strip()[:40] for heading in header.headings if heading.strip())
        message = f"there is no column for {wanted}; the columns are {shown or 'unnamed'}"
        faults.add(DataCode.MISSING_COLUMN, message, hint, header.row, span=column.span)
    elif close or (column.heading and header.row):
        faults.say(
            "warning", DataCode.COLUMN_DOUBT, f"there is no column for {wanted}, so none is read", hint
        )


def check_unit(header: Header, use: Use, has_own_unit: bool, from_file: bool, faults: Faults) -> None:
    """Refuses numbers that a heading or a title puts in another unit than the plan does."""
    column, heading = use.column, header.headings[use.position].strip()
    stated = from_file and (column.scale_stated or column.scale != 1)
    source, factor = "the heading", words.multiple_in(heading)
    if factor is None and not use.is_key:
        source, factor = _title_multiple(header, column)
    problem = hint = ""
    if factor is not None and not has_own_unit and factor != (column.scale if from_file else 1):
        problem = f"{source} puts the numbers on a scale that the plan does not give"
        hint = (
            f"write `({words.scale_setting(factor)})` in the plan, or `(scale: 1)` to take them as they stand"
        )
    elif other := _other_unit(heading, column, has_own_unit):
        if stated:
            return
        problem = (
            f"the heading says {quoted(other)}, but the plan reads `{column.name}` as {_declared(column)}"
        )
        hint = "declare the unit that the file uses, or write `(scale: 1)` to take the numbers as they stand"
    if not from_file:
        hint = f"a frame is never scaled: give the values as {_declared(column)}, in a column `{column.name}`"
    if problem and not stated:
        faults.add(DataCode.HEADING_UNIT, problem, hint, header.row, heading)
    elif problem and column.scale != 1:
        message = f"{source} suggests another scale than the plan's `{words.scale_setting(column.scale)}`"
        faults.say("warning", DataCode.COLUMN_DOUBT, message, "check the plan's `scale`", header.row, heading)


def _title_multiple(header: Header, column: Column) -> tuple[str, Fraction | None]:
    """A title such as `(単位: 千円)` speaks for the columns that can have such a unit."""
    for title in header.titles:
        for phrase in re.findall(
            r"単位[^)]*|\bunits?\b[^)]*|\([^()]*\)|\b(?:in|per) [\w, ]+|\bin %", words.tidy(title.text)
        ):
            for part in re.split(r"[、;]|,(?!\d)", phrase):
                factor = words.multiple_in(part)
                # `(interest 2%)` gives a rate, not a unit.
                if factor is None or column.unit.time or re.search(r"\d ?(%|‰|per)", part):
                    continue
                of_money = re.search("[円¥$€£]|yen", part) is not None
                if (factor > 1 and "人" not in part) if column.unit.money else not of_money:
                    return f"the title {quoted(title.text)}", factor
    return "", None


def _other_unit(heading: str, column: Column, has_own_unit: bool) -> str:
    """The bracket of a heading, if it names a unit other than the column's or cannot be understood."""
    stem, bracket = split_unit(heading)
    unit, rest = column.unit, bracket
    for period, pattern in words.PERIODS.items():
        if (found := re.search(pattern, bracket or stem)) and unit.money and unit.per not in (None, period):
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
        if rest not in agreeing and rest in words.YEARS + words.MONTHS + words.DAYS:
            return "" if has_own_unit else bracket
    else:
        return ""
    named = column.heading is not None and words.fold(column.heading) == words.fold(heading)
    other_period = unit.per and rest in words.YEARS + words.MONTHS
    return bracket if rest and rest not in agreeing and (other_period or not named) else ""


def _declared(column: Column) -> str:
    return "months" if column.unit.time and column.unit_scale == Fraction(1, 12) else str(column.unit)
