"""Builds Lark's parser for the grammar. Building takes longer than most runs, so its tables are kept."""

from functools import cache
from importlib import resources
from typing import Any

import lark
from lark.grammar import Rule
from lark.lexer import TerminalDef

from ..cache import Entry


@cache
def grammar_text() -> str:
    return resources.files("nenkin.grammar").joinpath("plan.lark").read_text(encoding="utf-8")


def build(*, strict: bool = False) -> lark.Lark:
    starts = ["start", "literal"]
    return lark.Lark(
        grammar_text(), parser="lalr", lexer="basic", start=starts, propagate_positions=True, strict=strict
    )


def cached(what: str) -> Entry:
    return Entry(f"{lark.__version__}\n{grammar_text()}\n{what}", code="syntax")


@cache
def machine() -> lark.Lark:
    entry = cached("tables")
    if tables := entry.read():
        return lark.Lark.load(_with_number_keys(tables))
    # Where interegular is installed, Lark spends a third of its time checking the grammar of its own grammars.
    checks, lark.lexer.has_interegular = lark.lexer.has_interegular, False
    try:
        built = build()
    finally:
        lark.lexer.has_interegular = checks
    data, memo = built.memo_serialize([TerminalDef, Rule])
    entry.write({"data": data, "memo": memo})
    return built


def _with_number_keys(tables: Any) -> Any:
    """JSON makes text of every key."""
    if not isinstance(tables, dict):
        return tables
    return {int(key) if key.isdigit() else key: _with_number_keys(value) for key, value in tables.items()}
