"""Lays outputs out as tables, for the terminal, pages and workbooks."""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np
from attrs import evolve, frozen

from ...analysis.results import Output, PlainLabel
from ...diagnostics import plan_error
from ..saving import Saving
from .figures import Figure, figure, formatter, named, unit_words

MOST_ROWS = 200
SHEET_ROWS = 1_048_000
SPREAD = {"5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "95%": 0.95}
_MOST_ACROSS = 8


@frozen
class TextTable:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    figures: range  # The columns that hold numbers.
    title: str = ""
    left_out: int = 0  # Rows that there was no room for.
    is_drawn: bool = False  # A chart says the same, so a page leaves it out.


def summarised(output: Output) -> Output:
    """Many scenarios as their mean and linear quantiles."""
    if len(output.axes.get("scenario", ())) < 2 or not output.is_quantity:
        return output
    values = np.moveaxis(output.values, list(output.axes).index("scenario"), -1)
    spread = np.moveaxis(np.quantile(values, list(SPREAD.values()), -1), 0, -1)
    axes = {axis: labels for axis, labels in output.axes.items() if axis != "scenario"}
    stacked = np.concatenate([values.mean(-1, keepdims=True), spread], -1)
    return evolve(output, axes={**axes, "scenarios": ["mean", *SPREAD]}, values=stacked)


def output_tables(outputs: Iterable[Output], most_rows: int = MOST_ROWS) -> list[TextTable]:
    outputs = list(outputs)
    rows = [[o.name, formatter(o, [v := float(o.values)])(v), unit_words(o)] for o in outputs if not o.axes]
    tables = [TextTable(["", "Value", ""], rows, range(1, 2))] if rows else []
    groups: list[list[Output]] = []
    for output in (output for output in outputs if output.axes):
        alike = next(
            (group for group in groups if list(group[0].axes.items()) == list(output.axes.items())), None
        )
        groups.append([output]) if alike is None else alike.append(output)
    for group in groups:
        *down, across = group[0].axes
        if down and len(group[0].axes[across]) <= _MOST_ACROSS:
            tables += [pivoted(output, most_rows) for output in group]
        else:
            tables.append(by_label(group, [named(output) for output in group], "", most_rows))
    return tables


def side_by_side(
    designs: Sequence[Iterable[Output]], titles: Sequence[str], most_rows: int = MOST_ROWS
) -> list[TextTable]:
    by_name = [{output.name: output for output in design} for design in designs]
    headings = ["", titles[0], *(heading for title in titles[1:] for heading in (title, "Change", "%")), ""]
    rows, tables = [], []
    for name in dict.fromkeys(name for design in by_name for name in design):
        found = [design.get(name) for design in by_name]
        singles = [output if output and not output.axes else None for output in found]
        if any(singles):
            rows.append([name, *_against_the_first(singles)])
        by_axes: dict[tuple[str, ...], list[tuple[Output, str]]] = {}
        for output, title in zip(found, titles, strict=True):
            if output and output.axes:
                by_axes.setdefault(tuple(output.axes), []).append((output, title))
        for pairs in by_axes.values():
            tables.append(
                by_label([o for o, _ in pairs], [t for _, t in pairs], named(pairs[0][0]), most_rows)
            )
    return [TextTable(headings, rows, range(1, len(headings) - 1)), *tables] if rows else tables


def _against_the_first(outputs: list[Output | None]) -> list[str]:
    present = [output for output in outputs if output]
    values = [float(output.values) for output in present]
    same_unit = len({output.unit for output in present}) == 1
    baseline, cells = outputs[0], []
    for position, output in enumerate(outputs):
        shown = formatter(output, values)(float(output.values)) if output else ""
        cells.append(shown if same_unit or not output else f"{shown} {unit_words(output)}")
        if (
            position
            and output
            and baseline
            and same_unit
            and output.is_quantity
            and output.values != baseline.values
        ):
            base, change = float(baseline.values), float(output.values - baseline.values)
            share = figure(change / abs(base) if base else math.nan, 1, percent=True, signed=True)
            cells += [formatter(output, values, signed=True)(change), share]
        elif position:
            cells += ["", ""]
    return [*cells, unit_words(present[0]) if same_unit else ""]


def by_label(
    outputs: Sequence[Output], headings: Sequence[str], title: str = "", most_rows: int = MOST_ROWS
) -> TextTable:
    """A row for each label, and a column for each output. Their labels need not agree."""
    axes = {
        axis: list(dict.fromkeys(label for o in outputs for label in o.axes[axis]))
        for axis in outputs[0].axes
    }
    keys = _first_keys(list(axes.values()), most_rows)
    columns = []
    for output in outputs:
        places = [{label: at for at, label in enumerate(labels)} for labels in output.axes.values()]
        cells = [_cell(output, places, key) for key in keys]
        columns.append(list(map(formatter(output, cells), cells)))
    rows = [[*map(_label, key), *cells] for key, *cells in zip(keys, *columns, strict=True) if any(cells)]
    left_out = math.prod(map(len, axes.values())) - len(keys)
    return TextTable([*axes, *headings], rows, range(len(axes), len(axes) + len(outputs)), title, left_out)


def _first_keys(axes: list[list[PlainLabel]], most_rows: int) -> list[tuple[PlainLabel, ...]]:
    if most_rows == SHEET_ROWS:
        refuse_long_sheet(math.prod(map(len, axes)))
    return list(itertools.islice(itertools.product(*axes), most_rows))


def refuse_long_sheet(rows: int) -> None:
    """A workbook holds every row or none."""
    if rows > SHEET_ROWS:
        message = f"a sheet holds about a million rows, and this table has {rows:,}"
        raise plan_error(Saving.CANNOT_WRITE, message, None, "write `.parquet` or `.csv` instead")


def _cell(output: Output, places: list[dict[PlainLabel, int]], key: tuple[PlainLabel, ...]) -> float:
    if all(label in known for label, known in zip(key, places, strict=True)):
        return float(output.values[tuple(known[label] for label, known in zip(key, places, strict=True))])
    return math.nan


def _label(label: PlainLabel) -> str:
    if isinstance(label, str):
        return label
    shown = Figure(label)
    shown.value, shown.number_format = label, "General"
    return shown


def pivoted(output: Output, most_rows: int = MOST_ROWS, *, signed: bool = False) -> TextTable:
    *down, across = output.axes
    keys = _first_keys([output.axes[axis] for axis in down], most_rows)
    width = len(output.axes[across])
    grid = output.values.reshape(-1, width) if width else np.empty((0, 0))
    shown = formatter(output, grid[:most_rows].ravel().tolist(), signed=signed)
    rows = [
        [*map(_label, key), *map(shown, cells)]
        for key, cells in zip(keys, grid[:most_rows].tolist(), strict=False)
    ]
    headings = [*down, *map(str, output.axes[across])]
    title = f"{named(output)}, with {across} across"
    return TextTable(headings, rows, range(len(down), len(headings)), title, len(grid) - len(rows))
