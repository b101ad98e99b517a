"""Goes through a syntax tree without knowing its kinds of node."""

from collections.abc import Iterator

import attrs

from . import tree


def children(node: object) -> list[object]:
    if isinstance(node, tuple):
        return [part for item in node for part in (children(item) if isinstance(item, tuple) else [item])]
    if not attrs.has(kind := type(node)):
        return []
    parts = children(tuple(getattr(node, field.name) for field in attrs.fields(kind)))
    return [part for part in parts if type(part).__module__ == tree.__name__]


def nodes(root: object) -> Iterator[object]:
    """Every node under `root`, each before its parts."""
    waiting = children(root)[::-1]
    while waiting:
        yield (node := waiting.pop())
        waiting += children(node)[::-1]
