"""Faults that the compiler finds."""

from ..diagnostics import Code


class Names(Code):
    UNKNOWN = "N201"
    DEFINED_TWICE = "N202"
    AMBIGUOUS = "N203"
    NOTHING_TO_OVERRIDE = "N204"
    MISPLACED = "N205"
    NO_FILE = "N206"
    IMPORT_CYCLE = "N207"
    VERSION = "N208"
    UNKNOWN_SETTING = "N209"
    MISSING_SETTING = "N210"
    ARGUMENTS = "N211"
    WRONG_KIND = "N212"
    RECURSIVE = "N213"
    TABLE = "N214"
    NOT_CONSTANT = "N215"
    OPTION = "N216"
    TOO_LARGE = "N217"


class Units(Code):
    MIXED = "N301"
    PAY_TIMES_DURATION = "N302"
    EXPECTED = "N303"
    MEANINGLESS = "N304"


class Shape(Code):
    INDEX = "N401"
    NO_LABELS = "N402"
    CYCLE = "N403"
    NO_RANGE = "N404"
    NO_DIRECTION = "N405"
    CLAUSES = "N406"
    CIRCULAR_VARIANT = "N407"
    BARRED_AXIS = "N408"


class Doubts(Code):
    HIDDEN_AXIS = "N450"
    OWN_AXIS = "N451"
    IDLE_BRACKETS = "N452"
    PARTIAL_BRACKETS = "N453"
    UNREAD_DEFINITION = "N454"
    IDLE_CHANGE = "N455"
    SHORT_TOTAL = "N456"
    OUTER_MEMBER = "N457"
    ROW_OF_MONTHS = "N458"
    REPEATED_TOTAL = "N459"
    UNMOVED_STEPS = "N460"
    UNUSED_START = "N461"


class Inputs(Code):
    UNKNOWN = "N701"
    NOT_GIVEN = "N702"
    BAD_VALUE = "N703"
    IMPLAUSIBLE = "N704"
    UNREAD = "N705"
