"""A definition that nothing reads, where it looks as though it was meant to change something."""

import difflib
import re
from collections.abc import Iterable, Iterator

from ...diagnostics import Diagnostic, Mark, Span
from ...graph.nodes import Rule
from ...syntax import tree
from ...syntax.walking import free_names
from ..codes import Doubts
from ..outline import Outline
from ..scope import Scope
from ..things import Section
from .common import Text, warning

_STATED = tree.Equation | tree.Input | tree.Table


def unread_definitions(text: Text) -> Iterator[Diagnostic]:
    root = text.context.root
    for name, first in _unread(text, root):
        if name not in root.outline.outputs and not is_mentioned(name, _live(text)):
            yield from _in_plan(text, first, text.rules[root.rule_name(name)])
    yield from _new_sections(text)
    for trial in text.context.trials:
        for name, first in _unread(text, trial.scope):
            twin = _closest(name, root.outline.values)
            if twin and not is_mentioned(name, _statements(trial.scope.outline)):
                hint = f"to change the plan's value in this test, write `given {twin} = ...`; or remove this"
                yield _nothing_reads(first, hint)
    for section in text.sections:
        if any(not each.span.source.library for each, *_ in section.scope.outline.values.values()):
            yield from _in_method(text, section)


def _unread(text: Text, scope: Scope) -> Iterator[tuple[str, tree.Named]]:
    """The scope's rules that no compiled text reads."""
    for name, (first, *_) in scope.outline.values.items():
        rule = scope.rule_name(name)
        if isinstance(first, _STATED) and rule in text.rules and rule not in text.read:
            yield name, first


def _statements(outline: Outline) -> list[tree.Statement]:
    defined = [statement for clauses in outline.values.values() for statement in clauses]
    inherited = [setting for settings in outline.inherited.values() for setting in settings]
    members = [outline.members] if outline.members else []
    others = [*outline.axes.values(), *outline.types.values(), *outline.methods.values(), *outline.others]
    return [*defined, *inherited, *members, *others]


def _live(text: Text) -> list[tree.Statement]:
    """What is left of the plan once its overrides are applied. It takes no tests from a plan that it extends."""
    module = text.context.module
    return [*(each for each in _statements(module.outline) if not isinstance(each, tree.Test)), *module.tests]


def is_mentioned(name: str, statements: Iterable[tree.Statement]) -> bool:
    """Whether text that may never have been compiled reads the name."""
    return any(
        name in free_names(each) for each in statements if name in each.span.text or not name.isascii()
    )


def _in_plan(text: Text, first: tree.Named, rule: Rule) -> Iterator[Diagnostic]:
    name, source, root = first.name.name, first.span.source, text.context.root
    outline, paths = root.outline, list(text.context.module.paths)
    if source is not paths[-1] and name not in outline.overridden:
        return  # A variant may leave a rule of the plan that it extends unused.
    if name in outline.overridden:
        if outline.outputs and source is paths[-1]:
            yield _nothing_reads(
                first, "override what the results do read; or remove this, or mark it `output`"
            )
        return
    behind = text.behind(rule.body)
    if any(each.site for each in behind):
        return  # It is a result, which `--show` may ask for.
    is_stated = not isinstance(first, tree.Equation) or not behind
    inherited = [n for n, (each, *_) in outline.values.items() if each.span.source is not source]
    alike = [
        n
        for n in inherited
        if n in text.rules and text.rules[n].unit == rule.unit and text.rules[n] not in behind
    ]
    # A formula may be a further result, unless it is spelled like a rule that the plan goes on to read.
    alike = (
        alike
        if is_stated
        else [n for n in alike if outline.outputs and n in text.read and n not in outline.outputs]
    )
    twin = _closest(name, alike, words=is_stated)
    if twin:
        yield _nothing_reads(first, f"to replace `{twin}`, write `override {twin} = ...`; {_KEEP}")
    elif (is_stated or outline.outputs) and (hint := _as_setting(text, first) or _as_import(root, name)):
        yield _nothing_reads(first, f"{hint}; {_KEEP}")
    elif inherited and is_stated and outline.outputs:
        hint = "a variant changes a rule with `override x = ...`, and a setting with `override section { x = ... }`"
        yield _nothing_reads(first, f"{hint}; {_KEEP}")


_KEEP = "to keep a new value, mark it `output`"


def _new_sections(text: Text) -> Iterator[Diagnostic]:
    """A variant's section that takes the place of none, and that nothing names or finds by its kind."""
    module = text.context.module
    own, sections = next(reversed(module.paths)), list(module.outline.sections())
    for section in (each for each in sections if each.span.source is own and module.outline.outputs):
        name, kind = section.name.name, section.kind.name
        older = [
            each.name.name for each in sections if each.kind.name == kind and each.span.source is not own
        ]
        older = [each for each in older if any(each in free_names(other) for other in sections)]
        if older and name not in module.outline.overridden and not is_mentioned(name, _live(text)):
            sources = [
                source.text for each in module.closure() if each not in module.packs for source in each.paths
            ]
            if not any(f"every {kind}" in source for source in sources):
                hint = f"to replace `{older[0]}`, write `override {kind} {older[0]}: ...`; or use this in a setting"
                yield _nothing_reads(section, hint)


def _as_setting(text: Text, first: tree.Named) -> str:
    name, value = first.name.name, getattr(first, "value", None)
    stem = re.sub(r"_(rates?|table|scale)$", "", name)
    for exactly in (True, False):
        for section in (each for each in text.sections if each.scope.host is text.context.root):
            values = section.scope.outline.values
            settings = [n for n, (each, *_) in values.items() if isinstance(each, tree.Setting)]
            known = [n for n in settings if n not in section.scope.outline.later]
            twin = (
                next((n for n in (name, stem) if n in known), None)
                if exactly
                else _closest(name, known, words=False)
            )
            given = section.scope.settings.get(twin or "")
            if twin and not (given and value and given.value.span.text == value.span.text):
                if section.span.source is first.span.source:
                    return f"to use it, write `{twin} = {name}` in `{section.name}`"
                return f"to use it, write `override {section.name} {{ {twin} = {name} }}`"
    return ""


def _as_import(root: Scope, name: str) -> str:
    for alias, home in root.imports().items():
        first, *_ = home.outline.values.get(name, [None])
        if (
            first
            and name not in home.outline.later
            and (isinstance(first, tree.Input) or not home.is_library())
        ):
            return f"`{alias}` goes on reading its own `{name}`: change that, as `x with {{ {alias}.{name} = ... }}`"
    return ""


def _in_method(text: Text, section: Section) -> Iterator[Diagnostic]:
    """In a method of the user's: a rule that was to override another, or a setting that has lost its use."""
    outline = section.scope.outline

    def is_used(name: str) -> bool:
        return is_mentioned(name, _statements(outline)) or _follows_a_dot(text, name)

    settings = [n for n, (each, *_) in outline.values.items() if isinstance(each, tree.Setting)]
    for name, (first, *_) in outline.values.items():
        if (
            isinstance(first, tree.Equation)
            and name not in outline.overridden
            and not first.span.source.library
        ):
            twin = _closest(
                name,
                [n for n in settings if n not in outline.later and n not in section.scope.settings],
                words=False,
            )
            if twin and not is_mentioned(twin, [first]) and not is_used(name):
                yield _nothing_reads(first, f"to fix `{twin}`, write `override {twin} = ...`; or remove this")
    for name, given in section.scope.settings.items():
        if not is_used(name) and _is_written_for(section, given.span) and _can_be_left_out(outline, name):
            yield warning(
                Doubts.UNREAD_DEFINITION,
                f"the method `{section.methods[0]}` never reads its setting `{name}`",
                "use it in the method's rules; or leave the setting out",
                Mark(given.target.span),
            )


def _is_written_for(section: Section, setting: Span) -> bool:
    """A section that changes its method keeps the settings that were written for the old one."""
    return setting.source is section.span.source


def _can_be_left_out(outline: Outline, name: str) -> bool:
    first = outline.values[name][0]
    return isinstance(first, tree.Setting) and bool(
        first.default or first.optional or not first.span.source.library
    )


def _follows_a_dot(text: Text, name: str) -> bool:
    """Whether any file may read it from outside its section. A legal rule may be all that does."""
    sources = [source for module in text.context.module.closure() for source in module.paths]
    return any(f".{name}" in source.text for source in sources) or not name.isascii()


def _closest(name: str, known: Iterable[str], *, words: bool = True) -> str | None:
    """A name that is spelled much the same, or with `words`, that differs only by having more or fewer."""
    names, own = sorted(known), set(name.split("_"))
    close = difflib.get_close_matches(name, names, n=1, cutoff=0.8)
    nested = [
        each for each in names if words and (own <= set(each.split("_")) or own >= set(each.split("_")))
    ]
    return next(iter([*close, *nested]), None)


def _nothing_reads(statement: tree.Named, hint: str) -> Diagnostic:
    message = f"nothing reads `{statement.name.name}`, so it changes no result"
    return warning(Doubts.UNREAD_DEFINITION, message, hint, Mark(statement.name.span))
