"""A model's code and keywords, packed to travel to another process."""

import contextlib
import io
import pickle
import re
import sys
import zlib
from typing import Any

import cloudpickle

from ...systems.errors import InputError
from ..storage.user_code import UserCode

_CLASS_KEY = re.compile(r"[0-9a-f]{32}")


class _CopyingPickler(cloudpickle.Pickler):
    """Cloudpickle knows a class again by a random text, and would load into the user's own, freezing its globals."""

    def reducer_override(self, obj: object) -> Any:
        reduced: Any = super().reducer_override(obj)
        if not (isinstance(obj, type) and isinstance(reduced, tuple)):
            return reduced
        make, arguments, *rest = reduced
        renamed = [f"{one} copy" if isinstance(one, str) and _CLASS_KEY.fullmatch(one) else one for one in arguments]
        return make, tuple(renamed), *rest


def packed(cargo: object, code: UserCode) -> bytes:
    """Return something with the user's own code inside, since a cluster may not have their files."""
    with contextlib.ExitStack() as stack:
        for name, module in (code.modules | code.imported_late).items():
            if name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            _CopyingPickler(buffer := io.BytesIO()).dump((cargo, code.imported_late))
            return zlib.compress(buffer.getbuffer(), 1)  # maps go with every task
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(f"Your model's code holds something that cannot be sent to a worker: {error}") from None


def unpacked(package: bytes) -> Any:
    """Return a copy of what `packed` was given, with every variable as it was then."""
    cargo, imported_late = cloudpickle.loads(zlib.decompress(package))
    for name, module in imported_late.items():
        if not getattr(sys.modules.get(name), "__from_disk__", name in sys.modules):
            module.__from_disk__ = False  # so that a later sweep's copy replaces it
            sys.modules[name] = module
    return cargo
