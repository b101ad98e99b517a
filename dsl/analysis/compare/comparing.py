"""Runs several designs on the same members and scenarios, and accounts for what differs."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from attrs import evolve, frozen

from ...compiler.binding.inputs import input_names
from ...compiler.loading.modules import Module
from ...compiler.pipeline import compile_run
from ...compiler.program import Program, Request
from ...diagnostics import Code, Diagnostic, PlanError, plan_error
from ...progress import counted
from ...runtime.engines.arrays.interpreter import Options
from ..differences import Design, Difference, differences
from ..regulation import Checked, check
from ..remembering import remembered
from ..results import Output, Run
from ..running import run
from .causes import Cause, Totals, causes, shared_totals
from .winners import Winners, are_measured_alike, role_names, winners


class Comparing(Code):
    ONE_DESIGN = "N772"
    OTHER_BASIS = "N773"


@frozen(eq=False)
class Contrast:
    """One design against the baseline."""

    run: Run
    differences: Sequence[Difference]
    causes: Sequence[Cause]
    winners: Winners | None


@frozen(eq=False)
class Compared:
    designs: Sequence[Design]
    runs: Sequence[Run]
    examples: Sequence[Output | None]  # Each design's model member.
    contrasts: Sequence[Contrast]
    checks: Sequence[Checked]
    request: Request
    outlooks: Sequence[Output | None] | None = None  # Each design's, if they were asked for.

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        return tuple({str(note): note for each in self.runs for note in each.notes}.values())

    def to_json(self) -> dict[str, Any]:
        changes = [
            {
                "plan": contrast.run.title,
                "differences": [difference.to_json() for difference in contrast.differences],
                "causes": [cause.to_json() for cause in contrast.causes],
                "members": contrast.winners and contrast.winners.to_json(per_member=self.request.per_member),
            }
            for contrast in self.contrasts
        ]
        examples = [example and example.to_json() for example in self.examples]
        return {
            "plans": [each.to_json() for each in self.runs],
            "changes": changes,
            "model_member": examples,
            "checks": [checked.to_json() for checked in self.checks],
        }


def designs(
    modules: Sequence[Module], inputs: Mapping[str, object], vary: Mapping[str, Sequence[object]]
) -> list[Design]:
    """Each plan at each point of the grid. A plan takes the inputs that it has; one that none has is an error."""
    known = [input_names(module) for module in modules]
    found = []
    for module, names in zip(modules, known, strict=True):
        own = [n for n in (*inputs, *vary) if n in names or not any(n in other for other in known)]
        grid = {name: values for name, values in vary.items() if name in own}
        for values in itertools.product(*grid.values()):
            point = dict(zip(grid, values, strict=True))
            words = [f"{n} = {v}" for n, v in point.items()]
            if len(modules) > 1 or not point:
                words.insert(0, module.title)
            found.append(
                Design(", ".join(words), module, {n: v for n, v in inputs.items() if n in own} | point)
            )
    titles = [design.title for design in found]
    return [
        evolve(d, title=f"{d.title} ({at})") if titles.count(d.title) > 1 else d
        for at, d in enumerate(found, 1)
    ]


def compare(
    every: Sequence[Design],
    request: Request,
    options: Options,
    *,
    brief: bool = False,
    with_outlook: bool = False,
) -> Compared:
    """With `brief`, only the outputs and the rules that differ: no causes, members or law."""
    if len(every) < 2:
        hint = "name two or more plans, or vary an input over two or more values"
        raise plan_error(Comparing.ONE_DESIGN, "there is nothing to compare this plan with", None, hint)
    roles = [{} if brief else role_names(design.module) for design in every]
    wanted = ("yardstick", "outlook") if with_outlook else ("yardstick",)
    extra = [{} if brief else role_names(design.module, wanted) for design in every]
    programs: list[Program] = []
    for design, names, optional in counted("compiling designs", list(zip(every, roles, extra, strict=True))):
        asked = evolve(request, inputs=design.inputs, also=[*names.values()], if_any=[*optional.values()])
        programs.append(compile_run(design.module, evolve(asked, presuming=True)))
        if request.members is None:  # All take the baseline's.
            request = evolve(request, members=programs[-1].members_source)
    runs, found = [], []
    for at in counted("running designs", range(len(every))):
        design, program, names = every[at], programs[at], roles[at] | extra[at]
        whole = run(program, options, per_member=request.per_member)
        found.append({role: whole.outputs[name] for role, name in names.items() if name in whole.outputs})
        hidden = set(names.values()) - set(request.show)
        outputs, by_member = (
            {n: o for n, o in each.items() if n not in hidden} for each in (whole.outputs, whole.by_member)
        )
        runs.append(evolve(whole, title=design.title, outputs=outputs, by_member=by_member))
    contrasts = []
    in_use = {rule.title for program in programs for rule in program.graph.rules.values()}
    quiet = evolve(options, engine="auto", cluster=None)
    for at in counted("splitting by cause", range(1, len(every))):
        design, each, by_role = every[at], runs[at], found[at]
        changes = [
            change for change in differences(every[0], design) if change.apply or change.name in in_use
        ]
        split = [] if brief else _split((every[0], design), (runs[0], each), changes, request, options)
        if are_measured_alike(found[0].get("yardstick"), by_role.get("yardstick")):
            contrasts.append(Contrast(each, changes, split, winners(found[0], by_role)))
        else:
            message = f"winners and losers are left out: {design.title} values members on another basis"
            hint = "give every design's `comparison` section the same settings"
            note = Diagnostic(Comparing.OTHER_BASIS, message, (), hint, severity="warning")
            contrasts.append(Contrast(evolve(each, notes=(*each.notes, note)), changes, split, None))
    runs[1:] = [contrast.run for contrast in contrasts]
    checks = [
        evolve(check(d.module, evolve(request, inputs=d.inputs), quiet), title=d.title)
        for d in counted("checking designs", () if brief else every)
    ]
    examples, outlooks = ([by_role.get(role) for by_role in found] for role in ("example", "outlook"))
    return Compared(every, runs, examples, contrasts, checks, request, outlooks if with_outlook else None)


def outlook(design: Design, request: Request, options: Options) -> Output | None:
    """The comparison section's forecast. It costs a valuation for each year, so only a page or a workbook asks."""
    for name in role_names(design.module, ("outlook",)).values():
        asked = evolve(request, inputs=design.inputs, show=[name], only_what_is_asked=True)
        try:
            program = compile_run(design.module, asked)
        except PlanError:  # Its method need not have one.
            return None
        return run(program, options).outputs[name]
    return None


def _split(
    pair: tuple[Design, Design],
    runs: tuple[Run, Run],
    changes: list[Difference],
    request: Request,
    options: Options,
) -> list[Cause]:
    names = shared_totals(*runs)
    before, after = ({name: each[name] for name in names} for each in runs)
    if not names:
        return []

    def value(design: Design) -> Totals:
        asked = evolve(request, inputs=design.inputs, show=names, only_what_is_asked=True)

        def totals() -> Totals:
            found = run(compile_run(design.module, asked), options)
            return {name: found[name] for name in names}

        return remembered(("totals", options.engine), design.module, evolve(asked, per_member=False), totals)

    return causes(pair, changes, (before, after), value)
