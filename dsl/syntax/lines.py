"""A plan's text as lines of words, each with the part that the parser gave it."""

from __future__ import annotations

import re

from attrs import define, field

from ..diagnostics import Source
from .lalr import machine
from .parser import lex
from .tokens import plain_text, resolved

OPENERS, CLOSERS = ("(", "[", "{"), (")", "]", "}")
_VALUES = ("NAME", "NUMBER", "DATE", "STRING", "TRUE", "FALSE")


@define(eq=False)
class Word:
    """A name, a keyword, a literal or a sign."""

    text: str  # As it was written, full-width or not.
    role: str  # A keyword or a sign in its plain spelling; otherwise NAME, NUMBER, DATE or STRING.
    start: int
    is_value: bool
    starts_statement: bool
    gap: int = 0  # The spaces before it.

    @property
    def ends_value(self) -> bool:
        return self.is_value or self.role in CLOSERS


@define(eq=False)
class Line:
    words: list[Word] = field(factory=list)
    comment: str = ""
    depth: int = 0
    block: Word | None = None  # The bracket that it stands in.
    comment_gap: int = 0

    @property
    def is_blank(self) -> bool:
        return not (self.words or self.comment)


def read_lines(source: Source) -> list[Line]:
    """The source must parse."""
    plain = plain_text(source.text)
    tokens = lex(plain, source)
    parser = machine().parse_interactive("", "start")
    types, starts, is_next = {}, set(), True
    for token in resolved(tokens, parser, source):
        parser.feed_token(token)
        types[token.start_pos] = token.type
        if is_next:
            starts.add(token.start_pos)
        is_next = token.type == "_NL" or token == "{"

    lines, position = [Line()], 0
    for start, end in [*((t.start_pos or 0, t.end_pos or 0) for t in tokens), (len(plain), len(plain))]:
        if comment := re.search("#.*", plain[position:start]):
            lines[-1].comment = source.text[position + comment.start() : start].rstrip(" \t\u3000")
        position, sign, type = end, plain[start:end], types.get(start, "")
        if sign == "\n":
            lines.append(Line())
        elif sign:
            role = type if type in _VALUES else sign
            lines[-1].words.append(
                Word(source.text[start:end], role, start, type in _VALUES, start in starts)
            )
    return lines
