"""What a run gives back."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import frozen

from ..diagnostics import Diagnostic, suggestion
from ..graph.tables import Floats
from ..graph.units import Kind, Unit, plain
from .provenance import Record

if TYPE_CHECKING:
    import polars

PlainLabel = int | float | str | bool


@frozen(eq=False)
class Output:
    """A value along named axes. Where ranges differ by member, a cell that does not exist is NaN."""

    name: str
    unit: Unit
    axes: Mapping[str, list[PlainLabel]]
    values: Floats
    is_rate: bool = False
    doc: str = ""

    @property
    def is_quantity(self) -> bool:
        return self.unit.kind is Kind.QUANTITY

    def cell(self, value: float) -> PlainLabel:
        return float(value) if self.is_quantity else plain(value, self.unit)

    def to_json(self) -> Any:
        def nested(values: Any) -> Any:
            if isinstance(values, list):
                return [nested(each) for each in values]
            return None if values != values else plain(values, self.unit)

        values = nested(self.values.tolist())
        return {"axes": dict(self.axes), "values": values} if self.axes else values


class LabelledArray:
    """An output that has axes."""

    def __init__(self, output: Output) -> None:
        self._output = output

    def __repr__(self) -> str:
        return f"<LabelledArray {self._output.name}[{', '.join(self.axes)}]>"

    def _repr_html_(self) -> str:
        return self.to_polars()._repr_html_()

    @property
    def axes(self) -> Mapping[str, list[PlainLabel]]:
        """Each axis's labels, in order."""
        return self._output.axes

    def to_numpy(self) -> Floats:
        """The numbers, nested in the order of `axes`. A cell that does not exist is NaN."""
        return self._output.values.copy()

    def to_polars(self) -> "polars.DataFrame":
        """A column for each axis and one for the value, with a row for each cell that exists."""
        import polars

        output = self._output
        places = np.nonzero(~np.isnan(output.values))
        keys = [
            polars.Series(a, labels, strict=False).gather(at)
            for (a, labels), at in zip(self.axes.items(), places, strict=True)
        ]
        cells = output.values[places]
        values = cells if output.is_quantity else [output.cell(cell) for cell in cells]
        return polars.DataFrame(
            [*keys, polars.Series("value" if output.name in self.axes else output.name, values)]
        )

    def __getitem__(self, labels: PlainLabel | tuple[PlainLabel, ...]) -> PlainLabel:
        """One cell, by a label for each axis."""
        pairs = list(zip(labels if isinstance(labels, tuple) else (labels,), self.axes.values(), strict=True))
        if all(label in known for label, known in pairs):
            cell = self._output.values[tuple(known.index(label) for label, known in pairs)]
            if not np.isnan(cell):
                return self._output.cell(cell)
        raise KeyError(f"{self._output.name} has no cell {labels!r}")


@frozen(eq=False)
class Run(Mapping[str, Any]):
    title: str
    outputs: Mapping[str, Output]
    by_member: Mapping[str, Output]  # Each member's part of the outputs that are totals, if asked for.
    notes: tuple[Diagnostic, ...]
    record: Record

    def __getitem__(self, name: str) -> Any:
        if name not in self.outputs:
            raise KeyError(f"{self.title} has no output `{name}`. {suggestion(name, self.outputs)}".strip())
        output = self.outputs[name]
        return LabelledArray(output) if output.axes else output.cell(float(output.values))

    def __iter__(self) -> Iterator[str]:
        return iter(self.outputs)

    def __len__(self) -> int:
        return len(self.outputs)

    def to_json(self) -> dict[str, Any]:
        per_member = {name: output.to_json() for name, output in self.by_member.items()}
        return {
            "plan": self.title,
            "outputs": {name: output.to_json() for name, output in self.outputs.items()},
            "units": {name: str(output.unit) for name, output in self.outputs.items()},
            **({"per_member": per_member} if per_member else {}),
            "record": self.record.to_json(),
        }
