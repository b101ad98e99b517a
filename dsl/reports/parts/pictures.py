"""Chooses a chart for an output from its axes. `charts` draws them."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import frozen

from ...analysis.results import Output, PlainLabel
from ...graph.tables import Floats
from .figures import named
from .tables import summarised

_MOST_LINES = 6
_MOST_PANELS = 6
_TIME_AXES = ("year", "t", "time", "date")


@frozen(eq=False)
class Curve:
    name: str
    x: Sequence[PlainLabel]
    y: Floats  # Over scenarios it has a last axis: the mean, then the quantiles of `tables.SPREAD`.


@frozen(eq=False)
class Lines:
    title: str
    output: Output
    axis: str
    lines: Sequence[Curve]


@frozen(eq=False)
class Bars:
    title: str
    output: Output
    names: Sequence[str]
    values: Sequence[float]
    steps: bool = False  # Each bar starts where the one before it ends.


@frozen(eq=False)
class Histogram:
    title: str
    output: Output
    of: str
    samples: Sequence[tuple[str, Floats]]


@frozen(eq=False)
class Heatmap:
    title: str
    output: Output


Picture = Lines | Bars | Histogram | Heatmap


def pictures_of(outputs: Sequence[Output], titles: Sequence[str]) -> list[Picture]:
    """One output of one or more designs."""
    first = outputs[0]
    pairs = [
        (o, t)
        for o, t in zip(outputs, titles, strict=True)
        if list(o.axes) == list(first.axes) and o.unit == first.unit
    ]
    if not first.is_quantity or first.values.size < 2:
        return []
    if list(first.axes) in (["scenario"], ["member"]):
        return [
            Histogram(
                named(first), first, f"{next(iter(first.axes))}s", [(title, o.values) for o, title in pairs]
            )
        ]
    if "member" in first.axes:
        return []
    pairs = [(summarised(output), title) for output, title in pairs]
    axes = {axis: labels for axis, labels in pairs[0][0].axes.items() if axis != "scenarios"}
    ordered = [
        axis
        for axis, labels in axes.items()
        if len(labels) > 1 and (axis == "date" or not isinstance(labels[0], str))
    ]
    if not ordered:
        cells = [
            (", ".join(filter(None, [name, title])), cell)
            for o, title in pairs
            for name, cell in _slices(o, list(axes))
        ]
        bars = [(name, float(np.ravel(cell)[0])) for name, cell in cells][: _MOST_LINES * _MOST_PANELS]
        return [Bars(named(first), first, [name for name, _ in bars], [value for _, value in bars])]
    along = max(ordered, key=lambda axis: (axis in _TIME_AXES, len(axes[axis])))
    others = [axis for axis in axes if axis != along]
    lines = [
        (name, Curve(title, o.axes[along], cells)) for o, title in pairs for name, cells in _slices(o, others)
    ]
    names = list(dict.fromkeys(name for name, _ in lines))
    if len(pairs) == 1 and "scenarios" not in pairs[0][0].axes:
        chosen = _spaced(names, _MOST_LINES)
        shown = [Curve(name, line.x, line.y) for name, line in lines if name in chosen]
        return [Lines(named(first) + _some(chosen, names), first, along, shown)]
    chosen = _spaced(names, _MOST_PANELS)
    return [
        Lines(
            ", ".join(filter(None, [named(first), panel])),
            first,
            along,
            [line for name, line in lines if name == panel],
        )
        for panel in chosen
    ]


def _slices(output: Output, fixed: list[str]) -> Iterator[tuple[str, Floats]]:
    """The output at each choice of labels on some axes, with words for that choice."""
    for places in itertools.product(*(range(len(output.axes[axis])) for axis in fixed)):
        at = dict(zip(fixed, places, strict=True))
        labels = [(axis, output.axes[axis][place]) for axis, place in at.items()]
        name = ", ".join(label if isinstance(label, str) else f"{axis} {label}" for axis, label in labels)
        yield name, output.values[tuple(at.get(axis, slice(None)) for axis in output.axes)]


def _spaced(names: list[str], most: int) -> list[str]:
    return [
        names[at]
        for at in sorted(set(np.linspace(0, len(names) - 1, min(most, len(names))).round().astype(int)))
    ]


def _some(chosen: list[str], names: list[str]) -> str:
    return f", {len(chosen)} of {len(names)} lines" if len(chosen) < len(names) else ""
