"""Sorts statements by the names that they define, and applies `override` and `remove`.

Shipped text grows with each release. Where it gains a name that the user's text also has, each keeps its own.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeVar

from attrs import define, evolve, field

from ...diagnostics import Diagnostic, Mark, PlanError, Source, Span, plan_error, suggestion
from ...syntax import tree
from ..codes import Names
from .releases import History

T = TypeVar("T", bound=tree.Named)
_RULES = (tree.Equation, tree.Table, tree.Function)
_SHARED = (*_RULES, tree.Section, tree.Require, tree.Presume, tree.Axis, tree.Draw)
ALLOWED: dict[str, tuple[type[tree.Statement], ...]] = {
    "function": _RULES,
    "method": (*_SHARED, tree.Setting, tree.Override, tree.Prove),
    "rule": (*_RULES, tree.Axis, tree.ForAny, tree.Assume, tree.Shortcut, tree.Claim),
    "proof": (*_SHARED, tree.Input, tree.ForAny, tree.Given, tree.Assume, tree.Claim),
    "test": (*_SHARED, tree.Given, tree.GivenMembers, tree.Expect),
    "file": (
        *_SHARED,
        *(tree.Prove, tree.Comply, tree.Known, tree.Law, tree.Moment),
        *(
            tree.Language,
            tree.Title,
            tree.Imports,
            tree.Currency,
            tree.TypeAlias,
            tree.Spelling,
            tree.Members,
        ),
        *(
            tree.Input,
            tree.Outputs,
            tree.Method,
            tree.Override,
            tree.OverrideSettings,
            tree.Remove,
            tree.Test,
        ),
    ),
}


@define(eq=False)
class Outline:
    values: dict[str, list[tree.Named]] = field(factory=dict)  # Several for a rule written in clauses.
    axes: dict[str, tree.Axis] = field(factory=dict)
    types: dict[str, tree.TypeAlias] = field(factory=dict)
    currencies: dict[str, str] = field(factory=dict)  # Each spelling, with the first one.
    methods: dict[tuple[str, str], tree.Method] = field(factory=dict)
    outputs: dict[str, tree.Name] = field(factory=dict)
    with_scenarios: set[str] = field(factory=set)  # Outputs that the central path leaves out.
    members: tree.Members | None = None
    # From a section with a new method.
    inherited: dict[str, tuple[tree.Assignment, ...]] = field(factory=dict)
    # Of overridden rules, whose labels stay in sight.
    former_types: dict[str, tree.Type] = field(factory=dict)
    overridden: set[str] = field(factory=set)
    others: list[tree.Statement] = field(factory=list)  # Statements that define no name.
    ranged_axes: set[str] = field(factory=set)  # Names given a range on the left of an equation.
    # These are set by `date_names`, and hold names as the record of releases spells them.
    shipped: frozenset[Source] = frozenset()  # The text that was here before the user's.
    later: dict[str, int] = field(factory=dict)  # Its added names, with how many releases lacked each.
    first_released: frozenset[str] = frozenset()
    private: set[str] = field(factory=set)  # The user's names that it never knew of.
    displaced: Outline | None = None  # Its added definitions whose names the user's text has taken.

    def names(self) -> Iterator[str]:
        yield from self.values
        yield from (f"method {kind} {name}" for kind, name in self.methods)
        yield from (f"type {name}" for name in self.types)
        yield from (f"range {name}" for name in self.ranged_axes)
        for name, axis in self.axes.items():
            yield f"axis {name}"
            yield from (f"label {name} {label.name}" for label in (axis.type.labels if axis.type else ()))

    def date_names(self, history: History, sources: Iterable[Source], others: Iterable[str] = ()) -> None:
        """Takes all that is here as shipped text, which had these names in its releases."""
        self.shipped, self.first_released = frozenset(sources), history[0]
        added = {*self.names(), *others} - history[0]
        self.later = {key: sum(key not in names for names in history) for key in added}

    def is_own_text(self, span: Span) -> bool:
        return span.source.library or span.source in self.shipped

    def lateness(self, key: str, reader: Span) -> int:
        """Zero if the text at `reader` always had this name in sight. Of two meanings, the less late wins."""
        if not self.shipped:
            return 0
        return int(key in self.private) if self.is_own_text(reader) else self.later.get(key, 0)

    def add(self, statements: Iterable[tree.Statement], place: str) -> Outline:
        """Takes in one file or block. What is already here is what that one extends."""
        earlier = set(self.values)
        faults: list[Diagnostic] = []
        statements = list(statements)
        if any(isinstance(s, tree.Override) and isinstance(s.definition, tree.Outputs) for s in statements):
            self.outputs.clear()
        overridden: set[str] = set()
        for statement in statements:
            try:
                if not isinstance(statement, ALLOWED[place]):
                    word = statement.span.text.split()[0]
                    hint = (
                        "`given x = ...` and `expect` go in a test, `claim` in a proof, `setting` in a method"
                    )
                    raise plan_error(
                        Names.MISPLACED, f"`{word}` cannot stand in a {place}", statement.span, hint
                    )
                self._add(statement, earlier, overridden)
            except PlanError as error:
                faults.extend(error.diagnostics)
        if faults:
            raise PlanError(*faults)
        return self

    def sections(self) -> Iterator[tree.Section]:
        return (first for first, *_ in self.values.values() if isinstance(first, tree.Section))

    def _add(self, statement: tree.Statement, earlier: set[str], overridden: set[str]) -> None:
        if self.shipped and isinstance(statement, tree.Named):
            self._make_room(statement, earlier)
        match statement:
            case tree.Override(definition=tree.Members() as members):
                self.members = members
            case tree.Override(definition=tree.Named() as definition):
                self._override(definition, earlier, overridden)
            case tree.Override():
                self._add(statement.definition, earlier, overridden)
            case tree.OverrideSettings():
                self._override_settings(statement, earlier)
            case tree.Remove():
                for name in statement.names:
                    self._earlier(name, earlier, "remove")
                    del self.values[name.name]
                    earlier.remove(name.name)
                    self.later.pop(name.name, None)
                    self.outputs.pop(name.name, None)
            case tree.Members():
                if self.members:
                    raise _twice("members", statement, self.members)
                self.members = statement
            case tree.Axis():
                self.axes[statement.name.name] = _once(statement, self.axes.get(statement.name.name))
            case tree.TypeAlias():
                self.types[statement.name.name] = _once(statement, self.types.get(statement.name.name))
            case tree.Method():
                key = statement.kind.name, statement.name.name
                self.methods[key] = _once(statement, self.methods.get(key))
            case tree.Currency():
                self.currencies.update({name.name: statement.names[0].name for name in statement.names})
            case tree.Outputs():
                names = {name.name: name for name in statement.names}
                self.outputs.update(names)
                self.with_scenarios = (
                    self.with_scenarios | {*names}
                    if statement.with_scenarios
                    else self.with_scenarios - {*names}
                )
            case tree.Named() if not isinstance(statement, tree.Spelling):
                self._define(statement, extended=statement.name.name in earlier)
            case _:
                self.others.append(statement)

    def _make_room(self, statement: tree.Named, earlier: set[str]) -> None:
        """Sets aside a shipped definition that came later than the user's may have."""
        key, name = _key(statement), statement.name.name
        if key is None or key in self.first_released:
            return
        is_awaited = f"awaits {name}" in self.first_released
        if not is_awaited and f"reads {name}" not in self.first_released:
            self.private.add(key)
        if self.later.pop(key, None) is None:
            return
        self.displaced = self.displaced or Outline()
        aside = Outline() if is_awaited else self.displaced
        match statement:
            case tree.Axis():
                aside.axes[name] = self.axes.pop(name)
            case tree.TypeAlias():
                aside.types[name] = self.types.pop(name)
            case tree.Method(kind=kind):
                aside.methods[kind.name, name] = self.methods.pop((kind.name, name))
            case _:
                aside.values[name] = self.values.pop(name)
                earlier.discard(name)
                if name in self.outputs and self.is_own_text(self.outputs[name].span):
                    del self.outputs[name]

    def _define(self, statement: tree.Named, *, extended: bool) -> None:
        name = statement.name.name
        clauses = self.values.setdefault(name, [])
        if clauses and (extended or not (_is_clause(statement) and _is_clause(clauses[0]))):
            raise _twice(name, statement, clauses[0])
        clauses.append(statement)
        if isinstance(statement, tree.Equation):
            if statement.is_output:
                self.outputs[name] = statement.name
            for axis in _ranged(statement):
                self.ranged_axes.add(axis)
                self.later.pop(f"range {axis}", None)

    def _earlier(self, name: tree.Name, earlier: set[str], word: str) -> tree.Named:
        if name.name not in earlier:
            hint = (
                suggestion(name.name, earlier) or f"`{word}` acts on what the extended plan or method defines"
            )
            raise plan_error(
                Names.NOTHING_TO_OVERRIDE, f"there is no `{name.name}` to {word}", name.span, hint
            )
        return self.values[name.name][0]

    def _override(self, definition: tree.Named, earlier: set[str], overridden: set[str]) -> None:
        name = definition.name.name
        if name not in overridden:
            old = self._earlier(definition.name, earlier, "override")
            if isinstance(old, tree.Input) and isinstance(definition, tree.Equation):
                # It stays an input, with a new default.
                head, type = definition.head or old.head, definition.type or old.type
                definition = tree.Input(definition.span, definition.name, head, type, definition.value)
            if isinstance(old, tree.Setting) and isinstance(definition, tree.Equation):
                definition = evolve(definition, type=definition.type or old.type)
            if isinstance(old, tree.Setting) and isinstance(definition, tree.Setting) and not definition.type:
                definition = evolve(definition, type=old.type, not_by=definition.not_by or old.not_by)
            if isinstance(old, tree.Equation) and old.type:
                self.former_types[name] = old.type
            if isinstance(old, tree.Section):
                self.inherited[name] = self.inherited.get(name, ()) + old.settings
            self.values[name] = []
            self.later.pop(name, None)
            overridden.add(name)
            self.overridden.add(name)
        self._define(definition, extended=False)

    def _override_settings(self, override: tree.OverrideSettings, earlier: set[str]) -> None:
        section = self._earlier(override.name, earlier, "override")
        if not isinstance(section, tree.Section):
            name = override.name.name
            hint = f"write `override {name} = ...`"
            raise plan_error(Names.WRONG_KIND, f"`{name}` is not a section", override.name.span, hint)
        changed = {setting.target.span.text for setting in override.settings}
        kept = tuple(setting for setting in section.settings if setting.target.span.text not in changed)
        self.values[override.name.name] = [evolve(section, settings=kept + override.settings)]


def axis_names(statements: Iterable[tree.Statement]) -> set[str]:
    """The names that these statements, and the blocks in them, declare as axes or give a range."""
    found: set[str] = set()
    for statement in statements:
        match statement:
            case tree.Axis():
                found.add(statement.name.name)
            case tree.Equation():
                found.update(_ranged(statement))
            case tree.Override():
                found |= axis_names([statement.definition])
            case tree.Method() | tree.Test() | tree.Prove() | tree.Law():
                found |= axis_names(statement.body or ())
    return found


def _ranged(equation: tree.Equation) -> Iterator[str]:
    for index in equation.head:
        among = isinstance(index.value, tree.Binary) and index.value.operator == "among"
        axis = index.value.left if isinstance(index.value, tree.Binary) else index.value
        if isinstance(axis, tree.Name) and (index.range or among):
            yield axis.name


def _key(statement: tree.Named) -> str | None:
    """The name that a statement defines, as the record of releases spells it."""
    match statement:
        case tree.Axis():
            return f"axis {statement.name.name}"
        case tree.TypeAlias():
            return f"type {statement.name.name}"
        case tree.Method():
            return f"method {statement.kind.name} {statement.name.name}"
        case tree.Spelling() | tree.OverrideSettings():
            return None
    return statement.name.name


def _is_clause(statement: tree.Statement) -> bool:
    return isinstance(statement, tree.Equation) and bool(statement.head)


def _once(statement: T, earlier: T | None) -> T:
    if earlier:
        raise _twice(statement.name.name, statement, earlier)
    return statement


def _twice(name: str, second: tree.Statement, first: tree.Statement) -> PlanError:
    spans = [s.name.span if isinstance(s, tree.Named) else s.span for s in (second, first)]
    same_file = first.span.source is second.span.source
    hint = "rename or remove one of them" if same_file else "to replace it, start this one with `override`"
    marks = Mark(spans[0]), Mark(spans[1], "first defined here")
    return PlanError(Diagnostic(Names.DEFINED_TWICE, f"`{name}` is defined twice", marks, hint))
