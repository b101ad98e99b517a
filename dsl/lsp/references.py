"""Says what the name under the cursor refers to, from where in its statement it stands."""

from collections.abc import Sequence

from ..compiler.checking.scope import Scope
from ..compiler.loading.modules import dotted
from ..syntax import tree
from .names import Definition, Resolver


def referent(names: Resolver, path: Sequence[object]) -> Definition | None:
    """`path` runs from a statement of the file down to the name."""
    *outer, name = path
    if not isinstance(name, tree.Name):
        return None
    scope, at = names.scope(outer), name.span
    written: tree.Expr = name
    if isinstance(dot := outer[-1], tree.Attribute) and dot.name is name:
        outer, written = outer[:-1], dot
    parent = outer[-1]
    axes = names.axes(scope, at)
    match parent:
        case tree.Section(kind=kind, method=method) | tree.Method(kind=kind, extends=method) if method and (
            written is method or written is kind
        ):
            return names.method(kind.name, method, scope)
        case tree.OverrideSettings() | tree.Spelling():
            pass
        case tree.Named() if written is parent.name:
            return Definition(name.name, at, parent, scope)
        case tree.Import():
            return names.modules(at).get(parent.alias.name if parent.alias else name.name)
        case tree.Comply():
            return names.pack(parent)
        case tree.Assignment() if written is parent.target and not isinstance(outer[-2], tree.Variant):
            return names.settings(outer[-2], scope).get(dotted(written))
        case tree.Argument() if written is parent.name:
            return _named_argument(names, outer[-2], name, scope)
        case tree.Type():
            return (axes | names.types(scope, at)).get(name.name) or names.labels(scope, at).get(name.name)
        case tree.Number():
            return None
        case tree.Measured() if written is parent.unit:
            return None
        case tree.Table() | tree.Binder(word="over") | tree.HeadIndex() if name.name in axes:
            return axes[name.name]
        case tree.ListedMembers():
            return names.columns().get(name.name)
        case tree.Sections():
            return names.meaning(parent, scope)
        case tree.Inspection() if written is parent.name:
            if parent.operator == "has":
                return names.parts_of(parent.section, scope).get(name.name)
            return next((m for m in names.methods(scope, at, None) if m.name == name.name), None)
    if written is not name:
        return names.meaning(written, scope)
    return (
        names.labels_of(_expecting(names, outer, scope)).get(name.name)
        or names.meaning(name, scope)
        or axes.get(name.name)
        or names.labels(scope, at).get(name.name)
    )


def _named_argument(names: Resolver, owner: object, name: tree.Name, scope: Scope) -> Definition | None:
    if isinstance(owner, tree.Call):
        return names.parameters(names.meaning(owner.function, scope)).get(name.name)
    return names.axes(scope, name.span).get(name.name) if isinstance(owner, tree.Index) else None


def _expecting(names: Resolver, outer: list[object], scope: Scope) -> Definition | None:
    """What a bare name is given to or compared with. A label of that comes before any rule of the same name."""
    *rest, parent = [node for node in outer if not isinstance(node, tree.Items)]
    match parent:
        case tree.Assignment():
            return names.settings(rest[-1], scope).get(dotted(parent.target))
        case tree.Argument(name=tree.Name() as name):
            return _named_argument(names, rest[-1], name, scope)
        case tree.Binary(operator="==" | "!=" | "among"):
            return names.meaning(parent.left, scope)
        case tree.Setting():
            return Definition(parent.name.name, parent.name.span, parent, scope)
    return None
