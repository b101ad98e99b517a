"""Messages and progress, which go to standard error."""

import shutil
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from ..diagnostics import Code, Diagnostic, distinct, plan_error
from ..progress import WATCH, Watch

QUIET_SECONDS = 1.7


class Strictness(Code):
    WARNED = "N763"


def say(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        remark(f"{diagnostic}\n")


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
    if watch := WATCH.get():
        watch.ended()
    print(text, file=sys.stderr)


class _Progress:
    """A terminal gets one line that changes, and a log a line now and then."""

    def __init__(self) -> None:
        self.watch, self.over = Watch(self._clear), threading.Event()
        self._lock, self._is_drawn = threading.Lock(), False

    def show(self) -> None:
        pause = QUIET_SECONDS
        while not self.over.wait(pause):
            with self._lock, suppress(OSError, ValueError):  # Its stream may have been closed.
                line, pause = self.watch.described(), 0.1
                if line and sys.stderr.isatty():
                    self._is_drawn = True
                    fitted = line[: shutil.get_terminal_size().columns - 1]
                    print(f"\r{fitted}\x1b[K", end="", file=sys.stderr, flush=True)
                elif line:
                    print(f"progress: {line}\n", end="", file=sys.stderr, flush=True)
                    pause = 10 if " left" in line else 2

    def _clear(self) -> None:
        with self._lock:
            if self._is_drawn:
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._is_drawn = False


@contextmanager
def showing_progress() -> Iterator[None]:
    """Another thread does the showing, so it starts on time whatever the work is."""
    progress = _Progress()
    token = WATCH.set(progress.watch)
    thread = threading.Thread(target=progress.show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        progress.over.set()
        thread.join()
        progress.watch.ended()
        WATCH.reset(token)
