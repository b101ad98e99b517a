"""Messages and progress, which go to standard error."""

import math
import sys
import time
from collections.abc import Iterable

from ..diagnostics import Code, Diagnostic, distinct, plan_error
from ..runtime.interpreter import Progress

_QUIET_SECONDS = 2.0
_WIDTH = 24


class Strictness(Code):
    WARNED = "N763"


def say(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        print(f"{diagnostic}\n", file=sys.stderr)


class Warnings:
    """Says each warning of a command once, and remembers it for `--strict`."""

    def __init__(self, *, strict: bool) -> None:
        self._strict = strict
        self._said: list[Diagnostic] = []

    def say(self, diagnostics: Iterable[Diagnostic]) -> None:
        said = len(self._said)
        self._said = distinct([*self._said, *diagnostics])
        say(self._said[said:])

    def stop_if_strict(self, others: int = 0) -> None:
        """`others` counts the warnings that a command shows among its results."""
        count = others + sum(each.severity == "warning" for each in self._said)
        if self._strict and count:
            message = "`--strict` allows no warning, and there " + (
                "is one" if count == 1 else f"are {count}"
            )
            raise plan_error(
                Strictness.WARNED, message, None, "write one of the readings that each hint shows"
            )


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
