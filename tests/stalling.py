"""`python -m stalling MODULE ...` runs a module, but its twentieth task and later ones hang.

A test can then stop the process part of the way, however fast the machine is.
"""

import itertools
import runpy
import sys
import time
from pathlib import Path

from de100_ext._study import pools

advance, tasks = pools.advance, itertools.count(1)


def stalling(task, go_on):
    if next(tasks) >= 20:
        Path("stalled").touch()
        while go_on(task.record):
            time.sleep(0.02)
    return advance(task, go_on)


if __name__ == "__main__":
    pools.advance = stalling
    pools.LocalPool._advance_in_process = pools.LocalPool._advance_here  # to count all tasks
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__")
