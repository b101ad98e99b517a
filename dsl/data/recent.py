"""Files that were read a moment ago, so that designs and repeated runs do not read them again."""

import hashlib
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from attrs import evolve

from ..diagnostics import Diagnostic
from ..progress import stage
from . import limits
from .spec import ColumnSpec, File

T = TypeVar("T")
_MOST_FILES = 32
_MOST_BYTES = 1 << 20  # Of one file.
_lock = threading.Lock()
_recent: dict[Hashable, Any] = {}
_noted: ContextVar[dict[str, str | None] | None] = ContextVar("files", default=None)


@stage("reading the data")
def read_once(
    source: object, columns: Sequence[ColumnSpec], use: Hashable, read: Callable[[list[Diagnostic]], T]
) -> tuple[T, list[Diagnostic]]:
    """What `read` gives and what it remarks on, unless the same bytes have been read in the same way."""
    notes: list[Diagnostic] = []
    if isinstance(source, File) and (noted := _noted.get()) is not None:
        noted.setdefault(str(source.path), digest_of(source.path))
    if not isinstance(source, File) or not (digest := digest_of(source.path, _MOST_BYTES)):
        return read(notes), notes
    key = digest, use, evolve(source, span=None), repr([evolve(column, span=None) for column in columns])
    found: tuple[T, list[Diagnostic]] = _recent.get(key) or (read(notes), notes)
    # A mark belongs to one plan's text, and a file may be saved while it is read.
    if key not in _recent and not any(note.marks for note in notes) and digest_of(source.path) == digest:
        with _lock:
            _recent[key] = found
            if len(_recent) > _MOST_FILES:
                del _recent[next(iter(_recent))]
    return found


@contextmanager
def noting_files() -> Iterator[dict[str, str | None]]:
    """Gathers the digest of each file that this thread reads meanwhile."""
    noted: dict[str, str | None] = {}
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


def digest_of(path: Path, most_bytes: int = limits.FILE_BYTES) -> str | None:
    """None for a pipe, or for a file that is too large or cannot be read."""
    with suppress(OSError, ValueError):
        if path.is_file() and path.stat().st_size <= most_bytes:
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None
