"""The one type of message that users see, and the exceptions that carry it."""

import difflib
import unicodedata
from collections.abc import Iterable
from enum import Enum
from typing import Literal

from attrs import field, frozen


class Code(Enum):
    """Base of each package's list of stable codes. A code is never reused for another fault."""


@frozen(eq=False)
class Source:
    """The text of a plan file, under the name that messages give it."""

    name: str
    text: str = field(repr=False)
    library: bool = False
    shipped: bool = False  # It is the library's, or an example's.


@frozen
class Span:
    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def doc(self) -> str:
        """The `##` lines that stand directly above this line."""
        text, lines = self.source.text, []
        end = text.rfind("\n", 0, self.start)
        while end >= 0:
            start = text.rfind("\n", 0, end)
            line = text[start + 1 : end].strip()
            if not line.startswith(("##", "＃＃")):
                break
            lines.append(line[2:].strip())
            end = start
        return "\n".join(reversed(lines))

    @property
    def clause(self) -> str:
        """The first line of the comment on this line, or else on the unindented line that it falls under."""
        text, start = self.source.text, self.start - self.column + 1
        while start > 0 and text[start : start + 1].isspace():
            start = text.rfind("\n", 0, start - 1) + 1
        return (self.doc or Span(self.source, start, start).doc).partition("\n")[0]

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


@frozen
class Mark:
    """An underlined piece of source, with a few words beside it."""

    span: Span
    words: str = ""


@frozen
class Diagnostic:
    """One fault or warning. The first mark locates it in a plan; `place` locates it in a data file."""

    code: Code
    message: str
    marks: tuple[Mark, ...] = ()
    hint: str = ""
    notes: tuple[str, ...] = ()
    place: str = ""
    severity: Literal["error", "warning", "note"] = "error"

    def __str__(self) -> str:
        lines = [f"{self.severity}[{self.code.value}]: {self.message}"]
        if self.place:
            lines.append(f"  {self.place}")
        by_line: dict[tuple[Source, int], list[Mark]] = {}
        for mark in self.marks:
            by_line.setdefault((mark.span.source, mark.span.line), []).append(mark)
        for number, marks in enumerate(by_line.values()):
            span = marks[0].span
            lines.append(f"  {span}" + (f', in "{span.clause}"' if number == 0 and span.clause else ""))
            lines.extend(_underlined(marks))
        lines.extend(f"  {note}" for note in self.notes)
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(printable(line) for line in lines)


class NenkinError(Exception):
    """A plan, a file or a request that cannot be used. `diagnostics` holds every fault found."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class PlanError(NenkinError):
    """The plan, or an option given with it, is wrong."""


class DataError(NenkinError):
    """A data file is missing, unreadable or has bad cells."""


class RunError(NenkinError):
    """A value cannot be computed: a key outside a table, a division by zero, a failed requirement."""


def plan_error(code: Code, message: str, span: Span | None, hint: str) -> PlanError:
    return PlanError(Diagnostic(code, message, (Mark(span),) if span else (), hint))


def distinct(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The first of each message at each place, however many members or tests met it."""
    first: dict[object, Diagnostic] = {}
    for each in diagnostics:
        first.setdefault((each.message, each.place, *[str(mark.span) for mark in each.marks]), each)
    return list(first.values())


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint that names the closest spelling, or nothing when none is close."""
    close = difflib.get_close_matches(name, sorted(known), n=1, cutoff=0.7)
    return f"did you mean `{close[0]}`?" if close else ""


def listing(names: Iterable[str], most: int = 12) -> str:
    quoted = [f"`{name}`" for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def how_many(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot drive a terminal."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in text)


def display_width(text: str) -> int:
    """Terminal cells that `text` takes: two for each Japanese character."""
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


_SHOWN = 160  # Characters of a long line that are shown on each side of its first mark.


def _underlined(marks: list[Mark]) -> list[str]:
    first = marks[0].span
    text = first.source.text
    begin = max(text.rfind("\n", 0, first.start) + 1, first.start - _SHOWN)
    line = text[begin : first.start + _SHOWN].partition("\n")[0].replace("\t", " ")
    rows = [f"  {first.line:>4} | {line}".rstrip()]
    for mark in marks:
        start, end = max(mark.span.start - begin, 0), max(mark.span.end - begin, 0)
        indent, carets = display_width(printable(line[:start])), display_width(line[start:end])
        rows.append(f"       | {' ' * indent}{'^' * max(carets, 1)} {mark.words}".rstrip())
    return rows
