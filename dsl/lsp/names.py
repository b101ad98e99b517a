"""Finds what a name refers to. It reads outlines only, so it works in faulty plans and in unused methods."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

from attrs import frozen

from ..compiler.checking.scope import Context, Scope
from ..compiler.loading.modules import Module, dotted
from ..compiler.loading.outline import Outline
from ..diagnostics import PlanError, Span
from ..syntax import tree
from ..syntax.walking import children, nodes

_MOST_ALIASES = 20
Definitions = dict[str, "Definition"]


@frozen(eq=False)
class Definition:
    name: str
    span: Span  # Of its name.
    node: tree.Named | tree.Name | Module  # A name alone is a label, a currency or an undeclared axis.
    scope: Scope  # What its own text can see.


def around(statements: Sequence[object], offset: int) -> list[object]:
    """The nodes that hold an offset, from the outermost inwards."""
    path: list[object] = []
    while holding := [node for node in statements if _holds(node, offset)]:
        path.append(holding[-1])
        statements = children(holding[-1])
    return path


def _holds(node: object, offset: int) -> bool:
    span = getattr(node, "span", None)
    if isinstance(node, tree.Name) and node.name == "number" and "number" not in node.span.text:
        return False  # It stands for the type that `axis t from 1 to 3` leaves out.
    return span.start <= offset <= span.end if span else any(_holds(part, offset) for part in children(node))


class Resolver:
    def __init__(self, module: Module) -> None:
        self._context = Context(module, {}, {}, {})

    def scope(self, path: Sequence[object]) -> Scope:
        """What can be seen inside these nested nodes."""
        scope = self._context.root
        for node in path:
            match node:
                case tree.Method():
                    scope = self._inside(node, scope)
                case tree.Function():
                    scope = _block(scope, node.body, "function", node.parameters)
                case tree.Test() | tree.Prove():
                    scope = _block(scope, node.body, "test" if isinstance(node, tree.Test) else "proof")
                case tree.Law():
                    each = [_local(node.each[1], node.each[0])] if node.each else []
                    scope = _block(scope, node.body, "rule", each)
                case tree.Ranging():
                    counters = [
                        _local(b.name, b.domain.kind if isinstance(b.domain, tree.Sections) else None)
                        for b in node.binders
                        if b.word == "for"
                    ]
                    scope = _block(scope, (), "function", counters)
        return scope

    def values(self, scope: Scope, at: Span) -> Definitions:
        found = self.modules(at)
        for home in reversed(list(scope.visible(at))):
            found |= _values(home)
        return found

    def modules(self, at: Span) -> Definitions:
        home = self._context.scopes.get(at.source, self._context.root)
        return {name: _module(name, scope) for name, scope in home.imports().items()}

    def axes(self, scope: Scope, at: Span) -> Definitions:
        homes = list(scope.visible(at))[::-1]
        ranged = [
            _defined(node, home)
            for home in homes
            for clauses in home.outline.values.values()
            for clause in reversed(clauses)
            for node in (nodes(clause.head) if isinstance(clause, tree.Equation) else ())
            if isinstance(node, tree.Name) and node.name in home.outline.ranged_axes
        ]
        return _by_name([*ranged, *(_defined(a, home) for home in homes for a in home.outline.axes.values())])

    def types(self, scope: Scope, at: Span) -> Definitions:
        homes = list(scope.visible(at))[::-1]
        return _by_name([_defined(alias, home) for home in homes for alias in home.outline.types.values()])

    def labels(self, scope: Scope, at: Span) -> Definitions:
        """Those of every axis, type, setting and column in sight."""
        owners = (self.columns(), self.values(scope, at), self.types(scope, at), self.axes(scope, at))
        return {
            k: v for found in owners for owner in found.values() for k, v in self.labels_of(owner).items()
        }

    def labels_of(self, definition: Definition | None) -> Definitions:
        for _ in range(_MOST_ALIASES):
            type = getattr(definition.node, "type", None) if definition else None
            if not definition or not isinstance(type, tree.Type):
                break
            if not type.name:
                return _by_name([_defined(label, definition.scope) for label in type.labels])
            named = self.types(definition.scope, type.span)
            if not isinstance(definition.node, tree.Axis):
                named = self.axes(definition.scope, type.span) | named
            definition = named.get(type.name.name)
        return {}

    def columns(self) -> Definitions:
        members = self._context.module.outline.members
        return _by_name(
            [_defined(column, self._context.root) for column in members.columns] if members else []
        )

    def methods(self, scope: Scope, at: Span, kind: str | None) -> list[Definition]:
        """The nearest come last."""
        return [each for home in list(scope.visible(at))[::-1] for each in _methods(home, kind)]

    def method(self, kind: str, path: tree.Expr, scope: Scope) -> Definition | None:
        if isinstance(path, tree.Attribute):
            module = self.modules(path.span).get(dotted(path.owner))
            return _by_name(_methods(module.scope, kind)).get(path.name.name) if module else None
        return _by_name(self.methods(scope, path.span, kind)).get(dotted(path))

    def parameters(self, function: Definition | None) -> Definitions:
        if not function or not isinstance(function.node, tree.Function):
            return {}
        return _by_name([_defined(parameter, function.scope) for parameter in function.node.parameters])

    def settings(self, block: object, scope: Scope) -> Definitions:
        """What the braces of a section, an `override` or a `comply` may set."""
        if isinstance(block, tree.Comply):
            pack = self.pack(block)
            parts = _values(pack.scope) if pack else {}
        elif isinstance(block, tree.Section):
            parts = self.parts(_defined(block, scope))
        elif isinstance(block, tree.OverrideSettings):
            parts = self.parts(self.meaning(block.name, scope))
        else:
            return {}
        return {
            name: part for name, part in parts.items() if isinstance(part.node, tree.Setting | tree.Input)
        }

    def pack(self, comply: tree.Comply) -> Definition | None:
        for module, statements in self._context.module.packs.items():
            if any(statement.span == comply.span for statement in statements):
                return _module(module.name, self._context.scopes[next(reversed(module.paths))])
        return None

    def meaning(self, expr: tree.Expr, scope: Scope, depth: int = 0) -> Definition | None:
        """What a name, a dotted name or `the timeline` stands for."""
        match expr:
            case tree.Name():
                return self.values(scope, expr.span).get(expr.name)
            case tree.Attribute():
                return self.parts_of(expr.owner, scope, depth).get(expr.name.name)
            case tree.Sections():
                homes = [*scope.visible(expr.span), self._context.root]
                found = [(s, h) for h in homes for s in h.outline.sections() if s.kind.name == expr.kind.name]
                return _defined(*found[0]) if found else None
        return None

    def parts_of(self, owner: tree.Expr, scope: Scope, depth: int = 0) -> Definitions:
        """What may follow `owner` and a dot."""
        found = self.parts(self.meaning(owner, scope, depth), depth)
        if found or not isinstance(owner, tree.Name):
            return found
        return (
            self.columns() if owner.name == "member" else self.parts(self.modules(owner.span).get(owner.name))
        )

    def parts(self, owner: Definition | None, depth: int = 0) -> Definitions:
        if owner is None or depth > _MOST_ALIASES:
            return {}
        match owner.node:
            case Module():
                return _values(owner.scope)
            case tree.Method():
                return _values(self._inside(owner.node, owner.scope))
            case tree.Section(kind=kind, method=path):
                return self.parts(self.method(kind.name, path, owner.scope))
            case tree.Equation(value=value):
                return self.parts(self.meaning(value, owner.scope, depth + 1), depth + 1)
            case tree.Setting(type=tree.Type(name=tree.Name(name=kind))):
                # Any section of that kind may be given, so any of its methods may be meant.
                homes = dict.fromkeys(self._context.scopes.values())
                methods = [method for home in homes for method in _methods(home, kind)]
                return {k: v for method in reversed(methods) for k, v in self.parts(method).items()}
        return {}

    def _inside(self, method: tree.Method, scope: Scope) -> Scope:
        outline = Outline()
        for each in reversed(list(self.lineage(method, scope))):
            with contextlib.suppress(PlanError):
                outline.add(each.body, "method")
        return Scope(self._context, outline)

    def lineage(self, method: tree.Method, scope: Scope) -> Iterator[tree.Method]:
        for _ in range(_MOST_ALIASES):
            yield method
            parent = self.method(method.kind.name, method.extends, scope) if method.extends else None
            if not parent or not isinstance(parent.node, tree.Method):
                return
            method = parent.node


def _block(parent: Scope, body: object, place: str, given: Sequence[tree.Setting] = ()) -> Scope:
    outline = Outline()
    with contextlib.suppress(PlanError):  # The statements that are in order have still been taken in.
        outline.add(body if isinstance(body, tuple) else (), place)
    outline.values.update({each.name.name: [each] for each in given})
    return Scope(parent.context, outline, parent)


def _local(name: tree.Name, kind: tree.Name | None) -> tree.Setting:
    return tree.Setting(name.span, name, tree.Type(kind.span, kind) if kind else None, None)


def _defined(node: tree.Named | tree.Name, scope: Scope) -> Definition:
    name = node if isinstance(node, tree.Name) else node.name
    return Definition(name.name, name.span, node, scope)


def _module(name: str, scope: Scope) -> Definition:
    assert scope.module is not None
    return Definition(name, Span(next(reversed(scope.module.paths)), 0, 0), scope.module, scope)


def _values(scope: Scope) -> Definitions:
    return _by_name([_defined(clauses[0], scope) for clauses in scope.outline.values.values() if clauses])


def _methods(scope: Scope, kind: str | None) -> list[Definition]:
    return [
        _defined(method, scope) for (its, _), method in scope.outline.methods.items() if kind in (its, None)
    ]


def _by_name(definitions: list[Definition]) -> Definitions:
    return {definition.name: definition for definition in definitions}
