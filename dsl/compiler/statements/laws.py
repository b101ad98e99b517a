"""Compiles the rules of the packs that a plan complies with, once for each section that they speak of."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Collection, Iterator
from itertools import chain

from attrs import define, evolve, field, frozen

from ...diagnostics import Code, PlanError, Span, plan_error, suggestion
from ...graph.claims import Claim
from ...graph.nodes import ONE, ZERO, Check, Expr, If, Rule, both
from ...graph.traversal import deep_recursion
from ...graph.units import FLAG
from ...syntax import tree
from ..binding import inputs
from ..checking.expressions import NoSuchPart, check, flag
from ..checking.inspection import Inspected
from ..checking.scope import Context, Scope, Section
from ..checking.sections import of_kind
from ..checking.vocabulary import find_axis, resolve_type, typed_value
from ..codes import Shape
from ..drafting import Draft, compile_scope, given_inputs
from ..keeping import Kept, bind_inputs, keep
from ..loading.modules import Module, dotted
from ..loading.outline import Outline
from ..pipeline import finish
from ..program import Program, Request
from .claims import ClaimDraft, draft_claim, finish_claim

BROKEN = "this rule is broken"


class Laws(Code):
    NO_DATE = "N870"
    BAD_RULE = "N871"
    NO_SUCH_NAME = "N872"


@frozen(eq=False)
class Pack:
    title: str
    as_of: datetime.date | None
    known: tuple[datetime.date, datetime.date] | None  # The first and the last day that its texts cover.

    @property
    def dated_title(self) -> str:
        return f"{self.title} as of {self.as_of}" if self.as_of else self.title


@define(eq=False)
class Case:
    """One text of a rule, for one section. It is decided by `program` if it can be, and else by `claim`."""

    pack: Pack
    law: tree.Law
    section: Section | None = None
    passed_over: str = ""  # Why it does not apply, where that is known without running.
    unknown: str = ""  # Why it cannot be decided, likewise.
    applies: str = ""  # The rule that is 1 where the premises hold.
    claims: list[str] = field(factory=list)
    premises: list[Span] = field(factory=list)
    draft: Draft | None = None
    draft_claim: Callable[[Request], ClaimDraft] | None = None
    program: Program | None = None  # This and the next are the two drafts, with a request's values.
    claim: Callable[[], Claim] | None = None
    # Each `suffices` and `needs`, as a rule of its own.
    shortcuts: list[tuple[str, Case]] = field(factory=list)
    symbolic: set[str] = field(factory=set)  # Types and axes: inputs that have one stand for any value.


def compile_laws(module: Module, request: Request, only: Collection[str] = ()) -> list[Case]:
    """`only` names the ids that are wanted, where not all are."""

    def work(context: Context, request: Request) -> list[Case]:
        _, requirements = compile_scope(context.root)
        found = []
        for pack, home, facts in _packs(context, request.as_of):
            base = Draft(context.root, {}, (), facts | given_inputs(context, request))
            laws = [law for law in _texts(pack, home) if law.id.name in only or not only]
            for case in (case for law in laws for case in _cases(pack, law, context)):
                case.shortcuts = _shortcuts(case)
                for each in _with_shortcuts(case):
                    context.attempt(_draft, each, home, base, requirements)
                found.append(case)
        return found

    ids = {
        s.id.name for each in (module, *module.packs) for s in each.outline.others if isinstance(s, tree.Law)
    }
    for name in sorted(set(only) - ids):
        raise plan_error(
            Laws.NO_SUCH_NAME,
            f"there is no rule `{name}`",
            None,
            suggestion(name, ids) or "leave out `--rule`",
        )
    if not (ids or module.packs):
        return []
    with module.kept.lock:
        kept = keep(module, ("laws", request.as_of, *only), request, work)
        given, binder = bind_inputs(kept, request)
        programs = _programs(kept, given, binder, request.members)

    def bound(case: Case) -> Case:
        def claim() -> Claim:
            assert case.draft_claim
            with module.kept.lock, deep_recursion():
                return finish_claim(case.draft_claim(request), binder, evolve(request, members=None))

        shortcuts = [(word, bound(shortcut)) for word, shortcut in case.shortcuts]
        return evolve(case, program=programs.get(case), claim=claim, shortcuts=shortcuts)

    return [bound(case) for case in kept.result]


def _with_shortcuts(case: Case) -> list[Case]:
    return [case, *(shortcut for _, shortcut in case.shortcuts)]


def _programs(
    kept: Kept[list[Case]], given: dict[str, object], binder: inputs.Binder, members: object
) -> dict[Case, Program]:
    """The cases of a pack are one program, so that what they have in common is worked out once.

    A case that runs along an axis with no labels has none, since only the prover can cover it.
    """
    groups: dict[object, dict[Case, Draft]] = {}
    for case in chain.from_iterable(map(_with_shortcuts, kept.result)):
        if case.draft and not case.symbolic:
            groups.setdefault(case if case.draft.scope.outline.axes else case.pack, {})[case] = case.draft
    programs: dict[Case, Program] = {}
    waiting = [list(group.items()) for group in groups.values()]
    for group in waiting:
        first, cases = group[0][1], tuple(case for case, _ in group)
        outputs = {name: name for _, draft in group for name in draft.outputs}
        draft = evolve(first, outputs=outputs, given={**first.given, **given}, members=members)
        try:
            program = finish(draft, binder, kept.links[cases])
        except PlanError as error:
            if any(fault.code is not Shape.NO_LABELS for fault in error.diagnostics):
                raise
            waiting += [group[: len(group) // 2], group[len(group) // 2 :]] if len(group) > 1 else []
            continue
        programs |= dict.fromkeys(cases, program)
        members = program.members or members  # Read once.
    return programs


def _shortcuts(case: Case) -> list[tuple[str, Case]]:
    body = case.law.body or ()
    rest = [each for each in body if not isinstance(each, tree.Shortcut | tree.Claim)]
    laws = [
        (s.word, evolve(case.law, body=(*rest, tree.Claim(s.span, s.condition))))
        for s in body
        if isinstance(s, tree.Shortcut)
    ]
    return [(word, Case(case.pack, law, case.section, case.passed_over)) for word, law in laws]


def _packs(context: Context, as_of: datetime.date | None) -> Iterator[tuple[Pack, Scope, dict[str, object]]]:
    """A variant's `comply` line changes the date and the facts of the one that it inherits."""
    for module, statements in {context.module: [], **context.module.packs}.items():
        home = context.scopes[next(iter(module.paths))]
        others = module.outline.others
        if statements and not any(isinstance(each, tree.Law) for each in others):
            raise plan_error(
                Laws.BAD_RULE, "this file holds no `rule`", statements[-1].pack.span, "name a rule pack"
            )
        dates = [each.as_of.date for each in statements if each.as_of]
        known = next((each for each in reversed(others) if isinstance(each, tree.Known)), None)
        pack = Pack(
            module.title,
            as_of or (dates[-1] if dates else None),
            (known.first.date, known.last.date) if known else None,
        )
        dated = next(
            (each for each in others if isinstance(each, tree.Law) and (each.first or each.last)), known
        )
        if dated and pack.as_of is None:
            hint = "write `comply with ... as of 2026-04-01`, or give `--as-of`"
            raise plan_error(
                Laws.NO_DATE,
                "these rules change over time, and no date is given",
                statements[-1].span if statements else dated.span,
                hint,
            )
        yield pack, home, _facts(home, [setting for each in statements for setting in each.settings])


def _facts(home: Scope, settings: list[tree.Assignment]) -> dict[str, object]:
    context = home.context
    names = [name for name, (first, *_) in home.outline.values.items() if isinstance(first, tree.Input)]
    facts: dict[str, object] = {}
    for name in names if home is not context.root else ():
        home.own(name)
        if (input := context.inputs[home.rule_name(name)]).default is None:
            facts[input.rule] = Check(
                ZERO,
                ZERO,
                f"`{name}` is not given: set it in the braces after `comply with`",
                span=input.span,
            )
    for setting in settings:
        name = dotted(setting.target)
        if name not in names:
            hint = suggestion(name, names) or f"it asks for {', '.join(names) or 'nothing'}"
            raise plan_error(
                Laws.NO_SUCH_NAME, f"these rules have no input `{name}`", setting.target.span, hint
            )
        input = context.inputs[home.rule_name(name)]
        facts[input.rule] = typed_value(context.root, setting.value, input.type, f"`{name}`").expr
    return facts


def _texts(pack: Pack, home: Scope) -> list[tree.Law]:
    """For each id, the text in force. Where the date falls between two texts, both."""
    by_id: dict[str, list[tree.Law]] = {}
    for law in (each for each in home.outline.others if isinstance(each, tree.Law)):
        for other in by_id.setdefault(law.id.name, []):
            if max(_first(law), _first(other)) <= min(_last(law), _last(other)):
                hint = "give it another id, or dates with `from` and `to`"
                raise plan_error(
                    Laws.BAD_RULE, f"two texts of `{law.id.name}` are in force at once", law.id.span, hint
                )
        by_id[law.id.name].append(law)
    day = pack.as_of or datetime.date.min
    found: list[tree.Law] = []
    for laws in by_id.values():
        before = [law for law in laws if _first(law) <= day]
        after = [law for law in laws if _last(law) >= day]
        nearest = [
            *([max(before, key=_first)] if before else []),
            *([min(after, key=_last)] if after else []),
        ]
        found += dict.fromkeys(nearest)
    return found


def _first(law: tree.Law) -> datetime.date:
    return law.first.date if law.first else datetime.date.min


def _last(law: tree.Law) -> datetime.date:
    return law.last.date if law.last else datetime.date.max


def _cases(pack: Pack, law: tree.Law, context: Context) -> list[Case]:
    if law.each is None:
        return [Case(pack, law)]
    kind = law.each[0]
    known = {its_kind for home in context.scopes.values() for its_kind, _ in home.outline.methods}
    if kind.name not in known:
        hint = suggestion(kind.name, known) or "import the module that has its methods"
        raise plan_error(Laws.BAD_RULE, f"there is no kind of section `{kind.name}`", kind.span, hint)
    sections = of_kind(context.root, kind.name)
    return [Case(pack, law, each) for each in sections] or [
        Case(pack, law, passed_over=f"the plan has no `{kind.name}` section")
    ]


def _draft(case: Case, home: Scope, base: Draft, requirements: list[str]) -> None:
    law, context = case.law, home.context
    if law.body is None or case.passed_over:
        return
    outer = home.inner({law.each[1].name: case.section} if law.each and case.section else {})
    scope = Scope(context, Outline().add(law.body, "rule"), outer, suffix=f"#rule{context.fresh()}")
    if not any(isinstance(statement, tree.Claim) for statement in law.body):
        raise plan_error(
            Laws.BAD_RULE, "this rule claims nothing", law.id.span, "add a `claim`, or write `by hand`"
        )
    try:
        premises = _premises(case, scope)
        if case.passed_over:
            return
        checks = [
            check(scope, each.condition, ONE, BROKEN) for each in law.body if isinstance(each, tree.Claim)
        ]

    except NoSuchPart as error:
        case.unknown = ". ".join(filter(None, [error.diagnostics[0].message, error.diagnostics[0].hint]))
        return
    for statement in (each for each in law.body if isinstance(each, tree.ForAny)):
        case.symbolic |= {_type_or_axis(scope, target) for target in statement.targets}
    case.applies = _added(context, If(premises, ONE, ZERO), law.span)
    case.claims = [_added(context, If(premises, each, ONE), law.span) for each in checks]
    settled = {each.span for each in law.body if isinstance(each, tree.Assume)} - set(case.premises)
    kept = tuple(
        each
        for each in law.body
        if not isinstance(each, tree.ForAny | tree.Shortcut) and each.span not in settled
    )

    def claim(request: Request) -> ClaimDraft:
        draft = draft_claim(outer, tree.Prove(law.span, law.id.name, kept), request, requirements)
        draft.given = {**base.given, **draft.given}
        draft.of_method = True  # Premises that cannot hold make it not applicable, and are no error.
        draft.is_law = True
        return draft

    case.draft_claim = claim
    case.draft = evolve(base, scope=scope, outputs={name: name for name in (case.applies, *case.claims)})


def _premises(case: Case, scope: Scope) -> Expr:
    """They are read in order, so that one about a section's method can guard those after it."""
    found: Expr = ONE
    for premise in (each for each in case.law.body or () if isinstance(each, tree.Assume)):
        condition = flag(scope, premise.condition)
        if not isinstance(condition, Inspected):
            found = both(found, condition)
            case.premises.append(premise.span)
        elif not condition.value:
            case.passed_over = f"it applies only where {' '.join(premise.condition.span.text.split())}"
            break
    return found


def _type_or_axis(scope: Scope, target: tree.Expr) -> str:
    name = tree.Name(target.span, dotted(target))
    if find_axis(scope, name) is None:
        resolve_type(scope, tree.Type(name.span, name))
    return name.name


def _added(context: Context, body: Expr, span: Span) -> str:
    rule = Rule(f"require#{context.fresh()}", body, FLAG, span, role="check")
    context.add(rule)
    return rule.name
