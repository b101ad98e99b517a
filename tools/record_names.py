"""Adds the names of the library and the examples to the record of releases. Run it as a release is made.

    python tools/record_names.py VERSION [FOLDER]

FOLDER holds that release's `stdlib/` and `plans/`, if they are not the installed ones.
"""

import json
import sys
from collections.abc import Iterable
from pathlib import Path

from nenkin.compiler.checking.scope import Context
from nenkin.compiler.checking.sections import lineage
from nenkin.compiler.loading import modules
from nenkin.compiler.loading.outline import Outline
from nenkin.compiler.loading.releases import RECORD, owner
from nenkin.syntax import tree
from nenkin.syntax.parser import parse
from nenkin.syntax.walking import free_names, nodes

Names = dict[str, set[str]]


def names(outline: Outline, statements: Iterable[tree.Statement]) -> set[str]:
    text = tuple(each for each in statements if not isinstance(each, tree.Method | tree.Test))
    types = [node for node in nodes(text) if isinstance(node, tree.Type) and node.labels]
    return {
        *outline.names(),
        *(f"reads {name}" for name in free_names(text) - outline.values.keys()),
        *("one of " + " ".join(label.name for label in type.labels) for type in types),
    }


def awaited(own: set[str], children: list[set[str]], after_a_dot: set[str]) -> set[str]:
    """What every method that extends this one adds, and this one or some other text reads."""
    shared = set.intersection(*children) - own if children else set()
    read = {name for name in shared if f"reads {name}" in own or (len(children) > 1 and name in after_a_dot)}
    return {f"awaits {name}" for name in read}


def release() -> Names:
    found: Names = {}
    parents: dict[str, str] = {}
    after_a_dot: set[str] = set()
    for path in sorted([*modules.LIBRARY.rglob("*.plan"), *modules.EXAMPLES.rglob("*.plan")]):
        module = modules.load_module(path)
        statements = tuple(statement for source in module.paths for statement in parse(source))
        after_a_dot |= {node.name.name for node in nodes(statements) if isinstance(node, tree.Attribute)}
        imports = {f"import {alias}" for alias in module.imports}
        found[owner(next(reversed(module.paths)))] = names(module.outline, statements) | imports
        scope = Context(module, {}, {}).root
        for method in module.outline.methods.values():
            line, outline = lineage(scope, method.kind, method.name), Outline()
            for each in reversed(line):
                outline.add(each.body, "method")
            name, *above = (owner(each.span.source, each) for each in line)
            found[name] = names(outline, [statement for each in line for statement in each.body])
            if above:
                parents[name] = above[0]
    children = {name: [found[child] for child, parent in parents.items() if parent == name] for name in found}
    return {name: own | awaited(own, children[name], after_a_dot) for name, own in found.items()}


def as_json(owners: Names) -> str:
    """A line for each file or method."""
    lines = [f'  "{name}": {json.dumps(sorted(owners[name]), ensure_ascii=False)}' for name in sorted(owners)]
    return "{\n" + ",\n".join(lines) + "\n}"


def main(version: str, folder: str | None = None) -> None:
    if folder:
        modules.LIBRARY, modules.EXAMPLES = (Path(folder, name).resolve() for name in ("stdlib", "plans"))
    record = json.loads(RECORD.read_text(encoding="utf-8")) | {version: release()}
    blocks = [f'"{each}": {as_json(owners)}' for each, owners in record.items()]
    RECORD.write_text("{" + ",\n".join(blocks) + "}\n", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
