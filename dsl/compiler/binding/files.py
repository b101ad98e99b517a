"""Turns what a plan says about a file and its columns into instructions for the reader."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any, get_args

from attrs import evolve

from ...data.spec import ColumnSpec, DateOrder, File
from ...diagnostics import Span, listing, plan_error, suggestion
from ...graph.constants import Constants
from ...graph.units import NUMBER
from ...syntax import tree
from ..checking.scope import Scope
from ..checking.values import Type, Value
from ..codes import Names
from ..loading.modules import shown_path

FILE_OPTIONS = ("sheet", "encoding", "date_order", "decimal", "skip_blanks")
COLUMN_OPTIONS = ("heading", "scale")
FileOptions = dict[str, tree.Expr]


def named_file(expr: tree.Expr | None) -> tuple[tree.Text, tuple[tree.Argument, ...]] | None:
    """The parts of `"file.csv"` or `"file.xlsx" (sheet: "2026")`."""
    if isinstance(expr, tree.Call) and isinstance(expr.function, tree.Text):
        return expr.function, expr.arguments
    return (expr, ()) if isinstance(expr, tree.Text) else None


def options(arguments: tuple[tree.Argument, ...], allowed: Iterable[str]) -> FileOptions:
    allowed, found = list(allowed), {}
    for argument in arguments:
        name = argument.name.name if argument.name else ""
        if name not in allowed or name in found:
            hint = (
                suggestion(name, set(allowed) - {name})
                or f"write `name: value`, once each, for {listing(allowed)}"
            )
            raise plan_error(
                Names.OPTION, "this is not an option here", (argument.name or argument.value).span, hint
            )
        found[name] = argument.value
    return found


def file(scope: Scope, name: tree.Text, given: FileOptions) -> File:
    module = scope.context.scopes.get(name.span.source, scope.context.root).module
    assert module is not None
    path = module.paths.get(name.span.source, Path("plan")).parent / name.text
    settings: dict[str, Any] = {key: _text(given[key]) for key in ("sheet", "encoding") if key in given}
    choices = {"date_order": get_args(DateOrder), "decimal": ('"."', '","'), "skip_blanks": ("true", "false")}
    for key, words in choices.items():
        if key in given:
            if (word := given[key].span.text) not in words:
                raise plan_error(
                    Names.OPTION, f"`{key}` cannot be this", given[key].span, f"write one of {listing(words)}"
                )
            settings[key] = word == "true" if key == "skip_blanks" else word.strip('"')
    return File(path, shown_path(path), span=name.span, **settings)


def column(scope: Scope, name: str, type: Type, given: FileOptions, span: Span) -> ColumnSpec:
    codes = {label: _spellings(scope, label, span) for label in type.unit.labels}
    codes |= {label: (*_texts(given[label]), *codes[label]) for label in codes if label in given}
    spec = ColumnSpec(
        name,
        type.unit,
        spellings=_spellings(scope, name, span),
        codes=codes,
        unit_scale=type.scale,
        span=span,
    )
    spec = evolve(spec, least=_limit(type.least), most=_limit(type.most), is_rate="rate" in type.names)
    if "heading" in given:
        spec = evolve(spec, heading=_text(given["heading"]))
    if "scale" in given:
        scale = scope.value(given["scale"])
        size = Constants({}).of(scale.expr)
        if scale.unit != NUMBER or not size or size < 0:
            hint = "write `scale: 1000` for thousands, or `scale: 1%` for percent"
            raise plan_error(Names.OPTION, "a scale is a plain number above zero", given["scale"].span, hint)
        spec = evolve(spec, scale=Fraction(size), scale_stated=True)
    return spec


def _limit(bound: Value | None) -> float | None:
    value = Constants({}).of(bound.expr) if bound else None
    return None if value is None else float(value)


def _spellings(scope: Scope, name: str, span: Span) -> tuple[str, ...]:
    statements = [
        statement for home in (scope.context.root, *scope.visible(span)) for statement in home.outline.others
    ]
    found = [
        text for s in statements if isinstance(s, tree.Spelling) and s.name.name == name for text in s.texts
    ]
    return tuple(dict.fromkeys(found))


def _texts(expr: tree.Expr) -> list[str]:
    return [_text(item) for item in (expr.items if isinstance(expr, tree.Items) else (expr,))]


def _text(expr: tree.Expr) -> str:
    if not isinstance(expr, tree.Text):
        raise plan_error(Names.OPTION, "this option takes text", expr.span, f'write `"{expr.span.text}"`')
    return expr.text
