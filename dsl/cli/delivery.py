"""Sends a command's results to standard output or to the file that `--out` names."""

import json
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from ..diagnostics import listing, plan_error
from ..reports.saving import Saving, save
from .options import Common

Writers = Mapping[str, Callable[[], str | bytes]]  # By format. Only the one that is wanted is called.
_ENDINGS = {"table": ".txt", "junit": ".xml", "latex": ".tex"}


def as_json(content: object) -> str:
    return json.dumps(content, ensure_ascii=False, allow_nan=False) + "\n"


def chosen_format(common: Common, formats: Iterable[str]) -> str:
    """Worth calling before a long run, so that a wrong ending is refused at once."""
    endings = {_ENDINGS.get(name, f".{name}"): name for name in formats}
    by_ending = endings.get(common.out.suffix.lower()) if common.out else None
    if common.format and common.format not in endings.values():
        message = f"this command cannot write {common.format}"
        raise plan_error(Saving.ENDING, message, None, f"it writes {listing(endings.values())}")
    if common.out and not (by_ending or common.format):
        raise plan_error(
            Saving.ENDING,
            f"cannot tell what to write to `{common.out}`",
            None,
            f"end it with one of {listing(endings)}",
        )
    if common.format and by_ending not in (None, "table", common.format):
        raise plan_error(
            Saving.ENDING,
            f"`--format {common.format}` does not fit `{common.out}`",
            None,
            "leave out `--format`",
        )
    return common.format or by_ending or "table"


def deliver(common: Common, writers: Writers, inputs: Iterable[Path]) -> None:
    format = chosen_format(common, writers)
    content = writers[format]()
    if common.out:
        # Japanese Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark.
        encoding = "utf-8-sig" if format == "csv" else "utf-8"
        save(common.out, content if isinstance(content, bytes) else content.encode(encoding), inputs)
    elif format == "table" and isinstance(content, str):
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(content if "─".encode(encoding, "ignore") else content.replace("─", "-"))
    else:  # Programs read these, so they are UTF-8 whatever the console is.
        sys.stdout.flush()
        sys.stdout.buffer.write(content if isinstance(content, bytes) else content.encode())
    sys.stdout.flush()
