"""What a plan tells the reader about a file."""

from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Literal

from attrs import field, frozen

from ..diagnostics import Span
from ..graph.units import Unit

DateOrder = Literal["day_first", "month_first", "year_first"]


@frozen
class File:
    """A file, and the settings that resolve what the reader cannot work out."""

    path: Path
    name: str  # The path as messages give it.
    sheet: str | None = None
    encoding: str | None = None
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    skip_blanks: bool = False  # A table's rows with no value are left out instead of refused.
    span: Span | None = None


@frozen
class ColumnSpec:
    """A column that the plan declares: one of the membership, a table's key, or a table's value."""

    name: str
    unit: Unit
    heading: str | None = None  # The heading that the plan names. It wins over every other.
    spellings: tuple[str, ...] = ()  # Other headings that mean this column.
    codes: Mapping[str, tuple[str, ...]] = field(factory=dict)  # Other spellings of each label.
    unit_scale: Fraction = Fraction(1)  # 1/12 for a column of months, since durations are in years.
    scale: Fraction = Fraction(1)  # The plan's `scale`: 1000 for thousands, 1/100 for percent.
    may_be_absent: bool = False
    may_be_blank: bool = False
    least: float | None = None
    most: float | None = None
    is_rate: bool = False  # A bare 1.5 is questioned.
    span: Span | None = None
    scale_stated: bool = False  # The plan writes a `scale`, so that `scale: 1` answers a doubt.
