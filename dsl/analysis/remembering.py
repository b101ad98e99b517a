"""Keeps on disk what a report asks of a design beside its outputs, so that the next report need not ask again.

An answer is found by the whole text of the design and by the request. It is used only if every data file that was
read for it still holds the same bytes.
"""

import datetime
import platform
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from attrs import evolve

from ..cache import Entry, folder
from ..compiler.loading.modules import Module
from ..compiler.program import Request
from ..data.recent import digest_of, noting_files
from ..data.spec import File
from ..syntax.lalr import grammar_text
from .differences import wording

T = TypeVar("T")
_SPELLED_OUT = str, Path, Real, Decimal, datetime.date, File, type(None)


def remembered(
    question: object,
    module: Module,
    request: Request,
    answer: Callable[[], T],
    stored: Callable[[T], Any] = lambda found: found,
    restored: Callable[[Any], T] = lambda content: content,
) -> T:
    """`stored` gives an answer as JSON, or None for one that is not to be kept."""
    given = [request.members, *request.inputs.values()]
    if not (folder() and all(isinstance(each, _SPELLED_OUT) for each in given)):
        return answer()
    entry = Entry(repr([question, _described(module), _asked(request)]))
    kept = entry.read()
    if kept and all(digest_of(Path(path)) == digest for path, digest in kept["files"].items()):
        return restored(kept["answer"])
    with noting_files() as files:
        found = answer()
    is_settled = all(digest and digest_of(Path(path)) == digest for path, digest in files.items())
    if is_settled and (content := stored(found)) is not None:
        entry.write({"files": files, "answer": content})
    return found


def _described(module: Module) -> list[object]:
    modules = module.closure()
    texts = [
        (
            [(str(path), source.name, source.text) for source, path in each.paths.items()],
            [(name, modules.index(imported)) for name, imported in each.imports.items()],
        )
        for each in modules
    ]
    return [grammar_text(), texts, wording(module)]


def _asked(request: Request) -> list[object]:
    """The last bit of a power depends on the processor and on numpy, and a cache folder may be shared."""
    members = request.members
    members = evolve(members, span=None) if isinstance(members, File) else members
    inputs = {name: (type(value).__name__, str(value)) for name, value in request.inputs.items()}
    return [platform.node(), np.__version__, evolve(request, members=members, inputs=inputs)]
