"""Finds the order in which rules that read each other can be computed, or shows why there is none."""

import math
from collections.abc import Mapping

from attrs import frozen

from ...diagnostics import Code, Diagnostic, Mark, PlanError, Span
from ...graph import nodes
from ...graph.axes import Axes
from ...graph.constants import Constants
from ...graph.nodes import Expr, Rule, bounds, parts
from ...graph.tables import MEMBER, SCENARIO, Axis
from ...graph.traversal import components
from ..codes import Shape


@frozen
class _Shift:
    """A label that lies from `least` to `most` beyond the reader's label on `axis`."""

    axis: Axis
    least: float = 0
    most: float = 0


_Moves = Mapping[Axis, _Shift | None]  # None: nothing is known. An axis that is absent has not moved.
_Link = tuple[str, str, Span | None]


@frozen(eq=False)
class _Edge:
    reader: str
    read: str
    moves: _Moves
    links: tuple[_Link, ...]  # The path, through any rules that are only formulas.

    def shift(self, axis: Axis) -> tuple[float, float]:
        move = self.moves.get(axis, _Shift(axis))
        return (move.least, move.most) if move and move.axis == axis else (-math.inf, math.inf)


def find_recurrences(
    rules: Mapping[str, Rule], axes: Axes, constants: Constants
) -> dict[str, nodes.Recurrence]:
    found: dict[str, nodes.Recurrence] = {}
    faults: list[Diagnostic] = []
    needs = {name: rule.needs for name, rule in rules.items()}
    for group in components(rules, needs.__getitem__):
        if len(group) > 1 or group[0] in needs[group[0]]:
            try:
                recurrence = _Group(rules, axes, constants, group).schedule()
                found.update(dict.fromkeys(recurrence.rules(), recurrence))
            except PlanError as error:
                faults.extend(error.diagnostics)
    if faults:
        raise PlanError(*faults)
    return found


class _Group:
    def __init__(self, rules: Mapping[str, Rule], axes: Axes, constants: Constants, names: list[str]) -> None:
        self._rules, self._axes, self._constants, self._names = rules, axes, constants, dict.fromkeys(names)
        self._stored = [name for name in names if rules[name].domains]
        self._ranged = list(dict.fromkeys(axis for name in self._stored for axis in rules[name].domains))
        self._edges: list[_Edge] = []
        self._seen: set[object] = set()

    def schedule(self) -> nodes.Recurrence:
        for name in self._stored or list(self._names)[:1]:
            self._follow(self._rules[name].body, name, {}, ())
            for domain in self._rules[name].domains.values():
                for bound in bounds(domain):
                    self._follow(bound, name, dict.fromkeys(self._ranged), ())
        for edge in self._edges:
            for axis in self._axes.of(nodes.Ref(edge.read)):
                if axis not in self._ranged and edge.shift(axis) != (0, 0):
                    raise self._unranged(edge.read, axis, edge.links)
        return self._order(self._stored, self._edges)

    def _follow(self, expr: Expr, reader: str, moves: _Moves, links: tuple[_Link, ...]) -> None:
        key = expr, reader, frozenset(moves.items()), links[-1][1] if links else None
        if key in self._seen:
            return
        self._seen.add(key)
        match expr:
            case nodes.Ref() if expr.rule in self._names:
                link = links[-1][1] if links else reader, expr.rule, expr.span
                self._enter(self._rules[expr.rule], reader, moves, (*links, link))
            case nodes.At():
                moved = {axis: self._shift(label, moves) for axis, label in expr.labels}
                self._follow(expr.body, reader, {**moves, **moved}, links)
                for _, label in expr.labels:
                    self._follow(label, reader, moves, links)
            case nodes.Reduce():
                inside = {**moves, expr.axis: self._between(expr.domain, moves)}
                for part in parts(expr):
                    self._follow(part, reader, moves if part in bounds(expr.domain) else inside, links)
            case _:
                for part in parts(expr):
                    self._follow(part, reader, moves, links)

    def _enter(self, rule: Rule, reader: str, moves: _Moves, links: tuple[_Link, ...]) -> None:
        readers = [name for name, _, _ in links]
        if rule.domains:
            self._edges.append(_Edge(reader, rule.name, moves, links))
        elif rule.name in readers:
            loop = links[readers.index(rule.name) :]
            for axis in self._axes.of(nodes.Ref(rule.name)):
                if moves.get(axis, _Shift(axis)) != _Shift(axis):
                    raise self._unranged(rule.name, axis, loop)
            raise self._cycle(loop)
        else:
            self._follow(rule.body, reader, moves, links)

    def _shift(self, label: Expr, moves: _Moves) -> _Shift | None:
        match label:
            case nodes.Label():
                return moves.get(label.axis, _Shift(label.axis))
            case nodes.Ref() if label.rule not in self._names and not self._rules[label.rule].domains:
                return self._shift(self._rules[label.rule].body, moves)
            case nodes.If() if (condition := self._constants.of(label.condition)) is not None:
                return self._shift(label.then if condition else label.otherwise, moves)
            case nodes.If():
                one, other = self._shift(label.then, moves), self._shift(label.otherwise, moves)
                if one and other and one.axis == other.axis:
                    return _Shift(one.axis, min(one.least, other.least), max(one.most, other.most))
            case nodes.Apply("round down to" | "round up to", (value, step)) if self._constants.of(step) == 1:
                shift = self._shift(value, moves)  # A recurrence's own labels are whole.
                return shift if shift and shift.least == shift.most and shift.most % 1 == 0 else None
            case nodes.Apply("+" | "-" as sign, (left, right)):
                if sign == "+" and self._constants.of(left) is not None:
                    left, right = right, left
                shift, by = self._shift(left, moves), self._span(right, moves)
                if shift and by:
                    least, most = by if sign == "+" else (-by[1], -by[0])
                    return _Shift(shift.axis, shift.least + least, shift.most + most)
        return None

    def _span(self, amount: Expr, moves: _Moves) -> tuple[float, float] | None:
        """The least and the most that an amount can be: a constant, or a counter with constant ends."""
        if (value := self._constants.of(amount)) is not None:
            return float(value), float(value)
        shift = moves.get(amount.axis) if isinstance(amount, nodes.Label) else None
        return (shift.least, shift.most) if shift and shift.axis == _ORIGIN else None

    def _between(self, domain: object, moves: _Moves) -> _Shift | None:
        if not isinstance(domain, nodes.Range):
            return None
        first, last = self._shift(domain.first, moves), self._shift(domain.last, moves)
        low, high = self._span(domain.first, moves), self._span(domain.last, moves)
        if last and not (low and low[0] > 0 and last.most >= 0):
            return _Shift(
                last.axis, first.least if first and first.axis == last.axis else -math.inf, last.most
            )
        if first:
            return _Shift(first.axis, first.least, math.inf)
        return _Shift(_ORIGIN, low[0] if low else -math.inf, high[1] if high else math.inf)

    def _order(self, names: list[str], edges: list[_Edge]) -> nodes.Recurrence:
        shared = [
            axis for axis in self._ranged if all(axis in self._axes.of(nodes.Ref(name)) for name in names)
        ]
        choices: list[tuple[Axis, bool, list[_Edge]]] = []
        for axis in filter(self._is_consecutive, shared):
            for forward in (True, False):
                ahead = [edge.shift(axis)[1] if forward else -edge.shift(axis)[0] for edge in edges]
                if max(ahead) <= 0 and min(ahead) < 0:
                    choices.append(
                        (axis, forward, [e for e, by in zip(edges, ahead, strict=True) if by == 0])
                    )
        if not choices:
            raise self._stuck(names, edges)
        axis, forward, within = min(choices, key=lambda choice: len(choice[2]))
        steps: list[str | nodes.Recurrence] = []
        for group in components(names, lambda name: [edge.read for edge in within if edge.reader == name]):
            inner = [edge for edge in within if edge.reader in group and edge.read in group]
            steps.append(self._order(group, inner) if inner else group[0])
        return nodes.Recurrence(axis, forward, tuple(steps))

    def _is_consecutive(self, axis: Axis) -> bool:
        domains = [self._rules[name].domains.get(axis) for name in self._stored]
        labels = [domain.labels for domain in domains if isinstance(domain, nodes.Labels)]
        return all(each[-1] - each[0] == len(each) - 1 for each in labels)

    def _stuck(self, names: list[str], edges: list[_Edge]) -> PlanError:
        still = [edge for edge in edges if all(edge.shift(axis) == (0, 0) for axis in self._ranged)]
        for group in components(names, lambda name: [edge.read for edge in still if edge.reader == name]):
            inner = {edge.reader: edge for edge in still if edge.reader in group and edge.read in group}
            if inner:
                path = [inner[group[0]]]
                while inner[path[-1].read] not in path:
                    path.append(inner[path[-1].read])
                loop = path[path.index(inner[path[-1].read]) :]
                return self._cycle(tuple(link for edge in loop for link in edge.links))
        message = f"there is no order in which to compute `{self._rules[names[0]].title}`"
        hint = "a recurrence reads only earlier labels, such as `t - 1`, or only later ones, along one axis"
        return self._error(Shape.NO_DIRECTION, message, tuple(link for e in edges for link in e.links), hint)

    def _cycle(self, links: tuple[_Link, ...]) -> PlanError:
        message = f"`{self._rules[links[0][0]].title}` depends on itself"
        return self._error(
            Shape.CYCLE, message, links, "one of these should read the step before, as `x[t - 1]`"
        )

    def _unranged(self, name: str, axis: Axis, links: tuple[_Link, ...]) -> PlanError:
        title = self._rules[name].title
        if axis in (MEMBER, SCENARIO):
            message = f"`{title}` is a recurrence that feeds on its own total over every {axis.name}"
            return self._error(Shape.NO_DIRECTION, message, links, "take the totals first, and recur on them")
        message = f"`{title}` reads itself along `{axis.name}`, but has no range to start and stop in"
        hint = (
            f"write a start and a range, as `{title}[0] = ...` and `{title}[{axis.name} from 1 to 10] = ...`"
        )
        return self._error(Shape.NO_RANGE, message, links, hint)

    def _error(self, code: Code, message: str, links: tuple[_Link, ...], hint: str) -> PlanError:
        marks = [
            Mark(span, f"`{self._rules[reader].title}` reads `{self._rules[read].title}`")
            for reader, read, span in dict.fromkeys(links)
            if span
        ]
        marks.sort(key=lambda mark: mark.span.source.library)
        return PlanError(Diagnostic(code, message, tuple(marks[:20]), hint))


_ORIGIN = Axis("origin", serial=-2)  # Shifts from it are plain numbers.
