"""Writes a file whole or not at all, and never over one that the result was made from."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from ..diagnostics import Code, listing, plan_error


class Saving(Code):
    OVER_AN_INPUT = "N751"
    CANNOT_WRITE = "N752"
    ENDING = "N753"


_ENDINGS = {"table": ".txt", "junit": ".xml", "latex": ".tex"}


def format_for(path: Path | None, asked: str | None, formats: Iterable[str]) -> str:
    endings = {_ENDINGS.get(name, f".{name}"): name for name in formats}
    by_ending = endings.get(path.suffix.lower()) if path else None
    if asked and asked not in endings.values():
        message = f"this command cannot write {asked}"
        raise plan_error(Saving.ENDING, message, None, f"it writes {listing(endings.values())}")
    if path and not (by_ending or asked):
        raise plan_error(
            Saving.ENDING,
            f"cannot tell what to write to `{path}`",
            None,
            f"end it with one of {listing(endings)}",
        )
    if asked and by_ending not in (None, "table", asked):
        raise plan_error(
            Saving.ENDING,
            f"`--format {asked}` does not fit `{path}`",
            None,
            "leave out `--format`",
        )
    return asked or by_ending or "table"


def save(path: Path, content: str | bytes, format: str, inputs: Iterable[Path]) -> None:
    if isinstance(content, str):
        # Japanese Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark.
        content = content.encode("utf-8-sig" if format == "csv" else "utf-8")
    if os.path.exists(path) and any(os.path.exists(other) and path.samefile(other) for other in inputs):
        raise plan_error(
            Saving.OVER_AN_INPUT, f"`{path}` is an input of this run", None, "give `--out` another name"
        )
    try:
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise IsADirectoryError(0, "it is not a plain file")
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".nenkin-") as scratch:
            whole = Path(scratch, "part")
            whole.write_bytes(content)
            whole.replace(target)
    except OSError as error:
        message = f"cannot write `{path}`: {(error.strerror or str(error)).lower()}"
        raise plan_error(
            Saving.CANNOT_WRITE, message, None, "check the folder, and that the file is not open elsewhere"
        ) from None
