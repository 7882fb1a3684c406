import os

# Tests run side by side, and the matrices are small: more threads only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest


@pytest.fixture(params=["agents", "fast"])
def engine(request):
    return request.param
