"""Gathers what is wrong with one source, so that it is all reported at once."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from attrs import define, field
from numpy.typing import NDArray

from ..diagnostics import DataError, Diagnostic, Mark, Span, how_many
from . import limits
from .codes import DataCode


def quoted(text: object) -> str:
    shown = str(text)
    return f"`{shown[:60]}…`" if len(shown) > 60 else f"`{shown}`"


def refusal(code: DataCode, message: str, place: str, hint: str, span: Span | None = None) -> DataError:
    return DataError(Diagnostic(code, message, (Mark(span),) if span else (), hint, place=place))


@define
class Faults:
    """The errors of one source, and the caller's list for its notes and warnings."""

    origin: str
    notes: list[Diagnostic]
    count: int = 0
    _errors: list[tuple[int, Diagnostic]] = field(factory=list)

    def place(self, row: int = 0, heading: str = "") -> str:
        parts = [self.origin, f"row {row}" if row else "", f"column {quoted(heading)}" if heading else ""]
        return ", ".join(filter(None, parts))

    def add(
        self,
        code: DataCode,
        message: str,
        hint: str,
        row: int = 0,
        heading: str = "",
        span: Span | None = None,
    ) -> None:
        marks = (Mark(span),) if span else ()
        self.count += 1
        self._errors.append((row, Diagnostic(code, message, marks, hint, place=self.place(row, heading))))

    def add_each(self, bad: NDArray[np.bool_], report: Callable[[int], None]) -> None:
        """Counts every bad position, and words only as many as can be shown."""
        if bad.any():
            positions = np.flatnonzero(bad)
            for position in positions[: limits.FAULTS_SHOWN]:
                report(int(position))
            self.count += max(len(positions) - limits.FAULTS_SHOWN, 0)

    def say(
        self,
        severity: Literal["warning", "note"],
        code: DataCode,
        message: str,
        hint: str,
        row: int = 0,
        heading: str = "",
    ) -> None:
        note = Diagnostic(code, message, hint=hint, place=self.place(row, heading), severity=severity)
        if note not in self.notes:
            self.notes.append(note)

    def errors(self) -> tuple[Diagnostic, ...]:
        shown = [error for _, error in sorted(self._errors, key=lambda pair: pair[0])][: limits.FAULTS_SHOWN]
        if self.count > len(shown):
            message = f"{how_many(self.count - len(shown), 'more fault')} not shown, of {self.count:,} in all"
            hint = "faults that repeat often share one cause: correct those above first"
            shown.append(Diagnostic(DataCode.MORE, message, hint=hint, place=self.origin))
        return tuple(shown)

    def stop_if_any(self) -> None:
        if self.count:
            raise DataError(*self.errors())
