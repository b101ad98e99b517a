"""Which stage a long job is in, and how far through it. The work says so here, and a watcher may look."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from attrs import define, field

T = TypeVar("T")


@define(eq=False)
class Stage:
    name: str
    total: int = 1
    done: float = 0
    began: float = field(factory=time.monotonic)

    def described(self, now: float) -> str:
        if self.total < 2:
            return self.name
        counted = f"{self.name}: {int(self.done):,} of {self.total:,}"
        if not self.done:
            return counted
        return f"{counted}, about {_duration((now - self.began) * (self.total / self.done - 1))} left"


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:,.1f} h"


_open: ContextVar[list[Stage] | None] = ContextVar("stages", default=None)


@contextmanager
def watched() -> Iterator[list[Stage]]:
    """A list of the stages that this thread is in, outermost first, for another thread to read."""
    stages: list[Stage] = []
    token = _open.set(stages)
    try:
        yield stages
    finally:
        _open.reset(token)


@contextmanager
def stage(name: str, total: int = 1) -> Iterator[Stage]:
    stages, entered = _open.get(), Stage(name, total)
    stages = [] if stages is None else stages
    stages.append(entered)
    try:
        yield entered
    finally:
        stages.remove(entered)


def counted(name: str, items: Sequence[T]) -> Iterator[T]:
    with stage(name, len(items)) as entered:
        for item in items:
            yield item
            entered.done += 1
