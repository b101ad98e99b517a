"""Lines up tables, settings, members' columns and comments, by the width that text takes on screen."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import accumulate, groupby

from attrs import define

from ..diagnostics import display_width
from . import tree
from .lines import CLOSERS, OPENERS, Line, Word

_COMMENT_GAP = 2
_LITERAL = {"-", "+", "NUMBER", "DATE", "NAME", "TRUE", "FALSE", "per"}
Phrase = list[Word]


class _Ruler:
    """Where a line's words stand. It is padded from left to right."""

    def __init__(self, line: Line) -> None:
        self._starts, self._padding, column = {}, 0, 0
        for word in line.words:
            self._starts[word] = column = column + word.gap
            column += display_width(word.text)

    def start(self, word: Word) -> int:
        return self._starts[word] + self._padding

    def end(self, word: Word) -> int:
        return self.start(word) + display_width(word.text)

    def pad(self, word: Word, spaces: int) -> None:
        word.gap += spaces
        self._padding += spaces


@define
class _Row:
    ruler: _Ruler
    keys: list[Phrase]  # None in the `columns` line.
    cells: list[Phrase]


def align(lines: list[Line], kinds: Mapping[int, type]) -> None:
    """`kinds` says what starts at a position. A blank line parts settings and columns, but not a table's rows."""
    tables: dict[Word | None, list[_Row]] = defaultdict(list)
    runs: dict[object, list[tuple[_Ruler, Phrase]]] = defaultdict(list)
    paragraph = 0
    for line in lines:
        paragraph += line.is_blank
        if not line.words or _holds_several(line):
            continue
        kind, roles = kinds.get(line.words[0].start), [word.role for word in line.words]
        if kind is tree.Row or roles[0] == "columns":
            tables[line.block] += _row(line)
        elif kind is tree.Assignment and "=" in roles:
            runs[line.block, paragraph].append((_Ruler(line), line.words[roles.index("=") :]))
        elif head := _head_before_label(line):
            runs[line.block, paragraph, head].append((_Ruler(line), line.words[roles.index("=") :]))
        elif kind is tree.Column and len(roles) > 2:
            runs[line.block, paragraph].append((_Ruler(line), line.words[2:]))
    for run in runs.values():
        _left(run)
    for rows in tables.values():
        _table(rows)
    _comments(lines)


def _head_before_label(line: Line) -> tuple[str, ...]:
    """For a clause such as `fund[entry_age] = ...`, what it shares with those for the other labels."""
    roles = [word.role for word in line.words]
    head = roles[: roles.index("=")] if "=" in roles and line.words[0].starts_statement else []
    is_clause = head[:2] == ["NAME", "["] and head[-3:] in (["[", "NAME", "]"], [",", "NAME", "]"])
    return tuple(word.text for word in line.words[: len(head) - 2]) if is_clause else ()


def _holds_several(line: Line) -> bool:
    depths = accumulate((word.role in OPENERS) - (word.role in CLOSERS) for word in line.words[:-1])
    return any(word.role == ";" and depth <= 0 for word, depth in zip(line.words, depths, strict=False))


def _row(line: Line) -> list[_Row]:
    """Nothing for a line that holds only a part of a row's keys."""
    is_heading = line.words[0].role == "columns"
    keys: list[Phrase] = []
    cells: list[Phrase] = [[]]
    depth = 0
    for word in line.words[is_heading:]:
        depth += (word.role in OPENERS) - (word.role in CLOSERS)
        if depth < 0 or (word.role == ";" and not depth):
            break
        if word.role == ":" and not depth:
            keys, cells = cells, [[]]
        elif word.role == "," and not depth:
            cells.append([])
        else:
            cells[-1].append(word)
    is_whole = is_heading or (keys and all(keys))
    return [_Row(_Ruler(line), keys, [cell for cell in cells if cell])] if is_whole else []


def _table(rows: list[_Row]) -> None:
    for place in range(max((len(row.keys) for row in rows), default=0)):
        keys = [(row.ruler, row.keys[place]) for row in rows if place < len(row.keys)]
        _left(keys)
        for word in (None, "from", "to"):
            _right((ruler, number) for ruler, key in keys if (number := _number_after(word, key)))
    for place in range(max((len(row.cells) for row in rows), default=0)):
        column = [(row, row.cells[place]) for row in rows if place < len(row.cells)]
        cells = [(row.ruler, cell) for row, cell in column]
        _left(cells)
        if all(_is_literal(cell) for row, cell in column if row.keys):
            _right(cells)


def _number_after(word: str | None, key: Phrase) -> Phrase:
    """The number, with its sign, that follows `word` in a key, or that starts the key."""
    roles = [None, *(each.role for each in key)]
    rest = key[roles.index(word) :] if word in roles else []
    number = rest[: 2 if rest and rest[0].role in ("-", "+") else 1]
    return number if number and number[-1].role == "NUMBER" else []


def _is_literal(cell: Phrase) -> bool:
    return cell[0].role in _LITERAL and all(word.role in _LITERAL - {"-", "+"} for word in cell[1:])


def _left(cells: list[tuple[_Ruler, Phrase]]) -> None:
    edge = max(ruler.start(cell[0]) for ruler, cell in cells)
    for ruler, cell in cells:
        ruler.pad(cell[0], edge - ruler.start(cell[0]))


def _right(cells: Iterable[tuple[_Ruler, Phrase]]) -> None:
    cells = list(cells)
    edge = max((ruler.end(cell[-1]) for ruler, cell in cells), default=0)
    for ruler, cell in cells:
        ruler.pad(cell[0], edge - ruler.end(cell[-1]))


def _comments(lines: list[Line]) -> None:
    for (is_trailing, _), run in groupby(lines, lambda line: (bool(line.words and line.comment), line.depth)):
        if is_trailing:
            ends = {line: _Ruler(line).end(line.words[-1]) for line in run}
            edge = max(ends.values()) + _COMMENT_GAP
            for line, end in ends.items():
                line.comment_gap = edge - end
