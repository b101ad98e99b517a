"""Text to syntax tree, with Lark's faults put in a plan writer's words."""

import contextlib
import re
import unicodedata
from typing import Any

from lark import Token
from lark.exceptions import UnexpectedCharacters, UnexpectedToken

from ..diagnostics import Diagnostic, PlanError, Source, Span, listing, plan_error
from . import tree
from .codes import Syntax
from .driver import Driver
from .lalr import cached, machine
from .storing import restored, stored
from .tokens import plain_text, resolved, span_of

_MOST_FAULTS = 10
_WORTH_KEEPING = 500  # Characters.
_DESCRIBED = {
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "text in double quotes",
    "DATE": "a date",
    "_NL": "the end of the line",
    "COMPARE": "a comparison",
}


def parse_kept(source: Source) -> tuple[tree.Statement, ...]:
    """As `parse`, but a text that is long enough to repay it is parsed only once."""
    if len(source.text) < _WORTH_KEEPING:
        return parse(source)
    entry = cached(f"tree\n{source.text}")
    with contextlib.suppress(RecursionError):  # A very deep formula is parsed each time.
        if content := entry.read():
            return tuple(restored(content, source))
    statements = parse(source)
    with contextlib.suppress(RecursionError):
        entry.write(stored(statements))
    return statements


def parse(source: Source) -> tuple[tree.Statement, ...]:
    """A file's statements. After a fault, the statements that follow are still read for more."""
    text = plain_text(source.text)
    faults: list[Diagnostic] = []
    statements: tuple[tree.Statement, ...] = ()
    while len(faults) < _MOST_FAULTS:
        try:
            statements = _parse(text, source, "start")
            break
        except PlanError as error:
            faults.extend(error.diagnostics)
            shorter = _without_statement(text, faults[-1].marks[0].span.start)
            if shorter == text:
                break
            text = shorter
    if faults:
        raise PlanError(*sorted(faults, key=lambda fault: fault.marks[0].span.start))
    return statements


def parse_expression(source: Source) -> tree.Expr:
    expression: tree.Expr = _parse(plain_text(source.text), source, "literal")
    return expression


def essence(span: Span) -> list[str]:
    """The words and signs of a piece of source, without its comments and layout."""
    return [
        token.replace("_", "") if token.type == "NUMBER" else str(token)
        for token in lex(plain_text(span.text), span.source)
        if token.type != "_NL"
    ]


def lex(text: str, source: Source) -> list[Token]:
    try:
        return list(machine().parse_interactive(text, "start").lexer_thread.lex(None))  # type: ignore[no-untyped-call]
    except UnexpectedCharacters as error:
        raise _bad_character(Span(source, error.pos_in_stream or 0, (error.pos_in_stream or 0) + 1)) from None


def _parse(text: str, source: Source, start: str) -> Any:
    parser = machine().parse_interactive("", start)
    driver = Driver(parser, source)
    last = Token("_NL", "\n", 0, 0, 0, 0, 0, 0)
    try:
        for token in resolved(lex(text, source), parser, source):
            driver.feed(token)
            last = token
        return driver.result(last)
    except UnexpectedToken as error:
        raise _unexpected(error.token, last, error.expected, source) from None


def _without_statement(text: str, position: int) -> str:
    """The text with the unindented statement around `position` blanked out."""
    start = end = offset = 0
    for line in text.splitlines(keepends=True):
        if line[0].isalpha():
            if offset > position:
                break
            start = offset
        end = offset = offset + len(line)
    return text[:start] + "".join(c if c == "\n" else " " for c in text[start:end]) + text[end:]


def _bad_character(span: Span) -> PlanError:
    character = span.text
    if character in '"“”＂':
        return plan_error(
            Syntax.CHARACTER, "this text has no closing quote", span, 'end it with `"` on this line'
        )
    hints = {
        "%": "write a rate with no space, as `5%`",
        "'": "text goes in double quotes",
        "¥": "write money as `300_000 yen`",
        "￥": "write money as `300_000 yen`",
        "≤": "write `<=`",
        "≥": "write `>=`",
    }
    name = unicodedata.name(character, "a control character").lower()
    message = f"the character `{character}` ({name}, U+{ord(character):04X}) has no meaning in a plan"
    return plan_error(
        Syntax.CHARACTER, message, span, hints.get(character, "remove it, or put it in a # comment")
    )


def _left_side_hint(fault: Span) -> str:
    """For a statement that starts with a formula where only a name, or a name with its axes, can stand."""
    text = plain_text(fault.source.text)
    start = max(text.rfind(sign, 0, fault.start) for sign in "\n;{") + 1
    line = re.split(r"[\n;#]", text[start:])[0].strip()
    if fault.text == ":" and (found := re.match(r"(?:\w+ +)?(\w+)\[[^]]*?(\w+): *([^],]+)[^=]*=(?!=)", line)):
        name, axis, label = found.groups()
        if not line.startswith(("input ", "given ", "expect ")):
            return (
                f"on the left, brackets hold a label or an axis: `{name}[{label}] = ...` beside a clause that names"
                f" the axis, or `{name}[{axis} from {label} to {label}] = ...`"
            )
    if found := re.fullmatch(r"output +(?:\w+ *, *)*((?:\w+\.)*(\w+)(?:\[[^]]*\])?)(?: *,[^=]*)?", line):
        formula, name = found.groups()
        if formula != name:
            name = name if "." in formula else "result"
            return f"`output` lists names with no dots or brackets; write `output {name} = {formula}`"
    if found := re.match(r"(?:override +)?(\w+)\.(\w+) *=(?!=)", line):
        section, setting = found.groups()
        if fault.text == ".":
            return f"a setting goes in its section; in a variant, write `override {section} {{ {setting} = ... }}`"
    return ""


def _unexpected(token: Token, previous: Token, expected: set[str], source: Source) -> PlanError:
    if token.type in ("$END", "_NL"):
        span, found = span_of(previous, source), "the statement stops short"
    else:
        span = span_of(token, source)
        found = f"`{span.text}` is not expected here"
    if advice := _left_side_hint(span):
        hint = advice
    elif token == "=" and "WITH" in expected:
        hint = "compare with `==`; if this line starts a new rule, finish the one above"
    elif previous == "}" and "WITH" in expected:
        hint = "to go on from `x with { ... }`, put it in brackets"
    elif token == "*" and previous == "*":
        hint = "write a power as `a ^ b`"
    elif {"NUMBER", "LPAR"} <= expected:
        hint = "a value should follow, such as a number or a name"
    elif {"WITH", "STAR"} & expected and token.type in ("NAME", "NUMBER", "LPAR"):
        hint = "put an operator such as `*` between two values"
    elif "WITH" in expected or "STAR" in expected:
        hint = "look for an unclosed bracket, or an `if` without its `then` and `else`"
    elif "FUNCTION" in expected:
        hint = "a statement starts with a name, or a word such as `input` or `table`"
    else:
        described = [_DESCRIBED[name] for name in sorted(expected) if name in _DESCRIBED]
        signs = [t.pattern.value for t in machine().terminals if t.name in expected - _DESCRIBED.keys()]
        hint = "write " + " or ".join(filter(None, [*described, listing(sorted(signs))]))
    return plan_error(Syntax.UNEXPECTED, found, span, hint)
