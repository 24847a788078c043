import signal

import pytest

import de100_ext as de
import front_ends as fe
from de100_ext._study.pools import LocalPool

# A shell's background jobs ignore Ctrl-C, and several tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """The longest tests go first, or one worker would be left alone with them at the end."""
    items.sort(key=lambda item: item.path.name != "test_checked_build.py")


@pytest.fixture(params=de.ALGORITHMS)
def algorithm(request):
    return request.param


@pytest.fixture
def cls(algorithm):
    return fe.CLASSES[algorithm]


@pytest.fixture(autouse=True)
def keep_sigterm():
    """The command takes it over."""
    handler = signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture
def no_processes(monkeypatch):
    """A study's workers are this process's threads, which spares each test a few seconds."""
    monkeypatch.setattr(LocalPool, "call", lambda self, function, *arguments: function(*arguments))
