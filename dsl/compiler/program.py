"""What a run asks of the compiler, and what it gets."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import field, frozen

from ..diagnostics import Diagnostic
from ..graph.nodes import Graph
from ..graph.tables import Members
from .binding import draws


@frozen(eq=False)
class Request:
    """What a run changes, and what it asks for in place of the plan's outputs."""

    members: object = None
    inputs: Mapping[str, object] = field(factory=dict)
    show: Sequence[str] = ()
    scenarios: draws.Scenarios = field(factory=draws.Scenarios)
    also: Sequence[str] = ()  # Wanted beside the outputs.
    if_any: Sequence[str] = ()  # Likewise, but these are rules that a section's method need not have.
    per_member: bool = False
    as_of: datetime.date | None = None  # The date of the law, in place of the plan's.
    only_what_is_asked: bool = False  # Rules that `show` does not need are not checked.
    presuming: bool = False  # The run also tries the presumptions that the plan's text leaves open.


@frozen
class UsedInput:
    name: str
    rule: str
    text: str  # Its value as it was written, or its file.
    doc: str
    in_memory: bool


@frozen(eq=False)
class Program:
    """A graph ready to evaluate."""

    title: str
    graph: Graph
    outputs: Mapping[str, str]  # The rule behind each name that is reported.
    requirements: tuple[str, ...]
    members: Members | None
    members_source: object  # What gives another plan the same members.
    # Every plan and data file that it was made from, by the name that messages use.
    files: Mapping[str, Path]
    notes: tuple[Diagnostic, ...]
    inputs: tuple[UsedInput, ...]
    scenarios: int | None  # How many, or None for the central path.
    seed: int
    presumptions: tuple[str, ...]  # The `presume` lines that a run can try.
    lowered: list[Any]  # The engine's work on earlier programs of the same shape.
