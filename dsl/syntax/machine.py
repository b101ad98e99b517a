"""Builds Lark's parser for the grammar. Building takes longer than most runs, so its tables are kept."""

import contextlib
import hashlib
import json
import os
import tempfile
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import lark
from lark.grammar import Rule
from lark.lexer import TerminalDef


def grammar_text() -> str:
    return resources.files("nenkin.grammar").joinpath("plan.lark").read_text(encoding="utf-8")


def build(*, strict: bool = False) -> lark.Lark:
    starts = ["start", "literal"]
    return lark.Lark(
        grammar_text(), parser="lalr", lexer="basic", start=starts, propagate_positions=True, strict=strict
    )


@cache
def machine() -> lark.Lark:
    """The tables are plain JSON in the user's own cache folder, so that reading them runs no code."""
    digest = hashlib.sha256(f"{lark.__version__}\n{grammar_text()}".encode()).hexdigest()[:16]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "nenkin"
    path = folder / f"parser-{digest}.json"
    with contextlib.suppress(Exception):  # Whatever is wrong with the file, building afresh mends it.
        return lark.Lark.load(json.loads(path.read_text(encoding="utf-8"), object_hook=_with_number_keys))
    built = build()
    data, memo = built.memo_serialize([TerminalDef, Rule])
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            whole = Path(scratch, path.name)
            whole.write_text(json.dumps({"data": data, "memo": memo}), encoding="utf-8")
            whole.replace(path)
    return built


def _with_number_keys(entries: dict[str, Any]) -> dict[Any, Any]:
    return {int(key) if key.isdigit() else key: value for key, value in entries.items()}
