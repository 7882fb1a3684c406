"""The command `lessons`."""

import importlib.util
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from ..systems.errors import InputError

_ROOT = Path(__file__).resolve().parents[1]  # the installed package, or the checkout


def lessons(
    folder: Annotated[Path, Parameter(help="where your copies go")] = Path("my-lessons"),
    /,
    *,
    open_them: Annotated[bool, Parameter(name="--open", help="open them in JupyterLab")] = True,
) -> int:
    """Copy the lessons' notebooks to a folder, and open them. A notebook that is already there is kept."""
    folder = folder.expanduser()
    _copy_missing(folder)
    if not open_them:
        return 0
    if importlib.util.find_spec("jupyterlab") is None:
        raise InputError(
            "Opening them needs JupyterLab. In the folder that you installed mesa-ecology from, run\n\n"
            f'    {_quoted(sys.executable)} -m pip install ".[lessons]"\n\n'
            "and then repeat this command. Or open the notebooks in an editor of your own."
        )
    return _run_jupyter_lab(folder)


def _copy_missing(folder: Path) -> None:
    originals = _ROOT / "lessons"
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the lessons.")
    if folder.resolve() == originals:
        raise InputError(f"{folder} holds the originals. Name another folder for your copies.")
    folder.mkdir(parents=True, exist_ok=True)
    for original in sorted(originals.glob("*.ipynb")):
        copy, content = folder / original.name, original.read_bytes()
        try:
            with copy.open("xb") as file:
                file.write(content)
        except FileExistsError:
            print(f"Kept   {copy}")
        else:
            print(f"Copied {copy}")
    print("For a fresh copy of a lesson, rename yours and repeat this command.", flush=True)


def _quoted(program: str) -> str:
    return subprocess.list2cmdline([program]) if sys.platform == "win32" else shlex.quote(program)


def _run_jupyter_lab(folder: Path) -> int:
    # Not started inside the folder, where a student's own random.py would shadow Python's.
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", str(folder.resolve())]) as server:
        # Ctrl-C reaches JupyterLab too, which asks before it closes unsaved work.
        before = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            return server.wait()
        finally:
            signal.signal(signal.SIGINT, before)
