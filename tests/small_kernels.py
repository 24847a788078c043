"""Libraries for the tests. A new one stands for a new process, as it has loaded nothing yet."""

from de100_ext._compiled.library import Library


def library(*kernels, **examples):
    return Library("test", kernels, lambda: examples)


def kernel(function, **examples):
    return getattr(library(function, **examples), function.__name__)
