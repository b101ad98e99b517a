"""What the families of warnings share: a view of the plan's own text, and of the rules that it came to."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import TypeVar

from attrs import evolve

from ...diagnostics import Code, Diagnostic, Mark, Span
from ...graph.axes import Axes
from ...graph.nodes import ONE, Expr, If, Reduce, Ref, Rule, references, walk
from ...graph.tables import MEMBER, SCENARIO, Axis
from ...graph.traversal import reachable
from ...syntax import tree
from ..checking.scope import Context, Occurrence, Scope, Section

T = TypeVar("T", bound=tree.Expr)


def warning(code: Code, message: str, hint: str, *marks: Mark) -> Diagnostic:
    return Diagnostic(code, message, marks, hint, severity="warning")


def quoted(span: Span) -> str:
    """The text on one line, or a stand-in for one that is too long to repeat."""
    text = " ".join(span.text.split())
    return text if len(text) <= 60 else "..."


def is_own(written: Expr | Rule) -> bool:
    """Whether it was written outside the library."""
    return written.span is not None and not written.span.source.library


def is_own_or_called(rule: Rule) -> bool:
    """Whether it is the plan's, or part of a call, which may hold what the plan gave as an argument."""
    return is_own(rule) or rule.is_inner


def is_in_a_check(scope: Scope) -> bool:
    """Whether it lies in a test, a proof or a legal rule, any of which may show that something has no effect."""
    return any(each.outline.others and not (each.module or each.host) for each in enclosing(scope))


def enclosing(scope: Scope | None) -> Iterator[Scope]:
    while scope:
        yield scope
        scope = scope.host or scope.parent


def totals_of(reading: Occurrence) -> list[Reduce]:
    """The totals that a call such as `sum(...)` or `mean(...)` came to."""
    written = reading.written
    if not (isinstance(written, tree.Call) and written.arguments):
        return []
    if not isinstance(written.arguments[0].value, tree.Ranging):
        return []
    return [
        each for each in walk(reading.value.expr) if isinstance(each, Reduce) and each.span == written.span
    ]


class Text:
    """An input counts here as varying by its declared axes and by its default's, whatever a run sets it to."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.rules = dict(context.rules)
        for name, input in context.inputs.items():
            if isinstance(input.default, Expr):
                self.rules[name] = evolve(
                    self.rules[name], body=If(ONE, input.default, self.rules[name].body)
                )
        self.axes = Axes(self.rules).of
        self._readings: dict[type, list[Occurrence]] = {}
        for reading in context.readings:
            self._readings.setdefault(type(reading.written), []).append(reading)

    def readings(self, kind: type[T]) -> list[tuple[T, Occurrence]]:
        return [
            (each.written, each) for each in self._readings.get(kind, ()) if isinstance(each.written, kind)
        ]

    def own_axes(self, expr: Expr) -> set[Axis]:
        return set(self.axes(expr)) - {MEMBER, SCENARIO}

    def behind(self, *exprs: Expr, through: Callable[[Rule], bool] = lambda _: True) -> list[Rule]:
        """The rules that the expressions read, directly or by way of rules that `through` lets by."""

        def known(names: Iterable[str]) -> list[str]:
            return [name for name in names if name in self.rules]

        def needs(name: str) -> list[str]:
            return known(self.rules[name].needs) if through(self.rules[name]) else []

        return [self.rules[name] for name in reachable(known(references(*exprs)), needs)]

    @cached_property
    def read(self) -> set[str]:
        """The rules that the compiled text outside the library reads. To give one a value is not to read it."""
        given = {span for trial in self.context.trials for span in trial.targets.values()}
        found = (each.value.expr for each in self.context.readings if each.written.span not in given)
        return {expr.rule for expr in found if isinstance(expr, Ref)}

    @cached_property
    def replaced(self) -> set[str]:
        """The rules that an `override`, a `with` or a `given` gives another value."""
        changes = {each.target for written, _ in self.readings(tree.Variant) for each in written.changes}
        targets = (each.value.expr for each in self.context.readings if each.written in changes)
        return {
            *self.context.root.outline.overridden,
            *(expr.rule for expr in targets if isinstance(expr, Ref)),
            *(name for trial in self.context.trials for name in trial.targets),
        }

    @cached_property
    def sections(self) -> list[Section]:
        """Those that are written outside the library, at the top of a file or in a test."""
        hosts = [self.context.root, *(each.scope for each in self.context.trials)]
        found = (host.bound.get(each.name.name) for host in hosts for each in host.outline.sections())
        return [each for each in found if isinstance(each, Section)]

    @cached_property
    def settings(self) -> list[tuple[Section, tree.Setting, Rule]]:
        """The values that those sections give their settings."""
        return [
            (section, declared, self.rules[section.scope.rule_name(name)])
            for section in self.sections
            for name in section.scope.settings
            if isinstance(declared := section.scope.outline.values[name][0], tree.Setting)
            and section.scope.rule_name(name) in self.rules
        ]
