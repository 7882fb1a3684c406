"""Finding the code of a user's that a model runs, to fingerprint it and to send it to workers."""

import dis
import functools
import hashlib
import importlib
import importlib.util
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

_LIBRARY_FOLDERS = tuple({str(Path(sysconfig.get_path(name)).resolve()) for name in ("stdlib", "purelib", "platlib")})
_OURS = ("mesa_ecology", "mesa")
_CONSTANT = (bool, int, float, complex, str, bytes, type(None), np.generic, Path)


@functools.cache
def _is_users_file(file: str) -> bool:
    path = Path(file).resolve()
    installed = str(path).startswith(_LIBRARY_FOLDERS) or bool({"site-packages", "dist-packages"} & set(path.parts))
    return path.suffix == ".py" and not installed


def is_users_module(name: str) -> bool:
    """Tell whether a module is a script, a notebook or a loose file, and not part of an installed package."""
    if name.partition(".")[0] in _OURS:
        return False
    if name == "__main__" or (module := sys.modules.get(name)) is None:
        return True
    return _is_users_file(getattr(module, "__file__", None) or "")


class UserCode:
    """Everything of the user's that some classes and functions can reach.

    Attributes:
        modules: The modules that it stands in.
        imported_late: Those that a function imports only when it is called.
    """

    def __init__(self, roots: Iterable[object]) -> None:
        self.modules: dict[str, types.ModuleType] = {}
        self.imported_late: dict[str, types.ModuleType] = {}
        self._code, self._data = hashlib.sha256(), hashlib.sha256()
        self._seen: dict[int, object] = {}
        for root in roots:
            self._visit(root, in_data=False)

    def fingerprint(self) -> dict[str, str]:
        """Return digests of the code with its constants, and of the lists, dicts and arrays that it reads.

        They ignore comments and docstrings, and hold only within one version of Python.
        """
        python = f"{sys.version_info.major}.{sys.version_info.minor}"
        return {"python": python, "code": self._code.hexdigest()[:16], "data": self._data.hexdigest()[:16]}

    def _visit(self, thing: object, in_data: bool) -> None:
        digest = self._data if in_data else self._code
        if isinstance(thing, _CONSTANT):
            digest.update(repr(thing).encode())
        elif isinstance(thing, tuple | frozenset):
            for item in thing if isinstance(thing, tuple) else sorted(thing, key=repr):
                self._visit(item, in_data)
        elif id(thing) not in self._seen:
            self._seen[id(thing)] = thing
            if isinstance(thing, np.ndarray):
                self._data.update(repr(thing.tolist()).encode() if thing.dtype.hasobject else thing.tobytes())
            elif isinstance(thing, pd.Series | pd.DataFrame):
                self._data.update(thing.to_csv().encode())
            elif isinstance(thing, list | dict | set):
                items = thing.items() if isinstance(thing, dict) else thing
                self._visit(frozenset(items) if isinstance(thing, set) else tuple(items), in_data=True)
            else:
                self._visit_object(thing, in_data)

    def _visit_object(self, thing: object, in_data: bool) -> None:
        if isinstance(thing, types.FunctionType):
            self._visit(getattr(thing, "__wrapped__", None), in_data)
            if self._note_module(thing.__globals__.get("__name__", "")):
                self._visit_function(thing)
        elif isinstance(thing, type):
            if self._note_module(thing.__module__):
                members = [item for item in vars(thing).items() if not _is_bookkeeping(*item)]
                self._visit((thing.__name__, thing.__bases__, tuple(sorted(members, key=lambda item: item[0]))), False)
        elif isinstance(thing, types.ModuleType):
            self._note_module(thing.__name__)
        elif isinstance(thing, property):
            self._visit((thing.fget, thing.fset), in_data)
        elif isinstance(thing, functools.partial):
            self._visit((thing.func, thing.args, tuple(thing.keywords.items())), in_data)
        elif isinstance(thing, staticmethod | classmethod | types.MethodType):
            self._visit(thing.__func__, in_data)
        elif isinstance(thing, functools.cached_property):
            self._visit(thing.func, in_data)
        elif callable(thing) and hasattr(thing, "__wrapped__"):  # cached, or compiled by numba
            self._visit(getattr(thing, "__wrapped__"), in_data)  # noqa: B009
        elif is_users_module(type(thing).__module__):
            self._visit((type(thing), getattr(thing, "__dict__", None)), in_data)

    def _visit_function(self, function: types.FunctionType) -> None:
        codes = list(_nested(function.__code__))
        names = [name for code in codes for name in code.co_names]
        late = [one.argval for code in codes for one in dis.get_instructions(code) if one.opname == "IMPORT_NAME"]
        for code in codes:
            for one in dis.get_instructions(code):
                if one.opname != "NOP":  # it only marks a line
                    self._visit((one.opname, None if isinstance(one.argval, types.CodeType) else one.argval), False)
        reached = [function.__globals__[name] for name in names if name in function.__globals__]
        for cell in function.__closure__ or ():
            reached += [cell.cell_contents] if cell != types.CellType() else []
        reached += filter(None, map(self._import_late, late))
        for module in reached:  # the list grows, so that `package.module.name` is followed too
            if isinstance(module, types.ModuleType) and is_users_module(module.__name__):
                members = [vars(module)[name] for name in names if name in vars(module)]
                reached += [member for member in members if not any(member is known for known in reached)]
        self._visit((tuple(reached), function.__defaults__, tuple((function.__kwdefaults__ or {}).items())), False)

    def _import_late(self, name: str) -> types.ModuleType | None:
        try:
            spec = importlib.util.find_spec(name.partition(".")[0])
            if spec is None or name.partition(".")[0] in _OURS or not _is_users_file(spec.origin or ""):
                return None
            self.imported_late[name] = importlib.import_module(name)
        except (ImportError, ValueError):
            return None
        return self.imported_late[name]

    def _note_module(self, name: str) -> bool:
        if (users := is_users_module(name)) and name in sys.modules:
            self.modules[name] = sys.modules[name]
        return users


def _is_bookkeeping(name: str, member: object) -> bool:
    """Python, pydantic and Mesa add such attributes to a class; some hold line numbers or file names."""
    dunder = name.startswith("__") and not isinstance(member, types.FunctionType)
    return dunder or name in ("_abc_impl", "observables", "model_config")


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)
