"""What a run gives back."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import field, frozen

from ..diagnostics import Diagnostic, suggestion
from ..graph.tables import Floats
from ..graph.units import Kind, Unit, plain

if TYPE_CHECKING:
    import polars

Label = int | float | str | bool


@frozen(eq=False)
class LabelledArray:
    """A value along named axes. Where ranges differ by member, a cell that does not exist is NaN."""

    name: str
    axes: Mapping[str, list[Label]]
    _values: Floats = field(repr=False)
    _unit: Unit = field(repr=False)

    def to_numpy(self) -> Floats:
        """The numbers, nested in the order of `axes`."""
        return self._values.copy()

    def to_polars(self) -> "polars.DataFrame":
        """A column for each axis and one for the value, with a row for each cell that exists."""
        import polars

        places = np.nonzero(~np.isnan(self._values))
        columns = [
            polars.Series(axis, labels).gather(at)
            for (axis, labels), at in zip(self.axes.items(), places, strict=True)
        ]
        cells = self._values[places]
        values = (
            cells
            if self._unit.kind in (Kind.QUANTITY, Kind.ANY)
            else [plain(cell, self._unit) for cell in cells]
        )
        return polars.DataFrame(
            [*columns, polars.Series("value" if self.name in self.axes else self.name, values)]
        )

    def __getitem__(self, labels: Label | tuple[Label, ...]) -> Label:
        """One cell, by a label for each axis."""
        labels = labels if isinstance(labels, tuple) else (labels,)
        if len(labels) != len(self.axes) or any(
            a not in known for a, known in zip(labels, self.axes.values(), strict=True)
        ):
            raise KeyError(f"{self.name} has no cell {labels}; its axes are {', '.join(self.axes)}")
        cell = self._values[
            tuple(known.index(a) for a, known in zip(labels, self.axes.values(), strict=True))
        ]
        if np.isnan(cell):
            raise KeyError(f"{self.name} has no cell {labels}")
        return _single(cell, self._unit)


@frozen(eq=False)
class Output:
    name: str
    unit: Unit
    axes: Mapping[str, list[Label]]
    values: Floats
    is_rate: bool = False
    doc: str = ""

    def to_json(self) -> Any:
        def nested(values: Any) -> Any:
            if isinstance(values, list):
                return [nested(each) for each in values]
            return None if np.isnan(values) else plain(values, self.unit)

        values = nested(self.values.tolist())
        return {"axes": dict(self.axes), "values": values} if self.axes else values


@frozen(eq=False)
class Result(Mapping[str, Any]):
    """A run's outputs by name: a float, or a `LabelledArray`. `notes` holds the warnings."""

    title: str
    _outputs: Mapping[str, Output] = field(repr=False)
    notes: tuple[Diagnostic, ...] = field(repr=False)
    _files: Mapping[str, Path] = field(repr=False)

    def __getitem__(self, name: str) -> Any:
        if name not in self._outputs:
            raise KeyError(f"{self.title} has no output `{name}`. {suggestion(name, self._outputs)}".strip())
        output = self._outputs[name]
        if output.axes:
            return LabelledArray(name, output.axes, output.values, output.unit)
        return _single(float(output.values), output.unit)

    def __iter__(self) -> Iterator[str]:
        return iter(self._outputs)

    def __len__(self) -> int:
        return len(self._outputs)

    def to_json(self) -> dict[str, Any]:
        """What `nenkin run --format json` prints."""
        return {
            "plan": self.title,
            "outputs": {name: output.to_json() for name, output in self._outputs.items()},
            "units": {
                name: str(output.unit).replace("any", "number") for name, output in self._outputs.items()
            },
        }


def outputs_of(result: Result) -> list[Output]:
    return list(result._outputs.values())


def files_of(result: Result) -> Mapping[str, Path]:
    return result._files


def _single(value: float, unit: Unit) -> Label:
    return float(value) if unit.kind in (Kind.QUANTITY, Kind.ANY) else plain(value, unit)
