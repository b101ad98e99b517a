"""Writes the library's manual from its `##` comments: `python tools/library_docs.py`."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from nenkin.compiler.loading.modules import Module, library_modules, load_module
from nenkin.diagnostics import Span
from nenkin.lsp.names import Resolver, around
from nenkin.lsp.references import referent
from nenkin.syntax import tree
from nenkin.syntax.walking import nodes

DOCS = Path(__file__).parent.parent / "docs"
_NOTICE = "<!-- Written by tools/library_docs.py from the comments in stdlib/. Edit those, and run it. -->"
_INTRODUCTION = """\
# The library

The library is written in [the plan language](language.md). `import accounts` brings in a module, and every plan has
`prelude`. A section picks a method and fills in its settings, as `account nac: cash_balance { ... }`. The method's
rules are then read as `nac.balance`."""
_MOMENTS = """\
A setting may be a formula in `age`, `service`, `sex`, `year`, `date` or `reason`. Its moment says what those then stand
for. Each method's page gives the moment of each setting, and so does an editor, on hover. A valuation date and a day of
leaving are worked to their end, and lie in their own fiscal year."""
# The library's comments say in these words that a method is only there to be extended.
_ABSTRACT = re.compile(r"\AWhat (all|every|the) .*\b(share|offers)\b|A\smethod\sthat\sextends\sit\sdefines")


def pages() -> dict[Path, str]:
    modules = {name: load_module(path) for name, path in library_modules()}
    written = {DOCS / "library" / f"{name}.md": _page(name, module) for name, module in modules.items()}
    written[DOCS / "library.md"] = _index(modules)
    return {path: "\n\n".join([_NOTICE, *filter(None, parts)]) + "\n" for path, parts in written.items()}


def _index(modules: dict[str, Module]) -> Iterator[str]:
    yield _INTRODUCTION
    rows = []
    for name, module in modules.items():
        kinds: dict[str, list[str]] = {}
        for method in (each for each in module.outline.methods.values() if _is_usable(each, module)):
            kinds.setdefault(method.kind.name, []).append(f"`{method.name.name}`")
        methods = "; ".join(f"{kind}: {', '.join(names)}" for kind, names in kinds.items())
        functions = ", ".join(f"`{f.name.name}`" for f in _commented(module) if isinstance(f, tree.Function))
        rows.append([f"[{name}](library/{name}.md)", _capital(module.title), methods, functions])
    yield _table(["Module", "Subject", "Methods, by kind of section", "Functions"], rows)
    yield "## When a setting is read"
    yield _MOMENTS
    moments = modules["prelude"].moments.items()
    yield _table(["Read", "Meaning"], [[name.replace("_", " "), _doc(each.span)] for name, each in moments])


def _page(name: str, module: Module) -> Iterator[str]:
    outline, source = module.outline, f"stdlib/{name.replace('.', '/')}.plan"
    laws = [each for each in outline.others if isinstance(each, tree.Law)]
    use = "It needs no `import`" if name == "prelude" else f"`{'comply with' if laws else 'import'} {name}`"
    yield f"# {name}"
    yield f"{_capital(module.title)}. {use}. Source: [{source}](../../{source}). [All modules](../library.md)."
    if outline.currencies:
        yield f"Currencies: {', '.join(f'`{currency}`' for currency in outline.currencies)}."
    for heading, declared in (("Type", outline.types), ("Axis", outline.axes)):
        rows = [[f"`{each.name.name}`", _code(each.type), _doc(each.span)] for each in declared.values()]
        yield _table([heading, "Values", "Meaning"], rows)
    inputs = [first for first, *_ in outline.values.values() if isinstance(first, tree.Input)]
    rows = [[_head(each), _code(each.type), _code(each.value), _doc(each.span)] for each in inputs]
    yield _table(["Input", "Type", "Default", "Meaning"], rows)
    rules = [each for each in _commented(module) if not isinstance(each, tree.Input)]
    yield _table(["Function or value", "Meaning"], [[_head(each), _doc(each.span)] for each in rules])
    yield _table(["Legal rule", "Citation", "Applies", "Meaning"], map(_law, laws))
    for method in outline.methods.values():
        yield from _method(method, module)


def _method(method: tree.Method, module: Module) -> Iterator[str]:
    if not method.span.doc:
        return
    names, is_usable = Resolver(module), _is_usable(method, module)
    yield f"## {method.kind.name} `{method.name.name}`"
    lineage = list(names.lineage(method, names.scope([])))
    parent = f" It extends `{lineage[1].name.name}`." if lineage[1:] else ""
    yield _doc(method.span) + parent + ("" if is_usable else " A section cannot use it directly.")
    if not is_usable:
        return
    parts = [first for first, *_ in names.scope([method]).outline.values.values()]
    is_setting = {each.name.name: isinstance(each, tree.Setting) for each in parts}
    # An override with no comment of its own keeps the old one, unless it fixes what was a setting.
    docs = {
        each.name.name: _doc(each.span)
        for ancestor in reversed(lineage)
        for statement in reversed(ancestor.body)
        for each in [statement.definition if isinstance(statement, tree.Override) else statement]
        if isinstance(each, tree.Named) and each.span.doc
        if isinstance(each, tree.Setting) == is_setting.get(each.name.name)
    }
    settings = [each for each in parts if isinstance(each, tree.Setting)]
    settings.sort(key=lambda each: bool(each.default or each.optional))
    rows = [
        [_head(each), _type(each), _default(each), _moment(each), docs.get(each.name.name, "")]
        for each in settings
    ]
    yield _table(["Setting", "Type", "Default", "Read", "Meaning"], rows)
    rules = [each for each in parts if each.name.name in docs and each not in settings]
    yield _table(["Rule", "Meaning"], [[_head(each), docs[each.name.name]] for each in rules])


def _law(law: tree.Law) -> list[str]:
    dates = [f"{word} {day.date}" for word, day in (("from", law.first), ("to", law.last)) if day]
    notes = [*dates, *["advisory"] * law.advisory, *["by hand"] * (law.body is None)]
    each = [f"each {law.each[0].name}"] if law.each else []
    return [f"`{law.id.name}`", law.citation, ", ".join([*each, *notes]), _doc(law.span)]


@cache
def _is_usable(method: tree.Method, module: Module) -> bool:
    """Not if its comment says so, or if it reads a name that only the methods which extend it define."""
    if not method.span.doc or _ABSTRACT.search(method.span.doc):
        return False
    names = Resolver(module)
    top = names.scope([])
    heirs = [each for each in module.outline.methods.values() if method in names.lineage(each, top)]
    added = {name for heir in heirs for name in names.scope([heir]).outline.values}
    added -= set(names.scope([method]).outline.values)
    return all(
        referent(names, [method, *around(ancestor.body, node.span.start)])
        for ancestor in names.lineage(method, top)
        for node in nodes(ancestor.body)
        if isinstance(node, tree.Name) and node.name in added
    )


def _commented(module: Module) -> list[tree.Named]:
    return [first for first, *_ in module.outline.values.values() if first.span.doc]


def _head(rule: tree.Named) -> str:
    name = rule.name.name
    if isinstance(rule, tree.Function):
        return f"`{name}({', '.join(_flat(parameter.span) for parameter in rule.parameters)})`"
    axes = [index.value for index in rule.head] if isinstance(rule, tree.Input) else []
    axes += rule.axes if isinstance(rule, tree.Table) else ()
    return f"`{name}[{', '.join(axis.span.text for axis in axes)}]`" if axes else f"`{name}`"


def _type(setting: tree.Setting) -> str:
    barred = ", ".join(f"`{axis.name}`" for axis in setting.not_by)
    return _code(setting.type) + (f", not by {barred}" if barred else "")


def _moment(setting: tree.Setting) -> str:
    name = setting.moment.name if setting.moment else ""
    return f"[{name.replace('_', ' ')}](../library.md#when-a-setting-is-read)" if name else ""


def _default(setting: tree.Setting) -> str:
    return _code(setting.default) or ("optional" if setting.optional else "**required**")


def _code(node: tree.Expr | tree.Type | None) -> str:
    return f"`{_flat(node.span)}`" if node else ""


def _flat(span: Span) -> str:
    return " ".join(span.text.split())


def _doc(span: Span) -> str:
    return re.sub(r"(`[^`]*`)|([*<])", lambda found: found[1] or f"\\{found[2]}", " ".join(span.doc.split()))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _table(headings: list[str], rows: Iterable[list[str]]) -> str:
    first, *rest = (
        "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (headings, *rows)
    )
    return "\n".join([first, "|---" * len(headings) + "|", *rest]) if rest else ""


def main() -> None:
    written = pages()
    (DOCS / "library").mkdir(exist_ok=True)
    for stale in set((DOCS / "library").glob("*.md")) - set(written):
        stale.unlink()
    for path, text in written.items():
        path.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
