"""A compiled `prove` statement: conditions over a graph, some of whose rules stand for any value."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from attrs import evolve, frozen

from ..diagnostics import Span
from . import nodes
from .nodes import Expr, Graph, Rule, bounds, references, rule_parts, walk
from .tables import MEMBER, Axis, Members, Table
from .traversal import reachable


@frozen(eq=False)
class Unknown:
    """A rule that stands for any value within its type's limits, at each label of its axes."""

    rule: Rule
    axes: tuple[Axis, ...]
    least: Expr | None = None
    most: Expr | None = None
    may_be_held: bool = False  # Whether it keeps the plan's value if a range depends on it.
    # The flag that says whether it is set. If not, it has its default, or no value.
    present: str | None = None
    is_varied: bool = False  # Whether a `with` changes something that its own definition reads.

    def default(self, rule: Rule) -> Expr | None:
        """What its rule, or a copy of that, comes to when it is not set."""
        if not self.present:
            return None
        if rule.role == "column":
            return rule.body.otherwise if isinstance(rule.body, nodes.If) else None
        return rule.body

    def parts(self, rule: Rule) -> list[Expr]:
        """What is still read of its rule: its limits, and a default that it may follow."""
        flag = nodes.Ref(self.present) if self.present else None
        return [part for part in (self.least, self.most, flag, self.default(rule)) if part]

    @property
    def table(self) -> Table | None:
        """The table that it is read from, whose keys it keeps."""
        body = self.rule.body
        while isinstance(body, nodes.Check):
            body = body.value
        return body.table if isinstance(body, nodes.Lookup) and self.rule.role != "draw" else None


@frozen(eq=False)
class Condition:
    """A flag at every label of `layout`. An axis with no domain takes any label."""

    expr: Expr
    span: Span
    layout: Mapping[Axis, nodes.Range | nodes.Labels | None]
    shown: nodes.Check  # Fails where the flag is false, and names what it compared.

    @property
    def has_axes(self) -> bool:
        return bool(self.layout.keys() - {MEMBER})

    @property
    def is_endless(self) -> bool:
        """Whether one of its axes has no range, so that no run can try every label."""
        return any(domain is None and axis != MEMBER for axis, domain in self.layout.items())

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
    sample: Members | None = None  # The plan's own members, among whom a search for a case can start.

    def unknown(self, name: str) -> Unknown | None:
        """A copy that `with` made stands for the same value as its original."""
        return self.unknowns.get(self.graph.rules[name].original or name)

    @property
    def premises(self) -> tuple[Condition, ...]:
        return *self.assumptions, *self.requirements

    def stated(self) -> list[Expr]:
        """Its conditions, and the ends of their ranges."""
        every = (*self.conclusions, *self.assumptions, *self.filters, *self.requirements)
        ends = [end for each in every for domain in each.layout.values() for end in bounds(domain)]
        return [*(each.expr for each in every), *ends]

    def needs(self, exprs: Iterable[Expr], *, ranges: bool = True) -> list[str]:
        """The rules that these read, directly or not. Behind an unknown, only its `parts` count."""

        def successors(name: str) -> list[str]:
            rule, unknown = self.graph.rules[name], self.unknown(name)
            read = unknown.parts(rule) if unknown else [rule.body]
            return references(*read, *rule_parts(rule)[1:] if ranges else ())

        return reachable(references(*exprs), successors)

    def parts(self, exprs: list[Expr]) -> Iterable[Expr]:
        """Each expression that these read, in themselves and in the rules that they need."""
        read = list(exprs)
        for name in self.needs(exprs):
            rule, unknown = self.graph.rules[name], self.unknown(name)
            read += [*unknown.parts(rule), *rule_parts(rule)[1:]] if unknown else rule_parts(rule)
        return walk(*read)

    def careers(self, exprs: list[Expr]) -> list[nodes.Range]:
        """The ranges that these read and that depend on the member."""
        domains = [part.domain for part in self.parts(exprs) if isinstance(part, nodes.Reduce)]
        domains += [each for name in self.needs(exprs) for each in self.graph.rules[name].domains.values()]
        ranges = [domain for domain in domains if isinstance(domain, nodes.Range)]
        return [each for each in ranges if any(MEMBER in self.graph.axes(end) for end in bounds(each))]

    def may_hold(self, name: str) -> bool:
        """An input has no value of the plan's to keep if its default reads one that is free."""
        flags = {each.present for each in self.unknowns.values()}
        reads = [
            self.unknown(read) for read in self.needs([self.unknowns[name].rule.body]) if read not in flags
        ]
        are_held = all(each.may_be_held or each.rule.role == "column" for each in reads if each)
        return self.unknowns[name].may_be_held and are_held

    def choosing(self, symbolic: Callable[[Rule], bool]) -> Claim:
        """The same claim, in which the chosen rules and the member's columns are the only unknowns.

        An input with no value has to stay unknown.
        """
        unknowns = {
            rule.original or name: self.unknown(name) or Unknown(rule, self.graph.axes(nodes.Ref(name)))
            for name, rule in self.graph.rules.items()
            if symbolic(rule) and (self.unknown(name) or not rule.original)
        }
        kept = {name: each for name, each in self.unknowns.items() if not each.may_be_held}
        note = "every other input, at the plan's value"
        return evolve(self, unknowns=unknowns | kept, fixed=(*self.fixed, note))
