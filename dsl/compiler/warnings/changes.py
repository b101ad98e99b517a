"""A new value that changes nothing: from `with`, from a test's `given`, or from the options of a run."""

from collections.abc import Collection, Iterable, Iterator

from ...diagnostics import Diagnostic, Mark, Span
from ...graph.nodes import At, Expr, Ref, Rule, Variant
from ...syntax import tree
from ...syntax.walking import free_names
from ..checking.scope import Context, Input, Scope, Trial
from ..codes import Doubts, Inputs
from .common import Text, enclosing, quoted, warning


def idle_withs(text: Text) -> Iterator[Diagnostic]:
    """A `with` in a function is idle only if it is so in every call."""
    found: dict[tree.Assignment, Diagnostic] = {}
    useful: set[tree.Assignment] = set()
    for written, reading in text.readings(tree.Variant):
        if useful.issuperset(written.changes) or _shows_no_effect(text, written):
            continue
        expr = reading.value.expr
        variant = expr.body if isinstance(expr, At) else expr
        assert isinstance(variant, Variant)
        read = _read(text, [variant.body], text.context.trials)
        names = dict(variant.changes)
        changed = [text.rules[name] for name in names if not text.rules[name].presence_of]
        does_something = any(rule in read for rule in changed)
        for assignment, rule in zip(written.changes, changed, strict=True):
            # A function, or a description of a member, may well give more than one value needs.
            if rule in read or (does_something and (reading.scope.within or rule.role == "column")):
                useful.add(assignment)
            elif not _is_in_a_claim(reading.scope):
                found[assignment] = _idle(
                    assignment.target.span, rule, read, f"`{quoted(written.value.span)}`"
                )
    yield from (each for assignment, each in found.items() if assignment not in useful)


def idle_givens(text: Text) -> Iterator[Diagnostic]:
    """A test may give more than it needs, so long as some of it is read and the rest is no mistake for another."""
    for trial in (each for each in text.context.trials if each.targets):
        read = _read(text, map(Ref, trial.checked), [trial])
        given = {text.rules[name]: span for name, span in trial.targets.items()}
        does_something = any(rule in read for rule in given)
        for rule, span in given.items():
            is_spare = does_something and (rule.site or rule.name in text.read) and not _twin(rule, read)
            if rule not in read and rule.role != "column" and not is_spare:
                yield _idle(span, rule, read, "this test")


def _read(text: Text, exprs: Iterable[Expr], trials: list[Trial]) -> list[Rule]:
    """What the expressions may read, with or without what these tests give."""
    new = [value for trial in trials for value in trial.given.values() if isinstance(value, Expr)]
    return text.behind(*exprs, *new)


def _is_in_a_claim(scope: Scope) -> bool:
    """A proof or a legal rule is written for any plan, and may well say that a change has no effect."""
    return any(isinstance(each, tree.Claim) for home in enclosing(scope) for each in home.outline.others)


def _shows_no_effect(text: Text, variant: tree.Variant) -> bool:
    """Whether it is one side of `(x with { ... }) == x`."""
    pairs = [(each.left, each.right) for each, _ in text.readings(tree.Binary) if each.operator == "=="]
    pairs += [
        (each.claim.left, each.claim.right) for each in _margins(text) if isinstance(each.claim, tree.Binary)
    ]
    others = [other for pair in pairs for one, other in (pair, pair[::-1]) if one is variant]
    plain = [each.value if isinstance(each, tree.Variant) else each for each in others]
    return any(each.span.text == variant.value.span.text for each in plain)


def _margins(text: Text) -> list[tree.Expect]:
    statements = (each for trial in text.context.trials for each in trial.scope.outline.others)
    return [each for each in statements if isinstance(each, tree.Expect) and each.within]


def _twin(rule: Rule, read: Iterable[Rule]) -> Rule | None:
    """A setting or an input of the same name that is read in its place."""
    name = rule.title.rpartition(".")[2]
    twins = (
        each for each in read if each.role in ("setting", "input") and each.title.rpartition(".")[2] == name
    )
    return next((each for each in twins if each is not rule and not (rule.site and each.site)), None)


def _idle(target: Span, rule: Rule, read: list[Rule], subject: str) -> Diagnostic:
    twin = _twin(rule, read)
    instead = f"it reads `{twin.title}`: change that" if twin else "change something that it does read"
    message = f"{subject} does not read `{target.text}`, so this changes nothing"
    return warning(
        Doubts.IDLE_CHANGE,
        message,
        f"{instead}; or leave this out. To show that it has no effect, write `(x with {{ ... }}) == x`",
        Mark(target),
    )


def idle_inputs(
    context: Context, given: Iterable[Input], used: Collection[str], what: str
) -> list[Diagnostic]:
    """Of the inputs that a run sets, those that neither the rules `used` nor the plan's own outputs need."""
    idle = [input for input in given if input.rule not in used]
    if idle:
        text, outline = Text(context), context.module.outline
        # The end of an axis sets which labels are reported, though no rule may read it.
        roots = free_names(tuple(outline.axes.values()))
        if what == "result":
            # `--show` and a run with no scenarios leave outputs out, and the same options may serve them all.
            roots |= outline.outputs.keys() or text.read
        needed = {rule.name for rule in text.behind(*map(Ref, roots))}
        idle = [each for each in idle if each.rule not in needed]
    return [
        warning(
            Inputs.UNREAD,
            f"`{input.value.name}` is set, but no {what} depends on it",
            f"set an input that a {what} reads, or read this one in a rule; or leave it out",
            Mark(input.span),
        )
        for input in idle
    ]
