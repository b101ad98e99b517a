"""Formats a plan file, keeping its encoding, its line ends and its permissions."""

import contextlib
import os
import re
from pathlib import Path

from ..compiler.loading.modules import MOST_PLAN_BYTES
from ..data.sources.text import decode, read_bytes
from ..diagnostics import Source, plan_error
from ..reports.saving import Saving, save
from ..syntax.formatter import formatted
from .codes import Authoring


def format_file(path: Path, *, write: bool) -> bool:
    """Whether the file's layout was not the standard one."""
    data = read_bytes(path, str(path), MOST_PLAN_BYTES)
    text, encoding = decode(data, str(path))
    laid_out = formatted(Source(str(path), text))
    if write and laid_out != text:
        _replace(path, _encoded_like(data, encoding, laid_out, path))
    return laid_out != text


def _encoded_like(data: bytes, encoding: str, text: str, path: Path) -> bytes:
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if data.startswith(b"\xff") else "-be"
    old = data.decode(encoding)
    if old.encode(encoding) != data:  # Shift-JIS has two codes for some characters.
        message = (
            f"`{path}` is in {encoding}, and some of its characters would not be written back as they are"
        )
        raise plan_error(Authoring.NOT_KEPT, message, None, "save it as UTF-8")
    line_end = re.search(r"\r*\n|\r", old)
    mark = "\ufeff" if old.startswith("\ufeff") else ""
    return (mark + text.replace("\n", line_end[0][-2:] if line_end else "\n")).encode(encoding)


def _replace(path: Path, content: bytes) -> None:
    status = path.stat()
    if not status.st_mode & 0o222 or not os.access(path, os.W_OK):
        raise plan_error(
            Saving.CANNOT_WRITE, f"cannot write `{path}`: it is read-only", None, "make it writable"
        )
    save(path, content, "plan", ())
    with contextlib.suppress(OSError):  # Not every file system has permissions.
        path.chmod(status.st_mode)
