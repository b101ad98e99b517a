"""Numbers as people read them."""

import math
from collections.abc import Callable, Iterable

from ...analysis.results import Output
from ...graph.units import NUMBER, plain

_DIGITS = 6


class Figure(str):
    """A number's text, which keeps the number and its format for a workbook."""

    value: float
    number_format: str


Formatter = Callable[[float], str]


def figure(value: float, places: int, *, percent: bool = False, signed: bool = False) -> str:
    if math.isnan(value):
        return ""
    shown = Figure(format(value, f"{'+' if signed and value else ''}z,.{places}{'%' if percent else 'f'}"))
    plain_format = "#,##0" + ("." + "0" * places if places else "") + ("%" if percent else "")
    shown.value, shown.number_format = (
        value,
        f"+{plain_format};-{plain_format};{plain_format}" if signed else plain_format,
    )
    return shown


def unit_words(output: Output) -> str:
    return str(output.unit) if output.is_quantity and output.unit != NUMBER else ""


def named(output: Output) -> str:
    return f"{output.name} ({unit_words(output)})" if unit_words(output) else output.name


def caption(output: Output) -> str:
    """The first sentence of the output's comment."""
    return " ".join(output.doc.split()).partition(". ")[0].rstrip(".")


def formatter(output: Output, values: Iterable[float], *, signed: bool = False) -> Formatter:
    """One format for all the values, so that a column lines up."""
    if not output.is_quantity:
        return lambda value: "" if math.isnan(value) else _word(plain(value, output.unit))
    values = [value for value in values if math.isfinite(value)]
    if 0 < max(map(abs, values), default=0) < 1e-7 and not (output.unit.money or output.is_rate):
        return _scientific
    decimals = _places(output, values)
    return lambda value: figure(value, decimals, percent=output.is_rate, signed=signed)


def single(output: Output, value: float | None = None, *, signed: bool = False) -> str:
    """One value with its unit, for a sentence."""
    value = float(output.values) if value is None else value
    return f"{formatter(output, [value], signed=signed)(value)} {unit_words(output)}".strip()


def _scientific(value: float) -> str:
    shown = Figure("" if math.isnan(value) else f"{value:.5e}")
    shown.value, shown.number_format = value, "0.00000E+00"
    return shown or ""


def _word(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _places(output: Output, values: Iterable[float]) -> int:
    sizes = [abs(value) * (100 if output.is_rate else 1) for value in values if math.isfinite(value)]
    largest = max(sizes, default=0.0)
    if output.unit.money:
        return 0 if largest >= 100_000 or all(size % 1 == 0 for size in sizes) else 2
    most = 3 if output.is_rate else min(max(_DIGITS - 1 - math.floor(math.log10(largest or 1)), 0), 12)
    return next(
        (n for n in range(most) if all(abs(round(size, n) - size) <= 1e-9 * size for size in sizes)), most
    )
