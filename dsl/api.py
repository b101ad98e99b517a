"""The Python interface. `nenkin/__init__.py` lists what is public."""

import os
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict, Unpack

from .analysis import comparing, running, testing
from .analysis.results import Result
from .compiler.draws import Scenarios
from .compiler.modules import Module, load_module, locate
from .compiler.program import Request, check_names, compile_run
from .runtime.interpreter import Options


class Settings(TypedDict, total=False):
    """The keyword arguments of everything that evaluates a plan. They mirror the command line's options."""

    members: object  # A path, a polars or pandas frame, or a mapping of arrays.
    inputs: Mapping[str, object]  # Numbers, literals such as "10 years", paths, frames, mappings or arrays.
    show: Sequence[str]
    scenarios: int | None
    scenario: int | None
    seed: int
    engine: Literal["auto", "numpy", "native"]
    threads: int | None
    cluster: str | None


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
        return running.run(compile_run(self._module, request), options)

    def test(self, **settings: Unpack[Settings]) -> list[testing.TestOutcome]:
        """Runs the `test` blocks."""
        return testing.run_tests(self._module, *_split(settings))


PlanLike = Plan | str | os.PathLike[str]


def load(plan: str | os.PathLike[str]) -> Plan:
    """Reads a plan file, or a shipped example by its name, and checks its names and units."""
    module = load_module(locate(plan))
    check_names(module)
    return Plan(module)


def compare(plans: Sequence[PlanLike], **settings: Unpack[Settings]) -> comparing.Comparison:
    """Runs designs on the same members. The first is the baseline."""
    return comparing.compare([_module(plan) for plan in plans], *_split(settings))


def _module(plan: PlanLike) -> Module:
    return (plan if isinstance(plan, Plan) else load(plan))._module


def _split(settings: Settings) -> tuple[Request, Options]:
    if unknown := settings.keys() - Settings.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    engine, show = settings.get("engine", "auto"), settings.get("show") or ()
    if engine not in ("auto", "numpy", "native"):
        raise ValueError(f"engine is 'auto', 'numpy' or 'native', not {engine!r}")
    scenarios = Scenarios(settings.get("scenarios"), settings.get("seed", 0), settings.get("scenario"))
    request = Request(
        settings.get("members"),
        settings.get("inputs") or {},
        [show] if isinstance(show, str) else show,
        scenarios,
    )
    return request, Options(engine, settings.get("threads"), settings.get("cluster"))
