"""Between offsets in a text and the protocol's lines and columns."""

import re
from bisect import bisect_right
from itertools import accumulate

from lsprotocol import types
from pygls.workspace import PositionCodec


class Positions:
    """Only "\\n" ends a line. The codec says what a column counts: UTF-16 units, unless the editor asks."""

    def __init__(self, text: str, codec: PositionCodec) -> None:
        self._text, self._units = text, codec.client_num_units
        self._starts = [0, *(found.end() for found in re.finditer("\n", text))]

    def offset(self, position: types.Position) -> int:
        if position.line >= len(self._starts):
            return len(self._text)
        start = self._starts[position.line]
        line = self._text[start : start + position.character].partition("\n")[0]
        return start + bisect_right(list(accumulate(map(self._units, line))), position.character)

    def position(self, offset: int) -> types.Position:
        line = bisect_right(self._starts, offset) - 1
        return types.Position(line, self._units(self._text[self._starts[line] : offset]))

    def range(self, start: int, end: int) -> types.Range:
        return types.Range(self.position(start), self.position(end))


def moved(offset: int, text: str, other: str) -> int:
    """The offset in `other` of the same line and column, or of that line's end."""
    line, column = text.count("\n", 0, offset), offset - text.rfind("\n", 0, offset) - 1
    *above, last = other.split("\n")[: line + 1]
    return sum(len(each) + 1 for each in above) + min(column, len(last))
