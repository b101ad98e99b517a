"""Keeps a plan's checked rules, so that a run with other values starts from them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Generic, TypeVar

from attrs import evolve, field, frozen

from .binding import inputs
from .checking.scope import Context, Input
from .drafting import Draft, draft_run, elaborate
from .linking.relinking import Links
from .loading.modules import Module
from .program import Request

T = TypeVar("T")
_MOST_KEPT = 8  # Of the drafts of one plan.
_MOST_GROWTH = 50_000  # Terms that later work may add to a kept context.


@frozen(eq=False)
class Kept(Generic[T]):
    """Work on a context that serves every request of one kind, whatever numbers and data it gives."""

    result: T
    context: Context
    inputs: Mapping[str, Input]  # By the name that a request gives it.
    terms: int
    links: dict[Hashable, Links] = field(factory=lambda: defaultdict(Links))


def kept_run(module: Module, request: Request) -> Kept[Draft]:
    asked = "run", tuple(request.show), tuple(request.also), tuple(request.if_any), request.only_what_is_asked
    return keep(module, asked, request, draft_run)


def keep(
    module: Module, asked: tuple[Hashable, ...], request: Request, work: Callable[[Context, Request], T]
) -> Kept[T]:
    """Does `work` once for each `asked`. It sees only those of the request's inputs that are formulas.

    Work that is not a run's carries on in a run's context. That is then no longer kept, so no run sees what is added.
    """
    formulas = {name: value for name, value in request.inputs.items() if inputs.is_formula(value)}
    key = *asked, *formulas.items()
    kept: Kept[T] | None = module.kept.pop(key, None)
    if kept and kept.context.terms < kept.terms + _MOST_GROWTH:
        module.kept[key] = kept
        if request.inputs.keys() <= kept.inputs.keys():
            return kept

    def whole(context: Context) -> Kept[T]:
        result = work(context, evolve(request, inputs=formulas, members=None))
        for name in request.inputs:
            context.attempt(inputs.find_input, context, name)
        return Kept(result, context, inputs.compiled_inputs(context), context.terms)

    runs = [each for each in module.kept if each[0] == "run"] if asked[0] != "run" else []
    begun = module.kept.pop(max(runs, key=lambda each: module.kept[each].terms)).context if runs else None
    module.kept[key] = kept = elaborate(module, whole, begun)
    if len(module.kept) > _MOST_KEPT:
        del module.kept[next(iter(module.kept))]
    return kept


def bind_inputs(kept: Kept[Any], request: Request) -> tuple[dict[str, object], inputs.Binder]:
    """The values that `keep` left out, by rule. They are read in a context of their own, which takes their notes."""

    def work(context: Context) -> tuple[dict[str, object], inputs.Binder]:
        given = {
            kept.inputs[name].rule: context.attempt(inputs.given_value, context, kept.inputs[name], value)
            for name, value in request.inputs.items()
            if not inputs.is_formula(value)
        }
        return given, inputs.Binder(context)

    return elaborate(kept.context.module, work)
