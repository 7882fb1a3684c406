"""Importing the libraries that a simulation needs, as quickly as Python can."""

import atexit
import functools
import gc
import importlib


@functools.cache
def load_libraries() -> None:
    """Import them without searching their objects for garbage: now, in later collections, or at exit."""
    gc.disable()
    try:
        importlib.import_module("mesa")  # it inspects the whole call stack, so it is quicker here than deeper down
        importlib.import_module("..experiments", __package__)
    finally:
        gc.freeze()
        gc.enable()
    atexit.register(gc.freeze)
