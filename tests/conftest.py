import pytest

import de100_ext as de


@pytest.fixture(params=de.ALGORITHMS)
def algorithm(request):
    return request.param
