"""Lays results out as tables of text, for the terminal and for pages."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from ..analysis.comparing import Comparison
from ..analysis.results import Label, Output, Result, outputs_of
from ..graph.units import Kind
from .figures import formatter, unit_words

MOST_ROWS = 200
_MOST_ACROSS = 8


@frozen
class TextTable:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    figures: range  # The columns that hold numbers.
    title: str = ""
    left_out: int = 0  # Rows past `MOST_ROWS`.


def result_tables(result: Result) -> list[TextTable]:
    outputs = outputs_of(result)
    rows = [[o.name, formatter(o, [v := float(o.values)])(v), unit_words(o)] for o in outputs if not o.axes]
    tables = [TextTable(["", "Value", ""], rows, range(1, 2))] if rows else []
    alike: dict[str, list[Output]] = {}
    for output in outputs:
        if output.axes:
            alike.setdefault(repr(output.axes), []).append(output)
    for group in alike.values():
        *down, across = group[0].axes
        if down and len(group[0].axes[across]) <= _MOST_ACROSS:
            tables += [_pivoted(output) for output in group]
        else:
            tables.append(_by_label(group, [_named(output) for output in group]))
    return tables


def comparison_tables(comparison: Comparison) -> list[TextTable]:
    designs = [{output.name: output for output in outputs_of(result)} for result in comparison.results]
    titles = design_titles(comparison)
    headings = ["", titles[0], *(heading for title in titles[1:] for heading in (title, "Change", "%")), ""]
    rows, tables = [], []
    for name in dict.fromkeys(name for design in designs for name in design):
        found = [design.get(name) for design in designs]
        singles = [output if output and not output.axes else None for output in found]
        if any(singles):
            rows.append([name, *_side_by_side(singles)])
        by_axes: dict[tuple[str, ...], list[tuple[Output, str]]] = {}
        for output, title in zip(found, titles, strict=True):
            if output and output.axes:
                by_axes.setdefault(tuple(output.axes), []).append((output, title))
        for pairs in by_axes.values():
            tables.append(_by_label([o for o, _ in pairs], [t for _, t in pairs], _named(pairs[0][0])))
    return [TextTable(headings, rows, range(1, len(headings) - 1)), *tables] if rows else tables


def design_titles(comparison: Comparison) -> list[str]:
    titles = [result.title for result in comparison.results]
    return [f"{title} ({at})" if titles.count(title) > 1 else title for at, title in enumerate(titles, 1)]


def _side_by_side(outputs: list[Output | None]) -> list[str]:
    present = [output for output in outputs if output]
    values = [float(output.values) for output in present]
    same_unit = len({output.unit for output in present}) == 1
    baseline, cells = outputs[0], []
    for position, output in enumerate(outputs):
        shown = formatter(output, values)(float(output.values)) if output else ""
        cells.append(shown if same_unit or not output else f"{shown} {unit_words(output)}")
        if position and output and baseline and same_unit and output.unit.kind in (Kind.QUANTITY, Kind.ANY):
            base, change = float(baseline.values), float(output.values - baseline.values)
            cells += (
                [
                    formatter(output, values, signed=True)(change),
                    f"{change / abs(base):+z.1%}" if base else "",
                ]
                if change
                else ["", ""]
            )
        elif position:
            cells += ["", ""]
    return [*cells, unit_words(present[0]) if same_unit else ""]


def _named(output: Output) -> str:
    return f"{output.name} ({unit_words(output)})" if unit_words(output) else output.name


def _by_label(outputs: list[Output], headings: list[str], title: str = "") -> TextTable:
    """A row for each label, and a column for each output. Their labels need not agree."""
    axes = {
        axis: list(dict.fromkeys(label for o in outputs for label in o.axes[axis]))
        for axis in outputs[0].axes
    }
    keys = list(itertools.islice(itertools.product(*axes.values()), MOST_ROWS))
    columns = []
    for output in outputs:
        places = [{label: at for at, label in enumerate(labels)} for labels in output.axes.values()]
        cells = [_cell(output, places, key) for key in keys]
        columns.append(list(map(formatter(output, cells), cells)))
    rows = [[*map(str, key), *cells] for key, *cells in zip(keys, *columns, strict=True) if any(cells)]
    left_out = math.prod(map(len, axes.values())) - len(keys)
    return TextTable([*axes, *headings], rows, range(len(axes), len(axes) + len(outputs)), title, left_out)


def _cell(output: Output, places: list[dict[Label, int]], key: tuple[Label, ...]) -> float:
    if all(label in known for label, known in zip(key, places, strict=True)):
        return float(output.values[tuple(known[label] for label, known in zip(key, places, strict=True))])
    return math.nan


def _pivoted(output: Output) -> TextTable:
    *down, across = output.axes
    keys = list(itertools.islice(itertools.product(*(output.axes[axis] for axis in down)), MOST_ROWS))
    width = len(output.axes[across])
    grid = output.values.reshape(-1, width) if width else np.empty((0, 0))
    shown = formatter(output, grid[:MOST_ROWS].ravel().tolist())
    rows = [
        [*map(str, key), *map(shown, cells)]
        for key, cells in zip(keys, grid[:MOST_ROWS].tolist(), strict=False)
    ]
    headings = [*down, *map(str, output.axes[across])]
    title = f"{_named(output)}, with {across} across"
    return TextTable(headings, rows, range(len(down), len(headings)), title, len(grid) - len(rows))
