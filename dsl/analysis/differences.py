"""Which rules differ between two designs, and the designs that lie between them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from attrs import evolve, frozen

from ..compiler.binding.files import named_file
from ..compiler.binding.inputs import input_names
from ..compiler.loading.modules import Module, dotted
from ..compiler.loading.outline import Outline
from ..diagnostics import Span
from ..syntax import tree
from ..syntax.parser import essence


@frozen(eq=False)
class Design:
    title: str
    module: Module
    inputs: Mapping[str, object]


@frozen(eq=False)
class Difference:
    name: str
    before: str  # Empty where the design has no such rule or setting.
    after: str
    span: Span | None
    apply: Callable[[Design], Design] | None  # None for a rule that matters only once another reads it.

    def to_json(self) -> dict[str, object]:
        location = str(self.span) if self.span else None
        return {
            "name": self.name,
            "before": self.before or None,
            "after": self.after or None,
            "location": location,
        }


def differences(old: Design, new: Design) -> list[Difference]:
    """In the order in which the new design writes them."""
    found = list(_differences(old, new))
    files = list(new.module.paths)
    return sorted(
        found,
        key=lambda d: (
            (files.index(d.span.source), d.span.start)
            if d.span and d.span.source in files
            else (len(files), 0)
        ),
    )


def starting_point(old: Design, new: Design) -> Design:
    """The old design, with the names that only the new one has, which change nothing until they are read."""
    a, b = old.module.outline, new.module.outline
    if old.module is new.module:
        return old
    added = {name: each for name, each in b.values.items() if not isinstance(each[0], tree.Section)}
    outline = evolve(
        a,
        values=a.values | {name: each for name, each in added.items() if name not in a.values},
        axes=b.axes | a.axes,
        types=b.types | a.types,
        currencies=b.currencies | a.currencies,
        methods=b.methods | a.methods,
        ranged_axes=a.ranged_axes | b.ranged_axes,
    )
    imports = old.module.imports | {
        n if n not in old.module.imports else f"{n} ": m
        for n, m in new.module.imports.items()
        if _is_new(n, m, old.module)
    }
    module = evolve(old.module, outline=outline, paths=old.module.paths | new.module.paths, imports=imports)
    return Design(
        old.title,
        module,
        {n: v for n, v in new.inputs.items() if n not in input_names(old.module)} | dict(old.inputs),
    )


def are_worded_alike(one: Design, other: Design) -> bool:
    """Whether two designs say the same in the same words, so that their figures must be the same."""
    given = [{name: id(value) for name, value in each.inputs.items()} for each in (one, other)]
    has_same_parts = given[0] == given[1] and one.module.imports == other.module.imports
    return has_same_parts and wording(one.module) == wording(other.module)


def wording(module: Module) -> list[object]:
    """What a plan's own files say that can move a figure, after every `override`."""
    outline = module.outline

    def words(statement: tree.Statement) -> object:
        if isinstance(statement, tree.Section):
            settings = settings_of(statement, outline)
            return _method(statement), {name: each.span.text for name, each in settings.items()}
        return statement.span.source.name, statement.span.text, _data_file(statement, module)

    named: list[Mapping[Any, tree.Statement]] = [outline.axes, outline.types, outline.methods]
    return [
        {name: [words(each) for each in found] for name, found in outline.values.items()},
        [{name: words(each) for name, each in kind.items()} for kind in named],
        [each.name.name for each in outline.sections()],
        [each.span.text for each in outline.others if isinstance(each, tree.Spelling)],
        outline.members and outline.members.span.text,
        (outline.currencies, sorted(outline.ranged_axes)),
    ]


def _is_new(name: str, module: Module, among: Module) -> bool:
    return name not in among.imports and not any(other is module for other in among.imports.values())


def _differences(old: Design, new: Design) -> Iterator[Difference]:
    a, b = old.module.outline, new.module.outline
    if a.members and b.members and _texts(a.members.columns) != _texts(b.members.columns):
        before, after = (", ".join(c.name.name for c in each.columns) for each in (a.members, b.members))
        yield Difference(
            "members", before, after, b.members.span, _changing(lambda o: evolve(o, members=b.members))
        )
    for name in dict.fromkeys([*b.values, *a.values]):
        yield from _of_definition(name, old, new)
    for key, method in b.methods.items():
        if key in a.methods and _texts([method]) != _texts([a.methods[key]]):
            change = _changing(lambda o, key=key: evolve(o, methods=o.methods | {key: b.methods[key]}))  # type: ignore[misc]
            yield Difference(f"method {key[1]}", "its rules", "other rules", method.span, change)
    for name, value in new.inputs.items():
        if name in input_names(old.module) and old.inputs.get(name) is not value:
            given = lambda design, name=name: evolve(design, inputs={**design.inputs, name: new.inputs[name]})  # noqa: E731
            before = str(old.inputs[name]) if name in old.inputs else _shown(a.values.get(name, []))
            yield Difference(name, before, str(value), None, given)


def _of_definition(name: str, old: Design, new: Design) -> Iterator[Difference]:
    before, after = old.module.outline.values.get(name, []), new.module.outline.values.get(name, [])
    if name in old.inputs and name in new.inputs:
        return
    first, second = next(iter(before), None), next(iter(after), None)
    if (
        isinstance(first, tree.Section)
        and isinstance(second, tree.Section)
        and _method(first) == _method(second)
    ):
        was, now = settings_of(first, old.module.outline), settings_of(second, new.module.outline)
        for setting in dict.fromkeys([*now, *was]):
            one, other = was.get(setting), now.get(setting)
            if not (one and other and _texts([one]) == _texts([other])):
                was_set, is_set = (_one_line(each.value.span.text) if each else "" for each in (one, other))
                yield Difference(
                    f"{name}.{setting}",
                    was_set,
                    is_set,
                    (other or second).span,
                    _changing(_setter(name, setting, other)),
                )
    elif _texts(before) != _texts(after) or _data_file(first, old.module) != _data_file(second, new.module):
        matters = bool(before and after) or isinstance(first or second, tree.Section)
        inherited = new.module.outline.inherited.get(name, ())

        def replace(outline: Outline) -> Outline:
            values = (
                outline.values | {name: after}
                if after
                else {n: v for n, v in outline.values.items() if n != name}
            )
            return evolve(outline, values=values, inherited=outline.inherited | {name: inherited})

        yield Difference(
            name,
            _shown(before),
            _shown(after),
            second.span if second else None,
            _changing(replace) if matters else None,
        )


def _changing(change: Callable[[Outline], Outline]) -> Callable[[Design], Design]:
    return lambda design: evolve(design, module=evolve(design.module, outline=change(design.module.outline)))


def _setter(name: str, setting: str, assignment: tree.Assignment | None) -> Callable[[Outline], Outline]:
    def change(outline: Outline) -> Outline:
        (section,) = outline.values[name]
        assert isinstance(section, tree.Section)
        own, inherited = (
            [s for s in each if dotted(s.target) != setting]
            for each in (section.settings, outline.inherited.get(name, ()))
        )
        section = evolve(section, settings=(*own, *filter(None, [assignment])))
        return evolve(
            outline,
            values=outline.values | {name: [section]},
            inherited=outline.inherited | {name: tuple(inherited)},
        )

    return change


def settings_of(section: tree.Section, outline: Outline) -> dict[str, tree.Assignment]:
    return {
        dotted(each.target): each
        for each in (*outline.inherited.get(section.name.name, ()), *section.settings)
    }


def _method(section: tree.Section) -> tuple[str, str]:
    return section.kind.name, dotted(section.method)


def _data_file(statement: tree.Statement | None, module: Module) -> object:
    named = named_file(statement.value) if isinstance(statement, tree.Input) else None
    return (module.paths[named[0].span.source].parent / named[0].text).resolve() if named else None


def _texts(statements: Sequence[tree.Statement]) -> list[list[str]]:
    """What the statements say, without comments, layout, or whether they are inputs or outputs."""
    spans = [s.value.span if isinstance(s, tree.Input) and s.value else s.span for s in statements]
    return [[word for at, word in enumerate(essence(span)) if at or word != "output"] for span in spans]


def _shown(statements: Sequence[tree.Named]) -> str:
    texts = []
    for statement in statements:
        match statement:
            case tree.Section():
                texts.append(" ".join(_method(statement)))
            case tree.Input(value=tree.Expr() as value) | tree.Equation(head=(), value=value):
                texts.append(value.span.text)
            case _:
                texts.append(statement.span.text)
    return _one_line("; ".join(texts))


def _one_line(text: str) -> str:
    return " ".join(text.split())
