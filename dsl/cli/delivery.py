"""Sends a command's results to standard output or to the file that `--out` names."""

import sys
from collections.abc import Iterable
from pathlib import Path

from ..diagnostics import plan_error
from ..progress import stage
from ..reports.saving import Saving, format_for, save
from ..reports.writers import Writers, as_json
from .options import Common

__all__ = ["as_json", "chosen_format", "deliver"]


def chosen_format(common: Common, formats: Iterable[str]) -> str:
    """Worth calling before a long run, so that a wrong ending is refused at once."""
    format = format_for(common.out, common.format, formats)
    if format in ("xlsx", "parquet") and not common.out:
        raise plan_error(
            Saving.ENDING, f"{format} is written to a file", None, f"add `--out result.{format}`"
        )
    return format


def deliver(common: Common, writers: Writers, inputs: Iterable[Path]) -> None:
    format = chosen_format(common, writers)
    with stage("writing the results"):
        content = writers[format]()
    if common.out:
        save(common.out, content, format, inputs)
    elif format == "table" and isinstance(content, str):
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(content if "─".encode(encoding, "ignore") else content.replace("─", "-"))
    else:  # Programs read these, so they are UTF-8 whatever the console is.
        sys.stdout.flush()
        sys.stdout.buffer.write(content if isinstance(content, bytes) else content.encode())
    sys.stdout.flush()
