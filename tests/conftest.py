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


def pytest_collection_modifyitems(items):
    """The longest test goes first, or the other worker would end up waiting minutes for it."""
    items.sort(key=lambda item: "test_the_quick_report" not in item.name)
