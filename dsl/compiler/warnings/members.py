"""Inside a total over members, every rule is read for the member who is being counted, and no other."""

from collections.abc import Iterator

from ...diagnostics import Diagnostic, Mark, Span
from ...graph.nodes import Apply, At, Check, Const, Expr, Ref, Rule, parts, walk
from ...graph.operations import COMPARISONS
from ...graph.tables import MEMBER
from ...syntax import tree
from ..codes import Doubts
from .common import Text, is_own, quoted, totals_of, warning

_CONTRASTS = ("-", "/", "min", "max")


def outer_members(text: Text) -> Iterator[Diagnostic]:
    """A member's value set against itself can only have been meant as another member's."""
    verdicts: dict[tuple[Span, Span], list[bool]] = {}
    compares: set[Span] = set()
    for written, reading in text.readings(tree.Call):
        for total in (each for each in totals_of(reading) if each.axis == MEMBER):
            terms = [total.body, *filter(None, [total.where])]
            inside = [rule.body for rule in text.behind(*terms, through=_is_plain) if _is_plain(rule)]
            for expr in walk(*terms, *inside):
                if isinstance(expr, Apply) and expr.span and expr.operation in (*COMPARISONS, *_CONTRASTS):
                    verdicts.setdefault((expr.span, written.span), []).append(_is_with_itself(text, expr))
                    compares.update([expr.span] if expr.operation in COMPARISONS else [])
    for (span, total_span), found in verdicts.items():
        # A function may well take a difference that is nothing in one of its calls.
        if any(found) if span in compares else all(found):
            yield warning(
                Doubts.OUTER_MEMBER,
                f"both sides of `{quoted(span)}` are the same member's: a total over members cannot see one outside it",
                "put an axis in the outer member's place and fill it in afterwards, as"
                " `count(member.pay > level over members)[level: member.pay]` with `axis level: yen`;"
                " if one member is meant, leave this part out",
                Mark(span),
                *([] if total_span.line == span.line else [Mark(total_span, "in this total")]),
            )


def _is_plain(rule: Rule) -> bool:
    """Whether it is the plan's own, and not one that a run or a section may set."""
    return is_own(rule) and rule.role in ("rule", "argument", "call", "check") and not rule.domains


def _is_with_itself(text: Text, expr: Apply) -> bool:
    left, right = expr.operands
    if expr.operation in COMPARISONS and (left.span and left.span.text) != (right.span and right.span.text):
        left, right = _without_margin(text, left), _without_margin(text, right)
    return _same(text, left, right) and MEMBER in text.axes(left)


def _without_margin(text: Text, expr: Expr) -> Expr:
    """`x` for `x + 5 years` or `2 * x`, written here or as an argument."""
    rule = text.rules.get(expr.rule) if isinstance(expr, Ref) else None
    expr = rule.body if rule and rule.role == "argument" else expr
    if isinstance(expr, Apply) and expr.operation in ("+", "-", "*"):
        first, second = expr.operands
        if isinstance(second, Const):
            return first
        if isinstance(first, Const) and expr.operation != "-":
            return second
    return expr


def _named(text: Text, expr: Expr) -> Expr:
    """What a name or a call stands for. A rule that is replaced somewhere may equal another only here."""
    seen = set()
    while expr not in seen:
        seen.add(expr)
        rule = text.rules.get(expr.rule) if isinstance(expr, Ref) else None
        if isinstance(expr, Check):
            expr = expr.value
        elif (
            rule
            and (_is_plain(rule) or rule.is_inner)
            and not rule.domains
            and rule.name not in text.replaced
        ):
            expr = rule.body
    return expr


def _same(text: Text, one: Expr, other: Expr, depth: int = 6) -> bool:
    one, other = _named(text, one), _named(text, other)
    match one, other:
        case Ref(), Ref():
            return one.rule == other.rule
        case Const(), Const():
            return one.value == other.value
        case Apply(), Apply() if one.operation == other.operation and depth:
            pass
        case At(), At() if dict(one.labels).keys() == dict(other.labels).keys() and depth:
            pass
        case _:
            return one is other
    return all(_same(text, *pair, depth - 1) for pair in zip(parts(one), parts(other), strict=True))
