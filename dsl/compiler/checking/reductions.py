"""Compiles `sum`, `mean`, `all` and the like, over an axis, a counter or a list."""

from functools import reduce

from attrs import evolve

from ...diagnostics import Span, plan_error
from ...graph.nodes import (
    COMBINED,
    ONE,
    ZERO,
    Coverage,
    Domain,
    Expr,
    If,
    Label,
    Labels,
    Range,
    Reduce,
    Reduction,
    apply,
    bounds,
)
from ...graph.tables import MEMBER, Axis
from ...graph.units import ANY, DURATION, FLAG, NUMBER, Kind, Unit
from ...syntax import tree
from ..codes import Names, Shape
from .dimensions import alike, quantity, required
from .expressions import flag
from .scope import Items, Scope, Thing, as_value
from .values import Type, Value
from .vocabulary import axis_label, axis_named, conformed_value, declared_range, find_axis, literal

REDUCTIONS = (
    "sum",
    "product",
    "mean",
    "min",
    "max",
    "count",
    "all",
    "any",
    "first_label",
    "last_label",
    "ranked",
)
_NEUTRAL = {"sum": ZERO, "product": ONE}


def reduction(scope: Scope, name: str, ranging: tree.Ranging, span: Span) -> Value:
    if name in ("first_label", "last_label"):
        return _end_label(scope, name, ranging, span)
    if name in ("count", "all", "any"):
        unmet = name == "all"
        counted = _Reducer("sum", ranging, span, counting=(ZERO, ONE) if unmet else (ONE, ZERO)).value(scope)
        if name == "count":
            return counted
        return Value(apply("==" if unmet else ">", counted.expr, ZERO, span=span), FLAG)
    kinds: dict[str, Reduction] = {"product": "product", "min": "min", "max": "max"}
    total = _Reducer(kinds.get(name, "sum"), ranging, span).value(scope)
    if name != "mean":
        return total
    size = _Reducer("sum", ranging, span, counting=(ONE, ONE)).value(scope)
    return Value(apply("/", total.expr, size.expr, span=span), total.unit)


def ranked(scope: Scope, ranging: tree.Ranging, rank: tree.Expr, span: Span) -> Value:
    """`ranked(x over scenario, k)`: the kth smallest."""
    if len(ranging.binders) > 1 or ranging.binders[0].word != "over":
        raise plan_error(
            Names.ARGUMENTS, "`ranked` runs over one axis", span, "write `ranked(x over scenario, 1)`"
        )
    value = _Reducer("min", ranging, span).value(scope)
    assert isinstance(value.expr, Reduce)
    place = required(scope.value(rank), rank.span, NUMBER, "a rank").expr
    return Value(evolve(value.expr, reduction="ranked", rank=place), value.unit)


def axis_domain(scope: Scope, written: tree.Expr, axis: Axis) -> Range | Labels:
    if isinstance(written, tree.Range):
        return Range(axis_label(scope, written.first, axis).expr, axis_label(scope, written.last, axis).expr)
    if isinstance(written, tree.Items):
        values = [axis_label(scope, item, axis) for item in written.items]
    else:
        subject = f"a label of `{axis.name}`"
        things = _listed(scope.thing(written, axis.unit))
        values = [
            conformed_value(as_value(t, written.span), Type(axis.unit), written.span, subject) for t in things
        ]
    if not values:
        raise plan_error(Shape.NO_LABELS, "this list has no labels", written.span, "list at least one")
    return Labels(tuple(sorted({literal(value, written.span, "a listed label") for value in values})))


def _listed(thing: Thing) -> tuple[Thing, ...]:
    return thing.items if isinstance(thing, Items) else (thing,)


def _end_label(scope: Scope, name: str, ranging: tree.Ranging, span: Span) -> Value:
    binder, *others = ranging.binders
    if others or binder.word != "over" or binder.domain or ranging.where:
        raise plan_error(
            Names.ARGUMENTS, f"`{name}` takes a value and one axis", span, f"write `{name}(x over age)`"
        )
    axis = axis_named(scope, binder.name)
    if axis == MEMBER:
        axis_label(scope, binder.name, axis)
    covered = Coverage(scope.value(ranging.body).expr, *bounds(declared_range(scope, binder.name)))
    return Value(
        Reduce("min" if name == "first_label" else "max", axis, covered, Label(axis), span=span), axis.unit
    )


class _Reducer:
    """`counting` holds what a term counts for where the body is true, and where it is false."""

    def __init__(
        self, kind: Reduction, ranging: tree.Ranging, span: Span, counting: tuple[Expr, Expr] | None = None
    ) -> None:
        self._kind, self._ranging, self._span, self._counting = kind, ranging, span, counting

    def value(self, scope: Scope) -> Value:
        return self._bind(scope, self._ranging.binders)[0]

    def _bind(self, scope: Scope, binders: tuple[tree.Binder, ...]) -> tuple[Value, Expr | None, Expr]:
        """The value inside these binders, a condition on it, and the expression whose labels it runs over."""
        if not binders:
            return self._term(scope)
        binder, rest = binders[0], binders[1:]
        domain: Domain | None
        if binder.word == "over":
            axis = axis_named(scope, binder.name)
            domain = axis_domain(scope, binder.domain, axis) if binder.domain else None
        elif isinstance(binder.domain, tree.Range):
            axis, domain = self._counter(scope, binder.name, binder.domain)
        else:
            return self._unrolled(scope, binder, rest)
        bound: dict[str, Thing] = {binder.name.name: Value(Label(axis, span=binder.name.span), axis.unit)}
        body, where, covered = self._bind(scope if axis == MEMBER else scope.inner(bound), rest)
        if domain is None and axis != MEMBER:
            domain = Coverage(covered, *bounds(declared_range(scope, binder.name)))
        expr = Reduce(self._kind, axis, domain, body.expr, where, span=self._span)
        outer = expr if covered is body.expr else Reduce("sum", axis, domain, covered)
        return Value(expr, body.unit), None, outer

    def _term(self, scope: Scope) -> tuple[Value, Expr | None, Expr]:
        written = self._ranging.body
        value = scope.value(written)
        where = flag(scope, self._ranging.where) if self._ranging.where else None
        if self._counting == (ONE, ONE):
            return Value(ONE, NUMBER), where, value.expr
        if self._counting:
            condition = required(value, written.span, FLAG, "a condition").expr
            value = Value(If(condition, *self._counting, span=written.span), NUMBER)
        elif self._kind == "product":
            value = required(value, written.span, NUMBER, "a factor")
        else:
            allowed = [] if self._kind == "sum" else [Kind.DATE]
            quantity(f"take the {self._kind} of", (value, written.span), *allowed)
        return value, where, value.expr

    def _counter(self, scope: Scope, name: tree.Name, written: tree.Range) -> tuple[Axis, Range]:
        if (axis := find_axis(scope, name, late=False)) and not axis.serial:
            hint = f"write `over {name.name}` to run along it, or give the counter another name"
            raise plan_error(
                Shape.INDEX, f"`{name.name}` is an axis, so it cannot be a counter", name.span, hint
            )
        first, last = alike(
            "count between", *[(scope.value(e), e.span) for e in (written.first, written.last)]
        )
        unit: Unit = DURATION if first.unit == DURATION else NUMBER
        required(last, written.span, unit, "a counter")
        return Axis(name.name, unit, scope.context.fresh()), Range(first.expr, last.expr)

    def _unrolled(
        self, scope: Scope, binder: tree.Binder, rest: tuple[tree.Binder, ...]
    ) -> tuple[Value, None, Expr]:
        assert binder.domain is not None
        terms, covered = [], []
        for item in _listed(scope.thing(binder.domain)):
            term, where, cover = self._bind(scope.inner({binder.name.name: item}), rest)
            if where and self._kind not in _NEUTRAL:
                message = f"`where` cannot filter the {self._kind} of a list"
                raise plan_error(Names.ARGUMENTS, message, self._span, "use `if` inside it")
            terms.append(Value(If(where, term.expr, _NEUTRAL[self._kind]), term.unit) if where else term)
            covered.append(cover)
        if not terms:
            if self._kind not in _NEUTRAL:
                raise plan_error(
                    Shape.NO_LABELS, f"an empty list has no {self._kind}", self._span, "list something"
                )
            return (
                Value(_NEUTRAL[self._kind], ANY if self._kind == "sum" and not self._counting else NUMBER),
                None,
                ONE,
            )
        terms = alike("combine", *[(term, self._ranging.body.span) for term in terms])
        operation = COMBINED[self._kind]
        expr = reduce(lambda a, b: apply(operation, a, b, span=self._span), [term.expr for term in terms])
        return Value(expr, terms[0].unit), None, reduce(lambda a, b: apply("+", a, b), covered)
