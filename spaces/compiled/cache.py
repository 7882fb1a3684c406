"""numba's cache on disk, made to follow every source file of a kernel and to survive damage."""

import contextlib
import functools
import hashlib
import importlib.util
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

_RELATIVE_IMPORT = re.compile(rb"^from (\.[\w.]*) import", re.MULTILINE)
_CHECKSUM_BYTES = 32


def cache_for(function: Callable[..., Any]) -> FunctionCache | NullCache:
    """Return the cache of a kernel. Where nothing can be written, each process compiles for itself."""
    try:
        return _KernelCache(function)
    except (RuntimeError, OSError):
        return NullCache()


@functools.cache
def _digest_of_sources(module: str) -> str:
    """Fingerprint a module and all that it imports of this package. numba watches only the kernel's own file."""
    names, digest = [module], hashlib.sha256()
    for name in names:
        source = Path(sys.modules[name].__file__ or "").read_bytes()
        digest.update(source)
        for relative in _RELATIVE_IMPORT.findall(source):
            if (found := importlib.util.resolve_name(relative.decode(), sys.modules[name].__package__)) not in names:
                names.append(found)
    return digest.hexdigest()


class _CheckedFile(IndexDataCacheFile):
    """Machine code with a few wrong bytes would load and crash, so it carries a checksum."""

    def _dump(self, obj: object) -> bytes:
        data = super()._dump(obj)
        return data + hashlib.sha256(data).digest()

    def _load_data(self, name: str) -> object:
        data = Path(self._data_path(name)).read_bytes()
        whole = hashlib.sha256(data[:-_CHECKSUM_BYTES]).digest() == data[-_CHECKSUM_BYTES:]
        return pickle.loads(data) if whole else None

    def _load_index(self) -> dict[Any, str]:
        try:
            return super()._load_index()
        except Exception:  # a damaged pickle can raise anything; an empty index is then written afresh
            return {}


class _KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _digest_of_sources(function.__module__)
        self._cache_file = _CheckedFile(self._cache_path, self._impl.filename_base, stamp)

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(OSError):  # a full disk must not stop a run
            super().save_overload(sig, data)
