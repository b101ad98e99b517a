"""Compiles inputs, and binds each to its default, to a value given for the run, or to a file."""

import datetime
import math
import os
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial
from numbers import Real
from pathlib import Path

import numpy as np
from attrs import evolve

from ...data.recent import read_once
from ...data.spec import File
from ...diagnostics import Diagnostic, Mark, PlanError, Source, listing, plan_error, suggestion
from ...graph.constants import Constants
from ...graph.nodes import Expr, Lookup
from ...graph.tables import MEMBER, Axis, Table, empty_table
from ...graph.units import ANY, NUMBER, Kind
from ...syntax import tree
from ...syntax.parser import parse_expression
from ..checking.scope import Context, Input, Scope, Thing
from ..checking.values import Type, Value
from ..checking.vocabulary import axis_named, conformed_value, measure, resolve_type, typed_value
from ..codes import Inputs, Names, Shape, Units
from ..loading.modules import Module
from . import files

_DATA_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".xml")
_HIGH_RATE = 0.25  # A bare rate above this, and far above its default, may be meant in percent.


def input_rule(scope: Scope, statements: list[tree.Input]) -> Thing:
    written = statements[0]
    name = written.name.name
    axes = head_axes(scope, written.name, written.head)
    named = files.named_file(written.value)
    type, default = _type_and_default(scope, written, None if named else written.value)
    labels = [label for unit in (type.unit, *(axis.unit for axis in axes)) for label in unit.labels]
    allowed = [*files.FILE_OPTIONS, *files.COLUMN_OPTIONS, *(axis.name for axis in axes), *labels]
    given = files.options(named[1] if named else (), allowed)
    keys = []
    for axis in axes:
        own = {label: given[label] for label in axis.unit.labels if label in given}
        own |= {"heading": given[axis.name]} if axis.name in given else {}
        keys.append(files.column(scope, axis.name, Type(axis.unit), own, written.name.span))
    value = files.column(scope, name, type, given, written.name.span)
    source = files.file(scope, named[0], given) if named else default
    rule = scope.rule_name(name)
    scope.context.types[rule] = type
    text = written.value.span.text if written.value else ""
    scope.context.inputs[rule] = Input(
        rule, written.span, type, axes, source, value, tuple(keys), scope, text
    )
    body = Lookup(empty_table(name, axes), span=written.name.span)
    return scope.add(name, body, type.unit, written.span, axes=axes, role="input", types=type.names)


def head_axes(scope: Scope, name: tree.Name, head: tuple[tree.HeadIndex, ...]) -> tuple[Axis, ...]:
    axes = tuple(_axis(scope, index) for index in head)
    if len(set(axes)) < len(axes):
        raise plan_error(
            Shape.CLAUSES, f"`{name.name}` has one axis twice", name.span, "declare a second axis"
        )
    scope.declare_axes(name.name, axes)
    return axes


def _axis(scope: Scope, index: tree.HeadIndex) -> Axis:
    if not isinstance(index.value, tree.Name) or index.range or axis_named(scope, index.value) == MEMBER:
        hint = "its labels come with its value; what differs by member is a column of `members`"
        raise plan_error(Shape.CLAUSES, "these brackets hold only the names of axes", index.value.span, hint)
    return axis_named(scope, index.value)


def _type_and_default(
    scope: Scope, written: tree.Input, default: tree.Expr | None
) -> tuple[Type, Expr | None]:
    name = written.name.name
    if written.type:
        type = resolve_type(scope, written.type)
        if (
            type.many
            or type.section_kind
            or type.unit.kind is Kind.TEXT
            or (type.unit.money and not type.unit.currency)
        ):
            raise plan_error(
                Units.EXPECTED,
                "an input cannot have this type",
                written.type.span,
                "name a unit, such as `yen`",
            )
        return type, typed_value(scope, default, type, f"`{name}`").expr if default else None
    if default is None:
        hint = f"add one, as `input {name}: number` or `: yen`"
        raise plan_error(Units.EXPECTED, f"`{name}` has no unit", written.name.span, hint)
    value = scope.value(default)
    type = Type(NUMBER if value.unit == ANY else value.unit)
    if isinstance(default, tree.Number):
        scale = measure(scope, default.unit).scale if default.unit else Fraction(1)
        type = evolve(
            type, scale=scale, names=("rate",) if default.is_rate and abs(default.value) < 0.5 else ()
        )
    return type, value.expr


def input_names(plan: Module) -> dict[str, tuple[Module, str]]:
    """What a run can set: the plan's inputs, and those of the modules that it imports."""
    known: dict[str, tuple[Module, str]] = {}
    for module in reversed(plan.closure()):
        for name, (first, *_) in module.outline.values.items():
            if isinstance(first, tree.Input):
                known |= dict.fromkeys(
                    [name] if module is plan else [name, f"{module.name}.{name}"], (module, name)
                )
            elif module is plan:
                known.pop(name, None)
    return known


def compiled_inputs(context: Context) -> dict[str, Input]:
    """Those that have been compiled so far, by each name that a run can set them by."""
    rules = {
        name: context.scopes[next(iter(module.paths))].rule_name(own_name)
        for name, (module, own_name) in input_names(context.module).items()
    }
    return {name: context.inputs[rule] for name, rule in rules.items() if rule in context.inputs}


def find_input(context: Context, name: str) -> Input:
    known = input_names(context.module)
    if name in known:
        module, own_name = known[name]
        scope = context.scopes[next(iter(module.paths))]
        scope.own(own_name)
        return context.inputs[scope.rule_name(own_name)]
    plain = [n for n, (module, _) in known.items() if module is context.module]
    if context.root.has(name):
        span = context.root.outline.values[name][0].name.span
        raise plan_error(
            Inputs.UNKNOWN,
            f"`{name}` is a rule, not an input",
            span,
            f"write `input {name} = ...` to let a run set it",
        )
    hint = suggestion(name, known) or (
        f"its inputs are {listing(plain, 30)}" if plain else "it has no inputs"
    )
    raise plan_error(Inputs.UNKNOWN, f"{context.module.title} has no input `{name}`", None, hint)


def given_value(context: Context, input: Input, value: object) -> Expr | File | object:
    """What a caller gave, as an expression, a file, or an object for the reader."""
    name = input.value.name
    if isinstance(value, os.PathLike) or (isinstance(value, str) and value.lower().endswith(_DATA_ENDINGS)):
        return File(Path(value), os.fspath(value))
    text = _as_text(name, value)
    if text is None:
        return value
    written = parse_expression(Source(f"the value given for {name}", text))
    result = typed_value(context.root, written, input.type, f"`{name}`")
    is_bare = isinstance(written, tree.Number) and not written.is_rate
    size = float(Constants({}).of(result.expr) or 0)
    usual = abs(float(Constants({}).of(input.default) or 0)) if isinstance(input.default, Expr) else 0
    is_high = abs(size) >= 1 or abs(size) > max(_HIGH_RATE, 10 * usual)
    context.given_texts[input.rule] = text
    if is_bare and "rate" in input.type.names and not input.type.most and is_high:
        message, hint = f"`{name}` is set to {size:.0%}", f"for {text} percent, write `{text}%`"
        context.notes.append(
            Diagnostic(Inputs.IMPLAUSIBLE, message, (Mark(written.span),), hint, severity="warning")
        )
    return result.expr


def is_formula(value: object) -> bool:
    """Whether what a caller gave can read the plan's rules, as a number, a date, a file or a frame cannot."""
    if not isinstance(value, str) or value.lower().endswith(_DATA_ENDINGS):
        return False
    try:
        written = parse_expression(Source("", value))
    except PlanError:
        return True
    if isinstance(written, tree.Measured):
        written = written.operand
    return not isinstance(written, tree.Number | tree.Date | tree.Flag)


def _as_text(name: str, value: object) -> str | None:
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if value is None or (isinstance(value, Real | Decimal) and not math.isfinite(value)):
        raise plan_error(Inputs.BAD_VALUE, f"`{name}` cannot be set to {value}", None, "give a finite number")
    if isinstance(value, Fraction):
        return repr(float(value))
    return str(value) if isinstance(value, str | Real | Decimal) else None


class Binder:
    """Reads each file once, however many tests need it."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._read: dict[tuple[str, File], Table] = {}

    def files(self) -> list[File]:
        return [file for _, file in self._read]

    def body(self, input: Input, given: Mapping[str, object]) -> Expr | None:
        source = given.get(input.rule, input.default)
        if source is None or isinstance(source, Expr):
            return source
        if isinstance(source, File) and (input.rule, source) in self._read:
            table = self._read[input.rule, source]
        else:
            table = self._table(input, source)
        value = Value(Lookup(table, span=input.value.span), input.type.unit)
        # The reader checks the limits that are literals.
        least, most = (
            b if b and Constants({}).of(b.expr) is None else None for b in (input.type.least, input.type.most)
        )
        return conformed_value(
            value, evolve(input.type, least=least, most=most), input.span, f"`{table.name}`"
        ).expr

    def _table(self, input: Input, source: object) -> Table:
        from ...data.series import read_table  # Polars is slow to import, and many plans read no file.

        value, keys = input.value, input.keys
        if isinstance(source, File) and source is not input.default:
            # The plan's headings and scale describe its own file; another file is read as it stands.
            value, *others = (
                evolve(
                    c,
                    heading=None,
                    spellings=(*filter(None, [c.heading]), *c.spellings),
                    scale=Fraction(1),
                    scale_stated=False,
                )
                for c in (value, *keys)
            )
            keys = tuple(others)
            if input.value.scale != 1:
                message = f"`{value.name}` is read from {source.name} without the plan's `scale`"
                hint = "name the file in the plan, with `override`, to give it a scale"
                self.context.notes.append(
                    Diagnostic(Names.OPTION, message, (Mark(input.span),), hint, severity="warning")
                )
        read = partial(read_table, source, value, input.axes, keys)
        table, notes = read_once(source, [value, *keys], input.axes, read)
        self.context.notes += [note for note in notes if note not in self.context.notes]
        if isinstance(source, File):
            self._read[input.rule, source] = table
        return table
