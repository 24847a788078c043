import pytest

import de100_ext as de
import front_ends as fe


@pytest.fixture(params=de.ALGORITHMS)
def algorithm(request):
    return request.param


@pytest.fixture
def cls(algorithm):
    return fe.CLASSES[algorithm]
