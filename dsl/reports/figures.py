"""Numbers as people read them."""

import math
from collections.abc import Callable, Iterable

from ..analysis.results import Output
from ..graph.units import ANY, NUMBER, Kind, plain

Formatter = Callable[[float], str]
_DIGITS = 6


def unit_words(output: Output) -> str:
    return str(output.unit) if output.unit.kind is Kind.QUANTITY and output.unit not in (NUMBER, ANY) else ""


def places(output: Output, values: Iterable[float]) -> int:
    """Decimal places that suit all the values, so that a column lines up. A rate's are of its percentage."""
    sizes = [abs(value) * (100 if output.is_rate else 1) for value in values if math.isfinite(value)]
    largest = max(sizes, default=0.0)
    if output.unit.money:
        most = 0 if largest >= 100_000 else 2
        return 0 if all(size % 1 == 0 for size in sizes) else most
    most = 3 if output.is_rate else min(max(_DIGITS - 1 - math.floor(math.log10(largest or 1)), 0), 12)
    return next(
        (n for n in range(most) if all(abs(round(size, n) - size) < 1e-9 * size + 1e-300 for size in sizes)),
        most,
    )


def formatter(output: Output, values: Iterable[float], *, signed: bool = False) -> Formatter:
    if output.unit.kind not in (Kind.QUANTITY, Kind.ANY):
        as_word = {True: "true", False: "false"}
        return lambda value: "" if math.isnan(value) else str(as_word.get(p := plain(value, output.unit), p))  # type: ignore[call-overload]
    spec = f"{'+' if signed else ''}z,.{places(output, values)}{'%' if output.is_rate else 'f'}"
    return lambda value: "" if math.isnan(value) else format(value, spec)
