"""Which heading is which column, and which code is which label."""

import difflib
import re
from collections.abc import Sequence

from ...diagnostics import listing
from ...graph.units import Kind
from .. import words
from ..codes import DataCode
from ..faults import Faults, quoted
from ..grid import Header
from ..spec import ColumnSpec

_BRACKET = re.compile(r"(.+?) ?(?:[(\[【〔<]([^()\[\]]*)[)\]】〕>]|([%‰]))")


def split_unit(heading: str) -> tuple[str, str]:
    """A heading without its trailing bracket, and what the bracket holds."""
    text = words.tidy(heading[:200])
    found = _BRACKET.fullmatch(text)
    return (found[1], (found[2] or found[3] or "").strip()) if found else (text, "")


def spellings_of(heading: str) -> tuple[str, str]:
    return words.fold(heading[:200]), words.fold(split_unit(heading)[0])


def names_of(column: ColumnSpec) -> set[str]:
    return {words.fold(name) for name in (column.heading, column.name, *column.spellings) if name}


def labels_of(column: ColumnSpec) -> dict[str, int]:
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


def match(header: Header, columns: Sequence[ColumnSpec], faults: Faults) -> dict[str, int]:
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


def _claim(column: ColumnSpec, spelled: Sequence[tuple[str, str]]) -> tuple[int, list[int]]:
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


def _holds(heading: str, names: set[str]) -> bool:
    """Whether a heading is one of these names with something added, as `headcount` and `Opening balance` are."""
    text = split_unit(heading)[0]
    long = [name for name in names if len(name) > 4 or (len(name) > 1 and not name.isascii())]
    return not names.isdisjoint(re.split(r"[\W_]+", text)) or words.fold(text).endswith(tuple(long))


def report_missing(
    header: Header, column: ColumnSpec, taken: Sequence[int], faults: Faults, setting: str = "heading"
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
    close += [heading for heading in spare.values() if _holds(heading, names_of(column))]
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
