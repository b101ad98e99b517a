"""The steps from a draft to a program. `pipeline` puts them in order."""

from collections.abc import Iterable, Mapping

from attrs import evolve, frozen

from ..data.spec import File
from ..diagnostics import DataError, Diagnostic, PlanError, distinct, plan_error
from ..graph import nodes
from ..graph.nodes import Expr, Graph, Rule, bounds, references
from ..graph.tables import SCENARIO, Axis, Members
from ..graph.traversal import reachable
from .binding import draws, inputs, members
from .checking.scope import Input, Scope
from .checking.vocabulary import axis_named, declared_range
from .codes import Inputs
from .drafting import Draft
from .linking.linker import link
from .linking.relinking import Linked, Links
from .program import Program, UsedInput


@frozen(eq=False)
class Bound:
    """A draft's rules, with a value for each input that has one."""

    draft: Draft
    binder: inputs.Binder
    rules: dict[str, Rule]
    unbound: set[str]
    scenarios: nodes.Known | None  # None stands for the central path.

    @property
    def outputs(self) -> dict[str, str]:
        left_out = () if self.scenarios else self.draft.with_scenarios
        return {name: rule for name, rule in self.draft.outputs.items() if name not in left_out}


def bind_rules(draft: Draft, binder: inputs.Binder, links: Links) -> Bound:
    if links.ranges is None:
        links.ranges = _declared_ranges(draft.scope)
    ends = references(*(bound for domain in links.ranges.values() for bound in bounds(domain)))
    rules, unbound = _bound(draft, binder, [*draft.outputs.values(), *draft.requirements, *draft.kept, *ends])
    scenarios = draws.scenario_labels(draft.scenarios, (r for r in rules.values() if r.name not in unbound))
    if scenarios:
        rules |= draws.seeds(rules.values(), draft.scenarios.seed)
    return Bound(draft, binder, rules, unbound, scenarios)


def link_rules(bound: Bound, links: Links) -> tuple[Linked, Graph]:
    """The graph is linked anew only if none of the same shape is kept."""
    draft, scenarios = bound.draft, bound.scenarios
    targets = [*bound.outputs.values(), *draft.requirements]

    def link_anew() -> Linked:
        drawn = draws.bound(bound.rules, is_random=bool(scenarios))
        ranges = (links.ranges or {}) | ({SCENARIO: scenarios} if scenarios else {})
        return link(drawn, ranges, targets, draft.kept, draft.requirements, presuming=draft.presuming)

    asked = tuple(targets), tuple(draft.kept), frozenset(bound.unbound), draft.presuming
    written = draft.scope.context.rules
    changed = {name: rule for name, rule in bound.rules.items() if rule is not written.get(name)}
    return links.find((asked, evolve(draft.scenarios, seed=0)), changed, link_anew)


def fetch_members(bound: Bound, linked: Linked) -> tuple[Members | None, object]:
    """The members of a run whose inputs all have values, and where they come from."""
    needed, uses_members = linked.reads[None]
    if missing := [name for name in needed if name in bound.unbound]:
        raise PlanError(*(_not_given(linked.graph.rules[name]) for name in missing))
    if bound.draft.members is None and not uses_members:
        return None, None
    source = members.members_source(bound.binder.context, bound.draft.members)
    return members.membership(bound.binder.context, source), source


def assemble(
    bound: Bound,
    linked: Linked,
    graph: Graph,
    roster: Members | None,
    source: object,
    warnings: list[Diagnostic],
) -> Program:
    draft, binder, context = bound.draft, bound.binder, bound.draft.scope.context
    presumptions = [
        name
        for name, (read, by_member) in linked.reads.items()
        if name and bound.unbound.isdisjoint(read) and (roster or not by_member)
    ]
    files = {text.name: path for module in context.module.closure() for text, path in module.paths.items()}
    files |= {file.name: file.path for file in (*binder.files(), source) if isinstance(file, File)}
    names = {graph.rules[name].original or name for name in linked.reads[None][0]} & graph.rules.keys()
    texts = context.given_texts | binder.context.given_texts
    used = [_used(input, draft.given, texts) for input in context.inputs.values() if input.rule in names]
    count = draft.scenarios.count if bound.scenarios else None
    if isinstance(bound.scenarios, nodes.Labels):
        count = len(bound.scenarios.labels)
    return Program(
        context.module.title,
        graph,
        bound.outputs,
        tuple(draft.requirements),
        roster,
        source,
        files,
        tuple(distinct([*context.notes, *binder.context.notes, *warnings])),
        tuple(used),
        count,
        draft.scenarios.seed,
        tuple(presumptions),
        linked.lowered,
    )


def _declared_ranges(scope: Scope) -> dict[Axis, nodes.Range | nodes.Labels]:
    named = [each.name for home in (scope.context.root, scope) for each in home.outline.axes.values()]
    ranges = {axis_named(scope, name): declared_range(scope, name) for name in named}
    return {axis: domain for axis, domain in ranges.items() if domain}


def _bound(draft: Draft, binder: inputs.Binder, roots: Iterable[str]) -> tuple[dict[str, Rule], set[str]]:
    context = draft.scope.context
    rules: dict[str, Rule] = {}
    unbound: set[str] = set()
    faults: list[Diagnostic] = []

    def bind(name: str) -> list[str]:
        rule, body = context.rules[name], draft.given.get(name)
        if name in context.inputs:
            try:
                body = binder.body(context.inputs[name], draft.given)
            except DataError as error:
                faults.extend(error.diagnostics)
            if body is None:
                unbound.add(name)
        rules[name] = evolve(rule, body=body, domains={}) if isinstance(body, Expr) else rule
        return rules[name].needs

    reachable([*roots, *(name for name in draft.given if name in context.inputs)], bind)
    if faults:
        raise DataError(*faults)
    return rules, unbound


def _used(input: Input, given: Mapping[str, object], texts: Mapping[str, str]) -> UsedInput:
    source = given.get(input.rule, input.default)
    text = source.name if isinstance(source, File) else "given in memory"
    if isinstance(source, Expr):
        text = " ".join(texts.get(input.rule, input.text).split())
    return UsedInput(input.value.name, input.rule, text, input.span.doc, not isinstance(source, File | Expr))


def _not_given(rule: Rule) -> Diagnostic:
    hint = f"give `--set {rule.title}=VALUE` or `--data {rule.title}=FILE`, or a default in the plan"
    return plan_error(
        Inputs.NOT_GIVEN, f"the input `{rule.title}` has no value", rule.span, hint
    ).diagnostics[0]
