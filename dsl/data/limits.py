"""How much the reader takes on. docs/data.md states each limit."""

from ..diagnostics import DataError, Diagnostic
from .codes import DataCode

FILE_BYTES = 2**30
TEXT_BYTES = 2**24
XML_BYTES = 2**24
UNPACKED_BYTES = 2**29
COLUMNS = 16_384
TEXT_CELLS = 100_000_000
SHEET_CELLS = 20_000_000
TABLE_CELLS = 25_000_000
HEAD_ROWS = 100  # The header must be among these.
FAULTS_SHOWN = 20


def within(found: int, most: int, what: str, place: str, hint: str) -> None:
    if found > most:
        message = f"too many {what}: {found:,}, and the limit is {most:,}"
        raise DataError(Diagnostic(DataCode.TOO_LARGE, message, hint=hint, place=place))
