"""Decides, token by token, what the grammar alone cannot: where statements end and which words are names."""

import re
from collections.abc import Container, Iterator

from attrs import frozen
from lark import Token
from lark.parsers.lalr_analysis import Shift
from lark.parsers.lalr_interactive_parser import InteractiveParser

from ..diagnostics import Source, Span, plan_error
from .codes import Syntax

MOST_BRACKETS = 200

# One character stands for one, so that positions in the plain text are positions in the source.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u3000\u00a0\ufeff−–×÷、“”", '   --*/,""'
)
_PIECES = re.compile(
    r'("(?:[^"\\\n]|\\.)*"|#[^\n]*)|[“”＂](?:[^“”＂"\\\n]|\\.)*[“”＂"]|＃[^\n]*|[^\x00-\x7f]'
)

_RESERVED = {"if", "not", "true", "false", "members"}
_AFTER_A_NAME = {"=", "[", "]", ":", ",", ")", ".", "\n", ";", "}"}
_GOES_ON = {"then", "else", "and", "or", "floor", "cap", "round", "otherwise", "provided", "with", "within"}
_GOES_ON |= {"presuming", "hint"}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


@frozen
class _Accepted:
    """The token types that the parser can take next. Its current state alone would list too many."""

    parser: InteractiveParser

    def __contains__(self, type: object) -> bool:
        states = self.parser.parser_state.parse_conf.states
        stack = list(self.parser.parser_state.state_stack)
        while (entry := states[stack[-1]].get(str(type))) is not None:
            action, rule = entry
            if action is Shift:
                return True
            del stack[len(stack) - len(rule.expansion) :]
            stack.append(states[stack[-1]][rule.origin.name][1])
        return False


def plain_text(text: str) -> str:
    """The text with full-width and typographic signs made plain, outside strings and comments."""
    return text if text.isascii() else _PIECES.sub(lambda m: m[1] or m[0].translate(_PLAIN), text)


def resolved(tokens: list[Token], parser: InteractiveParser, source: Source) -> Iterator[Token]:
    """The tokens to feed to `parser`, which must have taken each one before the next is asked for."""
    brackets: list[Token] = []
    end = len(source.text)
    tokens = [*tokens, Token("_NL", "\n", end, 0, 0, 0, 0, end)]
    previous, accepted = tokens[-1], _Accepted(parser)
    for position, token in enumerate(tokens):
        inside = bool(brackets) and brackets[-1].value != "{"
        if token.type == "_NL":
            closes = not inside and "_NL" in accepted and previous.type != "_NL"
            if not closes or _goes_on(tokens, position):
                continue
        elif token.value == "}" and not inside and "_NL" in accepted and previous.type != "_NL":
            yield token.update("_NL")
        elif token.type != "NAME" and token.isidentifier():
            token = token.update(_word_type(token, previous, tokens[position + 1], accepted))
        elif token.type == "NUMBER":
            _refuse_thousands(token, tokens[position + 1 : position + 3], source)
        _track(brackets, token, source)
        previous = token
        yield token
    if brackets:
        hint = f"close it with `{_CLOSERS[brackets[-1]]}`"
        raise plan_error(
            Syntax.UNEXPECTED, "this bracket is never closed", span_of(brackets[-1], source), hint
        )


def span_of(token: Token, source: Source) -> Span:
    return Span(source, token.start_pos or 0, token.end_pos or 0)


def _word_type(word: Token, previous: Token, following: Token, accepted: Container[str]) -> str:
    if word.type not in accepted:
        return "NAME"
    if "NAME" not in accepted or word in _RESERVED or previous.type == "NUMBER":
        return word.type
    is_name = not following.isidentifier() if word in ("the", "every") else following in _AFTER_A_NAME
    return "NAME" if is_name else word.type


def _goes_on(tokens: list[Token], position: int) -> bool:
    """Whether the next line starts with something that can only continue this one."""
    while position < len(tokens) and tokens[position] == "\n":
        position += 1
    if position + 1 >= len(tokens):
        return False
    first, second = tokens[position], tokens[position + 1]
    if first == "-":  # A table's row may start with a negative key.
        return first.end_pos != second.start_pos
    if first in _GOES_ON:
        return second not in ("=", ":", "[")
    return first in ("+", "*", "/") or first.type == "COMPARE"


def _refuse_thousands(number: Token, following: list[Token], source: Source) -> None:
    # In a list or a table's row, `1,500` would pass unnoticed as two numbers.
    if len(following) < 2 or following[0] != "," or not re.fullmatch(r"[0-9]{1,3}", number):
        return
    rest = following[1]
    if rest.start_pos == (number.end_pos or 0) + 1 and re.fullmatch(r"[0-9]{3}(\.[0-9]+)?", rest):
        span = Span(source, number.start_pos or 0, rest.end_pos or 0)
        whole = re.match(r"[0-9]+(,[0-9]{3})+(\.[0-9]+)?", source.text[span.start :])
        mended = (whole[0] if whole else span.text).replace(",", "_")
        hint = f"write `{mended}` for one number, or put a space after the comma for two"
        raise plan_error(Syntax.THOUSANDS, "a comma does not separate thousands in a plan", span, hint)


def _track(brackets: list[Token], token: Token, source: Source) -> None:
    if token.value in _CLOSERS:
        brackets.append(token)
        if len(brackets) > MOST_BRACKETS:
            message = f"brackets are nested more than {MOST_BRACKETS} deep"
            raise plan_error(Syntax.TOO_DEEP, message, span_of(token, source), "name some of the parts")
    elif brackets and token.value == _CLOSERS[brackets[-1].value]:
        brackets.pop()
