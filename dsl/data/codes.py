"""The stable codes of faults and notes about data."""

from ..diagnostics import Code


class DataCode(Code):
    # The file as a whole.
    UNREADABLE = "N501"
    ENCODING = "N502"
    TOO_LARGE = "N503"
    DAMAGED = "N504"
    NO_ROWS = "N505"
    SHEET = "N506"
    NOT_A_TABLE = "N507"
    # Its headings and rows.
    MISSING_COLUMN = "N510"
    TWO_COLUMNS = "N511"
    HEADING_UNIT = "N512"
    VALUE_COLUMN = "N513"
    ROW_LENGTH = "N514"
    ABOVE_HEADER = "N515"
    # Its cells.
    BLANK = "N520"
    NOT_A_NUMBER = "N521"
    NOT_A_DATE = "N522"
    UNKNOWN_LABEL = "N523"
    OUT_OF_RANGE = "N524"
    DECIMAL_MARK = "N525"
    DATE_ORDER = "N526"
    DUPLICATE_ID = "N527"
    MORE = "N529"
    # Tables.
    DUPLICATE_KEY = "N530"
    GAP = "N531"
    SHAPE = "N532"
    XTBML = "N533"
    # Notes and warnings.
    LEFT_OUT = "N550"
    IMPLAUSIBLE_RATE = "N551"
    ASSUMED = "N552"
    COLUMN_DOUBT = "N553"
    SHORT_ROWS = "N554"
    NO_VALUE = "N555"
