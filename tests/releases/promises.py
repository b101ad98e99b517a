"""What a release promises: its names, and what its commands print.

To freeze a release, give it a folder with its plans, `commands.txt` and `program.py`, and run this file on that
folder with that release installed.
"""

import contextlib
import io
import json
import shlex
import sys
from pathlib import Path

from nenkin.cli.main import main
from nenkin.compiler.loading.modules import example_names, library_modules, load_module, locate
from nenkin.syntax import tree

# Wording, the plan's own text and the record of a run may change. Their keys must stay.
_PROSE = {
    "record",
    "location",
    "statement",
    "details",
    "note",
    "notes",
    "warnings",
    "by_hand",
    "checks",
    "failures",
}
_PROSE |= {"formula", "with_values", "comments", "remarks", "parts", "tables"}
_PROSE |= {"claims", "scope", "reason", "result", "counterexample", "seconds"}


def commands(release):
    lines = (release / "commands.txt").read_text("utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def printed(release, command):
    out = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with contextlib.chdir(release), contextlib.redirect_stdout(out):
        status = main([*shlex.split(command), "--format", "json"])
    return {"status": int(status), "json": _without_prose(json.loads(out.buffer.getvalue()))}


def _without_prose(value):
    if isinstance(value, dict):
        return {
            key: each if key == "outputs" else None if key in _PROSE else _without_prose(each)
            for key, each in value.items()
        }
    return [_without_prose(each) for each in value] if isinstance(value, list) else value


def names():
    """Every name that a plan can use: the library's settings and commented rules, and all of the examples'."""
    found = []
    for module_name, path in library_modules():
        outline = load_module(path).outline
        found += [f"{module_name}: axis {name}" for name in outline.axes]
        found += [f"{module_name}: type {name}" for name in outline.types]
        found += [f"{module_name}: rule {s.id.name}" for s in outline.others if isinstance(s, tree.Law)]
        found += [f"{module_name}: {name}" for first, *_ in outline.values.values() for name in _names(first)]
        for kind, method_name in outline.methods:
            inside = [
                name
                for statement in _inherited(load_module(path), kind, method_name)
                if isinstance(statement, tree.Setting) or statement.span.doc
                for name in _names(statement)
            ]
            found += [f"{module_name}: {kind} {method_name}: {name}" for name in inside]
    for example in example_names():
        outline = load_module(locate(example)).outline
        found += [
            f"{example}.plan: {name}" for first, *_ in outline.values.values() for name in _names(first)
        ]
        found += [f"{example}.plan: output {name}" for name in outline.outputs]
    return sorted(set(found))


def _inherited(module, kind, name):
    methods = {key: method for each in module.closure()[::-1] for key, method in each.outline.methods.items()}
    while name:
        method = methods[kind, name]
        yield from (statement for statement in method.body if isinstance(statement, tree.Named))
        name = method.extends and method.extends.span.text


def _names(statement):
    name = statement.name.name
    yield name
    if isinstance(statement, tree.Input | tree.Setting):
        yield f"{name} can be set"
    if isinstance(statement, tree.Function):
        for place, parameter in enumerate(statement.parameters, 1):
            yield f"{name}, argument {place}: {parameter.name.name}"


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    (folder / "names.txt").write_text("\n".join(names()) + "\n", "utf-8")
    results = [f"{json.dumps(c)}: {json.dumps(printed(folder, c))}" for c in commands(folder)]
    (folder / "results.json").write_text("{\n" + ",\n".join(results) + "\n}\n", "utf-8")
