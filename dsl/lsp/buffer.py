"""One version of an open file, and what can be made of it."""

import os
from functools import cached_property
from pathlib import Path

from ..compiler.loading.modules import EXAMPLES, Module, load_module, shown_path
from ..compiler.loading.own_files import own_files
from ..diagnostics import Diagnostic, NenkinError, Source, Span
from ..syntax import tree
from ..syntax.parser import parse
from ..syntax.salvage import blanked, salvaged
from ..syntax.walking import nodes
from .checking import Diagnosis, check
from .names import Resolver

_MOST_REPAIRS = 10


class Buffer:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.name = path, shown_path(path)
        self.text = text.replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def _loaded(self) -> Module | NenkinError:
        return self._load(self.text)

    def _load(self, text: str) -> Module | NenkinError:
        try:
            return load_module(self.path, text)
        except NenkinError as error:
            return error

    @cached_property
    def module(self) -> Module:
        """The plan, without the statements that keep it from loading."""
        if isinstance(self._loaded, Module):
            return self._loaded
        text = salvaged(self.text)
        for _ in range(_MOST_REPAIRS):
            loaded = self._load(text)
            if isinstance(loaded, Module):
                return loaded
            places = [self._place(fault, text) for fault in loaded.diagnostics]
            for span in (statement.span for statement in self._parsed(text)):
                if any(place and span.start <= place.start < span.end for place in places):
                    text = text[: span.start] + blanked(span.text) + text[span.end :]
        return load_module(self.path, blanked(self.text))

    @property
    def source(self) -> Source:
        """The text that `module` was read from. It has the buffer's lines and columns."""
        return next(reversed(self.module.paths))

    @cached_property
    def statements(self) -> tuple[tree.Statement, ...]:
        return parse(self.source)

    @cached_property
    def names(self) -> Resolver:
        return Resolver(self.module)

    @cached_property
    def checked(self) -> Diagnosis:
        return check(self.module)

    def faults(self) -> list[tuple[Diagnostic, Span]]:
        """Each fault, with the place in this file that it is at or that leads to it."""
        faults = self.checked.faults if isinstance(self._loaded, Module) else self._loaded.diagnostics
        first_line = Span(Source(self.name, self.text), 0, len(self.text.partition("\n")[0]))
        return [(fault, self._place(fault, self.text) or first_line) for fault in faults]

    def path_of(self, source: Source) -> Path:
        if source.name == self.name:
            return self.path
        modules = self._loaded.closure() if isinstance(self._loaded, Module) else self.module.closure()
        return next((module.paths[source] for module in modules if source in module.paths), Path(source.name))

    def file_named(self, text: str) -> Path | None:
        return next(
            (p for p in (self.path.parent / text, EXAMPLES / f"{text}.plan") if os.path.isfile(p)), None
        )

    def _parsed(self, text: str) -> tuple[tree.Statement, ...]:
        try:
            return parse(Source(self.name, text))
        except NenkinError:
            return ()

    def _place(self, fault: Diagnostic, text: str) -> Span | None:
        for mark in fault.marks:
            if mark.span.source.name == self.name:
                return mark.span
        for node in nodes(self._parsed(text)) if fault.place else ():
            if isinstance(node, tree.Text) and _is_in(fault, self.path.parent / node.text):
                return node.span
        return self._link_to(fault, text)

    def _link_to(self, fault: Diagnostic, text: str) -> Span | None:
        files = {mark.span.source.name for mark in fault.marks}
        for span, line in self._links(text):
            loaded = self._load(line)
            if isinstance(loaded, NenkinError):
                if any(other.code == fault.code for other in loaded.diagnostics):
                    return span
            elif any(source.name in files for module in loaded.closure() for source in module.paths) or (
                fault.place and any(_is_in(fault, path) for path in own_files(loaded))
            ):
                return span
        return None

    def _links(self, text: str) -> list[tuple[Span, str]]:
        """Each mention of another plan file, with a plan that brings in that file alone."""
        links = []
        for statement in self._parsed(text):
            if isinstance(statement, tree.Title) and statement.extends:
                links.append((statement.extends.span, statement.span.text))
            elif isinstance(statement, tree.Imports):
                links += [(item.target.span, f"import {item.target.span.text}") for item in statement.imports]
            elif isinstance(statement, tree.Comply):
                links.append((statement.pack.span, f"import {statement.pack.span.text}"))
        return links


def _is_in(fault: Diagnostic, data_file: Path) -> bool:
    return f"{fault.place},".startswith(f"{shown_path(data_file)},")
