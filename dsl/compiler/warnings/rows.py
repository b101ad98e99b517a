"""A row of several values takes labels one apart, whatever unit its key is written in."""

from collections.abc import Iterator

from ...diagnostics import Diagnostic, Mark
from ...syntax import tree
from ..codes import Doubts
from ..vocabulary import measure
from .common import Text, warning


def rows_of_months(text: Text) -> Iterator[Diagnostic]:
    for scope, table in text.context.tables:
        for row in table.rows if not table.columns else ():
            key = row.keys[-1].first
            if len(row.cells) == 1 or not isinstance(key, tree.Number) or not key.unit:
                continue
            scale = measure(scope, key.unit).scale
            if scale == 1:
                continue
            months, years = key.value, key.value * scale
            in_years = f"{years} years" if years.denominator == 1 else f"{months} / 12 * 1 year"
            first, second = (cell.span.text for cell in row.cells[:2])
            yield warning(
                Doubts.ROW_OF_MONTHS,
                f"the values after `{key.span.text}` are a year apart, not a month",
                f"for months, give each its own row, as `{key.span.text}: {first}; {months + 1} months: {second}`;"
                f" for years, write the key as `{in_years}`",
                Mark(key.span),
                Mark(row.cells[1].span, f"at {months + 12} months"),
            )
            break
