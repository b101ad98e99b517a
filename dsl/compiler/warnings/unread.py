"""A definition that nothing reads, where it looks as though it was meant to change something."""

import difflib
import re
from collections.abc import Iterable, Iterator

from ...diagnostics import Diagnostic, Mark
from ...syntax import tree
from ...syntax.tokens import plain_text
from ...syntax.walking import free_names
from ..checking.scope import Scope, Section
from ..codes import Doubts
from ..loading.modules import Module
from ..loading.outline import Outline
from ..loading.releases import history
from .common import Text, warning

_KEEP = "to keep a new value, mark it `output`"


def unread_in_plan(text: Text) -> Iterator[Diagnostic]:
    """Only the last file's own lines count: a variant may leave unused what it takes from the plan before it."""
    root, module = text.context.root, text.context.module
    own = next(reversed(module.paths))
    for first in _unread(text, root):
        name = first.name.name
        is_lost = first.span.source is own and name not in root.outline.outputs
        if is_lost and not _is_mentioned(name, _live(module)) and (hint := _what_was_meant(text, first)):
            yield _nothing_reads(first, hint)


def unread_sections(text: Text) -> Iterator[Diagnostic]:
    """A variant's section that takes the place of none, while an older one of its kind is still in use."""
    module = text.context.module
    own, sections = next(reversed(module.paths)), list(module.outline.sections())
    older = [each for each in sections if each.span.source is not own]
    in_use = {each.kind.name: each.name.name for each in older if _is_mentioned(each.name.name, sections)}
    texts = [source.text for each in module.closure() if each not in module.packs for source in each.paths]
    for section in sections:
        name, kind = section.name.name, section.kind.name
        if section in older or name in module.outline.overridden or kind not in in_use:
            continue
        is_found = _is_mentioned(name, _live(module)) or any(f"every {kind}" in each for each in texts)
        if module.outline.outputs and not is_found:
            old = in_use[kind]
            hint = f"to replace `{old}`, write `override {kind} {old}: ...`; or use this in a setting"
            yield _nothing_reads(section, hint)


def unread_in_tests(text: Text) -> Iterator[Diagnostic]:
    plan = text.context.root.outline
    for trial in text.context.trials:
        for first in _unread(text, trial.scope):
            twin = _like(first.name.name, plan.values.keys() - plan.later)
            if twin and not _is_mentioned(first.name.name, _statements(trial.scope.outline)):
                hint = f"to change the plan's value in this test, write `given {twin} = ...`; or remove this"
                yield _nothing_reads(first, hint)


def unread_in_methods(text: Text) -> Iterator[Diagnostic]:
    """In a method of the user's: a rule that was to override a setting, or a setting that has lost its use."""
    for section in text.sections:
        outline, given = section.scope.outline, section.scope.settings
        own = [first for first, *_ in outline.values.values() if not first.span.source.library]
        unset = [name for name in _settings(section) if name not in given]
        for first in own:
            name = first.name.name
            is_new = isinstance(first, tree.Equation) and name not in outline.overridden
            twin = _spelled_like(name, unset) if is_new else None
            if twin and not _is_mentioned(twin, [first]) and not _is_used(text, outline, name):
                yield _nothing_reads(first, f"to fix `{twin}`, write `override {twin} = ...`; or remove this")
        for name, assignment in given.items() if own else ():
            # A section that changes its method keeps the settings that were written for the old one.
            is_for_it = assignment.span.source is section.span.source
            if is_for_it and _can_be_left_out(outline.values[name][0]) and not _is_used(text, outline, name):
                message = f"the method `{section.methods[0]}` never reads its setting `{name}`"
                hint = "use it in the method's rules; or leave the setting out"
                yield warning(Doubts.UNREAD_DEFINITION, message, hint, Mark(assignment.target.span))


def _what_was_meant(text: Text, first: tree.Named) -> str:
    """A hint, or nothing where an unread definition suggests no slip."""
    name, outline = first.name.name, text.context.root.outline
    rule = text.rules[name]
    behind = text.behind(rule.body)
    if any(each.site for each in behind):
        return ""  # It is a result, which `--show` may ask for.
    if name in outline.overridden:
        return (
            "override what the results do read; or remove this, or mark it `output`"
            if outline.outputs
            else ""
        )
    is_stated = not isinstance(first, tree.Equation) or not behind
    if not (is_stated or outline.outputs):
        return ""  # The plan reports it.
    inherited = [n for n, (each, *_) in outline.values.items() if each.span.source is not first.span.source]
    older = [text.rules[n] for n in inherited if n in text.rules and n not in outline.later]
    alike = [each.name for each in older if each.unit == rule.unit and each not in behind]
    # A formula may be a further result, unless it is spelled like a rule that the plan goes on to read.
    steps = [n for n in alike if n in text.read and n not in outline.outputs]
    if twin := _like(name, alike) if is_stated else _spelled_like(name, steps):
        return f"to replace `{twin}`, write `override {twin} = ...`; {_KEEP}"
    if hint := _as_setting(text, first) or _as_import(text.context.root, name):
        return f"{hint}; {_KEEP}"
    if inherited and is_stated and outline.outputs:
        return (
            f"a variant changes a rule with `override x = ...`, or `override section {{ x = ... }}`; {_KEEP}"
        )
    return ""


def _as_setting(text: Text, first: tree.Named) -> str:
    name = first.name.name
    stem = re.sub(r"_(rates?|table|scale)$", "", name)
    sections = [each for each in text.sections if each.scope.host is text.context.root]
    twins = [(each, twin) for twin in (name, stem) for each in sections if twin in _settings(each)]
    twins += [(each, near) for each in sections if (near := _spelled_like(name, _settings(each)))]
    value = first.value.span.text if isinstance(first, tree.Equation | tree.Input) and first.value else None
    if not twins:
        return ""
    section, twin = twins[0]
    if (given := section.scope.settings.get(twin)) and given.value.span.text == value:
        return ""  # Either way the result is the same.
    if section.span.source is first.span.source:
        return f"to use it, write `{twin} = {name}` in `{section.name}`"
    return f"to use it, write `override {section.name} {{ {twin} = {name} }}`"


def _as_import(root: Scope, name: str) -> str:
    for alias, home in root.imports().items():
        if name not in home.outline.values or name in home.outline.later:
            continue
        if isinstance(home.outline.values[name][0], tree.Input) or not home.is_library():
            return f"`{alias}` goes on reading its own `{name}`: change that, as `x with {{ {alias}.{name} = ... }}`"
    return ""


def _unread(text: Text, scope: Scope) -> Iterator[tree.Named]:
    """The scope's rules that no compiled text reads."""
    for name, (first, *_) in scope.outline.values.items():
        rule = scope.rule_name(name)
        if (
            isinstance(first, tree.Equation | tree.Input | tree.Table)
            and rule in text.rules
            and rule not in text.read
        ):
            yield first


def _statements(outline: Outline) -> list[tree.Statement]:
    defined = [statement for clauses in outline.values.values() for statement in clauses]
    inherited = [setting for settings in outline.inherited.values() for setting in settings]
    members = [outline.members] if outline.members else []
    others = [*outline.axes.values(), *outline.types.values(), *outline.methods.values(), *outline.others]
    return [*defined, *inherited, *members, *others]


def _live(module: Module) -> list[tree.Statement]:
    """What is left of the plan once its overrides are applied. It takes no tests from a plan that it extends."""
    return [*(each for each in _statements(module.outline) if not isinstance(each, tree.Test)), *module.tests]


def _is_mentioned(name: str, statements: Iterable[tree.Statement]) -> bool:
    """Whether text that may never have been compiled reads the name."""
    # A section may hold settings from another file.
    parts = (
        part for each in statements for part in (each.settings if isinstance(each, tree.Section) else [each])
    )
    return any(name in free_names(part) for part in parts if name in plain_text(part.span.text))


def _is_used(text: Text, method: Outline, name: str) -> bool:
    """Whether the method reads it, or any file may from outside. A legal rule may be all that does."""
    if _is_mentioned(name, _statements(method)):
        return True
    sources = [source for module in text.context.module.closure() for source in module.paths]
    return any(f".{name}" in plain_text(source.text) for source in sources)


def _settings(section: Section) -> list[str]:
    """Those that its method has had since its first release, as a later one must not bring a plan a warning."""
    outline, method = section.scope.outline, section.scope.within[-1]
    assert isinstance(method, tree.Method)
    released = history(method.span.source, method)
    added = outline.values.keys() - released[0] if released else outline.later
    values = outline.values
    return [
        name for name, (first, *_) in values.items() if isinstance(first, tree.Setting) and name not in added
    ]


def _can_be_left_out(setting: tree.Named) -> bool:
    has_default = isinstance(setting, tree.Setting) and (setting.default or setting.optional)
    return bool(has_default) or not setting.span.source.library


def _spelled_like(name: str, known: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(name, sorted(known), n=1, cutoff=0.8)), None)


def _like(name: str, known: Iterable[str]) -> str | None:
    """A name that is spelled much the same, or that differs only by having more words or fewer."""
    own = set(name.split("_"))
    nested = (each for each in sorted(known) if own <= set(each.split("_")) or own >= set(each.split("_")))
    return _spelled_like(name, known) or next(nested, None)


def _nothing_reads(statement: tree.Named, hint: str) -> Diagnostic:
    message = f"nothing reads `{statement.name.name}`, so it changes no result"
    return warning(Doubts.UNREAD_DEFINITION, message, hint, Mark(statement.name.span))
