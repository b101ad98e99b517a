"""Name resolution. A rule is compiled when it is first needed, so the order of rules does not matter."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, ParamSpec, TypeVar

from attrs import define, evolve, field, frozen

from ...data.spec import ColumnSpec, File
from ...diagnostics import Diagnostic, Mark, PlanError, Source, Span, listing, plan_error
from ...graph.axes import Axes
from ...graph.nodes import Expr, Ref, Rule
from ...graph.tables import Axis
from ...graph.units import ANY, Unit
from ...syntax import tree
from ..codes import Names, Units
from ..loading.modules import Module
from ..loading.outline import Outline
from ..loading.releases import aside, first_names, is_first_release
from .values import Type, Value

P = ParamSpec("P")
T = TypeVar("T")
MOST_TERMS = 400_000
MOST_FAULTS = 50
_MOST_GUESSES = 8


@frozen(eq=False)
class Namespace:
    """An imported module, or `member`."""

    name: str
    scope: Scope


@frozen(eq=False)
class Section(Namespace):
    kind: str
    methods: tuple[str, ...]  # Its method, then each that the method extends.
    span: Span


@frozen(eq=False)
class Function:
    definition: tree.Function
    scope: Scope


@frozen(eq=False)
class Items:
    items: tuple[Thing, ...]


Thing = Value | Namespace | Function | Items


@frozen(eq=False)
class Input:
    """A rule that a run may replace. Until it is bound, its body is a table with no cells."""

    rule: str
    span: Span
    type: Type
    axes: tuple[Axis, ...]
    default: Expr | File | None
    value: ColumnSpec
    keys: tuple[ColumnSpec, ...]
    scope: Scope
    text: str  # Its default, as written.


@frozen(eq=False)
class Occurrence:
    """An expression, and what it came to in one scope. A function's text has one for each call."""

    scope: Scope
    written: tree.Expr
    value: Value


@frozen(eq=False)
class Trial:
    """What a test gives and what it checks, by rule."""

    scope: Scope
    given: Mapping[str, object]
    targets: Mapping[str, Span]  # Where each is given.
    checked: list[str]


def described(thing: Thing) -> str:
    if isinstance(thing, Section):
        return f"a section of kind `{thing.kind}`"
    kinds: Mapping[type, str] = {Value: "a value", Namespace: "a group of names", Function: "a function"}
    return kinds.get(type(thing), "a list")


@define(eq=False)
class Context:
    """All that is known of one plan as it is compiled."""

    module: Module
    expressions: Mapping[type, Callable[[Scope, Any, Unit | None], Thing]]
    definitions: Mapping[type, Callable[[Scope, Any], Thing]]
    rules: dict[str, Rule] = field(factory=dict)
    guessed: set[tuple[Scope, str]] = field(factory=set)  # Unfinished rules that the one in hand has read.
    tentative: list[tuple[Scope, str]] = field(factory=list)  # Finished rules that rest on such a guess.
    inputs: dict[str, Input] = field(factory=dict)
    given_texts: dict[str, str] = field(factory=dict)  # By rule: the literals that a run sets inputs to.
    types: dict[str, Type] = field(factory=dict)  # By rule: a stated type, whose limits a new value keeps.
    axes: dict[tree.Axis, Axis] = field(factory=dict)
    faults: list[Diagnostic] = field(factory=list)
    notes: list[Diagnostic] = field(factory=list)
    open_types: list[tree.TypeAlias] = field(factory=list)
    compared: dict[tree.Expr, Value] = field(factory=dict)  # Sides of comparisons, for messages.
    scopes: dict[Source, Scope] = field(factory=dict)
    # What the warnings look at: the expressions, tables and tests written outside the library.
    readings: list[Occurrence] = field(factory=list)
    tables: list[tree.Table] = field(factory=list)
    trials: list[Trial] = field(factory=list)
    doubts: object = None  # What they found there.
    contested_axes: set[str] = field(factory=set)  # The plan's own, which a later library must not reach.
    serial: int = 0
    terms: int = 0
    _settled_axes: dict[str, tuple[Axis, ...]] = field(factory=dict)
    root: Scope = field(init=False)
    member: Scope = field(init=False)

    def __attrs_post_init__(self) -> None:
        for module in reversed(self.module.closure()):
            self.root = Scope(self, module.outline, module=module)
            if module is not self.module:
                self.root.prefix, self.root.suffix = f"{module.name}.", f"#{self.fresh()}"
            self.scopes.update(dict.fromkeys(module.paths, self.root))
        own = [
            module
            for module in self.module.closure()
            if not self.scopes[next(reversed(module.paths))].is_library()
        ]
        imported = [each for module in own for each in module.imports.values() if each not in own]
        # A plan that imports a module of a later release knows that module's axes.
        known = [each.outline.axes for each in imported if not is_first_release(next(reversed(each.paths)))]
        self.contested_axes = {name for module in own for name in module.own_axes}.difference(
            first_names("axis"), first_names("range"), *known
        )
        columns = self.module.outline.members.columns if self.module.outline.members else ()
        self.member = Scope(self, prefix="member.")
        self.member.outline.values.update({column.name.name: [column] for column in columns})

    def fresh(self) -> int:
        self.serial += 1
        return self.serial

    def axes_of(self, expr: Expr) -> tuple[Axis, ...]:
        """As far as the rules compiled so far show."""
        return Axes(self.rules, self._settled_axes).so_far(expr)

    def spend(self, span: Span, terms: int = 1) -> None:
        """Calls, sections and lists multiply out, so what they expand to is counted as it is made."""
        self.terms += terms
        if self.terms > MOST_TERMS:
            message = f"the plan expands to more than {MOST_TERMS:,} terms"
            hint = "each call and section is a copy of its rules: name a result that is used twice"
            raise Abandoned(*plan_error(Names.TOO_LARGE, message, span, hint).diagnostics)

    def add(self, rule: Rule) -> Value:
        self.rules[rule.name] = rule
        return Value(Ref(rule.name), rule.unit, rule.axes)

    def attempt(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T | None:
        """Notes a fault and goes on, so that several are reported in one go."""
        try:
            return work(*args, **kwargs)
        except Abandoned:
            raise
        except PlanError as error:
            self.faults.extend(fault for fault in error.diagnostics if fault not in self.faults)
            if len(self.faults) >= MOST_FAULTS:
                raise Abandoned from None
            return None


class Abandoned(PlanError):
    """Ends the compiling, where other faults let it go on."""


@define(eq=False)
class Scope:
    context: Context
    outline: Outline = field(factory=Outline)
    parent: Scope | None = None
    bound: dict[str, Thing] = field(factory=dict)
    prefix: str = ""
    suffix: str = ""
    site: Span | None = None  # The section or call that this scope serves.
    module: Module | None = None
    host: Scope | None = None  # For a section: where it is written.
    settings: Mapping[str, tree.Assignment] = field(factory=dict)
    call: Span | None = None  # For a function: the call that made this copy.
    counter_serial: int = 0  # Not zero inside a function, whose own axes are private.
    within: tuple[tree.Statement, ...] = ()  # The functions and methods that this scope is a copy inside.
    _open: dict[str, tuple[Axis, ...]] = field(factory=dict)
    _guesses: dict[str, Unit] = field(factory=dict)
    _resting_on: dict[str, set[tuple[Scope, str]]] = field(factory=dict)
    _failed: set[str] = field(factory=set)

    def inner(self, bound: dict[str, Thing]) -> Scope:
        return Scope(self.context, parent=self, bound=bound, site=self.site, within=self.within)

    def thing(self, expr: tree.Expr, expected: Unit | None = None) -> Thing:
        """`expected` only helps to read a bare label. The caller checks the unit."""
        self.context.spend(expr.span)
        thing = self.context.expressions[type(expr)](self, expr, expected)
        if isinstance(thing, Value) and not expr.span.source.library:
            self.context.readings.append(Occurrence(self, expr, thing))
        return thing

    def value(self, expr: tree.Expr, expected: Unit | None = None) -> Value:
        return as_value(self.thing(expr, expected), expr.span)

    def rule_name(self, name: str) -> str:
        return f"{self.prefix}{name}{self.suffix}"

    def add(self, name: str, body: Expr, unit: Unit, span: Span, **details: Any) -> Value:
        is_inner = bool(self.within) and isinstance(self.within[-1], tree.Function)
        return self.context.add(
            Rule(self.rule_name(name), body, unit, span, site=self.site, is_inner=is_inner, **details)
        )

    def declare_axes(self, name: str, axes: tuple[Axis, ...]) -> None:
        """Lets a rule that is still being compiled be indexed."""
        self._open[name] = axes

    def own(self, name: str) -> Thing:
        """What this scope itself binds or defines under `name`."""
        context = self.context
        if name in self.bound:
            context.guessed.update(self._resting_on.get(name, ()))
            return self.bound[name]
        if name in self._failed:
            raise PlanError  # Its fault has been reported.
        if name in self._open:
            context.guessed.add((self, name))
            return Value(Ref(self.rule_name(name)), self._guesses.get(name, ANY), self._open[name])
        outer, start = context.guessed, len(context.tentative)
        self._open[name] = ()
        try:
            self.bound[name] = self._settled(name, start)
        except PlanError as error:
            self._failed.add(name)
            raise self.blamed(error) from None
        finally:
            del self._open[name]
            guessed = {(scope, each) for scope, each in context.guessed if each in scope._open}
            context.guessed = outer | guessed if guessed else outer
        context.tentative.append((self, name))
        for scope, each in context.tentative[start:]:
            scope._resting_on[each] = guessed
        if not guessed:
            del context.tentative[start:]
        return self.bound[name]

    def _settled(self, name: str, start: int) -> Thing:
        """A recurrence is read before its unit is known. What rests on a wrong guess is compiled again."""
        context, statements = self.context, self.outline.values[name]
        for _ in range(_MOST_GUESSES):
            context.guessed = set()
            thing = context.definitions[type(statements[0])](self, statements)
            unit = thing.unit if isinstance(thing, Value) else None
            if (self, name) not in context.guessed or unit == self._guesses.get(name, ANY):
                return thing
            self._guesses[name] = unit or ANY
            for scope, each in context.tentative[start:]:
                del scope.bound[each]
            del context.tentative[start:]
        hint = f"state it, as `{name}[...]: yen = ...`"
        raise plan_error(
            Units.EXPECTED, f"cannot work out the unit of `{name}`", statements[0].name.span, hint
        )

    def blamed(self, error: PlanError) -> PlanError:
        """A fault in the library's text, led by the line of the plan that brought that text in."""

        def led(fault: Diagnostic) -> Diagnostic:
            in_library = all(mark.span.source.library for mark in fault.marks)
            return evolve(fault, marks=(Mark(self.site), *fault.marks)) if self.site and in_library else fault

        is_own = self.site and not self.site.source.library
        return type(error)(*[led(fault) for fault in error.diagnostics]) if is_own else error

    def is_called_by_library(self) -> bool:
        """Whether this is inside a function, in a call that the library's text makes."""
        if self.call is None:
            return self.parent is not None and self.parent.is_called_by_library()
        return self.call.source.library

    def has(self, name: str) -> bool:
        return name in self.bound or name in self.outline.values

    def levels(self, span: Span) -> Iterator[list[Scope]]:
        """The scopes that text at `span` can see, nearest first. Those of one level are equally near."""
        scope: Scope | None = self
        while scope and not scope.module:
            if scope.outline.displaced and scope.outline.is_own_text(span):
                yield [scope._displaced]
            yield [scope]
            scope = scope.parent
        # A method that extends another sees each line's own file.
        home = self.context.scopes.get(span.source, self.context.root)
        if home.outline.displaced and home.outline.is_own_text(span):
            yield [home._displaced]
        yield [home]
        yield from home._imported

    @cached_property
    def _displaced(self) -> Scope:
        assert self.outline.displaced is not None
        scope = Scope(self.context, self.outline.displaced, self, {}, self.prefix, aside(self.suffix))
        scope.site, scope.host, scope.within = self.site, self.host, self.within
        return scope

    def holder(self, name: tree.Name) -> Scope:
        """Where `name`, written after a dot, is to be found."""
        displaced = self.outline.displaced
        is_aside = displaced and name.name in displaced.values and self.outline.is_own_text(name.span)
        return self._displaced if is_aside else self

    @cached_property
    def _imported(self) -> list[list[Scope]]:
        """The user's files, then the library's, then what an extended example has imported since its release."""
        imports = self.imports()
        added = [scope for alias, scope in imports.items() if f"import {alias}" in self.outline.later]
        imported = [scope for scope in dict.fromkeys(imports.values()) if scope not in added]
        return [*([s for s in imported if s.is_library() == library] for library in (False, True)), added]

    def imports(self) -> dict[str, Scope]:
        modules = self.module.imports if self.module else {}
        return {name: self.context.scopes[next(reversed(module.paths))] for name, module in modules.items()}

    def is_library(self) -> bool:
        return self.module is not None and all(source.library for source in self.module.paths)

    def candidates(self, name: tree.Name, holds: Callable[[Scope], bool], word: str = "") -> list[Scope]:
        """The nearest of the scopes that have held `name` longest. `word` says what it is, if not a value."""
        key = f"{word} {name.name}" if word else name.name
        best: list[Scope] = []
        least = sys.maxsize
        for level in self.levels(name.span):
            nearer = least
            for scope in level:
                if holds(scope) and (lateness := scope.outline.lateness(key, name.span)) < nearer:
                    if lateness < least:
                        best, least = [], lateness
                    if lateness == least:
                        best.append(scope)
            if not least:
                break
        return best

    def nearest(self, name: tree.Name, holds: Callable[[Scope], bool], word: str = "") -> Scope | None:
        found = self.candidates(name, holds, word)
        if len(found) > 1:
            qualified = listing(f"{scope.prefix}{name.name}" for scope in found)
            message = f"`{name.name}` is defined in more than one import"
            raise plan_error(Names.AMBIGUOUS, message, name.span, f"write one of {qualified}")
        return found[0] if found else None

    def is_late(self, name: tree.Name, word: str = "") -> bool:
        """Whether this scope gained `name` after the text that reads it may have been written."""
        return self.outline.lateness(f"{word} {name.name}" if word else name.name, name.span) > 0

    def find(self, name: tree.Name) -> Thing | None:
        scope = self.nearest(name, lambda scope: scope.has(name.name))
        return scope.own(name.name) if scope else None

    def namespace(self, name: tree.Name) -> Namespace | None:
        if name.name == "member":
            return Namespace("member", self.context.member)
        home = self.context.scopes.get(name.span.source, self.context.root)
        imports = home.imports()
        found = imports.get(aside(name.name)) if home.outline.is_own_text(name.span) else None
        found = found or imports.get(name.name)
        return Namespace(name.name, found) if found else None

    def visible(self, span: Span) -> Iterator[Scope]:
        return (scope for level in self.levels(span) for scope in level)


def as_value(thing: Thing, span: Span) -> Value:
    if not isinstance(thing, Value):
        hint = (
            "name one of its parts, as `x.balance`"
            if isinstance(thing, Namespace)
            else "a value is needed here"
        )
        raise plan_error(Names.WRONG_KIND, f"`{span.text}` is {described(thing)}, not a value", span, hint)
    return thing


def located(thing: Thing, span: Span) -> Thing:
    """A reference to a rule, marked with the place that reads it."""
    if isinstance(thing, Value) and isinstance(thing.expr, Ref):
        return Value(Ref(thing.expr.rule, span=span), thing.unit, thing.axes)
    return thing
