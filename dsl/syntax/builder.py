"""Makes the nodes of the syntax tree. Each method is named for a rule of the grammar."""

import datetime
import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import Any, get_args

from attrs import evolve
from lark import Token

from ..diagnostics import PlanError, Source, Span, plan_error
from . import tree
from .codes import Syntax

MOST_DIGITS = 40
MOST_EXPONENT = 100
_SCALES = {"%": Fraction(1, 100), "‰": Fraction(1, 1000)}
_OPERATORS: dict[str, tree.Operator] = {operator: operator for operator in get_args(tree.Operator)}
_LIKE_A_DATE = re.compile(r"(19|20)\d\d([-/])\d\d?\2\d\d?")
_BRACKETS = "put brackets round the part that comes first"


def _is_open(expr: tree.Expr, *operators: str) -> bool:
    """Whether it is one of these operations, with no brackets round it."""
    return (
        isinstance(expr, tree.Binary)
        and expr.operator in operators
        and expr.left.span.start == expr.span.start
    )


def _two_readings(message: str, span: Span, hint: str) -> PlanError:
    return plan_error(Syntax.TWO_READINGS, message, span, hint)


class TreeBuilder:
    def __init__(self, source: Source) -> None:
        self.source = source

    def _all(self, _: Span, *parts: Any) -> tuple[Any, ...]:
        return parts

    def _only(self, _: Span, part: Any) -> Any:
        return part

    start = block = names = columns = keys = parameters = settings = arguments = binders = each_section = _all
    literal = labels = each = _only

    # Literals

    def name(self, span: Span, token: Token) -> tree.Name:
        return tree.Name(span, unicodedata.normalize("NFKC", str(token)))

    def text(self, span: Span, _: Token) -> tree.Text:
        return tree.Text(span, re.sub(r'\\(["\\])', r"\1", span.text[1:-1]))

    def number(self, span: Span, token: Token, unit: tree.Name | None) -> tree.Number:
        digits, _, power = token.rstrip("%‰").lower().partition("e")
        if len(digits) > MOST_DIGITS or len(power) > 4 or abs(int(power or 0)) > MOST_EXPONENT:
            hint = f"a number has at most {MOST_DIGITS} digits and an exponent of at most {MOST_EXPONENT}"
            raise plan_error(Syntax.LITERAL, "this number is too long or too large", span, hint)
        scale = _SCALES.get(token[-1], Fraction(1)) * Fraction(10) ** int(power or 0)
        places = len(digits.partition(".")[2].replace("_", ""))
        value = Fraction(Decimal(digits)) * scale
        return tree.Number(span, value, scale / 10**places, token[-1] in _SCALES, unit)

    def date(self, span: Span, token: Token) -> tree.Date:
        try:
            return tree.Date(span, datetime.date.fromisoformat(token))
        except ValueError:
            hint = "write a date as year-month-day, such as 2026-04-01"
            raise plan_error(Syntax.LITERAL, f"there is no such date as {token}", span, hint) from None

    def flag(self, span: Span, token: Token) -> tree.Flag:
        return tree.Flag(span, token == "true")

    # Expressions

    def items(self, span: Span, *items: tree.Expr) -> tree.Items:
        return tree.Items(span, items)

    def bracketed(self, span: Span, inner: tree.Expr) -> tree.Expr:
        return evolve(inner, span=span)

    def sections(self, span: Span, word: Token, kind: tree.Name) -> tree.Sections:
        return tree.Sections(span, word == "every", kind)

    def unary(self, span: Span, operator: Token, operand: tree.Expr) -> tree.Expr:
        if isinstance(operand, tree.Number) and operator != "not":
            return evolve(operand, span=span, value=-operand.value if operator == "-" else operand.value)
        return operand if operator == "+" else tree.Unary(span, str(operator), operand)

    def binary(self, span: Span, left: tree.Expr, operator: Token, right: tree.Expr) -> tree.Binary:
        if isinstance(right, tree.Number) and _LIKE_A_DATE.fullmatch(span.text):
            raise _two_readings(
                "this looks like a date", span, "write a date as 2026-04-01, and spaces in a sum"
            )
        if (
            operator == "/"
            and _is_open(left, "^")
            and isinstance(left, tree.Binary)
            and left.right.span.text == "1"
        ):
            raise _two_readings("this divides the power", span, "for a root, write `x ^ (1 / 12)`")
        if operator == "otherwise" and _is_open(right, "+", "-"):
            raise _two_readings("`otherwise` would take all of this", right.span, _BRACKETS)
        return tree.Binary(span, _OPERATORS[operator], left, right)

    def comparison(self, span: Span, *parts: Any) -> tree.Expr:
        """`a <= x < b` is `a <= x and x < b`."""
        links = [
            tree.Binary(Span(self.source, left.span.start, right.span.end), _OPERATORS[operator], left, right)
            for left, operator, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False)
        ]
        return reduce(lambda left, right: tree.Binary(span, "and", left, right), links)

    def among(self, span: Span, left: tree.Expr, right: tree.Expr) -> tree.Binary:
        return tree.Binary(span, "among", left, right)

    def direction(self, _: Span, *words: Token) -> str:
        return " ".join(words)

    def rounded(self, span: Span, value: tree.Expr, direction: str, step: tree.Expr) -> tree.Binary:
        if _is_open(step, "+", "-", "*", "/"):
            raise _two_readings("all of this would be the step to round to", step.span, _BRACKETS)
        return tree.Binary(span, _OPERATORS[f"round {direction} to"], value, step)

    def measured(self, span: Span, value: tree.Expr, word: Token, unit: tree.Name) -> tree.Measured:
        return tree.Measured(span, str(word), value, unit)

    def guarded(self, span: Span, value: tree.Expr, condition: tree.Expr, text: tree.Text) -> tree.Guarded:
        return tree.Guarded(span, value, condition, text.text)

    def presuming(
        self, span: Span, value: tree.Expr, condition: tree.Expr, *texts: tree.Text
    ) -> tree.Presuming:
        return tree.Presuming(span, value, condition, *(text.text for text in texts))

    def path(self, span: Span, first: tree.Name, *rest: tree.Name) -> tree.Expr:
        path: tree.Expr = first
        for name in rest:
            path = tree.Attribute(Span(self.source, span.start, name.span.end), path, name)
        return path

    def index(self, span: Span, value: tree.Expr, *arguments: tree.Argument) -> tree.Index:
        return tree.Index(span, value, arguments)

    def positional(self, _: Span, value: tree.Expr) -> tree.Argument:
        return tree.Argument(None, value)

    def named(self, _: Span, name: tree.Name, value: tree.Expr) -> tree.Argument:
        return tree.Argument(name, value)

    def ranging(self, span: Span, *parts: Any) -> tree.Argument:
        return tree.Argument(None, tree.Ranging(span, *parts))

    def over(self, _: Span, name: tree.Name, domain: tree.Expr | None) -> tree.Binder:
        return tree.Binder("over", name, domain)

    def counter(self, _: Span, name: tree.Name, domain: tree.Expr) -> tree.Binder:
        return tree.Binder("for", name, domain)

    conditional, attribute, call = tree.Conditional, tree.Attribute, tree.Call
    variant = tree.Variant

    def range(self, span: Span, first: tree.Expr, last: tree.Expr) -> tree.Range:
        if isinstance(last, tree.Number) and last.unit and last.unit.name in ("month", "months"):
            hint = "count the months, as `for m from 0 to 36`, and write `m * 1 month`"
            raise _two_readings("a range of durations runs in whole years", last.span, hint)
        return tree.Range(span, first, last)

    # Types

    plain_type = tree.Type

    def category_type(self, span: Span, labels: tuple[tree.Name, ...]) -> tree.Type:
        return tree.Type(span, labels=labels)

    def list_type(self, span: Span, name: tree.Name) -> tree.Type:
        return tree.Type(span, name, many=True)

    # Statements

    currency, type_alias, axis, outputs = tree.Currency, tree.TypeAlias, tree.Axis, tree.Outputs
    function, parameter, assignment = tree.Function, tree.Setting, tree.Assignment
    override, override_settings, remove, moment = (
        tree.Override,
        tree.OverrideSettings,
        tree.Remove,
        tree.Moment,
    )
    given_members, expect, claim, known = tree.GivenMembers, tree.Expect, tree.Claim, tree.Known

    def setting(self, span: Span, name: tree.Name, *parts: Any) -> tree.Setting:
        type, optional, not_by, moment, default = parts
        return tree.Setting(span, name, type, default, optional is not None, not_by or (), moment)

    def shortcut(self, span: Span, word: Token, condition: tree.Expr) -> tree.Shortcut:
        return tree.Shortcut(span, str(word), condition)

    def language(self, span: Span, version: Token) -> tree.Language:
        return tree.Language(span, str(version))

    def title(self, span: Span, title: tree.Text, parent: tree.Text | None) -> tree.Title:
        return tree.Title(span, title.text, parent)

    def imports(self, span: Span, *imports: tree.Import) -> tree.Imports:
        return tree.Imports(span, imports)

    def imported(self, _: Span, target: tree.Expr, alias: tree.Name | None) -> tree.Import:
        return tree.Import(target, alias)

    def ranged_axis(self, span: Span, name: tree.Name, range: tree.Range) -> tree.Axis:
        number = tree.Name(range.span, "number")
        return tree.Axis(span, name, tree.Type(range.span, number, least=range.first, most=range.last))

    def spelling(self, span: Span, name: tree.Name, *texts: tree.Text) -> tree.Spelling:
        return tree.Spelling(span, name, tuple(text.text for text in texts))

    def head(self, _: Span, name: tree.Name, *indices: tree.HeadIndex) -> tuple[Any, ...]:
        return name, indices

    def head_index(self, _: Span, value: tree.Expr, range: tree.Range | None) -> tree.HeadIndex:
        return tree.HeadIndex(value, range)

    def equation(self, span: Span, head: tuple[Any, Any], *parts: Any) -> tree.Equation:
        return tree.Equation(span, *head, *parts)

    def input(self, span: Span, head: tuple[Any, Any], *parts: Any) -> tree.Input:
        return tree.Input(span, *head, *parts)

    def draw(self, span: Span, head: tuple[Any, Any], distribution: tree.Name) -> tree.Draw:
        return tree.Draw(span, *head, distribution)

    def scenario_outputs(self, span: Span, names: tuple[tree.Name, ...]) -> tree.Outputs:
        return tree.Outputs(span, names, with_scenarios=True)

    def output(self, span: Span, equation: tree.Equation) -> tree.Equation:
        return evolve(equation, span=span, is_output=True)

    def table(
        self, span: Span, name: tree.Name, axes: Any, type: Any, columns: Any, *rows: Any
    ) -> tree.Table:
        return tree.Table(span, name, axes, type, columns or (), rows)

    def row(self, span: Span, keys: tuple[tree.Key, ...], *cells: tree.Expr) -> tree.Row:
        return tree.Row(span, keys, cells)

    exact_key = tree.Key

    def band_key(self, span: Span, first: tree.Expr, last: tree.Expr | None) -> tree.Key:
        return tree.Key(span, first, banded=True, last=last)

    def open_key(self, span: Span, first: tree.Expr) -> tree.Key:
        return tree.Key(span, first, banded=True, onwards=True)

    def members(self, span: Span, source: tree.Expr | None, *parts: Any) -> tree.Members:
        columns = tuple(part for part in parts if isinstance(part, tree.Column))
        requirements = tuple(part for part in parts if isinstance(part, tree.Require))
        return tree.Members(span, source, columns, requirements, parts[-1])

    def column(self, span: Span, name: tree.Name, *parts: Any) -> tree.Column:
        type, options, optional, default = parts
        return tree.Column(span, name, type, options or (), optional is not None, default)

    def listed_members(self, span: Span, columns: Any, *rows: tree.Row) -> tree.ListedMembers:
        return tree.ListedMembers(span, columns, rows)

    def member_row(self, span: Span, label: tree.Text, *cells: tree.Expr) -> tree.Row:
        return tree.Row(span, (tree.Key(label.span, label),), cells)

    def section(self, span: Span, kind: tree.Name, name: tree.Name, *parts: Any) -> tree.Section:
        method, settings = parts
        return tree.Section(span, name, kind, method, settings or ())

    def method(self, span: Span, kind: tree.Name, name: tree.Name, *parts: Any) -> tree.Method:
        return tree.Method(span, name, kind, *parts)

    def require(self, span: Span, condition: tree.Expr, text: tree.Text) -> tree.Require:
        return tree.Require(span, condition, text.text)

    def presume(self, span: Span, condition: tree.Expr, message: tree.Text, hint: tree.Text) -> tree.Presume:
        return tree.Presume(span, condition, message.text, hint.text)

    def test(self, span: Span, title: tree.Text, body: tuple[tree.Statement, ...]) -> tree.Test:
        return tree.Test(span, title.text, body)

    def given(self, span: Span, target: tree.Expr, value: tree.Expr | None) -> tree.Statement:
        return tree.Given(span, target, value) if value else tree.Assume(span, target)

    def prove(self, span: Span, title: tree.Text, body: Any) -> tree.Prove:
        return tree.Prove(
            span, title.text, body if isinstance(body, tuple) else (tree.Claim(body.span, body),)
        )

    def comply(self, span: Span, pack: tree.Expr, as_of: tree.Date | None, settings: Any) -> tree.Comply:
        return tree.Comply(span, pack, as_of, settings or ())

    def law(self, span: Span, id: tree.Name, citation: tree.Text, *parts: Any) -> tree.Law:
        each, first, last, advisory, body = parts
        return tree.Law(span, id, citation.text, each, first, last, advisory is not None, body)

    def law_by_hand(self, span: Span, id: tree.Name, citation: tree.Text) -> tree.Law:
        return tree.Law(span, id, citation.text)

    def inspection(self, span: Span, section: tree.Expr, word: Token, name: tree.Name) -> tree.Inspection:
        return tree.Inspection(span, section, str(word), name)

    def for_any(self, span: Span, *targets: tree.Expr) -> tree.ForAny:
        return tree.ForAny(span, targets)

    def expect_relative(self, span: Span, claim: tree.Expr, share: tree.Expr) -> tree.Expect:
        return tree.Expect(span, claim, share, is_relative=True)

    def expect_digits(self, span: Span, value: tree.Expr, digits: tree.Expr) -> tree.Expect:
        return tree.Expect(span, value, digits=digits)

    def expect_fault(self, span: Span, value: tree.Expr, words: tree.Text | None) -> tree.Expect:
        return tree.Expect(span, value, fault=words.text if words else "")
