"""Each term as a numpy function of its operands.

An array has one axis for each of its term's dimensions. An axis of length 1 stands for every label.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, assert_never, get_args

import numpy as np
from attrs import frozen

from ....graph import randomness
from ....graph.tables import Floats
from ...array_program.primitives import Elementwise, Op
from ...array_program.terms import Dim, Slot, Term, offset_form
from ...array_program.totals import in_order

Array = Any
Window = range | np.ndarray  # The labels at hand along a dimension. Sorted members are an array.
Windows = Mapping[Dim, Window]
Kernel = Callable[[Mapping[Any, Any], Windows], Array]
FEW_EDGES = 16
_NUMPY: Mapping[str, np.ufunc] = vars(np)


@frozen(eq=False)
class Stored:
    """A slot's values: its own dimensions first, starting at `origins`, then its free ones."""

    cells: Floats
    origins: tuple[int, ...]


def _select(truth: Array, then: Array, otherwise: Array) -> Array:
    # Most selections guard against a fault that is not there.
    if truth.size == 1:
        return then if truth else otherwise
    count = np.count_nonzero(truth)
    return then if count == truth.size else np.where(truth, then, otherwise) if count else otherwise


def _power(base: Array, exponent: Array) -> Array:
    # numpy takes short cuts for a lone exponent, and they differ in the last bit from its general loop.
    shape = np.broadcast_shapes(np.shape(base), np.shape(exponent))
    both = np.ones((2, math.prod(shape) + 2))
    both[0, :-2].reshape(shape)[...], both[1, :-2].reshape(shape)[...] = base, exponent
    return np.power(both[0], both[1])[:-2].reshape(shape)


def _flag(truth: Array, faulty: Array) -> Array:
    return _select(faulty, np.full((1,) * faulty.ndim, np.nan), truth.astype(float))


def primitive(name: Elementwise) -> Callable[..., Array]:
    match name:
        case "add" | "subtract" | "multiply" | "divide" | "abs" | "floor" | "minimum" | "maximum":
            return _NUMPY[name]
        case "exp" | "log" | "sqrt" | "less" | "less_equal" | "equal" | "isnan":
            return _NUMPY[name]
        case "and" | "or" | "not":
            return _NUMPY[f"logical_{name}"]
        case "power":
            return _power
        case "mix":
            return randomness.mix
        case "normal":
            return randomness.normal
        case "unequal":
            return np.not_equal
        case "finite":
            return np.isfinite
        case "select":
            return _select
        case "flag":
            return _flag
    assert_never(name)


PRIMITIVES: dict[Op, Callable[..., Array]] = {name: primitive(name) for name in get_args(Elementwise)}


def aligner(dims: Sequence[Dim], to: Sequence[Dim]) -> Callable[[Array], Array]:
    """Gives an array over `dims` the axes of `to`, which holds them all."""
    if tuple(dims) == tuple(to):
        return lambda array: array
    order = [dims.index(dim) for dim in to if dim in dims]
    spread = tuple(slice(None) if dim in dims else None for dim in to)
    if order == sorted(order):
        return lambda array: array[spread]
    return lambda array: array.transpose(order)[spread]


def kernel(term: Term) -> Kernel:
    found: Kernel = term.kernel or _kernel(term)
    term.kernel = found
    return found


def _kernel(term: Term) -> Kernel:
    match term.op:
        case "const":
            value = np.bool_(term.data) if isinstance(term.data, bool) else np.float64(term.data)
            return lambda _, __: value
        case "known" | "given":
            return lambda _, __: np.float64(term.data.value)
        case "take":
            return lambda values, _: _gather(term.data.value, values[term.args[0]])
        case "search":
            return lambda values, _: passed(term.data, values[term.args[0]])
        case "part":
            return lambda values, _: values[term.args[0]][term.data]
        case "iota":
            return _iota(term)
        case "column":
            return _column(term)
        case "reduce":
            return _reduce(term)
        case "collect":
            return _collect(term)
        case "sort":
            return _sort(term)
        case "pick":
            return _pick(term)
        case "store":
            return _store(term)
        case "read" | "recall":
            return _read(term)
        case "extent" | "scan":
            raise ValueError(f"the interpreter runs `{term.op}` itself")
    return _elementwise(term.op, term)


def _elementwise(op: Elementwise, term: Term) -> Kernel:
    function = PRIMITIVES[op]
    # numpy is quickest with plain scalars, but a selection may return any operand as it is.
    plain = op not in ("select", "flag")
    views = [(arg, aligner(arg.dims, arg.dims if plain and not arg.dims else term.dims)) for arg in term.args]
    if len(views) == 2:
        (a, first), (b, second) = views
        return lambda values, _: function(first(values[a]), second(values[b]))
    return lambda values, _: function(*[view(values[arg]) for arg, view in views])


def _iota(term: Term) -> Kernel:
    def labels(_: object, windows: Windows) -> Array:
        window = windows[term.data]
        return (
            np.arange(window.start, window.stop, dtype=float)
            if isinstance(window, range)
            else window.astype(float)
        )

    return labels


def _gather(cells: Floats, places: Array) -> Array:
    faulty = np.isnan(places)
    if not faulty.any():
        return cells.take(places.astype(np.intp), mode="clip")
    return np.where(faulty, np.nan, cells.take(np.where(faulty, 0, places).astype(np.intp), mode="clip"))


def _column(term: Term) -> Kernel:
    def cells(_: object, windows: Windows) -> Array:
        members, column = windows[term.dims[0]], term.data.value
        return column[members.start : members.stop] if isinstance(members, range) else column.take(members)

    return cells


def passed(edges: Floats, x: Array) -> Array:
    if len(edges) > FEW_EDGES:
        return np.searchsorted(edges, x, side="right").astype(float)
    return sum((x >= edge for edge in edges), np.uint8(0)).astype(float)


def spread_over(array: Array, axis: int, length: int) -> Array:
    if array.shape[axis] == length:
        return array
    return np.broadcast_to(array, (*array.shape[:axis], length, *array.shape[axis + 1 :]))


def _reduce(term: Term) -> Kernel:
    (kind, dim), body = term.data, term.args[0]
    dims = body.dims if dim in body.dims else (dim, *body.dims)
    align, axis = aligner(body.dims, dims), dims.index(dim)
    return lambda values, windows: in_order(
        kind, spread_over(align(values[body]), axis, len(windows[dim])), axis
    )


def lanes_last(array: Array, dims: tuple[Dim, ...], dim: Dim, length: int) -> Array:
    array = np.moveaxis(array, dims.index(dim), -1) if dim in dims else array[..., None]
    return spread_over(array, array.ndim - 1, length)


def _collect(term: Term) -> Kernel:
    dim, body = term.data[1], term.args[0]
    return lambda values, windows: lanes_last(values[body], body.dims, dim, len(windows[dim]))


def _sort(term: Term) -> Kernel:
    def ascending(values: Mapping[Term, Array], _: Windows) -> Array:
        lanes = np.sort(values[term.args[0]], -1)
        return np.where(np.isnan(lanes[..., -1:]), np.nan, lanes)  # Faults sort last, and spoil every rank.

    return ascending


def _pick(term: Term) -> Kernel:
    lanes, place = term.args
    align_lanes, align_place = aligner(lanes.dims, term.dims), aligner(place.dims, term.dims)

    def pick(values: Mapping[Term, Array], _: Windows) -> Array:
        cells, at = align_lanes(values[lanes]), np.asarray(align_place(values[place]))
        held = (at >= 0) & (at < cells.shape[-1])
        if not held.any():
            return np.full_like(at, np.nan)
        found = np.take_along_axis(cells, np.where(held, at, 0).astype(np.intp)[..., None], -1)[..., 0]
        return np.where(held, found, np.nan)

    return pick


def _store(term: Term) -> Kernel:
    slot = term.data
    align = aligner(slot.body.dims, slot.own + slot.free)

    def store(values: Mapping[Term, Array], windows: Any) -> Stored:
        cells = align(values[slot.body])
        for axis, dim in enumerate(slot.own):
            cells = spread_over(cells, axis, len(windows[dim]))
        return Stored(cells, tuple(windows[dim].start for dim in slot.own))

    return store


def _read(term: Term) -> Kernel:
    slot: Slot = term.data
    source, indices = (slot, term.args) if term.op == "recall" else (term.args[0], term.args[1:])
    forms = [offset_form(index) for index in indices]
    along = [base.data if base and base.op == "iota" else None for base, _ in forms]
    moving = [dim for dim in along if dim]
    is_slice = all(dim or not index.dims for dim, index in zip(along, indices, strict=True))
    if (
        not is_slice
        or len({*moving, *slot.free}) < len(moving) + len(slot.free)
        or any(d.kind == "member" for d in moving)
    ):
        return _scattered_read(term, source, indices)
    align = aligner((*moving, *slot.free), term.dims)
    offsets = [int(offset) for _, offset in forms]
    fixed = tuple(slice(None) if dim else 0 for dim in along)

    def read(values: Mapping[Any, Any], windows: Any) -> Array:
        stored: Stored = values[source]
        wanted = []
        for dim, offset, index, origin in zip(along, offsets, indices, stored.origins, strict=True):
            start = windows[dim].start + offset if dim else int(np.nan_to_num(values[index], nan=origin - 1))
            wanted.append(range(start - origin, start - origin + (len(windows[dim]) if dim else 1)))
        return align(_window(stored.cells, wanted)[fixed])

    return read


def _window(cells: Floats, wanted: list[range]) -> Floats:
    """Part of an array, with a fault wherever it runs past the edge."""
    if all(each.start >= 0 and each.stop <= size for each, size in zip(wanted, cells.shape, strict=False)):
        return cells[tuple(slice(each.start, each.stop) for each in wanted)]
    padded = np.full((*map(len, wanted), *cells.shape[len(wanted) :]), np.nan)
    held = [
        range(max(each.start, 0), min(each.stop, size))
        for each, size in zip(wanted, cells.shape, strict=False)
    ]
    if all(held):
        into = tuple(slice(h.start - w.start, h.stop - w.start) for h, w in zip(held, wanted, strict=True))
        padded[into] = cells[tuple(slice(h.start, h.stop) for h in held)]
    return padded


def _scattered_read(term: Term, source: Term | Slot, indices: tuple[Term, ...]) -> Kernel:
    views = [aligner(index.dims, term.dims) for index in indices]
    lanes = [aligner((dim,), term.dims) for dim in term.data.free]

    def read(values: Mapping[Any, Any], _: Windows) -> Array:
        stored: Stored = values[source]
        place = np.zeros((1,) * len(term.dims))
        if not stored.cells.size:
            return place + np.nan
        for index, view, origin, size in zip(
            indices, views, stored.origins, stored.cells.shape, strict=False
        ):
            at = view(values[index]) - origin
            place = place * size + _select((at >= 0) & (at < size), at, np.float64(np.nan))
        for lane, size in zip(lanes, stored.cells.shape[len(indices) :], strict=True):
            place = place * size + lane(np.arange(size))
        return _gather(stored.cells.reshape(-1), place)

    return read
