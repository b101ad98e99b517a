"""The values of a row are a year apart, though its key be written in months."""

from collections.abc import Iterator

from ...diagnostics import Diagnostic, Mark
from ...syntax import tree
from ..codes import Doubts
from .common import Text, quoted, warning


def rows_of_months(text: Text) -> Iterator[Diagnostic]:
    for table in text.context.tables:
        rows = [] if table.columns else [row for row in table.rows if len(row.cells) > 1]
        if row := next((row for row in rows if _is_in_months(row.keys[-1].first)), None):
            key, first, second = map(quoted, (row.keys[-1].span, row.cells[0].span, row.cells[1].span))
            written = row.keys[-1].first
            following = (
                f"{written.value + 1} months" if isinstance(written, tree.Number) else f"{key} + 1 month"
            )
            yield warning(
                Doubts.ROW_OF_MONTHS,
                f"the values after `{key}` are a year apart, not a month",
                f"for months, give each its own row, as `{key}: {first}; {following}: {second}`;"
                f" for years, write the key in years, as `1 year` or `13 / 12 * 1 year`",
                Mark(row.keys[-1].span),
                Mark(row.cells[1].span, "a year on"),
            )


def _is_in_months(expr: tree.Expr) -> bool:
    if isinstance(expr, tree.Binary):
        return _is_in_months(expr.left) or _is_in_months(expr.right)
    return isinstance(expr, tree.Number) and expr.unit is not None and expr.unit.name in ("month", "months")
