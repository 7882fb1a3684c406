"""A model's code and keywords, packed to travel to another process."""

import contextlib
import functools
import sys
from collections.abc import Mapping
from typing import Any

import cloudpickle

from ..storage.sources import Source


def packed(source: Source, parameters: Mapping[str, Any]) -> bytes:
    """Return what every task needs, with the user's own classes inside, since a cluster may not have their files."""
    own = {sys.modules.get(kind.__module__) for kind in (source.model, source.system_type)}
    modules = [module for module in own if module and not module.__name__.startswith("mesa_ecology.")]
    with contextlib.ExitStack() as stack:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps((source, dict(parameters)))


@functools.lru_cache(maxsize=2)
def unpacked(package: bytes) -> tuple[Source, dict[str, Any]]:
    """Return what `packed` was given."""
    return cloudpickle.loads(package)
