"""Results as flat records, one for each number, and as CSV."""

import csv
import io
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

from ..analysis.results import Label, Result, outputs_of
from ..graph.units import plain
from .figures import unit_words

Record = Sequence[Label | None]


def records(results: Sequence[Result], titles: Sequence[str] = ()) -> Iterator[Record]:
    """A row of headings, then the rows. With `titles`, the first column names the design."""
    axes = list(
        dict.fromkeys(axis for result in results for output in outputs_of(result) for axis in output.axes)
    )
    yield [*(["plan"] if titles else []), "output", *axes, "value", "unit"]
    for position, result in enumerate(results):
        for output in outputs_of(result):
            for key, value in zip(itertools.product(*output.axes.values()), output.values.flat, strict=True):
                if not math.isnan(value):
                    labels = dict(zip(output.axes, key, strict=True))
                    cells = [
                        output.name,
                        *map(labels.get, axes),
                        plain(value, output.unit),
                        unit_words(output),
                    ]
                    yield [*titles[position : position + 1], *cells]


def as_csv(rows: Iterable[Record]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def _inert(cell: Label | None) -> Label | None:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
