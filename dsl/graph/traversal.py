"""Orders over the rules of a graph."""

import sys
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T", bound=Hashable)
_MOST_FRAMES = 400_000


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Lets a pass follow a chain of thousands of rules.

    Calls from Python to Python take no machine stack, but calls through `map`, `all` or a generator do.
    So the recursive passes use list comprehensions.
    """
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _MOST_FRAMES))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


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
            if successor in low:
                low[item] = min(low[item], low[successor])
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
