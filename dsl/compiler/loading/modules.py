"""Finds, reads and parses a plan file, the plans that it extends and the modules that it imports."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Hashable, Iterator
from functools import cache, cached_property
from importlib import resources
from pathlib import Path
from typing import Any

from attrs import define, field

from ...data.sources.text import read_text
from ...diagnostics import Source, Span, listing, plan_error, suggestion
from ...progress import stage
from ...syntax import tree
from ...syntax.parser import parse, parse_kept
from ..codes import Names
from .outline import Outline, axis_names
from .releases import aside, history

LANGUAGE = "1"
MOST_PLAN_BYTES = 5_000_000
MOST_IMPORT_DEPTH = 50
LIBRARY = Path(str(resources.files("nenkin.stdlib")))
EXAMPLES = Path(str(resources.files("nenkin.plans")))


class Compiled(dict[tuple[Hashable, ...], Any]):
    """What has been compiled from a module, for `program` to use again. A copy or a pickle starts empty."""

    def __init__(self) -> None:
        self.lock = threading.RLock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, ()


@define(eq=False)
class Module:
    """A file, with the files that it extends folded in."""

    name: str
    title: str
    outline: Outline = field(factory=Outline)
    paths: dict[Source, Path] = field(factory=dict)  # The extended files first.
    imports: dict[str, Module] = field(factory=dict)
    tests: list[tree.Test] = field(factory=list)  # Its own: a variant's figures differ from its parent's.
    # The names that it declares or gives a range, outside the library.
    own_axes: set[str] = field(factory=set)
    packs: dict[Module, list[tree.Comply]] = field(factory=dict)  # The rules that it says it complies with.
    kept: Compiled = field(factory=Compiled, init=False)

    def closure(self) -> list[Module]:
        found = [self]
        for module in found:
            found.extend(
                other
                for other in dict.fromkeys([*module.imports.values(), *module.packs])
                if other not in found
            )
        return found

    @cached_property
    def moments(self) -> dict[str, tree.Moment]:
        """The moments at which its methods, and those that it imports, may read a setting."""
        statements = (each for module in reversed(self.closure()) for each in module.outline.others)
        return {each.name.name: each for each in statements if isinstance(each, tree.Moment)}


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.plan"))


def library_modules() -> Iterator[tuple[str, Path]]:
    for path in sorted(LIBRARY.rglob("*.plan")):
        yield ".".join(path.relative_to(LIBRARY).with_suffix("").parts), path


def locate(plan: str | os.PathLike[str]) -> Path:
    """The file that a user means: a path, or else the name of a shipped example."""
    path = Path(plan)
    if os.path.isfile(path):
        return path
    if str(plan) in example_names():
        return EXAMPLES / f"{plan}.plan"
    hint = (
        suggestion(path.stem, example_names())
        or f"give a file, or an example: {listing(example_names(), 30)}"
    )
    raise plan_error(Names.NO_FILE, f"there is no plan file `{plan}`", None, hint)


def shown_path(path: Path) -> str:
    """A path as messages give it: shipped files by their folder, others as the user reached them."""
    path = Path(os.path.normpath(path))
    for root, folder in ((LIBRARY, "stdlib"), (EXAMPLES, "plans")):
        if path.is_relative_to(root):
            return f"{folder}/{path.relative_to(root).as_posix()}"
    return str(path)


def load_module(path: Path, text: str | None = None) -> Module:
    """`text` stands in for the file's contents, as an editor's unsaved buffer does."""
    with stage("reading the plan"):
        return _Loader().module(path, text)


def where_in_library(name: str) -> str:
    """A hint that names the library module which defines `name`, if one does."""
    pattern = re.compile(
        rf"^((function|input|table|axis|type|method \w+) )?{re.escape(name)}\b", re.MULTILINE
    )
    for module, path in library_modules():
        if name not in ("import", "test") and pattern.search(path.read_text(encoding="utf-8")):
            return f"the library has it: add `import {module}`"
    return ""


@cache
def _library_paths() -> dict[str, Path]:
    return dict(library_modules())


@cache
def _library_module(path: Path) -> Module:
    return _Loader().module(path)


class _Loader:
    def __init__(self) -> None:
        self._loaded: dict[Path, Module] = {}
        self._open: list[Path] = []

    def module(self, path: Path, text: str | None = None, span: Span | None = None) -> Module:
        if path.resolve() not in self._loaded:
            module = Module(path.stem, path.stem)
            if path.resolve() != (LIBRARY / "prelude.plan").resolve():
                module.imports["prelude"] = _library_module(LIBRARY / "prelude.plan")
            self._read(module, path, text, span)
            _date_names(module)
            self._loaded[path.resolve()] = module
        return self._loaded[path.resolve()]

    def _read(self, module: Module, path: Path, text: str | None, span: Span | None) -> None:
        self._enter(path, span)
        name = shown_path(path)
        is_saved = text is None
        text = read_text(path, name, most_bytes=MOST_PLAN_BYTES) if text is None else text
        source = Source(name, text, path.is_relative_to(LIBRARY), _is_shipped(path))
        statements = parse_kept(source) if is_saved else parse(source)
        titles = [statement for statement in statements if isinstance(statement, tree.Title)]
        if len(titles) > 1:
            raise plan_error(
                Names.DEFINED_TWICE, "a file has one `plan` line", titles[1].span, "remove this one"
            )
        if titles and (parent := titles[0].extends):
            self._read(module, _beside(path, parent), None, parent.span)
            if not source.shipped:
                _date_names(module)
        module.title = titles[0].title if titles else path.stem
        module.paths[source] = path
        module.tests = [statement for statement in statements if isinstance(statement, tree.Test)]
        for statement in statements:
            if isinstance(statement, tree.Language) and statement.version != LANGUAGE:
                message = f"this nenkin reads language {LANGUAGE}, not {statement.version}"
                raise plan_error(Names.VERSION, message, statement.span, "a newer nenkin may read it")
            if isinstance(statement, tree.Imports):
                for item in statement.imports:
                    self._import(module, item, path)
            if isinstance(statement, tree.Comply):
                module.packs.setdefault(self._named(statement.pack, path), []).append(statement)
        module.outline.add(statements, "file")
        if not source.library:
            module.own_axes |= axis_names(statements)
        self._open.pop()

    def _enter(self, path: Path, span: Span | None) -> None:
        if path.resolve() in self._open:
            chain = " → ".join(p.name for p in [*self._open[self._open.index(path.resolve()) :], path])
            hint = "move what they share into a third file"
            raise plan_error(Names.IMPORT_CYCLE, f"these files need each other: {chain}", span, hint)
        if len(self._open) >= MOST_IMPORT_DEPTH:
            message = f"imports and `extends` are nested more than {MOST_IMPORT_DEPTH} deep"
            raise plan_error(Names.TOO_LARGE, message, span, "merge some of the files")
        self._open.append(path.resolve())

    def _named(self, target: tree.Expr, importer: Path) -> Module:
        if isinstance(target, tree.Text):
            return self.module(_beside(importer, target), span=target.span)
        name, library = dotted(target), _library_paths()
        if name not in library:
            hint = suggestion(name, library) or f'your own file is named in quotes, as `"{name}.plan"`'
            raise plan_error(Names.NO_FILE, f"the library has no module `{name}`", target.span, hint)
        return _library_module(library[name])

    def _import(self, module: Module, item: tree.Import, importer: Path) -> None:
        imported = self._named(item.target, importer)
        alias = item.alias.name if item.alias else imported.name
        lateness = module.outline.later.pop(f"import {alias}", None)
        if (
            lateness and module.imports[alias] is not imported
        ):  # The example that it extends has gained this one.
            module.imports[aside(alias)] = module.imports.pop(alias)
            module.outline.later[f"import {aside(alias)}"] = lateness
        if module.imports.setdefault(alias, imported) is not imported:
            hint = "give one of them another name with `as`"
            raise plan_error(Names.DEFINED_TWICE, f"two imports are called `{alias}`", item.target.span, hint)


def _is_shipped(path: Path) -> bool:
    return any(Path(os.path.normpath(path)).is_relative_to(root) for root in (LIBRARY, EXAMPLES))


def _date_names(module: Module) -> None:
    """Call it when the last shipped file has been read, and before any of the user's."""
    if released := history(next(reversed(module.paths))):
        module.outline.date_names(released, module.paths, [f"import {alias}" for alias in module.imports])


def dotted(path: tree.Expr) -> str:
    if isinstance(path, tree.Attribute):
        return f"{dotted(path.owner)}.{path.name.name}"
    return path.name if isinstance(path, tree.Name) else path.span.text


def _beside(file: Path, name: tree.Text) -> Path:
    path = file.parent / name.text
    if os.path.isfile(path):
        return path
    if name.text in example_names():
        return EXAMPLES / f"{name.text}.plan"
    hint = suggestion(name.text, (p.name for p in file.parent.glob("*.plan")))
    hint = hint or "a path starts from the folder of the file that names it"
    raise plan_error(Names.NO_FILE, f"there is no plan file `{name.text}`", name.span, hint)
