"""Lays a plan out. The author's line breaks stay; indentation, spacing and alignment are decided here."""

from collections.abc import Container
from itertools import pairwise

from attrs import define, evolve, field

from ..diagnostics import Code, PlanError, Source, plan_error
from . import tree
from .alignment import align
from .lines import CLOSERS, OPENERS, Line, Word, read_lines
from .parser import parse
from .walking import nodes

_INDENT = "  "
_HAVE_AN_ELSE = ("if", "provided", "require", "presuming", "presume")


class Formatting(Code):
    WOULD_CHANGE = "N840"


@define
class _Bracket:
    """An open bracket, or the file."""

    word: Word | None
    depth: int  # That of its closing bracket.
    statement: int = 0  # The depth of the statement that is being read in it.
    running: int = 0  # The depth of a line that goes on from the one above.
    in_branch: bool = False  # The line above starts with `if`, `then` or `else`.
    conditions: list[int] = field(factory=list)  # The depth of each `else` that is still to come.


def formatted(source: Source) -> str:
    """The source in the one layout. It is read again, and refused unless it says the same."""
    found = list(nodes(parse(source)))
    kinds = {n.span.start: type(n) for n in found if isinstance(n, tree.Row | tree.Assignment | tree.Column)}
    lines = read_lines(source)
    said = _substance(lines)
    lines = _without_spare_blanks(lines)
    _indent(lines)
    _space(lines, _types_with_options(found))
    align(lines, kinds)
    text = "".join(f"{_written(line)}\n" for line in lines)
    if text != source.text and not _says(evolve(source, text=text), said):
        message = f"laying out `{source.name}` would change what it says, so it is left as it is"
        raise plan_error(
            Formatting.WOULD_CHANGE, message, None, "this is a fault in nenkin: please report it"
        )
    return text


def _substance(lines: list[Line]) -> list[object]:
    """All that the parser is given, and each comment with whether it touches the line below."""
    said: list[object] = []
    for line, below in pairwise([*lines, Line()]):
        said += [(word.text, word.role, word.starts_statement) for word in line.words]
        if line.comment:
            said.append((line.comment, bool(line.words) or not (below.is_blank or _closes(below))))
    return said


def _says(source: Source, said: list[object]) -> bool:
    try:
        parse(source)
    except PlanError:
        return False
    return _substance(read_lines(source)) == said


def _closes(line: Line) -> bool:
    return bool(line.words) and line.words[0].role in CLOSERS


def _without_spare_blanks(lines: list[Line]) -> list[Line]:
    kept: list[Line] = []
    for above, line in pairwise([Line(), *lines]):
        if line.is_blank:
            continue
        if above.is_blank and kept and not _closes(line):
            opens = kept[-1].words and kept[-1].words[-1].role in OPENERS
            kept += [] if opens else [Line()]
        kept.append(line)
    return kept


def _indent(lines: list[Line]) -> None:
    brackets, comments = [_Bracket(None, -1)], []
    previous, anchor = "", 0
    for line in lines:
        if not line.words:
            comments.append(line)
            continue
        line.block = brackets[-1].word
        anchor = line.depth = _depth(line.words[0], brackets[-1], previous, anchor)
        brackets[-1].in_branch = line.words[0].role in ("if", "then", "else")
        for comment in comments:
            comment.depth = line.depth + _closes(line)
        comments.clear()
        for word in line.words:
            inside = brackets[-1]
            if word.starts_statement and word.role not in CLOSERS:
                inside.statement, inside.running, inside.conditions = anchor, anchor + 1, []
            if word.role in OPENERS:
                # A block belongs to its statement, however many lines the statement's head takes.
                depth = inside.statement if word.role == "{" and previous != "with" else anchor
                brackets.append(_Bracket(word, depth, depth + 1, depth + 1))
            elif word.role in CLOSERS:
                anchor = brackets.pop().depth
            elif word.role in _HAVE_AN_ELSE:
                inside.conditions.append(inside.running)
            elif word.role == "else" and inside.conditions:
                inside.conditions.pop()
            previous = word.role


def _depth(first: Word, inside: _Bracket, previous: str, above: int) -> int:
    if first.role in CLOSERS:
        return inside.depth
    if first.starts_statement:
        return inside.depth + 1
    if first.role in ("then", "else") and inside.conditions:
        inside.running = inside.conditions[-1]
    elif previous == "," and inside.word and inside.word.role != "{":
        inside.running = inside.depth + 1
    elif previous in ("then", "else"):
        inside.running = above + 1
    elif inside.in_branch:
        inside.running += 1
    return inside.running


def _types_with_options(found: list[object]) -> set[int]:
    """Where the types end that a column's options follow, as in `yen (scale: 1000)`, which is not a call."""
    return {node.type.span.end for node in found if isinstance(node, tree.Column) and node.options}


def _space(lines: list[Line], type_ends: Container[int]) -> None:
    words = [word for line in lines for word in line.words]
    signs = {
        word
        for before, word in pairwise(words)
        if word.role in ("-", "+") and (word.starts_statement or not before.ends_value)
    }
    for line in lines:
        for left, right in pairwise(line.words):
            is_applied = (
                right.role in ("(", "[")
                and left.role in ("NAME", ")", "]")
                and left.start + len(left.text) not in type_ends
            )
            touches = (
                left in signs
                or left.role in ("(", "[", ".")
                or right.role in (")", "]", ".", ",", ":", ";")
                or (left.role, right.role) == ("{", "}")
            )
            right.gap = 0 if is_applied or touches else 1


def _written(line: Line) -> str:
    words = "".join(" " * word.gap + word.text for word in line.words)
    return "" if line.is_blank else _INDENT * line.depth + words + " " * line.comment_gap + line.comment
