"""Faults in formatting a plan file or starting a new one."""

from ..diagnostics import Code


class Authoring(Code):
    NOT_KEPT = "N841"
    NO_PLANS = "N842"
    NO_EXAMPLE = "N850"
    IN_THE_WAY = "N851"
    CANNOT_CREATE = "N852"
