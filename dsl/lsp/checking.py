"""Compiles a buffer, for its faults and for what each of its names stands for."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from attrs import define, field

from ..analysis.running import heeding
from ..compiler.binding.inputs import Binder
from ..compiler.checking.scope import Context, Scope, Thing
from ..compiler.checking.values import Value
from ..compiler.drafting import Draft, elaborate
from ..compiler.loading.modules import Module
from ..compiler.pipeline import finish
from ..compiler.program import Request
from ..compiler.statements.testing import draft_with_tests
from ..diagnostics import Diagnostic, NenkinError, Span
from ..graph.axes import Axes
from ..graph.nodes import Graph, Ref
from ..graph.traversal import deep_recursion
from ..runtime.engines.arrays.interpreter import Options
from ..syntax import tree
from .names import Definition


@define
class Diagnosis:
    faults: list[Diagnostic] = field(factory=list)
    # By the span of a name where it is read or defined. A method or a function gives one for each use.
    values: dict[Span, list[Value]] = field(factory=dict)
    context: Context | None = None
    graph: Graph | None = None

    def values_at(self, path: list[object], definition: Definition | None) -> list[Value]:
        """What the name at the end of `path` is there, or failing that, wherever its definition is used."""
        spans = [node.span for node in (path[-1], definition) if isinstance(node, tree.Name | Definition)]
        return next((self.values[span] for span in spans if span in self.values), [])

    def unit(self, value: Value) -> str:
        assert self.context is not None
        rule = self.context.rules.get(value.expr.rule) if isinstance(value.expr, Ref) else None
        if rule and rule.types and not rule.unit.labels:
            return rule.types[0]
        return str(rule.unit if rule else value.unit)

    def axes(self, value: Value) -> list[str]:
        assert self.context is not None
        is_linked = self.graph and isinstance(value.expr, Ref) and value.expr.rule in self.graph.rules
        with deep_recursion():
            found = (self.graph.axes if self.graph and is_linked else Axes(self.context.rules).of)(value.expr)
        return [axis.name for axis in dict.fromkeys([*value.axes, *found])]


def check(module: Module) -> Diagnosis:
    """What `nenkin check` finds before it applies the law, and the faults in tests' names and units."""
    checked = Diagnosis()

    def work(context: Context) -> Draft:
        _watch(context, checked)
        return draft_with_tests(context, Request(presuming=True))

    try:
        draft = elaborate(module, work)
        program = finish(draft, Binder(draft.scope.context), to_run=False)
        _, warnings = heeding(program, Options("numpy"), lambda _: None)
        checked.graph, checked.faults = program.graph, [*program.notes, *warnings]
    except NenkinError as error:
        checked.faults = list(error.diagnostics)
    return checked


def _watch(context: Context, checked: Diagnosis) -> None:
    checked.context, checked.values = context, defaultdict(list)

    def noting(step: Callable[..., Thing]) -> Callable[..., Thing]:
        def noted(scope: Scope, written: Any, *rest: Any) -> Thing:
            thing = step(scope, written, *rest)
            if isinstance(thing, Value):
                for node in written if isinstance(written, list) else [written]:
                    name = node.function if isinstance(node, tree.Call) else node
                    name = name.name if isinstance(name, tree.Named | tree.Attribute) else name
                    checked.values[name.span].append(thing)
                    if isinstance(node, tree.Setting) and (given := scope.settings.get(node.name.name)):
                        checked.values[given.target.span].append(thing)
            return thing

        return noted

    named = (tree.Name, tree.Attribute, tree.Call)
    context.expressions = {k: noting(step) if k in named else step for k, step in context.expressions.items()}
    context.definitions = {kind: noting(step) for kind, step in context.definitions.items()}
