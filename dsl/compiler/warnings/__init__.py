"""Finds text that cannot mean what it seems to. Each warning shows how to write each reading."""

from collections.abc import Iterable

from ...diagnostics import Diagnostic
from ...graph.nodes import Graph
from ..scope import Context
from .rows import rows_of_months


def doubts(context: Context, graph: Graph, outputs: Iterable[str]) -> list[Diagnostic]:
    """The warnings about all that the context has compiled. `graph` holds the rules that a run has bound."""
    return list(dict.fromkeys(rows_of_months(context)))
