import signal

import pytest

import de100_ext as de
import front_ends as fe

# A shell's background jobs ignore Ctrl-C, and several tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=de.ALGORITHMS)
def algorithm(request):
    return request.param


@pytest.fixture
def cls(algorithm):
    return fe.CLASSES[algorithm]
