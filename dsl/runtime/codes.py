"""Faults that stop a run."""

from ..diagnostics import Code


class Run(Code):
    NO_LABEL = "N601"
    ARITHMETIC = "N602"
    REQUIREMENT = "N603"
    NO_CELL = "N604"
    UNSUPPORTED = "N605"
    TOO_LARGE = "N606"
