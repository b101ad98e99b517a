"""An explanation as an indented tree."""

import textwrap

from ...analysis.explain.explaining import Fold, Step
from ...diagnostics import printable
from ..formats.terminal import drawn
from ..parts.tables import TextTable

_ENDS = 8  # Rows shown at each end of a long table.


def derivation(step: Step, *, every_row: bool) -> str:
    return "\n".join(_lines(step, every_row)) + "\n"


def _lines(step: Step, every_row: bool) -> list[str]:
    details = [f"## {line}" for doc in step.docs for line in doc.splitlines()]
    details += [f"= {text}" for text in (step.formula, step.filled) if text]
    is_bare = not (details or step.folds or step.parts)
    aside = "; ".join([*(step.remarks if is_bare else []), *filter(None, [step.location])])
    details = [printable(line) for line in (*details, *([] if is_bare else step.remarks))]
    details += [line for fold in step.folds for line in _table(fold, every_row)]
    lines = [printable(f"{step.name} = {step.shown}" + (f"   ({aside})" if aside else ""))]
    lines += [f"{'│' if step.parts else ' '}  {line}".rstrip() for line in details]
    for part in step.parts:
        first, *rest = _lines(part, every_row)
        is_last = part is step.parts[-1]
        lines += [
            f"{'└' if is_last else '├'}─ {first}",
            *(f"{' ' if is_last else '│'}  {line}".rstrip() for line in rest),
        ]
    return lines


def _table(fold: Fold, every_row: bool) -> list[str]:
    rows = fold.rows
    if not every_row and len(rows) > 3 * _ENDS:
        rows = [*rows[:_ENDS], ["..."] * len(fold.headings), *rows[-_ENDS:]]
    text = drawn("", [TextTable(fold.headings, rows, range(1, len(fold.headings)))])
    note = [f"  `--all-rows` shows all {len(fold.rows):,}"] if len(rows) < len(fold.rows) else []
    return ["", *textwrap.indent(text, "  ").splitlines(), *note, ""]
