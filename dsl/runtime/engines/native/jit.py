"""Compiles a loop program for this processor, and calls it with the interpreter's lock released."""

import ctypes
import threading
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ..arrays.interpreter import Halt
from ..arrays.kernels import Array
from ..loops.routine import Routine
from .emitter import Emitter
from .ufuncs import Unavailable

_Entry = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p)
_ONE_AT_A_TIME = threading.Lock()


@cache
def host() -> tuple[Any, str, str]:
    """LLVM, the processor's name and its features."""
    try:
        from llvmlite import binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
    except (ImportError, OSError) as error:
        raise Unavailable(f"llvmlite cannot run here ({error})") from None
    try:
        return llvm, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # Some systems do not list them.
        return llvm, llvm.get_host_cpu_name(), ""


def lanes() -> int:
    """Two registers' worth, so that one works while the other waits for its recurrence."""
    return 16 if "+avx512f" in host()[2] else 8


@lru_cache(maxsize=32)
def compiled(text: str, is_careful: bool) -> tuple[Any, Any]:
    """The function, and the owner of its code. Without care, that is made in half the time and is slower."""
    llvm, processor, features = host()
    target = llvm.Target.from_default_triple().create_target_machine(
        processor, features, opt=int(is_careful), jit=True
    )
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = target.triple, str(target.target_data)
    module.verify()
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options(speed_level=1)))
    engine = llvm.create_mcjit_compiler(module, target)
    engine.finalize_object()
    return _Entry(engine.get_function_address("run")), engine


class Native:
    def __init__(self, program: Routine, *, is_careful: bool) -> None:
        self.program, self._lanes = program, lanes()
        text = Emitter(program, self._lanes).text()
        with _ONE_AT_A_TIME:
            self._function, self._owner = compiled(text, is_careful)

    def width(self, lanes: int) -> int:
        return self._lanes

    def run(self, arrays: Sequence[Array], sizes: Array, groups: int, width: int, halt: Halt) -> None:
        table = np.array([(array.ctypes.data, array.nbytes // groups) for array in arrays], np.uint64)
        self._function(table.ctypes.data, sizes.ctypes.data, groups, halt.flag.ctypes.data)
