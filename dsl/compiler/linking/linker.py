"""Finishes a graph: from rules with bound inputs to what the engines and the provers read."""

from collections.abc import Iterable, Mapping

from attrs import evolve

from ...diagnostics import Diagnostic, Mark, PlanError, Span, listing
from ...graph import nodes
from ...graph.axes import Axes
from ...graph.constants import Constants
from ...graph.nodes import ONE, ZERO, Expr, Graph, Known, Rule, bounds, references, rule_parts, walk
from ...graph.tables import MEMBER, SCENARIO, Axis
from ...graph.traversal import deep_recursion, reachable
from ..codes import Shape
from .coverage import Coverages
from .recurrences import find_recurrences
from .relinking import Linked
from .variants import expand_variants


def link(
    rules: Mapping[str, Rule],
    declared: Mapping[Axis, Known],
    targets: Iterable[str],
    kept: Iterable[str] = (),
    requirements: Iterable[str] = (),
    *,
    presuming: bool = False,
) -> Linked:
    """The graph of the targets, each with the labels to report, and of the `kept` rules, which get none.

    `declared` holds the run's scenarios, and the axes' own ranges for a target that has no labels.
    With `presuming`, the presumptions that only a run can decide stay in it, and a `presume` line is a target.
    """
    with deep_recursion():
        targets = list(targets)
        roots = [*targets, *kept]
        ends = references(*(bound for domain in declared.values() for bound in bounds(domain)))
        expanded = expand_variants(rules, roots + ends, requirements, declared)
        coverages = Coverages(expanded, declared.get(SCENARIO, nodes.Labels((1.0,))))
        covered = {name: coverages.rule(rule) for name, rule in expanded.items()}
        pruner = _Pruner(covered, Axes(covered, like=coverages.axes), presuming)
        pruned = {name: pruner.rule(rule) for name, rule in covered.items()}
        presumed = [n for n in roots if pruned[n].role == "presumption" and pruned[n].body is not ONE]
        layouts: dict[str, dict[Axis, Known | None]] = {}
        for name in (*targets, *presumed):
            reported = _reported(pruner.axes.of(nodes.Ref(name)))
            found = {axis: coverages.labels(nodes.Ref(name), axis) or declared.get(axis) for axis in reported}
            layouts[name] = {a: d and pruner.domain(coverages.domain(d)) for a, d in found.items()}
        for name in presumed:
            if any(domain is None and axis != MEMBER for axis, domain in layouts[name].items()):
                del layouts[name]  # Nothing says at which labels to try it.
        roots += references(*(b for layout in layouts.values() for d in layout.values() for b in bounds(d)))
        needed = {n: pruned[n] for n in reachable(roots, lambda name: pruned[name].needs)}
        axes, constants = Axes(needed, like=pruner.axes), Constants(needed)
        axes.settle_all()
        _refuse_barred_axes(needed, axes)
        recurrences = find_recurrences(needed, axes, constants)
        _require_labels(needed, layouts)
        read = [part for name in needed for part in rule_parts(covered[name])] if pruner.doubts else []
        met = set(walk(*read))
        doubts = [doubt for doubt in pruner.doubts if doubt in met]
        graph = Graph(needed, axes.of, recurrences, layouts, tuple(doubts))
        return Linked(graph, [pruner.constants, constants], targets)


def _reported(axes: tuple[Axis, ...]) -> list[Axis]:
    return sorted(axes, key=lambda axis: (axis != MEMBER, axis != SCENARIO))


class _Pruner(nodes.Rewriter):
    """Drops the indices of axes that a value does not vary along, and answers what its axes alone decide."""

    changes = frozenset([nodes.At, nodes.Varies, nodes.Presumption])

    def __init__(self, rules: Mapping[str, Rule], axes: Axes, presuming: bool) -> None:
        super().__init__()
        self.axes, self._presuming = axes, presuming
        self.constants = Constants(rules, self.axes)
        self.doubts: list[nodes.Presumption] = []

    def visit(self, expr: Expr) -> Expr:
        if isinstance(expr, nodes.Varies):
            return ONE if self.constants.of(expr) else ZERO
        if isinstance(expr, nodes.Presumption):
            holds = self.constants.of(expr.condition)
            if holds == 0:
                self.doubts.append(expr)
            if holds is not None or not self._presuming:
                return self.expr(expr.value)
        if isinstance(expr, nodes.At):
            used = tuple([(axis, label) for axis, label in expr.labels if axis in self.axes.of(expr.body)])
            if not used:
                return self.expr(expr.body)
            expr = evolve(expr, labels=used)
        return super().visit(expr)


def _refuse_barred_axes(rules: Mapping[str, Rule], axes: Axes) -> None:
    """A setting that one method hands to another is reported once, where the plan wrote it."""
    own: list[Diagnostic] = []
    handed_on: list[Diagnostic] = []
    for rule in rules.values():
        if barred := [axis.name for axis in rule.not_by if axis in axes.of(nodes.Ref(rule.name))]:
            written = rule.body.span or rule.span  # A test's `given` replaces the body alone.
            in_library = written is None or written.source.library
            marks = tuple(Mark(span) for span in ([rule.site, written] if in_library else [written]) if span)
            message = f"`{rule.title}` cannot vary by {listing(barred)}"
            advice = " ".join(rule.advice.split())
            hint = f"the method says: {advice}" if advice else f"pick one label, as `x[{barred[0]}: ...]`"
            (handed_on if in_library else own).append(Diagnostic(Shape.BARRED_AXIS, message, marks, hint))
    if own or handed_on:
        raise PlanError(*dict.fromkeys(own or handed_on))


def _require_labels(rules: Mapping[str, Rule], layouts: Mapping[str, Mapping[Axis, Known | None]]) -> None:
    def fault(message: str, rule: Rule, span: Span | None, hint: str) -> Diagnostic:
        spans = [rule.site, span] if span and span.source.library else [span]
        return Diagnostic(Shape.NO_LABELS, message, tuple(Mark(s) for s in spans if s), hint)

    faults = []
    for rule in rules.values():
        for expr in rule.exprs if nodes.Reduce in rule.kinds else ():
            if isinstance(expr, nodes.Reduce) and isinstance(expr.domain, nodes.Coverage):
                name = expr.axis.name
                message = f"nothing here says which labels of `{name}` to run over"
                faults.append(fault(message, rule, expr.span, f"write `over {name} from ... to ...`"))
    for target, layout in layouts.items():
        rule = rules[target]
        for axis in (axis for axis, domain in layout.items() if domain is None and axis != MEMBER):
            message = f"`{rule.title}` varies by `{axis.name}`, but nothing says which labels to report"
            hint = (
                f"pick one, as `x[{axis.name}: ...]`, or give a range, as `x[{axis.name} from ... to ...] = `"
            )
            faults.append(fault(message, rule, rule.span, hint))
    if faults:
        raise PlanError(*{(fault.message, fault.marks[-1:]): fault for fault in faults}.values())
