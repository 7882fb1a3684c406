"""The one way in which kernels are compiled: cached on disk, and with a word to whoever has to wait."""

import functools
import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

_log = logging.getLogger("mesa_ecology")


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL, so a dashboard's other tabs go on."""
    return numba.njit(cache=True, nogil=True, error_model="numpy")(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a small function into the kernels that call it."""
    return numba.njit(inline="always", error_model="numpy")(function)


@functools.cache
def _say_why_once() -> None:
    _log.warning("Compiling the fast simulation with numba. The result is cached, so only this first run waits.")


class _CompileNotice(event.Listener):
    """numba announces a compilation only when its cache has no answer."""

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith(__package__):
            _say_why_once()

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
