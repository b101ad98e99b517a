"""Brackets that do nothing or reach only part of a value, because its axis has already been filled in."""

from collections.abc import Iterator
from itertools import chain

from attrs import frozen

from ...diagnostics import Diagnostic, Mark, listing
from ...graph.nodes import At, Expr, Reduce, Rule, walk
from ...graph.tables import MEMBER, SCENARIO, Axis
from ...syntax import tree
from ..checking.indexing import reading_at
from ..checking.scope import Occurrence
from ..codes import Doubts
from .common import Text, is_in_a_check, is_own, is_own_or_called, quoted, warning
from .timelines import timelines

# The axes that a reader may take to move together.
_OF_TIME = (
    "age",
    "service",
    "year",
    "date",
    "time",
    "t",
)


@frozen
class Filling:
    """How a value has dealt with an axis inside itself."""

    is_filled: bool
    mattered: bool  # Something in it did vary by the axis.
    stand_ins: tuple[Axis, ...]  # The value's axes that the filled-in label follows.


def filling(text: Text, value: Expr, axis: Axis) -> Filling:
    free = text.own_axes(value)
    is_filled = mattered = False
    stand_ins: dict[Axis, None] = {}
    for expr in chain(walk(value), *(rule.exprs for rule in text.behind(value))):
        label = dict(expr.labels).get(axis) if isinstance(expr, At) and not is_own(expr) else None
        if label and isinstance(expr, At) and axis not in text.axes(label):
            is_filled, mattered = True, mattered or axis in text.axes(expr.body)
            stand_ins |= {each: None for each in text.axes(label) if each in free}
        elif (
            isinstance(expr, Reduce)
            and expr.axis == axis
            and axis not in free
            and axis in text.axes(expr.body)
        ):
            is_filled = mattered = True
    for timeline in timelines(text.sections):  # As `career.age_then` does, which no bracket has filled in.
        if timeline.scope.has(f"at_{axis.name}"):
            its_own = (
                rule
                for rule in text.behind(value)
                if rule.site == timeline.scope.site and rule.role == "rule"
            )
            stand_ins |= {
                each: None
                for rule in its_own
                for each in text.axes(rule.body)
                if each in free and each.name == "t"
            }
    return Filling(is_filled, mattered, tuple(stand_ins))


def idle_brackets(text: Text) -> Iterator[Diagnostic]:
    for written, reading in text.readings(tree.Index):
        at = reading.value.expr
        if isinstance(at, At) and at.span == written.span:
            for (axis, _), argument in zip(at.labels, written.arguments, strict=True):
                if axis != SCENARIO and (found := _doubt(text, written, reading, at, axis, argument.value)):
                    yield found
                    break


def _doubt(
    text: Text, written: tree.Index, reading: Occurrence, at: At, axis: Axis, label: tree.Expr
) -> Diagnostic | None:
    labels, free = dict(at.labels), text.own_axes(at.body)
    if axis in free and free <= labels.keys():
        return None
    value, filled = quoted(written.value.span), filling(text, at.body, axis)
    # Brackets that also name the stand-in, or follow it, are written by someone who knows of it.
    outer = (each.value.expr for index, each in text.readings(tree.Index) if index.value is written)
    known = {
        *labels,
        *text.axes(labels[axis]),
        *(a for each in outer if isinstance(each, At) for a, _ in each.labels),
    }
    if filled.stand_ins and known.isdisjoint(filled.stand_ins):
        return _stood_in_for(text, written, at, axis, label, filled)
    if axis in free or reading.scope.within or filled.stand_ins:
        return None
    is_alone = free.isdisjoint(labels)
    if filled.mattered or (is_alone and filled.is_filled and axis.unit.time):
        reason = f"`{axis.name}` has already been filled in or totalled inside `{value}`"
        hint = f"change what it is worked out from, as `{value} with {{ ... }}`"
    elif not is_alone or axis.name not in _OF_TIME or _may_be_replaced(text, written, reading, at):
        return None
    elif others := sorted(each.name for each in free if each.name in _OF_TIME):
        reason = f"`{value}` varies by {listing(others)}, not by `{axis.name}`"
        hint = f"name an axis that it has, as `{value}[{others[0]}: ...]`"
    elif column := _column(text, at.body, axis):
        reason = f"`{column.title}` is a fact at the valuation date, and does not vary by `{axis.name}`"
        hint = f"write a formula in `{axis.name}`, or for another member, `{value} with {{ {column.title} = ... }}`"
    else:
        return None
    message = f"these brackets do nothing: {reason}"
    return warning(Doubts.IDLE_BRACKETS, message, f"{hint}; or leave them out", Mark(written.span))


def _stood_in_for(
    text: Text, written: tree.Index, at: At, axis: Axis, label: tree.Expr, filled: Filling
) -> Diagnostic | None:
    value, step = quoted(written.value.span), filled.stand_ins[0]
    function = reading_at(text.context.root, axis.name)
    if function:
        whole = f"`{function}({value}, {quoted(label.span)})`"
    else:
        by_age = reading_at(text.context.root, "age")
        whole = (f"`{by_age}({value}, ...)` or " if by_age else "") + f"`{value}[{step.name}: ...]`"
    reason = f"varies by `{step.name}`, with `{axis.name}` already filled in"
    hint = f"to read all of it as it stood then, write {whole}; "
    if axis not in text.axes(at.body):
        hint += "to change one setting, put the brackets there; or leave them out"
        return warning(
            Doubts.IDLE_BRACKETS, f"these brackets do nothing: `{value}` {reason}", hint, Mark(written.span)
        )
    if filled.mattered or function or any(step in rule.domains for rule in text.behind(at.body)):
        message = f"these brackets reach only part of `{value}`: the rest {reason}"
        hint += f"to change only the part that is by `{axis.name}`, put the brackets on that part"
        return warning(Doubts.PARTIAL_BRACKETS, message, hint, Mark(written.span))
    return None


def _may_be_replaced(text: Text, written: tree.Index, reading: Occurrence, at: At) -> bool:
    """Whether the brackets are there for what a run, a variant or a test may put in the value's place."""
    direct = text.behind(at.body, through=lambda _: False)
    overridden = text.context.root.outline.overridden
    return (
        is_in_a_check(reading.scope)
        or any(rule.role in ("input", "setting") for rule in direct)
        or any(
            rule.name in overridden and rule.span and rule.span.source is not written.span.source
            for rule in text.behind(at.body, through=is_own)
        )
    )


def _column(text: Text, value: Expr, axis: Axis) -> Rule | None:
    """The member's column that the value is, or the one that it reads in place of the axis."""
    if MEMBER not in text.axes(value):
        return None
    direct = text.behind(value, through=lambda _: False)
    named = [
        rule for rule in text.behind(value, through=is_own_or_called) if rule.title == f"member.{axis.name}"
    ]
    return next((rule for rule in (*named, *direct) if rule.role == "column"), None)
