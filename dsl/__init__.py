"""A language for pension plan rules. The names here are the whole public interface."""

from .analysis.comparing import Comparison
from .analysis.results import LabelledArray, Result
from .api import Plan, compare, load
from .diagnostics import DataError, Diagnostic, NenkinError, PlanError, RunError

__all__ = [
    "Comparison",
    "DataError",
    "Diagnostic",
    "LabelledArray",
    "NenkinError",
    "Plan",
    "PlanError",
    "Result",
    "RunError",
    "compare",
    "load",
]
