"""pytest's workers take turns at a kernel: the first compiles it, and the others load its machine code."""

import fcntl
from pathlib import Path

from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher


def compile_each_kernel_once():
    compile_or_load = Dispatcher.compile

    def in_turn(dispatcher, signature):
        if (folder := dispatcher.stats.cache_path) is None:
            return compile_or_load(dispatcher, signature)
        name = f"{dispatcher.__module__}.{dispatcher.__name__}.lock"
        # Numba's own lock comes first, or two threads could each hold the one that the other needs.
        with global_compiler_lock, Path(folder, name).open("w") as turn:
            fcntl.flock(turn, fcntl.LOCK_EX)
            return compile_or_load(dispatcher, signature)

    Dispatcher.compile = in_turn
