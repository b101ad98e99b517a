"""The compiler's passes, in order. `loading/` has already made the files into a module."""

from attrs import evolve

from ..graph.traversal import deep_recursion
from ..progress import stage
from .binding import inputs
from .drafting import Draft
from .finishing import assemble, bind_rules, fetch_members, link_rules
from .keeping import bind_inputs, kept_run
from .linking.relinking import Links
from .loading.modules import Module
from .program import Program, Request
from .warnings import doubts, idle_inputs


def compile_run(module: Module, request: Request, *, to_run: bool = True) -> Program:
    """Without `to_run`, it only checks: inputs may lack values, and no members are read."""
    with module.kept.lock:
        kept = kept_run(module, request)  # Checking: names and units, done once.
        given, binder = bind_inputs(kept, request)  # The values that this run gives.
        draft = kept.result
        draft = evolve(
            draft,
            given={**draft.given, **given},
            members=request.members,
            kept=[name for name in draft.kept if not (to_run and name in module.outline.with_scenarios)],
            scenarios=request.scenarios,
            presuming=request.presuming,
        )
        program = finish(draft, binder, kept.links[None], to_run=to_run)
        set_inputs = [kept.inputs[name] for name in request.inputs if to_run]
        idle = idle_inputs(kept.context, set_inputs, {each.rule for each in program.inputs}, "result")
        return evolve(program, notes=(*program.notes, *idle))


def finish(
    draft: Draft, binder: inputs.Binder, links: Links | None = None, *, to_run: bool = True
) -> Program:
    """`links` keeps the graph, for the same draft with other values."""
    links = links or Links()
    with deep_recursion(), stage("linking the rules"):
        bound = bind_rules(draft, binder, links)  # Binding: inputs, files and draws.
        linked, graph = link_rules(bound, links)  # Linking: `with`, labels and recurrences.
    roster, source = fetch_members(bound, linked) if to_run else (None, None)
    warnings = [*doubts(draft.scope.context, graph), *(each.warning() for each in graph.doubts)]
    return assemble(bound, linked, graph, roster, source, warnings)


def check_names(module: Module) -> None:
    """Finds what can be found without reading data."""
    with module.kept.lock:
        kept_run(module, Request())
