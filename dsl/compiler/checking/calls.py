"""Compiles calls. Each call of a plan's function makes its own copy of the function's rules."""

from fractions import Fraction
from functools import reduce
from typing import assert_never

from ...diagnostics import PlanError, listing, plan_error, suggestion
from ...graph.nodes import Rule, apply
from ...graph.operations import EVERY_OPERATION, Operation
from ...graph.units import DATE, FLAG, NUMBER, Kind, Unit
from ...syntax import tree
from ..codes import Names, Shape
from ..loading.modules import where_in_library
from ..loading.outline import Outline
from .dimensions import alike, power_unit, quantity, required
from .expressions import is_given
from .inspection import central_path, is_stated, reads, varies
from .reductions import REDUCTIONS, ranked, reduction
from .scope import Function, Scope, Thing, described, located
from .values import Value
from .vocabulary import axis_named, conformed, resolve_type


def _signature(operation: Operation) -> tuple[Unit, ...] | None:
    """The units of its operands and its result, or () if they vary. None if a plan cannot call it by name."""
    match operation:
        case "exp" | "ln":
            return NUMBER, NUMBER
        case "year_of" | "month_of" | "day_of":
            return DATE, NUMBER
        case "date_of_day":
            return NUMBER, DATE
        case "make_date":
            return NUMBER, NUMBER, NUMBER, DATE
        case "min" | "max" | "abs" | "sqrt":
            return ()
        case "+" | "-" | "*" | "/" | "^" | "==" | "!=" | "<" | "<=" | ">" | ">=" | "negate":
            return None
        case "round down to" | "round up to" | "round half up to" | "round half even to" | "mix" | "normal":
            return None
    assert_never(operation)


_CALLED: dict[str, Operation] = {each: each for each in EVERY_OPERATION if _signature(each) is not None}
_FORMS = {
    "ranked": "x over scenario, 1",
    "on_central_path": "",
    "reads": "x, a_type",
    "reads_only": "x, a_type",
    "varies": "x, age",
    "is_stated": "a_setting",
}
BUILT_IN = tuple(dict.fromkeys([*_CALLED, *REDUCTIONS, *_FORMS, "day_number", "is_given"]))


def function(scope: Scope, statements: list[tree.Function]) -> Thing:
    return Function(statements[0], scope)


def call(scope: Scope, expr: tree.Call, _: Unit | None) -> Thing:
    written = expr.function
    if isinstance(written, tree.Name):
        home = scope.nearest(written, lambda home: _holds_function(home, written.name))
        if home is None or (home.is_late(written) and written.name in BUILT_IN):
            return _built_in(scope, written, expr)
        callee = home.own(written.name)
    else:
        callee = scope.thing(written)
    if not isinstance(callee, Function):
        message = f"`{written.span.text}` is {described(callee)}, not a function"
        raise plan_error(Names.WRONG_KIND, message, written.span, "look a value up with square brackets")
    return located(_instance(scope, callee, expr), expr.span)


def _holds_function(scope: Scope, name: str) -> bool:
    """Only functions are looked at, so a value may share its name with one."""
    first, *_ = scope.outline.values.get(name, [None])
    type = first.type.name if isinstance(first, tree.Setting) and first.type else None
    is_declared = isinstance(first, tree.Function) or (type is not None and type.name == "function")
    return is_declared or isinstance(scope.bound.get(name), Function)


def _built_in(scope: Scope, name: tree.Name, expr: tree.Call) -> Value:
    if name.name not in BUILT_IN:
        known = [
            n for home in scope.visible(name.span) for n in home.outline.values if _holds_function(home, n)
        ]
        hint = (
            "look a value up with square brackets"
            if any(h.has(name.name) for h in scope.visible(name.span))
            else ""
        )
        hint = hint or where_in_library(name.name) or suggestion(name.name, [*BUILT_IN, *known])
        hint = hint or f"define it, as `function {name.name}(x) = ...`"
        raise plan_error(Names.UNKNOWN, f"there is no function `{name.name}`", name.span, hint)
    written = [argument.value for argument in expr.arguments]
    if name.name == "ranked" and len(written) == 2 and isinstance(written[0], tree.Ranging):
        return ranked(scope, written[0], written[1], expr.span)
    if name.name in REDUCTIONS[:-1] and len(written) == 1 and isinstance(written[0], tree.Ranging):
        return reduction(scope, name.name, written[0], expr.span)
    if name.name in ("reads", "reads_only") and len(written) == 2 and isinstance(written[1], tree.Name):
        return reads(scope, written[0], written[1], expr.span, only=name.name == "reads_only")
    axes = [each for each in written[1:] if isinstance(each, tree.Name)]
    if name.name == "varies" and 0 < len(axes) == len(written) - 1:
        return varies(scope, written[0], axes, expr.span)
    if name.name == "is_stated" and len(written) == 1:
        return is_stated(scope, written[0], expr.span)
    if name.name == "on_central_path" and not written:
        return central_path(scope)
    operation = _CALLED.get(name.name)
    signature = _signature(operation) if operation else None
    count = len(signature) - 1 if signature else max(len(written), 2) if name.name in ("min", "max") else 1
    is_reduction = name.name in (*REDUCTIONS, *_FORMS) and name.name not in ("min", "max")
    if is_reduction or len(written) != count or any(argument.name for argument in expr.arguments):
        example = "x over age" if name.name in REDUCTIONS else ", ".join("abc"[:count])
        example = _FORMS.get(name.name, example)
        message = f"`{name.name}` cannot take these arguments"
        raise plan_error(Names.ARGUMENTS, message, expr.span, f"write `{name.name}({example})`")
    operands = [(scope.value(each), each.span) for each in written]
    if name.name == "day_number":
        return Value(required(*operands[0], DATE).expr, NUMBER)
    if operation is None:
        return Value(is_given(scope, operands[0]), FLAG)
    if signature:
        exprs = [required(*operand, unit).expr for operand, unit in zip(operands, signature, strict=False)]
        return Value(apply(operation, *exprs, span=expr.span), signature[-1])
    if operation in ("min", "max"):
        quantity("put in order", operands[0], Kind.DATE)
        values = alike("compare", *operands)
        folded = reduce(lambda a, b: apply(operation, a, b, span=expr.span), [value.expr for value in values])
        return Value(folded, values[0].unit)
    unit = power_unit(operands[0], Fraction(1, 2)) if name.name == "sqrt" else operands[0][0].unit
    quantity("take the size of", operands[0])
    return Value(apply(operation, operands[0][0].expr, span=expr.span), unit)


def _instance(caller: Scope, callee: Function, expr: tree.Call) -> Thing:
    definition, context = callee.definition, caller.context
    name, serial = definition.name.name, context.fresh()
    site = caller.site if expr.span.source.library and caller.site else expr.span
    if definition in caller.within:
        hint = "write a recurrence, such as `x[k from 1 to n] = ... x[k - 1]`"
        raise plan_error(Names.RECURSIVE, f"`{name}` calls itself", expr.span, hint)
    scope = Scope(
        context, parent=callee.scope, prefix=f"{name}.", suffix=f"#{serial}", site=site, call=expr.span
    )
    scope.counter_serial, scope.within = serial, (*caller.within, definition)
    given = _matched(definition, expr)
    scope.settings = {name: tree.Assignment(each.span, each, each) for name, each in given.items()}
    for parameter in definition.parameters:
        written = given.get(parameter.name.name)
        scope.bound[parameter.name.name] = setting_value(scope, parameter, caller, written)
    if isinstance(definition.body, tuple):
        scope.outline = Outline().add(definition.body, "function")
        if "result" not in scope.outline.values:
            raise plan_error(
                Names.UNKNOWN, f"`{name}` has no result", definition.name.span, "add `result = ...`"
            )
        for parameter in definition.parameters:
            if clash := scope.outline.values.get(parameter.name.name):
                message = f"`{parameter.name.name}` is already a parameter"
                raise plan_error(Names.DEFINED_TWICE, message, clash[0].name.span, "rename one of them")
        result = scope.own("result")
        found = (
            context.axes_of(result.expr) if isinstance(result, Value) and scope.outline.ranged_axes else ()
        )
        if own := [axis.name for axis in found if axis.serial == serial]:
            message = f"the result of `{name}` varies by `{own[0]}`, which exists only inside the function"
            hint = f"pick a label or take a total, or declare `axis {own[0]}` in the plan"
            raise plan_error(Shape.INDEX, message, definition.name.span, hint)
    else:
        try:
            result = scope.thing(definition.body)
        except PlanError as error:
            raise scope.blamed(error) from None
    if not isinstance(result, Value):
        return result
    return context.add(
        Rule(
            f"{name}#{serial}",
            result.expr,
            result.unit,
            definition.span,
            role="call",
            site=site,
            is_inner=True,
        )
    )


def _matched(definition: tree.Function, expr: tree.Call) -> dict[str, tree.Expr]:
    names = [parameter.name.name for parameter in definition.parameters]
    takes = f"`{definition.name.name}` takes {listing(names) or 'no arguments'}"
    given: dict[str, tree.Expr] = {}
    for position, argument in enumerate(expr.arguments):
        name = argument.name.name if argument.name else names[position] if position < len(names) else None
        if name is None or name not in names or name in given:
            problem = "is given twice" if name in given else "is not one that the function takes"
            span = (argument.name or argument.value).span
            raise plan_error(Names.ARGUMENTS, f"this argument {problem}", span, takes)
        given[name] = argument.value
    missing = [p.name.name for p in definition.parameters if p.name.name not in given and not p.default]
    if missing:
        raise plan_error(Names.ARGUMENTS, f"this call lacks {listing(missing)}", expr.span, takes)
    return given


def setting_value(scope: Scope, setting: tree.Setting, host: Scope, given: tree.Expr | None) -> Thing:
    """A parameter's or a setting's value: as given in `host`, or else its default."""
    type = resolve_type(scope, setting.type) if setting.type else None
    written = given or setting.default
    assert written is not None
    thing = (host if given else scope).thing(written, type.unit if type else None)
    thing = conformed(thing, type, written.span, f"`{setting.name.name}`")
    if not isinstance(thing, Value):
        return thing
    span = written.span if given else setting.span
    if type:
        scope.context.types[scope.rule_name(setting.name.name)] = type
    role = "argument" if scope.counter_serial else "setting"
    return scope.add(
        setting.name.name,
        thing.expr,
        thing.unit,
        span,
        role=role,
        types=type.names if type else (),
        not_by=tuple(axis_named(scope, name) for name in setting.not_by),
        advice=setting.span.doc if setting.not_by else "",
    )
