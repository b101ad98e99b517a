"""Results as flat records, one for each number: CSV and Parquet."""

import csv
import io
import itertools
import json
import math
import re
from collections.abc import Iterator, Sequence

from ..analysis.results import Label, Run
from ..graph.units import plain
from .figures import unit_words

Record = Sequence[Label | None]
_LOOKS_LIKE_DATA = re.compile(r"0[0-9]+|[0-9]{12,}|[0-9]+[eE][0-9]+|[0-9]{1,4}[-/][0-9]{1,2}")


def records(runs: Sequence[Run], *, with_titles: bool) -> Iterator[Record]:
    """A row of headings, then the rows."""
    outputs = [(run, output) for run in runs for output in (*run.outputs.values(), *run.by_member.values())]
    axes = list(dict.fromkeys(axis for _, output in outputs for axis in output.axes))
    headings = [f"{axis} label" if axis in ("plan", "output", "value", "unit") else axis for axis in axes]
    yield [*["plan"] * with_titles, "output", *headings, "value", "unit"]
    for run, output in outputs:
        for key, value in zip(itertools.product(*output.axes.values()), output.values.flat, strict=True):
            if not math.isnan(value):
                labels = dict(zip(output.axes, key, strict=True))
                cells = [output.name, *map(labels.get, axes), plain(value, output.unit), unit_words(output)]
                yield [*[run.title] * with_titles, *cells]


def as_csv(runs: Sequence[Run], *, with_titles: bool, for_a_spreadsheet: bool) -> str:
    text = io.StringIO()
    rows = records(runs, with_titles=with_titles)
    writer = csv.writer(text, lineterminator="\r\n" if for_a_spreadsheet else "\n")
    writer.writerows([_inert(cell, for_a_spreadsheet) for cell in row] for row in rows)
    return text.getvalue()


def _inert(cell: Label | None, for_a_spreadsheet: bool) -> Label | None:
    """An apostrophe keeps a spreadsheet from running text as a formula, or reading `00123` as 123."""
    if not isinstance(cell, str):
        return cell
    is_formula = cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula or (for_a_spreadsheet and _LOOKS_LIKE_DATA.fullmatch(cell)) else cell


def as_parquet(runs: Sequence[Run], *, with_titles: bool) -> bytes:
    import polars

    headings, *rows = records(runs, with_titles=with_titles)
    columns = {str(heading): [row[at] for row in rows] for at, heading in enumerate(headings)}
    values = columns.pop("value")
    series = [polars.Series(name, cells, strict=False) for name, cells in columns.items()]
    series.insert(
        -1,
        polars.Series(
            "value", [None if isinstance(v, str) else float(v or 0) for v in values], polars.Float64
        ),
    )
    if any(isinstance(value, str) for value in values):
        series.insert(-1, polars.Series("text", [v if isinstance(v, str) else None for v in values]))
    content = io.BytesIO()
    record = json.dumps([{"plan": run.title, **run.record.to_json()} for run in runs], ensure_ascii=False)
    polars.DataFrame(series).write_parquet(content, metadata={"nenkin": record})
    return content.getvalue()
