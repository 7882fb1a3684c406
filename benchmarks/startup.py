"""How long the user waits: for help, for a small run, and after Ctrl-C."""

import signal
import subprocess
import sys
import tempfile
import time
from functools import partial

from measuring import in_new_python, show, side_by_side, wall_seconds

COMMAND = [sys.executable, "-m", "mesa_ecology.cli"]
SMALL_RUN = "from mesa_ecology.models import PredatorPrey; PredatorPrey(size=50).run_for(100)"


def command(arguments: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return wall_seconds(
            partial(subprocess.run, [*COMMAND, *arguments.split()], check=True, capture_output=True, cwd=folder)
        )


def stopping(arguments: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen(
            [*COMMAND, *arguments.split(), "--until", "1000000"], cwd=folder, stderr=subprocess.DEVNULL
        )
        time.sleep(8)
        process.send_signal(signal.SIGINT)
        return wall_seconds(process.wait)


if __name__ == "__main__":
    seconds = side_by_side(
        {
            "imports": lambda: wall_seconds(partial(in_new_python, "import mesa, numba")),
            "script": lambda: wall_seconds(partial(in_new_python, SMALL_RUN)),
            "command": partial(command, "run contact --size 1000 --until 100"),
            "help": partial(command, "--help"),
            "flags": partial(command, "run predator-prey --help"),
        }
    )
    show("--help: seconds", seconds["help"], at_most=1)
    show("run predator-prey --help: seconds", seconds["flags"], at_most=1)
    show("a small warm run in a script / importing mesa and numba", seconds["script"] / seconds["imports"], at_most=2)
    show("a small `run`, with its comparison and figure / the same", seconds["command"] / seconds["imports"], at_most=2)
    for arguments in ("--size 300", "--size 10000", "--engine agents", "run invasion --capacity 100000"):
        show(f"from Ctrl-C to exit, {arguments}: seconds", stopping(arguments), at_most=1.2)
