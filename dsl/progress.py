"""Which stage a long job is in, and how far through it. The work says so here, and a watcher may look."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from attrs import define, field

T = TypeVar("T")


@define(eq=False)
class Stage:
    name: str
    total: int = 1
    done: int = 0
    began: float = field(factory=time.monotonic)

    def described(self, now: float) -> str:
        if self.total < 2:
            return self.name
        counted = f"{self.name}: {self.done:,} of {self.total:,}"
        if not self.done:
            return counted
        return f"{counted}, about {_duration((now - self.began) * (self.total / self.done - 1))} left"


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:,.1f} h"


@define(eq=False)
class Watch:
    """The stages that one thread is in, outermost first, for another to read."""

    ended: Callable[[], None]  # The working thread calls it on leaving its outermost stage.
    stages: list[Stage] = field(factory=list)

    def described(self) -> str:
        stages, now = list(self.stages), time.monotonic()
        return "; ".join(each.described(now) for each in stages if each.total > 1 or each is stages[-1])


WATCH: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def stage(name: str, total: int = 1) -> Iterator[Stage]:
    watch, entered = WATCH.get() or Watch(lambda: None), Stage(name, total)
    watch.stages.append(entered)
    try:
        yield entered
    finally:
        watch.stages.remove(entered)
        if not watch.stages:
            watch.ended()


def counted(name: str, items: Sequence[T]) -> Iterator[T]:
    with stage(name, len(items)) as entered:
        for item in items:
            yield item
            entered.done += 1
