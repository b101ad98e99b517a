"""The addresses of numpy's own loops for `power`, `exp` and `log`, and of scipy's for the normal quantile.

Libraries differ in the last bit of these functions. Calling the same code keeps the two engines identical.
"""

import ctypes
from functools import cache

import numpy as np

_Pointers = ctypes.POINTER(ctypes.c_void_p)


class _UFunc(ctypes.Structure):
    """The start of `PyUFuncObject`, which is part of numpy's public C interface."""

    _fields_ = (
        ("head", ctypes.c_byte * object.__basicsize__),
        ("inputs", ctypes.c_int),
        ("outputs", ctypes.c_int),
        ("arguments", ctypes.c_int),
        ("identity", ctypes.c_int),
        ("functions", _Pointers),
        ("data", _Pointers),
        ("loops", ctypes.c_int),
    )


class Unavailable(Exception):
    """The native engine cannot run here. The text says why."""


@cache
def loop_of(primitive: str) -> tuple[int, int]:
    """The address of the loop for float64, and of the data that it is passed."""
    if primitive == "normal":
        from scipy.special import ndtri as function
    else:
        function = getattr(np, primitive)
    raw, signature = _UFunc.from_address(id(function)), "d" * function.nin + "->d"
    expected = function.nin, function.nout, function.nargs, function.ntypes
    if (raw.inputs, raw.outputs, raw.arguments, raw.loops) == expected and signature in function.types:
        position = function.types.index(signature)
        if raw.functions and raw.functions[position]:
            return raw.functions[position], (raw.data and raw.data[position]) or 0
    raise Unavailable(f"this version of numpy or scipy does not expose its loop for `{primitive}`")
