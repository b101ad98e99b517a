"""Faults in the text of a plan."""

from ..diagnostics import Code


class Syntax(Code):
    CHARACTER = "N101"
    UNEXPECTED = "N102"
    THOUSANDS = "N103"
    LITERAL = "N104"
    TOO_DEEP = "N105"
    TWO_READINGS = "N106"
