"""Compiles `prove` statements: those of a plan, of the files that it imports, and of its sections' methods."""

import math
from collections.abc import Container, Iterator
from contextlib import suppress
from itertools import compress
from numbers import Real

import numpy as np
from attrs import define, evolve, field

from ...diagnostics import Code, NenkinError, Span, plan_error
from ...graph import nodes
from ...graph.claims import Claim, Condition, Unknown
from ...graph.nodes import ONE, ZERO, Expr, Graph, Rule, bounds, references, walk
from ...graph.tables import MEMBER, SCENARIO, Axis, Keys, Members, Table
from ...graph.traversal import deep_recursion, reachable
from ...graph.units import FLAG
from ...syntax import tree
from ..binding import draws, inputs, members
from ..checking.expressions import check, presence
from ..checking.indexing import replaced_rule
from ..checking.scope import Context, Input, Namespace, Scope, Section
from ..checking.values import Type, Value
from ..checking.vocabulary import axis_named, declared_range, resolve_type
from ..drafting import Draft, compile_scope, elaborate, given_inputs
from ..linking.coverage import Coverages, union
from ..loading.modules import Module
from ..loading.outline import Outline
from ..pipeline import finish
from ..program import Request
from .testing import _given as given_values

NO_FAULTS = "no_faults"
_SCENARIOS = 2  # The fewest with which a total over scenarios differs from one of them.


class Claims(Code):
    NO_CLAIM = "N810"
    TWICE = "N811"


@define(eq=False)
class ClaimDraft:
    """A proof's rules, before the inputs are bound."""

    name: str
    span: Span
    scope: Scope
    of_method: bool
    given: dict[str, object] = field(factory=dict)
    fixed: list[str] = field(factory=list)
    freed: dict[str, Type | None] = field(factory=dict)  # What `for any` names.
    conclusions: list[str] = field(factory=list)
    assumptions: list[str] = field(factory=list)
    requirements: list[str] = field(factory=list)
    no_faults: bool = False
    is_law: bool = False  # Its premises say at which labels it applies, as they do when it is run.


def compile_claims(module: Module, request: Request) -> list[Claim]:
    def work(context: Context) -> list[ClaimDraft | None]:
        _, requirements = compile_scope(context.root)
        return [
            context.attempt(draft_claim, scope, prove, request, requirements)
            for scope in _homes(context)
            for prove in _proofs(scope)
        ]

    drafts = [draft for draft in elaborate(module, work) if draft]
    binder = inputs.Binder(drafts[0].scope.context) if drafts else None
    claims = [finish_claim(draft, binder, request) for draft in drafts if binder]
    return [_as_set(claim) if claim.of_method and claim.span.source.library else claim for claim in claims]


def _as_set(claim: Claim) -> Claim:
    """The library cannot know what a plan's inputs may be, so its proofs take the settings as they stand."""
    read = [claim.unknown(name) for name in claim.needs(claim.stated())]
    held = dict.fromkeys(each.rule.title for each in read if each and each.may_be_held)
    unknowns = {name: each for name, each in claim.unknowns.items() if not each.may_be_held}
    return evolve(
        claim, unknowns=unknowns, fixed=(*claim.fixed, *(f"{name}, as in the plan" for name in held))
    )


def _homes(context: Context) -> Iterator[Scope]:
    """The plan, its sections with those inside them, and the files that it imports by name."""
    homes = [context.root]
    for home in homes:
        yield home
        found = [context.attempt(home.own, written.name.name) for written in home.outline.sections()]
        homes += [thing.scope for thing in found if isinstance(thing, Section)]
        homes += dict.fromkeys(home.imports().values()) if home is context.root else ()


def _proofs(scope: Scope) -> list[tree.Prove]:
    """One in a variant, or in a method that extends another, replaces an inherited one of the same title."""
    found: dict[str, tree.Prove] = {}
    for prove in (statement for statement in scope.outline.others if isinstance(statement, tree.Prove)):
        if scope.module and (earlier := found.get(prove.title)) and earlier.span.source is prove.span.source:
            raise plan_error(Claims.TWICE, "another proof has this title", prove.span, "rename one of them")
        found[prove.title] = prove
    return list(found.values())


def draft_claim(home: Scope, prove: tree.Prove, request: Request, requirements: list[str]) -> ClaimDraft:
    """Call it inside `elaborate`. `requirements` are the plan's, from `compile_scope`."""
    context, outline = home.context, Outline().add(prove.body, "proof")
    scope = Scope(
        context, outline, parent=home, suffix=f"#proof{context.fresh()}", site=home.site, within=home.within
    )
    name = f"{home.prefix[:-1]}: {prove.title}" if home.prefix else prove.title
    draft = ClaimDraft(name, prove.span, scope, of_method=home.host is not None)
    # A method's proof rests on nothing in the plan but its own section and the members' limits.
    is_near = [name.startswith(home.prefix) or _is_of_members(context, name) for name in requirements]
    near = compress(requirements, is_near) if draft.of_method else requirements
    draft.requirements = [*near, *compile_scope(scope)[1]]
    for statement in outline.others:
        match statement:
            case tree.ForAny():
                for target in statement.targets:
                    rule = _once(draft, target)
                    draft.freed[rule] = _declared_type(scope, target)
                    if presence(rule) in context.rules:  # An optional setting may be left out, or not.
                        draft.freed[presence(rule)] = None
            case tree.Given():
                _once(draft, statement.target)
                draft.given |= given_values(scope, statement)
                draft.fixed.append(" ".join(statement.span.text.split()[1:]))
            case tree.Assume() if statement.condition.span.text == NO_FAULTS:
                draft.no_faults = True
            case tree.Assume() | tree.Claim():
                body = check(scope, statement.condition, ONE, "this does not hold")
                made = Rule(f"expect#{context.fresh()}", body, FLAG, statement.condition.span, role="check")
                context.add(made)
                (draft.conclusions if isinstance(statement, tree.Claim) else draft.assumptions).append(
                    made.name
                )
    if not draft.conclusions:
        hint = "add a line such as `claim x >= 0`"
        raise plan_error(Claims.NO_CLAIM, "this proof claims nothing", prove.span, hint)
    for text, value in request.inputs.items():
        for rule, bound in given_inputs(context, Request(inputs={text: value})).items():
            if rule not in draft.given and rule not in draft.freed:
                draft.given[rule] = bound
                draft.fixed.append(
                    f"{text} = {value}" if isinstance(value, str | Real) else f"{text}, as it was given"
                )
    return draft


def _is_of_members(context: Context, requirement: str) -> bool:
    block = context.module.outline.members
    return any(context.rules[requirement].span == each.span for each in (block.requirements if block else ()))


def _once(draft: ClaimDraft, target: tree.Expr) -> str:
    rule, _ = replaced_rule(draft.scope, target)
    if rule in draft.given or rule in draft.freed:
        message = f"`{target.span.text}` already has a `given` or a `for any`"
        raise plan_error(Claims.TWICE, message, target.span, "remove one")
    return rule


def _declared_type(scope: Scope, target: tree.Expr) -> Type | None:
    name = target.name if isinstance(target, tree.Attribute) else target
    assert isinstance(name, tree.Name)
    if isinstance(target, tree.Attribute):
        owner = scope.thing(target.owner)
        home = owner.scope if isinstance(owner, Namespace) else None
    else:
        home = scope.nearest(name, lambda each: each.has(name.name))
    return _type_in(home, name.name) if home else None


def _type_in(home: Scope, name: str) -> Type | None:
    written = [
        type for statement in home.outline.values.get(name, ()) if (type := getattr(statement, "type", None))
    ]
    return (
        resolve_type(home.context.root if home is home.context.member else home, written[0])
        if written
        else None
    )


def finish_claim(draft: ClaimDraft, binder: inputs.Binder, request: Request) -> Claim:
    context = draft.scope.context
    types = _unknown_types(draft, any_member=request.members is None)
    limits = {name: _limits(context, type) for name, type in types.items()}
    ranges = _declared_ranges(draft.scope)
    ends = [end for domain in ranges.values() for end in bounds(domain)]
    kept = [*draft.conclusions, *draft.assumptions, *draft.requirements, *draft.freed, *references(*ends)]
    kept += references(*(limit for pair in limits.values() for limit in pair if limit))
    kept += [name for name in types if context.rules[name].role == "column"]
    series = {n: _varying(each) for n, each in context.inputs.items() if not _from_file(each)}
    scenarios = request.scenarios
    if any(rule.role == "draw" for rule in context.rules.values()) and not (
        scenarios.count or scenarios.only
    ):
        scenarios = evolve(scenarios, count=_SCENARIOS)
    bound = Draft(draft.scope, {}, (), series | draft.given, None, kept, scenarios)
    graph = finish(bound, binder, to_run=False).graph
    with deep_recursion():
        labels = draws.scenario_labels(scenarios, graph.rules.values()) or nodes.Labels((1.0,))
        claimed, assumed = (Coverages(_unranged(graph, names), labels) for names in (draft.freed, types))
        conclusions = tuple(_condition(graph, name, claimed, ranges) for name in draft.conclusions)
        assumptions, requirements = (
            tuple(_condition(graph, name, assumed, ranges) for name in names)
            for names in (draft.assumptions, draft.requirements)
        )
        filters = tuple(
            each for each in assumptions if any(_narrows(draft, graph, each, c) for c in conclusions)
        )
        conclusions = tuple(
            _along(c, [f for f in filters if _narrows(draft, graph, f, c)]) for c in conclusions
        )
        claim = Claim(
            draft.name,
            draft.span,
            graph,
            _unknowns(draft, graph, limits, set(references(*(each.expr for each in assumptions)))),
            conclusions,
            tuple(each for each in assumptions if each not in filters),
            filters,
            fixed=tuple(draft.fixed),
            no_faults=draft.no_faults,
            of_method=draft.of_method,
        )
        claim = _following(claim)
        claim = evolve(claim, requirements=_bearing(claim, requirements, set(draft.given)))
        roster = _membership(context, claim, request)
        return evolve(claim, members=roster, sample=roster or _sample(context, claim))


def _from_file(input: Input) -> bool:
    return input.default is not None and not isinstance(input.default, Expr)


def _anywhere(axes: tuple[Axis, ...]) -> Expr:
    """Varies along the axes, and says nothing of their labels."""
    keys = (Keys((-math.inf,), banded=True),) * len(axes)
    return nodes.Lookup(Table("", axes, keys, np.full((1,) * len(axes), np.nan)))


def _unranged(graph: Graph, unknowns: Container[str]) -> dict[str, Rule]:
    """The rules, where an unknown that is not a table no longer has the labels of what it was made from."""
    return {
        name: evolve(rule, body=_anywhere(graph.axes(nodes.Ref(name))))
        if (rule.original or name) in unknowns and not Unknown(rule, ()).table
        else rule
        for name, rule in graph.rules.items()
    }


def _varying(input: Input) -> Expr:
    """A series keeps its axes though its default is a constant, so that each entry can differ."""
    unset = nodes.Check(ZERO, ZERO, f"the input `{input.value.name}` has no value", span=input.span)
    return nodes.If(ONE, input.default if isinstance(input.default, Expr) else unset, _anywhere(input.axes))


def _unknown_types(draft: ClaimDraft, *, any_member: bool) -> dict[str, Type | None]:
    context = draft.scope.context
    types: dict[str, Type | None] = {name: input.type for name, input in context.inputs.items()}
    for name, rule in context.rules.items():
        if rule.role == "draw" or (rule.role == "column" and any_member):
            types[name] = (
                _type_in(context.member, name.removeprefix(context.member.prefix))
                if rule.role == "column"
                else None
            )
    freed = {name: types.get(name) or type for name, type in draft.freed.items()}
    return {name: type for name, type in types.items() if name not in draft.given} | freed


def _limit(context: Context, limit: Value | None) -> Expr | None:
    """A limit that reads other rules becomes a rule, so that it is linked with them."""
    if limit and references(limit.expr):
        return context.add(Rule(f"limit#{context.fresh()}", limit.expr, limit.unit)).expr
    return limit.expr if limit else None


def _limits(context: Context, type: Type | None) -> tuple[Expr | None, Expr | None]:
    return (_limit(context, type.least), _limit(context, type.most)) if type else (None, None)


def _declared_ranges(scope: Scope) -> dict[Axis, nodes.Range]:
    homes = [home for home in (scope.context.root, scope.parent, scope) if home]
    names = [statement.name for home in homes for statement in home.outline.axes.values()]
    return {axis_named(scope, name): domain for name in names if (domain := declared_range(scope, name))}


def _unknowns(
    draft: ClaimDraft, graph: Graph, limits: dict[str, tuple[Expr | None, Expr | None]], named: set[str]
) -> dict[str, Unknown]:
    found = {}
    for rule in sorted(graph.rules.values(), key=lambda rule: rule.original is None):
        if (name := rule.original or rule.name) in limits:
            input = draft.scope.context.inputs.get(name)
            is_own = input and input.scope is draft.scope
            held = bool(
                input and input.default is not None and not is_own and name not in {*named, *draft.freed}
            )
            present = presence(name) if rule.role == "column" and presence(name) in graph.rules else None
            found[name] = Unknown(rule, graph.axes(nodes.Ref(rule.name)), *limits[name], held, present)
    return found


def _following(claim: Claim) -> Claim:
    """Gives a flag to each unknown for which following its own definition is more than one of its values.

    That is so where a `with` changes what the definition reads, and where a default reads another unknown,
    since it may then be a fault.
    """
    rules, unknowns = dict(claim.graph.rules), dict(claim.unknowns)
    varied = {rule.original for rule in rules.values()}
    for name, each in claim.unknowns.items():
        default = each.rule.body
        while isinstance(default, nodes.Check | nodes.If) and (
            isinstance(default, nodes.Check) or default.condition is ONE
        ):
            default = default.value if isinstance(default, nodes.Check) else default.then
        reads = [claim.unknown(read) for read in claim.needs([default])]
        present = each.present
        if not present and (name in varied or (each.rule.role == "input" and any(reads))):
            present = f"{name}#set"
            rules[present] = Rule(present, ZERO, FLAG)
            unknowns[present] = Unknown(rules[present], ())
        unknowns[name] = evolve(each, present=present, is_varied=name in varied)
    return evolve(claim, graph=evolve(claim.graph, rules=rules), unknowns=unknowns)


def _narrows(draft: ClaimDraft, graph: Graph, assumption: Condition, conclusion: Condition) -> bool:
    if draft.is_law:
        return assumption.has_axes
    return assumption.layout.keys() - {MEMBER} <= conclusion.layout.keys() and _is_filter(graph, assumption)


def _along(conclusion: Condition, filters: list[Condition]) -> Condition:
    """The same condition, along the filters' axes too."""
    layout = dict(conclusion.layout)
    for each in filters:
        layout |= {axis: domain for axis, domain in each.layout.items() if axis not in layout}
    return evolve(conclusion, layout=layout)


def _condition(graph: Graph, name: str, coverages: Coverages, declared: dict[Axis, nodes.Range]) -> Condition:
    body = graph.rules[name].body
    assert isinstance(body, nodes.Check) and body.span
    read = reachable(references(body.condition), lambda name: graph.rules[name].needs)

    def labels(axis: Axis) -> nodes.Range | nodes.Labels | None:
        """A declared range counts in full, unless a rule states one of its own. A table cannot cut it short."""
        found = coverages.labels(body.condition, axis)
        if found and axis in declared and not any(axis in graph.rules[name].domains for name in read):
            return union([found, declared[axis]])
        return found or declared.get(axis)

    waiting = {axis: None if axis == MEMBER else labels(axis) for axis in graph.axes(body.condition)}
    layout: dict[Axis, nodes.Range | nodes.Labels | None] = {}
    while waiting:  # Each axis comes after those that its ends depend on.
        needs = {
            a: {b for end in bounds(domain) for b in graph.axes(end)} - {*layout}
            for a, domain in waiting.items()
        }
        axis = min(waiting, key=lambda axis: (len(needs[axis]), axis != MEMBER))
        layout[axis] = waiting.pop(axis)
    return Condition(body.condition, body.span, layout, body)


def _is_filter(graph: Graph, assumption: Condition) -> bool:
    """Whether it reads its axes only by their names, as `given age >= 20 years` does."""
    axes = set(assumption.layout) - {MEMBER, SCENARIO}
    parts = list(walk(assumption.expr))
    ranged = [part for part in parts if isinstance(part, nodes.Ref) and axes & set(graph.axes(part))]
    calls = all(graph.rules[part.rule].role == "call" for part in ranged)
    if ranged and calls:  # A function of the labels alone, such as `whole_years(age)`.
        behind = Claim("", assumption.span, graph, {}, ()).needs(ranged)
        varying = [graph.rules[name] for name in behind if axes & set(graph.axes(nodes.Ref(name)))]
        calls = all(rule.role in ("call", "argument") for rule in varying)
    return calls and any(isinstance(part, nodes.Label) and part.axis in axes for part in parts)


def _bearing(claim: Claim, requirements: tuple[Condition, ...], given: set[str]) -> tuple[Condition, ...]:
    """The requirements that share an unknown or a given value with the claim, or with one that does."""
    if not _totals_members(claim, claim.stated()):  # The claim is about anyone, and these are about the file.
        requirements = tuple(each for each in requirements if not _totals_members(claim, [each.expr]))
    reads = {each: set(claim.needs([each.expr])) & {*claim.unknowns, *given} for each in requirements}
    used = {claim.graph.rules[name].original or name for name in claim.needs(claim.stated())}
    found: list[Condition] = []
    while more := [each for each in requirements if each not in found and reads[each] & used]:
        found += more
        used.update(*(reads[each] for each in more))
    return tuple(found)


def _totals_members(claim: Claim, exprs: list[Expr]) -> bool:
    return any(isinstance(part, nodes.Reduce) and part.axis == MEMBER for part in claim.parts(exprs))


def _membership(context: Context, claim: Claim, request: Request) -> Members | None:
    reads_column = any(claim.graph.rules[name].role == "column" for name in claim.needs(claim.stated()))
    if _totals_members(claim, claim.stated()) or (request.members is not None and reads_column):
        return members.membership(context, members.members_source(context, request.members))
    return None


def _sample(context: Context, claim: Claim) -> Members | None:
    """The plan's members, if it has any and a range depends on them. The claim does not rest on them."""
    if claim.careers(claim.stated()):
        with suppress(NenkinError):
            return members.membership(context, members.members_source(context, None))
    return None
