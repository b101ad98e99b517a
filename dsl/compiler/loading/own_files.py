"""Lists the files that make up a plan, without reading its data."""

import os
from pathlib import Path

from ...syntax import tree
from ...syntax.parser import parse
from ...syntax.walking import nodes
from .modules import Module


def own_files(module: Module) -> list[Path]:
    """The plan's file, the plan files outside the library that it needs, and the files that any of them names."""
    plans = {
        source: path
        for each in module.closure()
        for source, path in reversed(each.paths.items())
        if not source.library
    }
    named = [
        path.parent / node.text
        for source, path in plans.items()
        for node in nodes(parse(source))
        if isinstance(node, tree.Text)
    ]
    return [Path(os.path.normpath(path)) for path in (*plans.values(), *named) if os.path.isfile(path)]
