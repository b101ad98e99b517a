"""A report's shape. The terminal, the page and the workbook each draw it in their own way."""

from collections.abc import Sequence

from attrs import field, frozen

from ...analysis.results import Output
from .pictures import Picture
from .tables import MOST_ROWS, TextTable, summarised


@frozen(eq=False)
class Part:
    title: str
    sentences: Sequence[str] = ()
    tables: Sequence[TextTable] = ()
    pictures: Sequence[Picture] = ()
    warnings: Sequence[str] = ()


@frozen(eq=False)
class Report:
    title: str
    parts: list[Part]
    records: list[Part] = field(factory=list)  # What it was made from, which the terminal leaves out.


@frozen
class Room:
    """How much a medium can hold."""

    rows: int = MOST_ROWS
    every_scenario: bool = False
    every_rule: bool = False

    def fitted(self, output: Output) -> Output:
        return output if self.every_scenario else summarised(output)
