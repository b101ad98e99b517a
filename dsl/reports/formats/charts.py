"""Draws pictures as inline SVG. Text stays text, so that the reader's own fonts show Japanese."""

import io
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...analysis.results import Output
from ...diagnostics import printable
from ..parts.figures import unit_words
from ..parts.pictures import Bars, Heatmap, Histogram, Lines, Picture

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_DASHES = ("-", "--", "-.", ":")
_STYLE: dict[Any, object] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a939c",
    "grid.color": "#e3e7ea",
    "axes.axisbelow": True,
    "legend.frameon": False,
}
_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


def svg(picture: Picture, serial: int) -> str:
    with matplotlib.rc_context({**_STYLE, "svg.hashsalt": str(serial)}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        height = max(1.6, 0.7 + 0.33 * len(picture.names)) if isinstance(picture, Bars) else 2.9
        figure = Figure(figsize=(4.7, height), layout="constrained")
        axes = figure.add_subplot()
        match picture:
            case Lines():
                _lines(axes, picture)
            case Bars():
                _bars(axes, picture)
            case Histogram():
                _histogram(axes, picture)
            case Heatmap():
                _heatmap(axes, picture)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    drawing = text.getvalue()
    return drawing[drawing.index("<svg") :].replace('<g id="', f'<g id="c{serial}-')


def _scaled(output: Output, largest: float) -> tuple[Callable[[float, object], str], str]:
    """How an axis shows its ticks, and its label."""
    if output.is_rate:
        return lambda x, _: f"{x * 100:z.4g}%", ""
    size, word = next((scale for scale in _SCALES if largest >= 2 * scale[0]), (1, ""))
    return lambda x, _: f"{x / size:z,.8g}", f"{word} {unit_words(output)}".strip()


def _legend(axes: Axes, names: list[str]) -> None:
    if any(names):
        handles = axes.get_lines() or axes.patches
        axes.legend(handles[: len(names)], [_wrapped(name, 44) for name in names], fontsize=8)


def _wrapped(text: str, width: int) -> str:
    return "\n".join(
        textwrap.wrap(printable(text), width if text.isascii() else width // 2, max_lines=2, placeholder="…")
    )


def _lines(axes: Axes, picture: Lines) -> None:
    for number, line in enumerate(picture.lines):
        colour = _COLOURS[number % len(_COLOURS)]
        x = np.array(line.x, dtype="datetime64[D]" if isinstance(line.x[0], str) else float)
        middle = line.y if line.y.ndim == 1 else line.y[:, 3]
        axes.plot(
            x,
            middle,
            color=colour,
            linestyle=_DASHES[number % len(_DASHES)],
            marker="o" if len(x) <= 8 else "",
            markersize=3,
        )
        if line.y.ndim > 1:
            axes.fill_between(x, line.y[:, 1], line.y[:, 5], color=colour, alpha=0.13, linewidth=0)
            axes.fill_between(x, line.y[:, 2], line.y[:, 4], color=colour, alpha=0.22, linewidth=0)
    ticks, label = _scaled(picture.output, max(map(abs, axes.get_ylim())))
    axes.yaxis.set_major_formatter(FuncFormatter(ticks))
    if not isinstance(picture.lines[0].x[0], str):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    is_fan = picture.lines[0].y.ndim > 1
    key = "  (median, middle half, and 5% to 95% of scenarios)" if is_fan else ""
    axes.set(xlabel=picture.axis + key, ylabel=label)
    axes.grid(axis="y")
    _legend(axes, [line.name for line in picture.lines])


def _bars(axes: Axes, picture: Bars) -> None:
    names, values = list(picture.names), np.array(picture.values)
    starts, colours = np.zeros(len(values)), [_COLOURS[0]] * len(values)
    if picture.steps:
        colours = [*(_COLOURS[1] if value > 0 else _COLOURS[0] for value in values), "#55606b"]
        starts, names, values = (
            np.append(np.cumsum(values) - values, 0),
            [*names, "Total"],
            np.append(values, values.sum()),
        )
    axes.use_sticky_edges = not picture.steps
    axes.barh(range(len(names)), values, left=starts, color=colours, height=0.6)
    axes.set_yticks(range(len(names)), [_wrapped(name, 30) for name in names])
    axes.invert_yaxis()
    axes.axvline(0, color="#8a939c", linewidth=0.8)
    ticks, label = _scaled(picture.output, max(map(abs, axes.get_xlim())))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(ticks))
    axes.set_xlabel(label)
    axes.grid(axis="x")


def _histogram(axes: Axes, picture: Histogram) -> None:
    edges = np.histogram_bin_edges(np.concatenate([values for _, values in picture.samples]), 30)
    for (_, values), colour in zip(picture.samples, _COLOURS, strict=False):
        axes.stairs(np.histogram(values, edges)[0], edges, color=colour, fill=True, alpha=0.45)
    ticks, label = _scaled(picture.output, float(np.abs(edges).max()))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(ticks))
    axes.set(xlabel=label, ylabel=picture.of)
    _legend(axes, [name for name, _ in picture.samples][: len(_COLOURS)])


def _heatmap(axes: Axes, picture: Heatmap) -> None:
    (down, rows), (across, columns) = picture.output.axes.items()
    values = picture.output.values
    reach = float(np.abs(np.nan_to_num(values)).max()) or 1.0
    axes.pcolormesh(values, cmap="RdBu", vmin=-1.7 * reach, vmax=1.7 * reach, edgecolors="white", linewidth=1)
    for (row, column), value in np.ndenumerate(values):
        if not np.isnan(value) and values.size <= 120:
            axes.text(column + 0.5, row + 0.5, f"{value:+z.1%}", ha="center", va="center", fontsize=7.5)
    axes.set_xticks(
        np.arange(len(columns)) + 0.5, [textwrap.fill(str(x), 8, break_long_words=False) for x in columns]
    )
    axes.set_yticks(np.arange(len(rows)) + 0.5, map(str, rows))
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.set(xlabel=printable(across), ylabel=printable(down))
