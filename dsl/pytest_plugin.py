"""With `pytest --plans`, collects each .plan file's tests, its proofs, and the rules that it complies with."""

from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import pytest

from .compiler.loading.modules import load_module
from .compiler.pipeline import compile_run
from .compiler.program import Request
from .diagnostics import NenkinError
from .runtime.engines.arrays.interpreter import Options


class _Unmet(Exception):
    pass


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--plans", action="store_true", help="run the tests, proofs and rules of nenkin's .plan files"
    )


def pytest_collect_file(parent: pytest.Collector, file_path: Path) -> pytest.Collector | None:
    wanted = file_path.suffix == ".plan" and parent.config.getoption("plans")
    return PlanFile.from_parent(parent, path=file_path) if wanted else None


class PlanFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        from .analysis import proving, regulation, testing
        from .reports.results import junit

        try:
            module = load_module(self.path)
        except NenkinError as error:
            raise self.CollectError(str(error)) from None
        tests = cache(lambda: junit.of_tests(testing.run_tests(module, Request(), Options())))

        def rules() -> list[junit.Outcome]:
            compile_run(module, Request(), to_run=False)
            return junit.of_rules(regulation.check(module, Request(), Options()))

        for position, test in enumerate(module.tests):
            yield PlanItem.from_parent(
                self, name=test.title, outcomes=lambda at=position: tests()[at : at + 1]
            )
        yield PlanItem.from_parent(self, name="check", outcomes=rules)
        yield PlanItem.from_parent(
            self, name="prove", outcomes=lambda: junit.of_proofs(proving.prove(module, Request()))
        )


class PlanItem(pytest.Item):
    def __init__(self, *, outcomes: Callable[[], list[Any]], **arguments: Any) -> None:
        super().__init__(**arguments)
        self._outcomes = outcomes

    def runtest(self) -> None:
        failed = [outcome for outcome in self._outcomes() if outcome.result == "failure"]
        if failed:
            raise _Unmet("\n\n".join(f"{each.name}: {each.message}\n{each.details}" for each in failed))

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        return (
            str(excinfo.value)
            if isinstance(excinfo.value, _Unmet | NenkinError)
            else super().repr_failure(excinfo)
        )

    def reportinfo(self) -> tuple[Path, None, str]:
        return self.path, None, f"{self.path.name}: {self.name}"
