"""Settings of the whole process, which only the command may change, and not the library."""

import atexit
import ctypes
import gc
import os
import platform

# glibc's numbers for its settings.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MOST_ARENAS = -1, -3, -8


def tune_process() -> None:
    """Call it before NumPy or Arrow is imported."""
    # The libraries' imports make a million objects; searching them again and again slows a small run.
    gc.set_threshold(1_000_000, 20, 20)
    atexit.register(gc.freeze)
    # OpenBLAS's idle threads spin for a tenth of a second after it is loaded, and after each product.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    if platform.libc_ver()[0] == "glibc":
        _reuse_freed_memory()


def _reuse_freed_memory() -> None:
    """By default a large array's pages go back to the system, and faulting them in again costs more than
    most arithmetic on them does.
    """
    set_option = ctypes.CDLL(None).mallopt
    # Still larger arrays do go back, which keeps a huge book's peak low. An old glibc refuses the second.
    for size in (2**25, 2**26):
        set_option(_MMAP_THRESHOLD, size)
    set_option(_TRIM_THRESHOLD, 2**30)
    set_option(_MOST_ARENAS, 1)
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
