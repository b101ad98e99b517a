"""A language for pension plan rules. The names here are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from .diagnostics import DataError, Diagnostic, NenkinError, PlanError, RunError

if TYPE_CHECKING:
    from .analysis.results import LabelledArray
    from .api import Comparison, Explanation, Plan, Result, compare, load

__all__ = [
    "Comparison",
    "DataError",
    "Diagnostic",
    "Explanation",
    "LabelledArray",
    "NenkinError",
    "Plan",
    "PlanError",
    "Result",
    "RunError",
    "compare",
    "load",
]


def __getattr__(name: str) -> object:
    """The interface is imported when it is first used, so that a command starts with only what it needs."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".api", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
