"""A model's code and keywords, packed to travel to another process."""

import contextlib
import functools
import pickle
import sys
from typing import Any

import cloudpickle

from ...systems.errors import InputError
from ..storage.user_code import UserCode


def packed(cargo: object, code: UserCode) -> bytes:
    """Return something with the user's own code inside, since a cluster may not have their files."""
    with contextlib.ExitStack() as stack:
        for name, module in (code.modules | code.imported_late).items():
            if name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return cloudpickle.dumps((cargo, code.imported_late))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(f"Your model's code holds something that cannot be sent to a worker: {error}") from None


@functools.lru_cache(maxsize=2)
def unpacked(package: bytes) -> Any:
    """Return what `packed` was given."""
    cargo, imported_late = cloudpickle.loads(package)
    for name, module in imported_late.items():
        if not getattr(sys.modules.get(name), "__from_disk__", name in sys.modules):
            module.__from_disk__ = False  # so that a later sweep's copy replaces it
            sys.modules[name] = module
    return cargo
