"""Worker processes that take lambdas, need no `__main__` guard, and end with their parent.

They come from joblib's copy of loky. A second copy would take its place in `multiprocessing`'s
table of start methods, and break joblib for the rest of the program.
"""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

_THREAD_LIMITS = (  # those that joblib sets for its own workers
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS"),
)


def core_count() -> int:
    """Honours CPU affinity and container limits."""
    import joblib

    return joblib.cpu_count()


def is_daemonic() -> bool:
    """Such a process, as in a `multiprocessing.Pool`, may start no others."""
    import multiprocessing

    return multiprocessing.current_process().daemon


def pool(size: int, single_threaded: bool = False) -> Any:
    """An executor whose workers are on their way up, and never hear Ctrl-C."""
    from joblib.externals.loky import ProcessPoolExecutor

    env = dict.fromkeys(_THREAD_LIMITS, "1") if single_threaded else None
    executor = ProcessPoolExecutor(size, initializer=_serve, initargs=(os.getpid(),), env=env)
    try:
        with ThreadPoolExecutor(1) as aside:  # where Ctrl-C cannot cut a launch in half
            aside.submit(_launch, executor).result()
    except BaseException:
        executor.shutdown(kill_workers=True)
        raise
    return executor


def _launch(executor: Any) -> None:
    """A process inherits the signal mask of the thread that starts it."""
    if os.name == "posix":
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # first, as starting it lifts the mask
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    executor.submit(int)  # loky starts its workers for the first task


def _serve(parent: int) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    if os.name == "posix":  # elsewhere a launcher may stand between the two
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        threading.Thread(target=end_with_parent, daemon=True).start()
