"""COCO's problems from `cocoex`, with the optima that it hides from solvers."""

import functools
import json
import subprocess
import sys
import tempfile
from typing import Any

# cocoex tells an optimum only by writing a file into the working folder. So another process asks,
# in a temporary folder: changing this one's would mislead its other threads.
_PRINT_OPTIMA = """
import sys, cocoex, numpy
optima = []
for problem in cocoex.Suite(*sys.argv[1:]):
    problem._best_parameter("print")
    optima.append(float(problem(numpy.loadtxt("._bbob_problem_best_parameter.txt"))))
print(optima)
"""


def problem(suite: str, number: int, dim: int, instance: int) -> Any:
    import cocoex

    return cocoex.Suite(*_arguments(suite, dim, instance)).get_problem(number - 1)


@functools.cache
def optima(suite: str, dim: int, instance: int) -> list[float]:
    """The least value of each function."""
    command = [sys.executable, "-c", _PRINT_OPTIMA, *_arguments(suite, dim, instance)]
    with tempfile.TemporaryDirectory() as folder:
        ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if ended.returncode:
        raise RuntimeError(f"cocoex did not give the optima of {suite}: {ended.stderr}")
    return json.loads(ended.stdout.splitlines()[-1])


def _arguments(suite: str, dim: int, instance: int) -> tuple[str, str, str]:
    return suite, f"instances: {instance}", f"dimensions: {dim}"
