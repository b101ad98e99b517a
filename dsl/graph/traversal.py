"""Orders over the rules of a graph."""

import gc
import sys
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T", bound=Hashable)
_MOST_FRAMES = 400_000
_NEW_OBJECTS = 300_000
_depth_lock = threading.Lock()
_inside = 0
_settings_before = (sys.getrecursionlimit(), gc.get_threshold())


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Lets a pass follow a chain of thousands of rules, on any number of threads.

    Calls from Python to Python take no machine stack, but calls through `map`, `all` or a generator do.
    So the recursive passes use list comprehensions. They make many objects that all stay alive, so the
    garbage collector runs seldom meanwhile.
    """
    global _inside, _settings_before
    with _depth_lock:
        if not _inside:
            _settings_before = sys.getrecursionlimit(), gc.get_threshold()
            sys.setrecursionlimit(max(_settings_before[0], _MOST_FRAMES))
            gc.set_threshold(max(_settings_before[1][0], _NEW_OBJECTS))
        _inside += 1
    try:
        yield
    finally:
        with _depth_lock:
            _inside -= 1
            if not _inside:
                sys.setrecursionlimit(_settings_before[0])
                gc.set_threshold(*_settings_before[1])


def components(roots: Iterable[T], successors: Callable[[T], Iterable[T]]) -> list[list[T]]:
    """The groups that reach each other, each after every group that it reaches (Tarjan's algorithm)."""
    order: dict[T, int] = {}
    low: dict[T, int] = {}
    stack: list[T] = []
    found: list[list[T]] = []

    def visit(item: T) -> None:
        order[item] = low[item] = len(order)
        height = len(stack)
        stack.append(item)
        for successor in successors(item):
            if successor not in order:
                visit(successor)
            if successor in low and low[successor] < low[item]:
                low[item] = low[successor]
        if low[item] == order[item]:
            found.append(stack[height:])
            for member in found[-1]:
                del low[member]
            del stack[height:]

    for root in roots:
        if root not in order:
            visit(root)
    return found


def reachable(roots: Iterable[T], successors: Callable[[T], Iterable[T]]) -> list[T]:
    found = list(dict.fromkeys(roots))
    seen = set(found)
    for item in found:
        for successor in successors(item):
            if successor not in seen:
                seen.add(successor)
                found.append(successor)
    return found
