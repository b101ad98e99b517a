"""Makes half-typed text parse, by blanking out what cannot be read. What is left keeps its line and column."""

import re

from ..diagnostics import PlanError, Source
from .parser import parse
from .tokens import plain_text

_MOST_NESTING = 8
_MOST_DEFAULTS = 10  # A function's own `=` comes after those of its parameters.
_HIDDEN = re.compile(r'"(?:[^"\\\n]|\\.)*"?|#[^\n]*')


def salvaged(text: str) -> str:
    return text if _parses(text) else _statements(text, "", 0)


def skeleton(text: str) -> str:
    """The text in plain signs, with spaces for its comments and double quotes for all of a string."""
    return _HIDDEN.sub(lambda found: (" " if found[0][0] == "#" else '"') * len(found[0]), plain_text(text))


def blanked(text: str) -> str:
    return re.sub(".", " ", text)


def _parses(text: str) -> bool:
    try:
        parse(Source("", text))
    except PlanError:
        return False
    return True


def _statements(text: str, heads: str, depth: int) -> str:
    """`heads` opens the `depth` blocks that the text stands in."""
    return "\n".join(_mended("\n".join(lines), heads, depth) for lines in _by_indentation(text, depth))


def _by_indentation(text: str, depth: int) -> list[list[str]]:
    """Brackets cannot be trusted, so a statement is a line and the deeper lines below it."""
    statements: list[list[str]] = []
    margin = None
    for number, (line, bare) in enumerate(zip(text.split("\n"), skeleton(text).split("\n"), strict=True)):
        indent, first = len(line) - len(line.lstrip()), bare.strip()[:1]
        is_closer = first in ("}", ")", "]") and indent == margin
        if margin is not None and (indent > margin or is_closer or not first):
            statements[-1].append(line)
        else:
            statements.append([line])
            margin = indent if first and (number or not depth) else None
    return statements


def _mended(text: str, heads: str, depth: int) -> str:
    def fits(statement: str) -> bool:
        return _parses(f"{heads}{statement}\n" + "}\n" * depth)

    if fits(text):
        return text
    bare = skeleton(text)
    # Comments after the statement's last line belong to the next statement.
    if comments := re.compile(r"\n[^\S\n]*[#＃]").search(text, len(bare.rstrip())):
        return _mended(text[: comments.start()], heads, depth) + text[comments.start() :]
    start = bare.find("{") + 1
    if start and depth < _MOST_NESTING and fits(f"{text[:start]}}}"):
        is_closed = bare.rstrip().endswith("}") and bare.count("{") <= bare.count("}")
        end = bare.rindex("}") if is_closed else len(bare.rstrip())
        inside = _statements(text[start:end], f"{heads}{text[:start]}\n", depth + 1)
        mended = text[:start] + inside + (text[end:] if is_closed else blanked(text[end:]) + "}")
        if fits(mended):
            return mended
    # With a value at its very end, the statement still defines its name, and still holds the cursor.
    last_line = text.find("\n", len(bare.rstrip()))
    end = len(text) if last_line < 0 or bare.rstrip().endswith("=") else last_line
    for equals in list(re.finditer("(?<![=<>!])=(?!=)", bare))[:_MOST_DEFAULTS]:
        if fits(mended := f"{text[: equals.end()]}{blanked(text[equals.end() : end])}0{text[end:]}"):
            return mended
    return blanked(text)
