"""What is kept on disk between runs: plain JSON in the user's cache folder, under a digest of all that made it.

An entry that is missing, damaged or unwritable is simply made again, so the cache never changes an answer.
"""

import contextlib
import hashlib
import json
import os
import sys
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs
from attrs import frozen

MOST_BYTES = 32 << 20
MOST_ENTRIES = 4000
_ENTRY = "?" * 64 + ".entry*"
_PACKAGE = Path(__file__).parent


def folder() -> Path | None:
    """`NENKIN_CACHE` names another folder, or is `off`."""
    named = os.environ.get("NENKIN_CACHE")
    if named and named.lower() == "off":
        return None
    return Path(named) if named else platformdirs.user_cache_path("nenkin", appauthor=False)


@frozen
class Entry:
    key: str  # All that its content depends on, apart from this package's own code.
    code: str = "."  # The part of the package that makes it.

    def read(self) -> Any:
        """Its content, or None."""
        with contextlib.suppress(OSError):
            if path := self._path():
                seal, _, text = path.read_bytes().partition(b"\n")
                if seal == _seal(path, text):
                    with contextlib.suppress(OSError):
                        path.touch()
                    return json.loads(text)
        return None

    def write(self, content: Any) -> None:
        with contextlib.suppress(OSError):
            if path := self._path():
                text = json.dumps(content, separators=(",", ":")).encode()
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                unfinished = path.with_suffix(f".entry{os.urandom(8).hex()}")
                unfinished.write_bytes(_seal(path, text) + b"\n" + text)
                unfinished.replace(path)
                _drop_oldest(path.parent)

    def _path(self) -> Path | None:
        home, text = folder(), f"{sys.version}\n{source_digest(self.code)}\n{self.key}"
        return home and home / f"{hashlib.sha256(text.encode(errors='surrogatepass')).hexdigest()}.entry"


def _seal(path: Path, text: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + text).hexdigest().encode()


@cache
def source_digest(code: str) -> str:
    """A digest of the source itself, since a checkout changes while its version number does not."""
    digest = hashlib.sha256()
    for path in sorted((_PACKAGE / code).rglob("*.*"), key=lambda path: path.parts):
        if path.suffix == ".pyc" or not path.is_file():
            continue
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _drop_oldest(home: Path) -> None:
    entries = sorted(((path.stat(), path) for path in home.glob(_ENTRY)), key=lambda each: -each[0].st_mtime)
    size = 0
    for count, (status, path) in enumerate(entries, 1):
        size += status.st_size
        if size > MOST_BYTES or count > MOST_ENTRIES:
            path.unlink()
