"""Loading a user's system or model class from "FILE.py:Class"."""

import hashlib
import importlib.util
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .errors import InputError, unknown_name
from .lattice.system import LatticeSystem
from .life_cycle.system import LifeCycleSystem
from .metapopulation.system import MetapopulationSystem


def is_system_file(text: str) -> bool:
    """Tell whether text is meant as "FILE.py:Class", or as "FILE.py" for a file with one system."""
    return text.endswith(".py") or text.rpartition(":")[0].endswith(".py")


def load_system(text: str) -> Any:
    """Run the file as a module, and return the class of the system that it states."""
    bases = [LatticeSystem, MetapopulationSystem, LifeCycleSystem]
    return load_class(text, bases, "To run a model's class, give it to run or sweep.")


def load_class(text: str, bases: Sequence[type], way_out: str = "") -> Any:
    """Run the file as a module, and return the class. Without a name, it is the one of the first base that has any."""
    file, _, name = (text, "", "") if text.endswith(".py") else text.rpartition(":")
    path = Path(file).resolve()
    if not path.is_file():
        raise InputError(f"There is no file {file}.")
    module_name = "user_system_" + hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:12]
    if module_name not in sys.modules:
        _import(module_name, path, file)
    classes = {
        key: value
        for key, value in vars(sys.modules[module_name]).items()
        if isinstance(value, type) and issubclass(value, tuple(bases)) and value not in bases
    }
    if not classes:
        wanted = " or ".join(base.__name__ for base in bases[:2])
        raise InputError(f"{file} has no subclass of {wanted}. {way_out}".strip())
    if name and name not in classes:
        raise InputError(f"{file}: {unknown_name('system', name, classes)} {way_out}".strip())
    if name:
        return classes[name]
    # A file may import one of the package's classes to build on it.
    own = [key for key, value in classes.items() if not value.__module__.startswith("mesa_ecology.")] or classes
    names = next(filter(None, ([key for key in own if issubclass(classes[key], base)] for base in bases)))
    if len(names) > 1:
        raise InputError(f"{file} has several systems; name one, such as {file}:{names[-1]}.")
    return classes[names[0]]


def _import(module_name: str, path: Path, shown: str) -> None:
    spec = importlib.util.spec_from_file_location(module_name, path)
    assert spec is not None and spec.loader is not None  # the suffix is .py
    module = sys.modules[module_name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.parent))  # so that it can import the files beside it
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        del sys.modules[module_name]
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", "?")
        raise InputError(f"{shown}, line {line}: {type(error).__name__}: {error}") from error
