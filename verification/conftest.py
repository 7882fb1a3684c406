import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="smaller samples and fewer cases, as in CI")


@pytest.fixture
def effort(request):
    """Return a function that picks the quick or the full setting."""
    return lambda quick, full: quick if request.config.getoption("--quick") else full


@pytest.fixture
def only_in_full(request):
    if request.config.getoption("--quick"):
        pytest.skip("not in the quick subset")
