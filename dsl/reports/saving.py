"""Writes a file whole or not at all, and never over one that the result was made from."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from ..diagnostics import Code, plan_error


class Saving(Code):
    OVER_AN_INPUT = "N751"
    CANNOT_WRITE = "N752"
    ENDING = "N753"


def save(path: Path, content: bytes, inputs: Iterable[Path]) -> None:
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
