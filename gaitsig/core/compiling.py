"""Loops that numba compiles on their first use, and keeps on disk for later runs.

A first run waits for the compiler. To keep that short, a loop is handed its arrays: each call of
`np.zeros` or the like inside it would be compiled too, and take as long as the loop itself.
"""

from numba import njit
from numba.extending import register_jitable

compiled = njit(cache=True, nogil=True, error_model="numpy")
subroutine = register_jitable(error_model="numpy")  # which only compiled code calls
