"""Numbers that come from outside the equations: tables and the membership."""

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from .units import NUMBER, Unit

Floats = NDArray[np.float64]
_AXES: dict[tuple[str, Unit, int], "Axis"] = {}


@frozen(eq=False)
class Axis:
    """A named direction along which values vary. The same name and unit make the same axis.

    `serial` is not zero for the private counter of a `for` or of a function's own recurrence.
    """

    name: str
    unit: Unit = NUMBER
    serial: int = 0

    def __new__(cls, name: str, unit: Unit = NUMBER, serial: int = 0) -> "Axis":
        """Equal axes are one object, since every pass compares them and looks them up."""
        return _AXES.setdefault((name, unit, serial), object.__new__(cls))

    def __reduce__(self) -> tuple[object, ...]:
        return Axis, (self.name, self.unit, self.serial)


MEMBER = Axis("member", serial=-1)
SCENARIO = Axis("scenario")


@frozen
class Keys:
    """A table's keys along one axis, ascending.

    A banded key holds from its label up to the next. The keys at the positions in `exclusive` hold
    only above their label: they start the gap after a band that has an end.
    """

    labels: tuple[float, ...]
    banded: bool = False
    exclusive: frozenset[int] = frozenset()


@frozen(eq=False)
class Table:
    """Values by key, with one dimension for each axis. A cell that the table lacks is NaN."""

    name: str
    axes: tuple[Axis, ...]
    keys: tuple[Keys, ...]
    values: Floats = field(repr=False)
    origin: str = ""  # The file that it was read from.
    rows: NDArray[np.int64] | None = field(default=None, repr=False)  # Each cell's row in that file.


@frozen(eq=False)
class Members:
    """The membership. A column that the file lacks is absent; a blank optional cell is NaN."""

    size: int
    columns: Mapping[str, Floats] = field(repr=False)
    ids: Sequence[str] | None = field(default=None, repr=False)
    origin: str = ""
    rows: Sequence[int] | None = field(default=None, repr=False)  # Each member's row in the file.

    def label(self, position: int) -> str:
        return str(position + 1) if self.ids is None else self.ids[position]

    def describe(self, position: int) -> str:
        row = "" if self.rows is None else f" ({self.origin}, row {self.rows[position]})"
        return f"member {self.label(position)}{row}"


def empty_table(name: str, axes: tuple[Axis, ...]) -> Table:
    """Stands in for what a run supplies: it has the axes, and no values."""
    return Table(name, axes, (Keys((0.0,)),) * len(axes), np.full((1,) * len(axes), np.nan))
