"""Answers the Language Server Protocol's messages."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from ..diagnostics import Diagnostic, PlanError, Source, Span
from ..graph.traversal import deep_recursion
from ..syntax import tree
from ..syntax.formatter import formatted
from .buffer import Buffer
from .completion import completions
from .hover import description
from .names import around
from .outline import symbols
from .positions import Positions, moved
from .references import referent

T = TypeVar("T")
_PAUSE_SECONDS = 0.2  # In typing, before the buffer is checked.
_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
}


class Server(LanguageServer):
    def __init__(self) -> None:
        super().__init__("nenkin", version("nenkin"), types.TextDocumentSyncKind.Full)
        self.buffers: dict[str, Buffer] = {}
        self.checks: dict[str, asyncio.Task[None]] = {}
        self._checker = ThreadPoolExecutor(1)

    def positions(self, text: str) -> Positions:
        return Positions(text, self.workspace.position_codec)

    def read(self, uri: str) -> None:
        """Takes the editor's text afresh, and checks it at the next pause."""
        document = self.workspace.get_text_document(uri)
        self.forget(uri)
        self.buffers[uri] = Buffer(Path(document.path), document.source)
        self.checks[uri] = asyncio.create_task(self.publish(uri))

    def forget(self, uri: str) -> None:
        self.buffers.pop(uri, None)
        if waiting := self.checks.pop(uri, None):
            waiting.cancel()

    async def aside(self, work: Callable[[], T]) -> T:
        """A large plan takes seconds to compile, and completion must not wait for it."""
        return await asyncio.get_running_loop().run_in_executor(self._checker, work)

    async def publish(self, uri: str) -> None:
        await asyncio.sleep(_PAUSE_SECONDS)
        faults = await self.aside(self.buffers[uri].faults)
        found = [self.diagnostic(uri, fault, span) for fault, span in faults]
        edition = self.workspace.get_text_document(uri).version
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, found, edition))

    def diagnostic(self, uri: str, fault: Diagnostic, span: Span) -> types.Diagnostic:
        is_here = any(mark.span == span for mark in fault.marks)
        elsewhere = fault.place or ("" if is_here or not fault.marks else str(fault.marks[0].span))
        lines = [
            f"{elsewhere}: {fault.message}" if elsewhere else fault.message,
            *(f"`{mark.span.text}`: {mark.words}" for mark in fault.marks if mark.words),
            *fault.notes,
            *([f"hint: {fault.hint}"] if fault.hint else []),
        ]
        related = [
            types.DiagnosticRelatedInformation(self.location(uri, mark.span), mark.words or fault.message)
            for mark in fault.marks
            if mark.span != span
        ]
        return types.Diagnostic(
            range=self.location(uri, span).range,
            message="\n".join(lines),
            severity=_SEVERITIES[fault.severity],
            code=fault.code.value,
            source="nenkin",
            related_information=related or None,
        )

    def location(self, uri: str, span: Span) -> types.Location:
        buffer = self.buffers[uri]
        if span.source.name != buffer.name:
            uri = buffer.path_of(span.source).resolve().as_uri()
        return types.Location(uri, self.positions(span.source.text).range(span.start, span.end))

    def under(self, params: types.HoverParams | types.DefinitionParams) -> tuple[Buffer, list[object]]:
        buffer = self.buffers[params.text_document.uri]
        offset = self.positions(buffer.text).offset(params.position)
        return buffer, around(buffer.statements, moved(offset, buffer.text, buffer.source.text))


def _edited(ls: Server, params: types.DidOpenTextDocumentParams | types.DidChangeTextDocumentParams) -> None:
    ls.read(params.text_document.uri)


def _saved(ls: Server, params: types.DidSaveTextDocumentParams) -> None:
    for uri in list(ls.buffers):  # Any of them may read the file that was saved.
        ls.read(uri)


def _closed(ls: Server, params: types.DidCloseTextDocumentParams) -> None:
    ls.forget(params.text_document.uri)
    ls.text_document_publish_diagnostics(types.PublishDiagnosticsParams(params.text_document.uri, []))


async def _hover(ls: Server, params: types.HoverParams) -> types.Hover | None:
    buffer, path = ls.under(params)
    if not path or not isinstance(name := path[-1], tree.Name):
        return None
    definition = referent(buffer.names, path)
    checked = await ls.aside(lambda: buffer.checked)
    text = description(definition, checked.values_at(path, definition), checked)
    where = ls.positions(buffer.source.text).range(name.span.start, name.span.end)
    return types.Hover(types.MarkupContent(types.MarkupKind.Markdown, text), where) if text else None


def _definition(ls: Server, params: types.DefinitionParams) -> types.Location | None:
    buffer, path = ls.under(params)
    if path and isinstance(text := path[-1], tree.Text):
        file = buffer.file_named(text.text)
        return types.Location(file.resolve().as_uri(), ls.positions("").range(0, 0)) if file else None
    definition = referent(buffer.names, path) if path else None
    return ls.location(params.text_document.uri, definition.span) if definition else None


def _completion(ls: Server, params: types.CompletionParams) -> list[types.CompletionItem]:
    buffer = ls.buffers[params.text_document.uri]
    return completions(buffer, ls.positions(buffer.text).offset(params.position))


def _outline(ls: Server, params: types.DocumentSymbolParams) -> list[types.DocumentSymbol]:
    buffer = ls.buffers[params.text_document.uri]
    return symbols(buffer.statements, ls.positions(buffer.source.text))


def _formatting(ls: Server, params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    buffer = ls.buffers[params.text_document.uri]
    try:
        text = formatted(Source(buffer.name, buffer.text))
    except PlanError:
        return None  # Its faults are on the screen already.
    if text == buffer.text:
        return []
    is_crlf = "\r\n" in ls.workspace.get_text_document(params.text_document.uri).source
    whole = ls.positions(buffer.text).range(0, len(buffer.text))
    return [types.TextEdit(whole, text.replace("\n", "\r\n") if is_crlf else text)]


def serve() -> None:
    server = Server()
    server.feature(types.TEXT_DOCUMENT_DID_OPEN)(_edited)
    server.feature(types.TEXT_DOCUMENT_DID_CHANGE)(_edited)
    server.feature(types.TEXT_DOCUMENT_DID_SAVE)(_saved)
    server.feature(types.TEXT_DOCUMENT_DID_CLOSE)(_closed)
    server.feature(types.TEXT_DOCUMENT_HOVER)(_hover)
    server.feature(types.TEXT_DOCUMENT_DEFINITION)(_definition)
    server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["."]))(
        _completion
    )
    server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)(_outline)
    server.feature(types.TEXT_DOCUMENT_FORMATTING)(_formatting)
    with deep_recursion():  # The limit is shared, so neither thread may lower it under the other.
        server.start_io()
