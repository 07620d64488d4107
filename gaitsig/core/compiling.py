"""Loops that numba compiles on their first use, and keeps on disk for later runs.

A first run waits for the compiler. To keep that short, a loop is handed its arrays and cannot make
any: `np.zeros` or the like would be compiled too, and take as long as the loop itself. It then
needs no count of references either (`_nrt`), which shortens both compiling and running.
"""

from typing import Any

from numba import njit
from numba.extending import register_jitable

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

compiled = njit(cache=True, nogil=True, **_OPTIONS)
subroutine = register_jitable(**_OPTIONS)  # which only compiled code calls
