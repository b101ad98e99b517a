"""A compiled `prove` statement: conditions over a graph, some of whose rules stand for any value."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from attrs import evolve, frozen

from ..diagnostics import Span
from .nodes import Check, Expr, Graph, Labels, Lookup, Range, Ref, Rule, bounds, references, rule_parts
from .tables import Axis, Members, Table
from .traversal import reachable


@frozen(eq=False)
class Unknown:
    """A rule that stands for any value within its type's limits, at each label of its axes."""

    rule: Rule
    axes: tuple[Axis, ...]
    least: Expr | None = None
    most: Expr | None = None
    may_be_held: bool = False  # Whether it keeps the plan's value if a range depends on it.
    present: str | None = None  # For a column that a member may lack: the rule that says so.

    @property
    def table(self) -> Table | None:
        """The table that it is read from, whose keys it keeps."""
        body = self.rule.body
        while isinstance(body, Check):
            body = body.value
        return body.table if isinstance(body, Lookup) and self.rule.role != "draw" else None


@frozen(eq=False)
class Condition:
    """A flag at every label of `layout`. An axis with no domain takes any label."""

    expr: Expr
    span: Span
    layout: Mapping[Axis, Range | Labels | None]
    shown: Check  # Fails where the flag is false, and names what it compared.

    @property
    def text(self) -> str:
        return " ".join(self.span.text.split())


@frozen(eq=False)
class Claim:
    name: str
    span: Span
    graph: Graph
    unknowns: Mapping[str, Unknown]
    conclusions: tuple[Condition, ...]
    assumptions: tuple[Condition, ...] = ()
    filters: tuple[Condition, ...] = ()  # Assumptions about labels alone, which narrow the conclusions.
    requirements: tuple[Condition, ...] = ()
    fixed: tuple[str, ...] = ()  # What was given a value, in words.
    members: Members | None = None  # None stands for one member, who may be anyone.
    no_faults: bool = False  # Whether it speaks only of the cases in which it has a value.
    of_method: bool = False

    def unknown(self, name: str) -> Unknown | None:
        """A copy that `with` made stands for the same value as its original."""
        return self.unknowns.get(self.graph.rules[name].original or name)

    def stated(self) -> list[Expr]:
        """Its conditions, and the ends of their ranges."""
        every = (*self.conclusions, *self.assumptions, *self.filters, *self.requirements)
        ends = [end for each in every for domain in each.layout.values() for end in bounds(domain)]
        return [*(each.expr for each in every), *ends]

    def needs(self, exprs: Iterable[Expr], *, ranges: bool = True) -> list[str]:
        """The rules that these read, directly or not. What lies behind an unknown does not count."""

        def successors(name: str) -> list[str]:
            rule, unknown = self.graph.rules[name], self.unknown(name)
            limits = [limit for limit in (unknown.least, unknown.most) if limit] if unknown else [rule.body]
            return references(*limits, *rule_parts(rule)[1:] if ranges else ())

        return reachable(references(*exprs), successors)

    def choosing(self, symbolic: Callable[[Rule], bool]) -> Claim:
        """The same claim, in which the chosen rules and the member's columns are the only unknowns.

        An input with no value has to stay unknown.
        """
        unknowns = {
            name: self.unknowns.get(name) or Unknown(rule, self.graph.axes(Ref(name)))
            for name, rule in self.graph.rules.items()
            if not rule.original and symbolic(rule)
        }
        kept = {name: each for name, each in self.unknowns.items() if not each.may_be_held}
        note = "every other input, at the plan's value"
        return evolve(self, unknowns=unknowns | kept, fixed=(*self.fixed, note))
