"""Messages and progress, which go to standard error."""

import math
import sys
import time
from collections.abc import Iterable

from ..diagnostics import Diagnostic
from ..runtime.interpreter import Progress

_QUIET_SECONDS = 2.0
_WIDTH = 24


def say(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        print(f"{diagnostic}\n", file=sys.stderr)


def remark(text: str) -> None:
    print(text, file=sys.stderr)


def progress_bar() -> Progress:
    """Says nothing in a short run. A terminal gets a bar, and a log a line now and then."""
    due, shown = math.inf, False

    def report(what: str, done: int, total: int) -> None:
        nonlocal due, shown
        due = time.monotonic() + _QUIET_SECONDS if due == math.inf else due
        if done == total:
            print("\r\x1b[K" if shown else "", end="", file=sys.stderr, flush=True)
            due, shown = math.inf, False
        elif time.monotonic() >= due:
            shown = sys.stderr.isatty()
            bar = f"\r[{'#' * (_WIDTH * done // total):<{_WIDTH}}] " if shown else ""
            print(
                f"{bar}{done:,} of {total:,} {what}", end="" if shown else "\n", file=sys.stderr, flush=True
            )
            due = time.monotonic() + (0.1 if shown else 10)

    return report
