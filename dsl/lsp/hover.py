"""What an editor shows of a name: its definition, its unit, its axes and its clause."""

import re

from ..compiler.checking.values import Value
from ..compiler.loading.modules import Module
from ..syntax import tree
from .checking import Diagnosis
from .names import Definition

_MOST_CHARACTERS = 200


def signature(definition: Definition) -> str:
    """The definition on one line, without a block or a long formula."""
    node = definition.node
    if isinstance(node, Module):
        return node.title
    span = node.span
    if isinstance(node, tree.Name):
        return span.source.text.split("\n")[span.line - 1].strip()[:_MOST_CHARACTERS]
    has_block = isinstance(node, tree.Section | tree.Method | tree.Table | tree.Function)
    text = re.sub(r'("[^"\n]*")|#.*', lambda found: found[1] or "", span.text)
    text = " ".join((text.partition("{")[0] if has_block else text).split())
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]} ..."


def comment(definition: Definition) -> str:
    """A parameter or a label shares its line with a comment that is not about it."""
    node = definition.node
    if not isinstance(node, tree.Named):
        return ""
    before = node.span.source.text[node.span.start - node.span.column + 1 : node.span.start]
    return node.span.doc if before.strip() in ("", "override") else ""


def description(definition: Definition | None, values: list[Value], checked: Diagnosis) -> str:
    """Markdown. `values` holds one value for each use of the method or the function that the name is in."""
    parts = []
    if definition:
        code = signature(definition)
        fence = "`" * max(3, 1 + max(map(len, re.findall("`+", code)), default=0))
        parts.append(f"{fence}plan\n{code}\n{fence}")
    if values:
        units = dict.fromkeys(checked.unit(value) for value in values)
        axes = dict.fromkeys(axis for value in values for axis in checked.axes(value))
        parts.append(f"Unit: {_as_text(' or '.join(units))}  \nAxes: {_as_text(', '.join(axes)) or 'none'}")
    if definition:
        doc, span = comment(definition), definition.span
        within = f', in "{span.clause}"' if not doc and span.clause and span.end else ""
        parts += [_as_text(doc), _as_text(_moment(definition, checked))]
        parts += [_as_text(f"{span.source.name}:{span.line}{within}")]
    return "\n\n".join(filter(None, parts))


def _moment(definition: Definition, checked: Diagnosis) -> str:
    node = definition.node
    if not (isinstance(node, tree.Setting) and node.moment and checked.context):
        return ""
    moment = checked.context.module.moments.get(node.moment.name)
    return f"Read `{node.moment.name}`. {moment.span.doc if moment else ''}"


def _as_text(text: str) -> str:
    """A comment's `code` stays code, and nothing else in it becomes a link, an image or HTML."""
    return re.sub(r"(`[^`\n]+`)|([\\`*<>\[\]#&~])", lambda found: found[1] or f"\\{found[2]}", text)
