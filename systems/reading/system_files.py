"""Loading a user's lattice system from "FILE.py:Class"."""

import hashlib
import importlib.util
import sys
import traceback
from pathlib import Path

from ..errors import InputError, unknown_name
from ..lattice.system import LatticeSystem


def is_system_file(text: str) -> bool:
    """Tell whether text is meant as "FILE.py:Class", or as "FILE.py" for a file with one system."""
    return text.endswith(".py") or text.rpartition(":")[0].endswith(".py")


def load_system(text: str) -> type[LatticeSystem]:
    """Run the file as a module, and return the class."""
    file, _, name = (text, "", "") if text.endswith(".py") else text.rpartition(":")
    path = Path(file).resolve()
    if not path.is_file():
        raise InputError(f"There is no file {file}.")
    module_name = "user_system_" + hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:12]
    if module_name not in sys.modules:
        _import(module_name, path, file)
    systems = {
        key: value
        for key, value in vars(sys.modules[module_name]).items()
        if isinstance(value, type) and issubclass(value, LatticeSystem) and value is not LatticeSystem
    }
    if not systems:
        raise InputError(f"{file} has no subclass of LatticeSystem.")
    if not name:  # a file may import one of the package's systems to build on it
        systems = {
            key: one for key, one in systems.items() if not one.__module__.startswith("mesa_ecology.")
        } or systems
    if not name and len(systems) > 1:
        raise InputError(f"{file} has several systems; name one, such as {file}:{list(systems)[-1]}.")
    if name and name not in systems:
        raise InputError(f"{file}: " + unknown_name("system", name, systems))
    return systems[name or next(iter(systems))]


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
