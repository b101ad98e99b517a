"""Finds text that cannot mean what it seems to. Each warning shows how to write each reading."""

from ...diagnostics import Diagnostic
from ...graph.nodes import Graph
from ...graph.traversal import deep_recursion
from ..checking.scope import Context
from .brackets import idle_brackets
from .changes import idle_givens, idle_inputs, idle_withs
from .common import Text
from .hiding import hidden_axes, hiding_parameters, own_axes
from .members import outer_members
from .rows import rows_of_months
from .steps import unmoved_steps, unused_starts
from .totals import branching_totals, repeated_totals, short_totals
from .unread import unread_in_methods, unread_in_plan, unread_in_tests, unread_sections

__all__ = ["doubts", "idle_inputs"]

_FAMILIES = (
    hidden_axes,
    hiding_parameters,
    own_axes,
    idle_brackets,
    repeated_totals,
    outer_members,
    rows_of_months,
    unmoved_steps,
    unused_starts,
    unread_in_plan,
    unread_sections,
    unread_in_tests,
    unread_in_methods,
    idle_withs,
    idle_givens,
)


class _Known:
    """What rests on the text alone, and so serves every run, test and legal rule of a context."""

    def __init__(self, context: Context) -> None:
        self.text, self.readings = Text(context), len(context.readings)
        self.warnings = [found for family in _FAMILIES for found in family(self.text)]
        self.totals = branching_totals(self.text)


def doubts(context: Context, graph: Graph) -> list[Diagnostic]:
    """The warnings about all that the context has compiled. `graph` holds the rules that a run has bound."""
    with deep_recursion():
        known = context.doubts
        if not isinstance(known, _Known) or known.readings != len(context.readings):
            known = context.doubts = _Known(context)
        found = [*known.warnings, *short_totals(known.text, known.totals, graph.rules)]
    return _once_each(found, of_an_example=next(reversed(context.module.paths)).shipped)


def _once_each(found: list[Diagnostic], *, of_an_example: bool) -> list[Diagnostic]:
    """In the order of the text. A user cannot mend an example, so is told only of their own lines."""
    first = {(each.code, each.marks[0].span): each for each in reversed(found)}
    mendable = [
        each for each in first.values() if of_an_example or not all(m.span.source.shipped for m in each.marks)
    ]
    return sorted(mendable, key=lambda each: (each.marks[0].span.source.name, each.marks[0].span.start))
