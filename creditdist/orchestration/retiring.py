"""A preload for Dask's workers: on SIGTERM, leave the cluster in order.

`dask worker --no-nanny` just drops its connection, which the scheduler counts as a death against each task
that the worker held. A few rounds of scaling down would so have a sound task blamed.
"""

import asyncio
import signal
import threading

from distributed import Worker


def dask_setup(worker: Worker) -> None:
    # A worker inside another program leaves signals to that program.
    if threading.current_thread() is not threading.main_thread():
        return
    loop = asyncio.get_running_loop()

    def retire(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        asyncio.run_coroutine_threadsafe(worker.close_gracefully(restart=False, reason="sigterm"), loop)

    signal.signal(signal.SIGTERM, retire)
