"""A file's outline, for an editor's side bar."""

from collections.abc import Iterable

from lsprotocol.types import DocumentSymbol, SymbolKind

from ..diagnostics import Span
from ..syntax import tree
from ..syntax.walking import children
from .positions import Positions

_KINDS: dict[type, SymbolKind] = {
    tree.Equation: SymbolKind.Variable,
    tree.Input: SymbolKind.Constant,
    tree.Draw: SymbolKind.Variable,
    tree.Table: SymbolKind.Array,
    tree.Function: SymbolKind.Function,
    tree.Section: SymbolKind.Object,
    tree.OverrideSettings: SymbolKind.Object,
    tree.Method: SymbolKind.Class,
    tree.Setting: SymbolKind.Property,
    tree.Assignment: SymbolKind.Property,
    tree.Members: SymbolKind.Struct,
    tree.Column: SymbolKind.Field,
    tree.Axis: SymbolKind.Enum,
    tree.TypeAlias: SymbolKind.TypeParameter,
    tree.Test: SymbolKind.Event,
    tree.Prove: SymbolKind.Event,
    tree.Law: SymbolKind.Interface,
}


def symbols(nodes: Iterable[object], positions: Positions) -> list[DocumentSymbol]:
    found = []
    for node in nodes:
        node = node.definition if isinstance(node, tree.Override) else node
        if isinstance(node, tree.Statement) and type(node) in _KINDS:
            name, span = _heading(node)
            inside = node.body if isinstance(node, tree.Function) else tuple(children(node))
            found.append(
                DocumentSymbol(
                    name=name,
                    kind=_KINDS[type(node)],
                    range=positions.range(node.span.start, node.span.end),
                    selection_range=positions.range(span.start, span.end),
                    detail=node.span.doc.partition("\n")[0] or None,
                    children=symbols(inside if isinstance(inside, tuple) else (), positions),
                )
            )
    return found


def _heading(node: tree.Statement) -> tuple[str, Span]:
    match node:
        case tree.Section() | tree.Method():
            return f"{node.kind.name} {node.name.name}", node.name.span
        case tree.Named():
            return node.name.name, node.name.span
        case tree.Law():
            return node.id.name, node.id.span
        case tree.Assignment():
            return node.target.span.text, node.target.span
    start = Span(node.span.source, node.span.start, node.span.start)
    if isinstance(node, tree.Test | tree.Prove):
        return f'{type(node).__name__.lower()} "{node.title}"', start
    return "members", start
