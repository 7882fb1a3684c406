"""Solving the equations in another process, so that a slow one holds up no page."""

import _thread
import importlib
import signal
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import BrokenExecutor, Future
from functools import partial
from typing import Any

from .pool import local_executor

PATIENCE = 30  # seconds
_REMEMBERED = 64
_lock = threading.RLock()
_answers: OrderedDict[Hashable, Future] = OrderedDict()
_executors: list[Any] = []


def request(key: Hashable, work: Callable[[], Callable[[], Any]]) -> Future:
    """Return the answer to a question, which tabs share. `work()` gives the function that finds it, if need be."""
    with _lock:
        if key not in _answers or _answers[key].cancelled():
            _answers[key] = _submit(work())
        _answers.move_to_end(key)
        while len(_answers) > _REMEMBERED:
            _answers.popitem(last=False)[1].cancel()
        return _answers[key]


def warm_up(module: str) -> None:
    """Start the process, and have it import a module, before the first page asks for it."""
    _submit(partial(_import, module))


def shut_down() -> None:
    """End the process."""
    with _lock:
        _answers.clear()
        while _executors:
            _executors.pop().shutdown(kill_workers=True)


def _submit(function: Callable[[], Any]) -> Future:
    with _lock:
        if not _executors:
            _executors.append(local_executor(1))
        try:
            return _executors[0].submit(_patiently, function, PATIENCE)
        except BrokenExecutor:
            shut_down()
            return _submit(function)


def _import(module: str) -> None:
    importlib.import_module(module)


def _patiently(function: Callable[[], Any], patience: float) -> Any:
    def give_up(*_: object) -> None:
        raise TimeoutError(f"it took more than {patience:g} seconds, so it was stopped")

    signal.signal(signal.SIGTERM, give_up)
    timer = threading.Timer(patience, _thread.interrupt_main, [signal.SIGTERM])
    timer.start()
    try:
        return function()
    finally:
        timer.cancel()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
