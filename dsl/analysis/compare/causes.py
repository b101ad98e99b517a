"""Splits the difference between two designs by applying the changes one at a time."""

from collections.abc import Callable, Mapping, Sequence

from attrs import frozen

from ...diagnostics import NenkinError
from ...progress import stage
from ..differences import Design, Difference, are_worded_alike, starting_point
from ..results import Run

Totals = Mapping[str, float]
_REST = "everything else"


@frozen
class Cause:
    names: tuple[str, ...]  # Several where the changes cannot be made apart.
    changes: Totals

    def to_json(self) -> dict[str, object]:
        return {"changed": list(self.names), "effect": dict(self.changes)}


def shared_totals(old: Run, new: Run) -> list[str]:
    """The single figures that both designs report."""
    pairs = [(output, new.outputs.get(name)) for name, output in old.outputs.items()]
    return [a.name for a, b in pairs if b and a.is_quantity and a.unit == b.unit and not (a.axes or b.axes)]


def causes(
    designs: tuple[Design, Design],
    changes: Sequence[Difference],
    ends: tuple[Totals, Totals],
    value: Callable[[Design], Totals],
) -> list[Cause]:
    """Each change's effect on top of those before it. The last step ends at the new design, so the parts add up."""
    design, reached = starting_point(*designs), ends[0]
    waiting = [[change] for change in changes if change.apply]
    found: list[Cause] = []

    def totals_of(changed: Design) -> Totals:
        return ends[1] if are_worded_alike(changed, designs[1]) else value(changed)

    with stage("changes", len(waiting)) as progress:
        while waiting:
            progress.done = progress.total - len(waiting)
            step = _next_step(design, waiting, totals_of)
            if step is None and len(waiting) > 1:
                waiting[:2] = [waiting[0] + waiting[1]]
                continue
            group, design, totals = step or (waiting[0], design, ends[1])
            waiting.remove(group)
            found.append(_cause(tuple(change.name for change in group), reached, totals))
            reached = totals
    found.append(_cause((_REST,), reached, ends[1]))
    return [cause for cause in found if any(cause.changes.values())]


def _next_step(
    design: Design, waiting: list[list[Difference]], value: Callable[[Design], Totals]
) -> tuple[list[Difference], Design, Totals] | None:
    """The first change that leaves a plan which runs. One may have to wait for a section that it reads."""
    for group in waiting:
        changed = design
        for change in group:
            changed = change.apply(changed) if change.apply else changed
        try:
            return group, changed, value(changed)
        except NenkinError:
            continue
    return None


def _cause(names: tuple[str, ...], before: Totals, after: Totals) -> Cause:
    return Cause(names, {name: after[name] - before[name] for name in before})
