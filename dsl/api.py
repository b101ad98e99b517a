"""The Python interface. `nenkin/__init__.py` lists what is public."""

import datetime
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

from attrs import evolve

from .analysis import running, testing
from .analysis.compare import comparing
from .analysis.differences import Design
from .analysis.explain import explaining
from .analysis.explain.figure import Subject, subject
from .analysis.results import LabelledArray, Run
from .analysis.solve import solving
from .compiler.binding.draws import Scenarios
from .compiler.codes import Inputs
from .compiler.loading.modules import Module, load_module, locate
from .compiler.pipeline import check_names, compile_run
from .compiler.program import Request
from .compiler.statements.testing import warnings_of_text
from .diagnostics import Diagnostic, distinct, plan_error
from .reports import saving, writers
from .reports.parts.outline import Room
from .runtime.engines.arrays.interpreter import Options


class Settings(TypedDict, total=False):
    """The keyword arguments of everything that evaluates a plan. They mirror the command line's options."""

    members: object  # A path, a polars or pandas frame, or a mapping of arrays.
    inputs: Mapping[str, object]  # Numbers, literals such as "10 years", paths, frames, mappings or arrays.
    show: Sequence[str]
    per_member: bool
    scenarios: int | None
    scenario: int | None
    seed: int
    engine: Literal["auto", "numpy", "native"]
    threads: int | None
    cluster: str | None


class _Reportable:
    def __init__(self, reportable: writers.Reportable) -> None:
        self._reportable, self._found = reportable, reportable.found

    def __str__(self) -> str:
        return str(self._reportable.writers(to_a_file=False)["table"]())

    def _repr_html_(self) -> str:
        from .reports.formats.page import fragment

        return fragment(self._reportable.report(Room()))

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        """The warnings that the command line would print."""
        return self._found.notes

    def to_json(self) -> dict[str, Any]:
        """What `--format json` prints."""
        return self._found.to_json()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes what `--out` would, by the file's ending."""
        format = saving.format_for(Path(path), None, writers.FORMATS)
        content = self._reportable.writers(to_a_file=True)[format]()
        saving.save(Path(path), content, format, self._reportable.paths)


class Result(_Reportable, Mapping[str, Any]):
    """A run's outputs by name: a float, or a `LabelledArray`."""

    _found: Run

    def __repr__(self) -> str:
        return f"<Result {self.title!r}: {', '.join(self)}>"

    def __getitem__(self, name: str) -> Any:
        return self._found[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    @property
    def title(self) -> str:
        return self._found.title

    @property
    def per_member(self) -> dict[str, LabelledArray]:
        """Each member's part of the outputs that are totals, if the run asked for it."""
        return {name: LabelledArray(output) for name, output in self._found.by_member.items()}


class Comparison(_Reportable):
    """Designs side by side. `to_json` also has the rules that differ, the causes, and who gains."""

    _found: comparing.Compared

    @property
    def results(self) -> list[Result]:
        """Each design's result. The first is the baseline."""
        pairs = zip(self._found.runs, self._found.designs, strict=True)
        return [Result(evolve(self._reportable, found=run, designs=[design])) for run, design in pairs]


class Explanation:
    """Printing it shows the derivation."""

    def __init__(self, asked: Subject, depth: int) -> None:
        self._subject, self._step = asked, explaining.explain(asked, depth)

    def __repr__(self) -> str:
        from .reports.results.derivation import derivation

        return derivation(self._step, every_row=False)

    def to_json(self) -> dict[str, Any]:
        return self._step.to_json()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the calculation as a workbook of live formulas."""
        from .analysis.explain.cells import calculation
        from .reports.formats.live import live_workbook

        format = saving.format_for(Path(path), None, ["xlsx"])
        content = live_workbook(self._subject, calculation(self._subject))
        saving.save(Path(path), content, format, self._subject.program.files.values())


class Plan:
    """A plan file with all that it extends and imports. Make one with `load`."""

    def __init__(self, module: Module) -> None:
        self._module = module

    def __repr__(self) -> str:
        return f"<Plan {self.title!r}>"

    @property
    def title(self) -> str:
        return self._module.title

    def run(self, **settings: Unpack[Settings]) -> Result:
        """Evaluates the outputs, or the expressions in `show`."""
        request, options = _split(settings)
        request = evolve(request, presuming=True)
        run = running.run(compile_run(self._module, request), options, per_member=request.per_member)
        return Result(
            writers.Reportable(run, [Design(self.title, self._module, request.inputs)], request, options)
        )

    def test(self, **settings: Unpack[Settings]) -> list[testing.TestOutcome]:
        """Runs the `test` blocks."""
        request, options = _split(settings)
        return testing.run_tests(self._module, evolve(request, presuming=True), options)

    def check(
        self,
        *,
        as_of: datetime.date | str | None = None,
        rules: Sequence[str] = (),
        **settings: Unpack[Settings],
    ) -> dict[str, Any]:
        """Checks every rule of the plan, then the packs that it names. It gives what the JSON holds."""
        from .analysis import doubts, regulation

        request, options = _split(settings)
        request = evolve(
            request, as_of=datetime.date.fromisoformat(as_of) if isinstance(as_of, str) else as_of
        )
        program = compile_run(self._module, request, to_run=False)
        notes = [
            *program.notes,
            *doubts.of_plan(self._module, request, options),
            *warnings_of_text(self._module, request, program.graph),
        ]
        checked = regulation.check(self._module, request, options, only=rules)
        return evolve(checked, doubts=distinct(notes)).to_json()

    def prove(self, *, time_limit: float | None = None, **settings: Unpack[Settings]) -> dict[str, Any]:
        """Decides the `prove` statements. It gives what the JSON holds."""
        from .analysis import proving

        return proving.to_json(
            {self.title: proving.prove(self._module, _split(settings)[0], time_limit or proving.TIME_LIMIT)}
        )

    def explain(
        self,
        name: str,
        *,
        member: str | None = None,
        depth: int = explaining.DEPTH,
        **settings: Unpack[Settings],
    ) -> Explanation:
        """Derives one number, such as `payment[7]`."""
        return Explanation(subject(self._module, name, member, *_split(settings)), depth)

    def solve(
        self,
        input: str,
        output: str,
        target: "float | str | Plan",
        *,
        between: tuple[object, object] | None = None,
        step: object = None,
        **settings: Unpack[Settings],
    ) -> dict[str, Any]:
        """The input at which an output meets a value, or another plan's output. It gives what the JSON holds."""
        question = solving.Question(
            input, output, target._module if isinstance(target, Plan) else target, between, step
        )
        return solving.solve(self._module, question, *_split(settings)).to_json()


PlanLike = Plan | str | os.PathLike[str]


def load(plan: str | os.PathLike[str]) -> Plan:
    """Reads a plan file, or a shipped example by its name, and checks its names and units."""
    module = load_module(locate(plan))
    check_names(module)
    return Plan(module)


def compare(
    plans: Sequence[PlanLike],
    *,
    vary: Mapping[str, Sequence[object]] | None = None,
    brief: bool = False,
    **settings: Unpack[Settings],
) -> Comparison:
    """Runs designs on the same members and scenarios. The first is the baseline."""
    request, options = _split(settings)
    designs = comparing.designs([_module(plan) for plan in plans], request.inputs, vary or {})
    compared = comparing.compare(designs, request, options, brief=brief)
    return Comparison(writers.Reportable(compared, () if brief else designs, compared.request, options))


def _module(plan: PlanLike) -> Module:
    return (plan if isinstance(plan, Plan) else load(plan))._module


def _split(settings: Settings) -> tuple[Request, Options]:
    if unknown := settings.keys() - Settings.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    engine, show = settings.get("engine", "auto"), settings.get("show") or ()
    if engine not in ("auto", "numpy", "native"):
        raise plan_error(
            Inputs.BAD_VALUE, f"there is no engine {engine!r}", None, "use 'auto', 'numpy' or 'native'"
        )
    for name, least in (("scenarios", 1), ("scenario", 1), ("threads", 1), ("seed", -math.inf)):
        value = settings.get(name)
        if value is not None and not (isinstance(value, Integral) and int(value) >= least):
            hint = "give a whole number, from 1" if least == 1 else "give a whole number"
            raise plan_error(Inputs.BAD_VALUE, f"`{name}` cannot be {value!r}", None, hint)
    inputs = settings.get("inputs") or {}
    scenarios = Scenarios(settings.get("scenarios"), settings.get("seed", 0), settings.get("scenario"))
    request = Request(
        settings.get("members"),
        {
            name: each.to_polars() if isinstance(each, LabelledArray) else each
            for name, each in inputs.items()
        },
        [show] if isinstance(show, str) else show,
        scenarios,
        per_member=settings.get("per_member", False),
    )
    return request, Options(engine, settings.get("threads"), settings.get("cluster"))
