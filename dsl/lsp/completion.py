"""What may be typed at the cursor. The line is read as text, since it seldom parses yet."""

import re
import unicodedata
from collections.abc import Iterable

from lsprotocol.types import CompletionItem, CompletionItemKind

from ..compiler.checking.calls import BUILT_IN
from ..compiler.checking.scope import Scope
from ..compiler.loading.modules import Module, dotted, library_modules
from ..diagnostics import Span
from ..syntax import tree
from ..syntax.salvage import skeleton
from .buffer import Buffer
from .hover import comment, signature
from .names import Definition, Resolver, around
from .positions import moved

_PATH = r"(?<![\w.])([^\W\d]\w*(?:\.\w+)*)"
_MOST_CHARACTERS = 400  # Of the statement before the cursor.
_UNITS = ("years", "months", "number", "date", "flag", "money")
_STARTS = ("input", "output", "table", "function", "method", "setting", "override", "import", "test", "prove")
_KINDS: dict[type, CompletionItemKind] = {
    Module: CompletionItemKind.Module,
    tree.Name: CompletionItemKind.EnumMember,
    tree.Axis: CompletionItemKind.Enum,
    tree.TypeAlias: CompletionItemKind.TypeParameter,
    tree.Function: CompletionItemKind.Function,
    tree.Method: CompletionItemKind.Class,
    tree.Section: CompletionItemKind.Struct,
    tree.Setting: CompletionItemKind.Property,
    tree.Column: CompletionItemKind.Field,
    tree.Input: CompletionItemKind.Constant,
}


def completions(buffer: Buffer, offset: int) -> list[CompletionItem]:
    """The likeliest come first."""
    line = buffer.text[buffer.text.rfind("\n", 0, offset) + 1 : offset]
    if not skeleton(f"{line}x").endswith("x"):
        return []  # In a comment or a string.
    statement = re.split("[{;]", unicodedata.normalize("NFKC", skeleton(line)))[-1][-_MOST_CHARACTERS:]
    before = re.sub(r"(?<!\w)[^\W\d]\w*$", "", statement).lstrip()
    if not before and statement.strip() == line.strip():
        # A line that goes on from the one above is read with it.
        above = skeleton(buffer.text[: offset - len(line)]).rstrip().rpartition("\n")[2].strip()
        before = f"{above[-_MOST_CHARACTERS:]} " if re.search(r"[-+*/^=<>(\[,]$", above) else ""
    place = moved(offset, buffer.text, buffer.source.text)
    items = _offered(
        buffer.names, around(buffer.statements, place), before, Span(buffer.source, place, place)
    )
    unique = {item.label: item for item in reversed(items)}
    ordered = [unique[label] for label in dict.fromkeys(item.label for item in items)]
    for rank, item in enumerate(ordered):
        item.sort_text = f"{rank:05}"
    return ordered


def _offered(names: Resolver, path: list[object], before: str, at: Span) -> list[CompletionItem]:
    """`before` is the statement up to the word that is being typed."""
    scope = names.scope(path)
    if module := re.fullmatch(r"(?:import\s+(?:.*,\s*)?|comply\s+with\s+)((?:\w+\.)*)", before):
        known = [name.removeprefix(module[1]) for name, _ in library_modules() if name.startswith(module[1])]
        return _words(known, CompletionItemKind.Module)
    if methods := _methods(names, scope, before, at):
        return _items(methods)
    if owner := re.search(rf"{_PATH}\.$", before):
        return _items(names.parts_of(_expression(owner[1], at), scope).values())
    if re.search(r"[\d.]$", before):
        return []

    block = next((n for n in path if isinstance(n, tree.Section | tree.OverrideSettings | tree.Comply)), None)
    settings = names.settings(block, scope)
    assignments: tuple[tree.Assignment, ...] = getattr(block, "settings", ())
    if settings and not before and not any(_goes_on(each, at) for each in assignments):
        given = {dotted(each.target) for each in assignments if not _touches(each.target.span, at)}
        return _items((each for name, each in settings.items() if name not in given), " = ")

    if re.fullmatch(r"(?:(?:input|output|setting|axis)\s+)?\w+(?:\[.*\])?\s*:\s*(?:some\s+of\s+)?", before):
        named = [*names.types(scope, at).values(), *names.axes(scope, at).values()]
        return [*_units(scope, at), *_items(named)]
    values = names.values(scope, at)
    call = _open_call(before)
    parameters = names.parameters(names.meaning(_expression(call, at), scope)) if call else {}
    expecting = None
    if named_argument := re.search(r"(\w+)\s*:\s*$", before):
        expecting = (names.axes(scope, at) | parameters).get(named_argument[1])
    elif compared := re.search(rf"{_PATH}\s*(?:[=!]?=|among)\s*(?:\[[\w\s,]*)?$", before):
        expecting = (
            (settings.get(compared[1]) if compared.start() == 0 else None)
            or names.meaning(_expression(compared[1], at), scope)
            or names.axes(scope, at).get(compared[1])
        )
    return [
        *_items(names.labels_of(expecting).values()),
        *(_units(scope, at) if re.search(r"(?<![\w.])[\d_.]+\s+$|\b(?:in|per)\s+$", before) else []),
        *_items(sorted(values.values(), key=lambda each: each.span.source.library)),
        *_words(["member"], CompletionItemKind.Module),
        *_items([*names.axes(scope, at).values(), *names.labels(scope, at).values()]),
        *_items(parameters.values() if re.search(r"[(,]\s*$", before) else (), ": "),
        *_words(BUILT_IN, CompletionItemKind.Function),
        *_words([] if before else [*_STARTS, *_kinds(names, scope, at)], CompletionItemKind.Keyword),
    ]


def _methods(names: Resolver, scope: Scope, before: str, at: Span) -> list[Definition]:
    head = re.fullmatch(r"(?:override\s+)?(\w+)\s+\w+\s*:\s*(?:(\w+)\.)?", before)
    head = head or re.fullmatch(r"method\s+(\w+)\s+\w+\s+extends\s+(?:(\w+)\.)?", before)
    if not head:
        return []
    module = names.modules(at).get(head[2])
    found = names.methods(scope, at, head[1])
    return [method for method in found if not module or method.scope is module.scope]


def _kinds(names: Resolver, scope: Scope, at: Span) -> list[str]:
    return [m.node.kind.name for m in names.methods(scope, at, None) if isinstance(m.node, tree.Method)]


def _units(scope: Scope, at: Span) -> list[CompletionItem]:
    currencies = [name for home in scope.visible(at) for name in home.outline.currencies]
    return _words([*currencies, *_UNITS], CompletionItemKind.Unit)


def _goes_on(assignment: tree.Assignment, at: Span) -> bool:
    """Whether the cursor is on a later line of the assignment's formula."""
    return _touches(assignment.span, at) and assignment.span.line < at.line


def _touches(span: Span, at: Span) -> bool:
    return span.start <= at.start <= span.end


def _open_call(before: str) -> str | None:
    """The function whose bracket is the last one that is still open."""
    opened: list[str | None] = []
    for found in re.finditer(rf"{_PATH}\(|[(\[]|([)\]])", before):
        opened = opened[:-1] if found[2] else [*opened, found[1]]
    return opened[-1] if opened else None


def _expression(path: str, at: Span) -> tree.Expr:
    first, *rest = path.split(".")
    expr: tree.Expr = tree.Name(at, first)
    for name in rest:
        expr = tree.Attribute(at, expr, tree.Name(at, name))
    return expr


def _items(definitions: Iterable[Definition], then: str = "") -> list[CompletionItem]:
    return [
        CompletionItem(
            label=each.name + then.strip("= "),
            kind=_KINDS.get(type(each.node), CompletionItemKind.Variable),
            detail=signature(each),
            documentation=comment(each) or None,
            insert_text=each.name + then,
        )
        for each in definitions
    ]


def _words(words: Iterable[str], kind: CompletionItemKind) -> list[CompletionItem]:
    return [CompletionItem(label=word, kind=kind) for word in words]
