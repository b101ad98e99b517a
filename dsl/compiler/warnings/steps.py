"""A plan's own recurrence that does not keep step with a timeline."""

from collections.abc import Iterator

from ...diagnostics import Diagnostic, Mark
from ...graph.constants import Constants
from ...graph.nodes import At, Range, Ref, Rule, bounds, walk
from ..codes import Doubts
from .common import Text, is_own, warning
from .timelines import following, moves, timelines

_FILLED_IN = ("age", "service", "year", "date")


def _recurrences(text: Text) -> list[Rule]:
    stored = [rule for rule in text.rules.values() if rule.domains and is_own(rule)]
    return [rule for rule in stored if rule in text.behind(rule.body)]


def unmoved_steps(text: Text) -> Iterator[Diagnostic]:
    """It runs once for each age or year that a timeline fills in, and so has that one in all its steps."""
    recurrences = _recurrences(text)
    for timeline in timelines(text.sections) if recurrences else ():
        sections = following(timeline, text.sections)
        filled = text.behind(*(rule.body for section, _, rule in text.settings if section in sections))
        steps = timeline.scope.rule_name("steps")
        for rule in recurrences:
            ends = [end for domain in rule.domains.values() for end in bounds(domain)]
            # A life table or a factor may well be for one year or one age throughout. An amount seldom is.
            is_amount = rule.unit.money and any(axis.name in ("t", *_FILLED_IN) for axis in rule.domains)
            if not (any(each.name == steps for each in text.behind(*ends)) or (is_amount and rule in filled)):
                continue
            held = {axis.name for axis in text.own_axes(Ref(rule.name)) - rule.domains.keys()}
            name = next((name for name in _FILLED_IN if name in held and moves(timeline, name)), None)
            if name and rule.span:
                message = (
                    f"every step of `{rule.title}` reads the same `{name}`, that of the day when it is read"
                )
                hint = f"for each step's own, recur along `t` and write `{timeline.name}.during(x)`; "
                hint += "for one that holds throughout, apply it outside the recurrence"
                yield warning(Doubts.UNMOVED_STEPS, message, hint, Mark(rule.span))


def unused_starts(text: Text) -> Iterator[Diagnostic]:
    """A setting for step t reads a recurrence at time t, the step's end, so never at its start."""
    from_zero = [
        rule
        for rule in _recurrences(text)
        for axis, domain in rule.domains.items()
        if axis.name == "t" and isinstance(domain, Range) and Constants({}).of(domain.first) in (0, None)
    ]
    for _, declared, setting in text.settings if from_zero else ():
        if declared.moment and declared.moment.name.startswith("as_step_starts") and setting.span:
            formulas = text.behind(setting.body, through=lambda rule: is_own(rule) and not rule.domains)
            read = [rule for rule in from_zero if rule in formulas]
            bodies = [setting.body, *(rule.body for rule in formulas if not rule.domains)]
            moved = (axis for expr in walk(*bodies) if isinstance(expr, At) for axis, _ in expr.labels)
            if read and not any(axis.name == "t" for axis in moved):
                name = read[0].title
                message = (
                    f"step t reads `{name}` at its end, so the first step has `{name}[1]` and not `{name}[0]`"
                )
                hint = f"for the step's start, write `{name}[t - 1]`; for its end, `{name}[t]`"
                yield warning(Doubts.UNUSED_START, message, hint, Mark(setting.span))
