"""Worker processes that take lambdas, need no `__main__` guard, and end with their parent."""

import os
import signal
import threading
import time
from typing import Any

_THREAD_LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"


def core_count() -> int:
    """Honours CPU affinity and container limits."""
    import loky

    return loky.cpu_count()


def pool(size: int, single_threaded: bool = False) -> Any:
    import loky

    env = dict.fromkeys(_THREAD_LIMITS, "1") if single_threaded else None
    return loky.ProcessPoolExecutor(size, initializer=_serve, initargs=(os.getpid(),), env=env)


def _serve(parent: int) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    if os.name == "posix":  # elsewhere a launcher may stand between the two
        threading.Thread(target=end_with_parent, daemon=True).start()
