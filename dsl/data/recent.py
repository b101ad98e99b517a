"""Files that were read a moment ago, so that designs and repeated runs do not read them again."""

import hashlib
import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

from attrs import evolve

from ..diagnostics import Diagnostic
from ..progress import stage
from .spec import ColumnSpec, File

T = TypeVar("T")
_MOST_FILES = 32
_MOST_BYTES = 1 << 20  # Of one file.
_lock = threading.Lock()
_recent: dict[Hashable, Any] = {}


@stage("reading the data")
def read_once(
    source: object, columns: Sequence[ColumnSpec], use: Hashable, read: Callable[[list[Diagnostic]], T]
) -> tuple[T, list[Diagnostic]]:
    """What `read` gives and what it remarks on, unless the same bytes have been read in the same way."""
    notes: list[Diagnostic] = []
    if not isinstance(source, File) or not (digest := _digest(source)):
        return read(notes), notes
    key = digest, use, evolve(source, span=None), repr([evolve(column, span=None) for column in columns])
    found: tuple[T, list[Diagnostic]] = _recent.get(key) or (read(notes), notes)
    # A mark belongs to one plan's text, and a file may be saved while it is read.
    if key not in _recent and not any(note.marks for note in notes) and _digest(source) == digest:
        with _lock:
            _recent[key] = found
            if len(_recent) > _MOST_FILES:
                del _recent[next(iter(_recent))]
    return found


def _digest(file: File) -> bytes | None:
    try:
        is_small = file.path.is_file() and file.path.stat().st_size <= _MOST_BYTES
        return hashlib.sha256(file.path.read_bytes()).digest() if is_small else None
    except (OSError, ValueError):
        return None
