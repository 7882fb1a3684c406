"""The one way in which kernels are compiled: cached on disk, and with a word to whoever has to wait."""

import builtins
import functools
import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from .cache import cache_for

_log = logging.getLogger("mesa_ecology")

# Kernels allocate nothing, so they do without numba's reference counts, which cost more than an event does.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_njit: Any = numba.njit  # its type hints lack some of its options


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL, so a dashboard's other tabs go on."""
    compiled = _njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = cache_for(function)
    return compiled


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a small function into the kernels that call it."""
    return _njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def outlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that kernels seldom call, and that should stay out of their hot loops."""
    return _njit(no_cpython_wrapper=True, **_OPTIONS)(function)


@functools.cache
def _say_why_once() -> None:
    say = print if hasattr(builtins, "__IPYTHON__") else _log.warning  # a notebook shows the log in red, as an error
    say("Compiling the fast simulation with numba. The result is cached, so only this first run waits.")


class _CompileNotice(event.Listener):
    """numba announces a compilation only when its cache has no answer."""

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("mesa_ecology."):
            _say_why_once()

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
