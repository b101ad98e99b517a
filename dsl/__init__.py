"""A language for pension plan rules. The names here are the whole public interface."""

from .analysis.results import LabelledArray
from .api import Comparison, Explanation, Plan, Result, compare, load
from .diagnostics import DataError, Diagnostic, NenkinError, PlanError, RunError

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
