"""The values that are bound late: a run may change them, and still use the same linked and lowered plan."""

from collections.abc import Hashable
from fractions import Fraction

import numpy as np

from .nodes import Const, Lookup, Rule
from .tables import Table


def late_value(rule: Rule) -> Fraction | Table | None:
    """The number or the table of an input that is nothing more."""
    if rule.role not in ("input", "seed") or rule.domains:
        return None
    if isinstance(rule.body, Lookup):
        return rule.body.table
    return rule.body.value if type(rule.body) is Const else None


def shape(rule: Rule) -> Hashable:
    """All that linking sees of a rule, apart from the answers that it gets from `Constants`."""
    value = late_value(rule)
    if isinstance(value, Table):
        return value.axes, value.keys, bool(value.origin), np.packbits(np.isnan(value.values)).tobytes()
    return rule.body if value is None else "number"
