"""What the warnings know of the sections that fill axes in."""

from collections.abc import Iterable

from ...graph.nodes import Rule
from ...graph.traversal import reachable
from ...syntax import tree
from ...syntax.walking import free_names
from ..checking.scope import Items, Section
from .common import Text, is_own

_BY_STEP = {"at.rule", "during.rule", "starting.rule", "at_age.value", "at_date.value"}
_BY_TIME = {"value.worth", "value.weight", "expected.worth"}
_RUNS_ALONG = {
    "at_each_payment": "time",
    "at_each_age": "age",
    "in_each_year": "year",
    "as_payment_year_starts": "year",
}


def timelines(sections: Iterable[Section]) -> list[Section]:
    return [section for section in sections if section.kind == "timeline"]


def moves(timeline: Section, axis: str) -> bool:
    """Whether it has steps to take, and has been given what it needs to fill in `axis` at each."""
    scope, values = timeline.scope, timeline.scope.outline.values
    active = scope.settings.get("in_service")
    if active and isinstance(active.value, tree.Flag) and not active.value.value:
        return False

    def reads(name: str) -> set[str]:
        return free_names(tuple(values[name])) & values.keys()

    needed = [values[name][0] for name in reachable({axis, f"{axis}_then"} & values.keys(), reads)]
    optional = [each for each in needed if isinstance(each, tree.Setting) and each.optional]
    # `service_now` also serves to wind the clock back, which no other axis needs in order to move.
    optional = [each for each in optional if each.name.name != "service_now" or axis == "service"]
    return not optional or any(_is_given(timeline, each) for each in optional)


def _is_given(section: Section, setting: tree.Setting) -> bool:
    column = setting.default.name.name if isinstance(setting.default, tree.Attribute) else None
    return setting.name.name in section.scope.settings or bool(
        column and section.scope.context.member.has(column)
    )


def following(timeline: Section, sections: list[Section]) -> list[Section]:
    """The other sections whose settings it fills in: those that need it, and those that they are given."""
    direct = [each for each in sections if timeline in reachable([each], _held) or _takes_the_only_one(each)]
    return [each for each in reachable(direct, _held) if each.kind != timeline.kind]


def _held(section: Section) -> list[Section]:
    given = [section.scope.bound.get(name) for name in section.scope.settings]
    things = [each for thing in given for each in (thing.items if isinstance(thing, Items) else [thing])]
    return [thing for thing in things if isinstance(thing, Section)]


def _takes_the_only_one(section: Section) -> bool:
    return section.scope.has("timeline") and "timeline" not in section.scope.settings


def filled_arguments(text: Text, axis: str) -> list[Rule]:
    """What the plan hands to the library's functions that fill `axis` in."""
    titles = _BY_TIME if axis == "time" else _BY_STEP
    return [rule for rule in text.rules.values() if rule.title in titles and is_own(rule)]


def is_read_at_each(setting: tree.Setting, axis: str) -> bool:
    """Whether its method runs along the axis itself, with no timeline."""
    return setting.moment is not None and _RUNS_ALONG.get(setting.moment.name) == axis


def is_read_today(setting: tree.Setting) -> bool:
    return setting.moment is not None and setting.moment.name in ("once", "at_valuation")
