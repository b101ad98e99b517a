"""Who gains and who loses, from the rules of each design's `comparison` section."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen

from ...compiler.loading.modules import Module
from ...graph.tables import Floats
from ...graph.units import spelled
from ..results import Output, PlainLabel

KIND = "comparison"
# The rules that a method of that kind defines. The `comparison` module says what each means.
ROLES = ("value", "protected", "people", "rows", "columns", "example")
_SAME = 1e-9  # A smaller change, as a share of the amount, is rounding in the arithmetic.


def role_names(module: Module, roles: tuple[str, ...] = ROLES) -> dict[str, str]:
    section = next((s.name.name for s in module.outline.sections() if s.kind.name == KIND), None)
    return {role: f"{section}.{role}" for role in roles} if section else {}


@frozen(eq=False)
class Winners:
    before: Output  # By member.
    after: Output
    people: Floats
    direction: Floats  # 1 for a gain, -1 for a loss.
    is_cut: Floats
    groups: Output  # The change, as a share, by the section's rows and columns.
    cut_means: str

    def count(self, direction: int) -> float:
        return float(self.people[self.direction == direction].sum())

    @property
    def cut(self) -> float:
        return float(self.people[self.is_cut > 0].sum())

    def to_json(self, *, per_member: bool) -> dict[str, Any]:
        counts = {"gain": self.count(1), "lose": self.count(-1), "same": self.count(0), "cut": self.cut}
        members = {
            "before": self.before.to_json(),
            "after": self.after.to_json(),
            "cut": (self.is_cut > 0).tolist(),
        }
        return {
            **counts,
            "change_by_group": self.groups.to_json(),
            **({"per_member": members} if per_member else {}),
        }


def are_measured_alike(old: Output | None, new: Output | None) -> bool:
    """By two designs' `yardstick` rules, where both have one."""
    return not (old and new) or np.array_equal(old.values, new.values)


def winners(old: Mapping[str, Output], new: Mapping[str, Output]) -> Winners | None:
    """Each mapping holds a design's outputs by role. Over scenarios, a member's amount is the mean."""
    if not (old and new) or "member" not in old["value"].axes or old["value"].unit != new["value"].unit:
        return None
    ids = old["value"].axes["member"]
    before, after = (_one_each(design["value"], ids) for design in (old, new))
    people, direction = _one_each(old["people"], ids), _direction(before, after)
    was, now = (_central(design["protected"]) for design in (old, new))
    falls = _direction(was.values, now.values) < 0 if was.axes == now.axes else direction < 0
    is_cut = falls.reshape(len(ids), -1).any(1) if "member" in was.axes else np.full(len(ids), falls.any())
    axes: dict[str, list[PlainLabel]] = {}
    place = np.zeros(len(ids), np.intp)
    for role in ("rows", "columns"):
        labels, position = np.unique(_one_each(old[role], ids), return_inverse=True)
        name = old[role].doc.partition("\n")[0].rstrip(".") or role
        lead = "from " if old[role].is_quantity else ""
        axes[name if name not in axes else role] = [lead + spelled(label, old[role].unit) for label in labels]
        place = place * len(labels) + position
    shape = [len(labels) for labels in axes.values()]
    base, changed = (np.bincount(place, people * x, np.prod(shape)).reshape(shape) for x in (before, after))
    with np.errstate(all="ignore"):
        shares = np.where(base != 0, (changed - base) / np.abs(base), np.nan)
    groups = Output("change", old["people"].unit, axes, shares, is_rate=True)
    each = [evolve(old["value"], axes={"member": ids}, values=values) for values in (before, after)]
    return Winners(each[0], each[1], people, direction, is_cut.astype(float), groups, was.doc)


def _central(output: Output) -> Output:
    if "scenario" not in output.axes:
        return output
    axes = {axis: labels for axis, labels in output.axes.items() if axis != "scenario"}
    return evolve(output, axes=axes, values=output.values.mean(list(output.axes).index("scenario")))


def _one_each(output: Output, ids: list[PlainLabel]) -> Floats:
    values = _central(output).values
    summed: Floats = values.reshape(len(ids) if "member" in output.axes else 1, -1).sum(1)
    return np.broadcast_to(summed, len(ids))


def _direction(before: Floats, after: Floats) -> Floats:
    return np.where(np.abs(after - before) > _SAME * np.abs(before), np.sign(after - before), 0.0)
