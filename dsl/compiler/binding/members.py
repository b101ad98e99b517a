"""Compiles the `members` block, and fetches the membership that a run uses."""

import os
from functools import partial
from pathlib import Path

import numpy as np
from attrs import evolve

from ...data import spec
from ...data.recent import read_once
from ...diagnostics import listing, plan_error, suggestion
from ...graph.constants import Constants
from ...graph.nodes import Column, Expr, If, Ref
from ...graph.tables import Floats, Members
from ...graph.units import TEXT
from ...syntax import tree
from ..checking.expressions import add_presence
from ..checking.scope import Context, Scope, Thing
from ..checking.values import Type, Value
from ..checking.vocabulary import conformed_value, literal, resolve_type, typed_value
from ..codes import Inputs, Names, Units
from . import files


def column_rule(scope: Scope, statements: list[tree.Column]) -> Thing:
    written, root = statements[0], scope.context.root
    name, type = written.name.name, _type(root, written)
    if type.unit == TEXT:
        raise plan_error(
            Names.WRONG_KIND,
            f"`member.{name}` is text, which rules cannot use",
            written.span,
            "make it `one of` some labels",
        )
    # The reader checks the limits that are literals.
    least, most = (b if b and Constants({}).of(b.expr) is None else None for b in (type.least, type.most))
    cell = Value(Column(name, span=written.name.span), type.unit)
    body: Expr = conformed_value(
        cell, evolve(type, least=least, most=most), written.name.span, f"`{name}`"
    ).expr
    if written.optional or written.default:
        given = add_presence(scope, name, Column(name, present=True), written.span, "column")
        assert isinstance(given.expr, Ref)
        if written.default:
            body = If(given.expr, body, typed_value(root, written.default, type, f"`{name}`").expr)
    scope.context.types[scope.rule_name(name)] = type
    return scope.add(name, body, type.unit, written.span, role="column", types=type.names)


def _type(scope: Scope, written: tree.Column) -> Type:
    type = resolve_type(scope, written.type)
    if type.many or type.section_kind or (type.unit.money and not type.unit.currency):
        raise plan_error(
            Units.EXPECTED, "a column cannot have this type", written.type.span, "name a unit, such as `yen`"
        )
    return type


def declared_columns(context: Context) -> list[spec.ColumnSpec]:
    """What the reader looks for. An `id` column is always looked for, to name members in messages."""
    block, root = context.module.outline.members, context.root
    found: dict[str, spec.ColumnSpec] = {}
    for written in block.columns if block else ():
        name, type = written.name.name, _type(root, written)
        if name in found:
            raise plan_error(
                Names.DEFINED_TWICE, f"the column `{name}` is declared twice", written.name.span, "remove one"
            )
        given = files.options(written.options, [*files.COLUMN_OPTIONS, *type.unit.labels])
        column = files.column(root, name, type, given, written.name.span)
        found[name] = evolve(
            column, may_be_absent=written.optional or bool(written.default), may_be_blank=written.optional
        )
    if block and "id" not in found:
        found["id"] = evolve(files.column(root, "id", Type(TEXT), {}, block.span), may_be_absent=True)
    return list(found.values())


def members_file(context: Context, given: str | os.PathLike[str] | None) -> spec.File | None:
    """The plan's own file, or the one given in its place, which is read with the same settings."""
    block = context.module.outline.members
    named = files.named_file(block.source) if block else None
    if block and block.source and not named:
        raise plan_error(
            Names.WRONG_KIND,
            "members come from a file",
            block.source.span,
            'write `members = "members.csv" { ... }`',
        )
    own = files.file(context.root, named[0], files.options(named[1], files.FILE_OPTIONS)) if named else None
    if given is None:
        return own
    path, name = Path(given), os.fspath(given)
    if own and own.path.suffix.lower() == path.suffix.lower():
        return evolve(own, path=path, name=name, span=None)
    return spec.File(path, name, date_order=own.date_order if own else None)


def members_source(context: Context, given: object) -> object:
    """Where the members come from: a `File`, a `Members`, or what a caller holds in memory."""
    block = context.module.outline.members
    if block is None and not isinstance(given, Members):
        hint = "declare their columns, as `members { age: years }`"
        raise plan_error(Inputs.NOT_GIVEN, f"{context.module.title} has no `members` block", None, hint)
    if given is None and block and block.listed:
        return listed_members(context.root, block.listed)
    source = members_file(context, given) if given is None or isinstance(given, str | os.PathLike) else given
    if source is None:
        hint = 'give `--members FILE`, or write `members = "members.csv" { ... }`'
        raise plan_error(
            Inputs.NOT_GIVEN, "the plan names no membership", block.span if block else None, hint
        )
    return source


def membership(context: Context, source: object) -> Members:
    if isinstance(source, Members):
        return source
    from ...data.members import read_members  # Polars is slow to import, and many plans read no file.

    columns = declared_columns(context)
    found, notes = read_once(source, columns, "members", partial(read_members, source, columns))
    context.notes += [note for note in notes if note not in context.notes]
    return found


def listed_members(scope: Scope, listed: tree.ListedMembers) -> Members:
    block = scope.context.module.outline.members
    declared = {column.name.name: column for column in (block.columns if block else ())}
    ids = [row.keys[0].first.span.text[1:-1] for row in listed.rows]
    for position, row in enumerate(listed.rows):
        if len(row.cells) != len(listed.columns) or ids[position] in ids[:position]:
            hint = "give each member an id of their own, and a value for each of the `columns`"
            raise plan_error(Names.TABLE, "this row does not fit", row.span, hint)
    if not ids:
        raise plan_error(Names.TABLE, "no members are listed", listed.span, 'add a row, as `"A": 40 years`')
    columns: dict[str, Floats] = {}
    for position, name in enumerate(listed.columns):
        if name.name not in declared or name.name in columns:
            hint = (
                suggestion(name.name, declared.keys() - columns.keys())
                or f"list each once, from {listing(declared)}"
            )
            raise plan_error(Names.UNKNOWN, f"`{name.name}` is not a column to fill", name.span, hint)
        type, cells = (
            _type(scope.context.root, declared[name.name]),
            [row.cells[position] for row in listed.rows],
        )
        values = [
            literal(
                typed_value(scope, cell, type), cell.span, "a member's value, within its column's limits,"
            )
            for cell in cells
        ]
        columns[name.name] = np.array(values)
    return Members(len(ids), columns, ids)
