import gc
import os

# Tests run side by side, and the matrices are small: more threads only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

# With numba, SymPy and pandas loaded, collecting garbage as often as usual takes a tenth of the tests' time.
gc.set_threshold(50_000, 20, 20)


@pytest.fixture(params=["agents", "fast"])
def engine(request):
    return request.param
