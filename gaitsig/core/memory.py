"""How a process of ours recycles memory.

These settings hold for the whole process. So commands and their helpers make them, and a program
that imports gaitsig keeps its own.
"""

import ctypes
import gc
import os
import platform
import sys
from importlib import import_module
from types import ModuleType

_OBJECTS_PER_COLLECTION = 10_000
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # the parameters' numbers in glibc's malloc.h
_LARGEST_KEPT = (2**27, 2**25)  # bytes; an older glibc refuses the first
_TOTAL_KEPT = 2**28


def tune_memory() -> None:
    """Collect garbage less often, and keep freed arrays' memory for the next ones.

    By default glibc hands it back, and the system clears its pages again for each training step
    and each trial. A user's own settings for glibc are left alone.
    """
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    users_own = any(name.startswith(("MALLOC_", "GLIBC_TUNABLES")) for name in os.environ)
    if platform.libc_ver()[0] == "glibc" and not users_own:
        mallopt = ctypes.CDLL(None).mallopt
        if any(mallopt(_MMAP_THRESHOLD, size) for size in _LARGEST_KEPT):
            mallopt(_TRIM_THRESHOLD, _TOTAL_KEPT)


def import_for_good(module: str) -> ModuleType:
    """Its libraries make many lasting objects, which the collector would scan over and over."""
    if module not in sys.modules:
        gc.collect()  # or an earlier stage's garbage would last too
        gc.disable()
        try:
            import_module(module)
            gc.freeze()
        finally:
            gc.enable()
    return sys.modules[module]
