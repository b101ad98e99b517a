"""Faults that stop a run."""

from ..diagnostics import Code


class Running(Code):
    NO_LABEL = "N601"
    ARITHMETIC = "N602"
    REQUIREMENT = "N603"
    NO_CELL = "N604"
    UNSUPPORTED = "N605"
    TOO_LARGE = "N606"
    NOTHING_NATIVE = "N607"
    NO_NATIVE = "N608"
    TOO_MUCH_MEMORY = "N609"
    NO_DASK = "N610"
    NO_SCHEDULER = "N611"
    NO_WORKERS = "N612"
    WORKER_FAILED = "N613"
