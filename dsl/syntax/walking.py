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


def free_names(node: object) -> set[str]:
    """The names that are read under `node`, as values, axes or functions, and that it does not bind itself."""
    match node:
        case tree.Name():
            return {node.name}
        case tree.Number() | tree.Remove() | tree.Imports() | tree.Currency() | tree.Sections():
            return set()
        case tree.Type():
            return free_names((node.least, node.most))
        case tree.Measured():
            return free_names(node.operand)
        case tree.Attribute():
            return free_names(node.owner)
        case tree.Section() | tree.OverrideSettings():
            return free_names(tuple(setting.value for setting in node.settings))
        case tree.Assignment() | tree.Given():
            return free_names(node.value)
        case tree.Call():
            return free_names((node.function, *(argument.value for argument in node.arguments)))
    parts = children(node)
    if isinstance(node, tree.Named):
        parts.remove(node.name)
    found = set().union(*[free_names(part) for part in parts])
    if isinstance(node, tree.Function):
        own = [*node.parameters, *(node.body if isinstance(node.body, tuple) else ())]
        return found - {each.name.name for each in own if isinstance(each, tree.Named)}
    if isinstance(node, tree.Ranging):
        return found - {binder.name.name for binder in node.binders if binder.word == "for"}
    return found
