"""Results as flat records, one for each number: CSV and Parquet."""

import io
import itertools
import json
import re
from collections.abc import Sequence

import numpy as np

from ...analysis.results import Output, PlainLabel, Run
from ...graph.units import plain
from ..parts.figures import unit_words

_LOOKS_LIKE_DATA = re.compile(r"0[0-9]+|[0-9]{12,}|[0-9]+[eE][0-9]+|[0-9]{1,4}[-/][0-9]{1,2}")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_Column = tuple[Sequence[PlainLabel | None], np.ndarray]  # Its labels, and each record's place among them.
_Records = tuple[
    list[_Column], list[PlainLabel]
]  # Of one output: every column but the values, and the values.


def _records(runs: Sequence[Run], *, with_titles: bool) -> tuple[list[str], list[_Records]]:
    """The headings, with the value's left out, and the records of each output."""
    outputs = [(run, output) for run in runs for output in (*run.outputs.values(), *run.by_member.values())]
    axes = list(dict.fromkeys(axis for _, output in outputs for axis in output.axes))
    headings = [f"{axis} label" if axis in ("plan", "output", "value", "unit") else axis for axis in axes]
    found: list[_Records] = []
    for run, output in outputs:
        held = ~np.isnan(output.values)
        places = dict(zip(output.axes, np.argwhere(held).T, strict=True))
        same = np.zeros(np.count_nonzero(held), np.intp)
        labels = [(output.axes[axis], places[axis]) if axis in places else ([None], same) for axis in axes]
        columns: list[_Column] = [
            ([run.title], same),
            ([output.name], same),
            *labels,
            ([unit_words(output)], same),
        ]
        found.append((columns if with_titles else columns[1:], _values(output, output.values[held])))
    return [*(["plan"] if with_titles else []), "output", *headings, "unit"], found


def _values(output: Output, cells: np.ndarray) -> list[PlainLabel]:
    values: list[PlainLabel] = cells.tolist()
    for at in np.flatnonzero((cells % 1 == 0) | (not output.is_quantity)).tolist():
        values[at] = plain(float(values[at]), output.unit)
    return values


def as_csv(runs: Sequence[Run], *, with_titles: bool, for_a_spreadsheet: bool) -> str:
    def spelled(cell: PlainLabel | None) -> str:
        if not isinstance(cell, str):
            return "" if cell is None else str(cell)
        text = _inert(cell, for_a_spreadsheet)
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    headings, outputs = _records(runs, with_titles=with_titles)
    end = "\r\n" if for_a_spreadsheet else "\n"
    blocks = [",".join(map(spelled, [*headings[:-1], "value", "unit"]))]
    for columns, values in outputs:
        *keys, units = (np.array(list(map(spelled, labels)), object)[at] for labels, at in columns)
        blocks.append(end.join(map(",".join, zip(*keys, map(spelled, values), units, strict=True))))
    return "".join(block + end for block in blocks if block)


def _inert(cell: str, for_a_spreadsheet: bool) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula, or reading `00123` as 123."""
    is_formula = cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula or (for_a_spreadsheet and _LOOKS_LIKE_DATA.fullmatch(cell)) else cell


def as_parquet(runs: Sequence[Run], *, with_titles: bool) -> bytes:
    import polars

    headings, outputs = _records(runs, with_titles=with_titles)
    series = []
    for position, heading in enumerate(headings):
        parts = [columns[position] for columns, _ in outputs]
        labels = polars.Series(heading, [label for each, _ in parts for label in each], strict=False)
        starts = itertools.accumulate((len(each) for each, _ in parts), initial=0)
        places = [at + start for (_, at), start in zip(parts, starts, strict=False)]
        series.append(labels.gather(np.concatenate([np.zeros(0, np.intp), *places])))
    values = [value for _, each in outputs for value in each]
    numbers = [None if isinstance(value, str) else float(value) for value in values]
    series.insert(-1, polars.Series("value", numbers, polars.Float64))
    if None in numbers:
        series.insert(-1, polars.Series("text", [v if isinstance(v, str) else None for v in values]))
    content = io.BytesIO()
    record = json.dumps([{"plan": run.title, **run.record.to_json()} for run in runs], ensure_ascii=False)
    polars.DataFrame(series).write_parquet(content, metadata={"nenkin": record})
    return content.getvalue()
