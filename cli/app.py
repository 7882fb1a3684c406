"""The commands, and what happens when one goes wrong. Mesa and numba are imported only once there is work."""

import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from functools import partial

from cyclopts import App, CycloptsError

from ..systems.catalogue import COMMANDS
from ..systems.errors import InputError, ModelWarning
from .commands import reproduce, resume, run, serve, sweep
from .flags import TARGETS, Target, with_model_flags
from .lessons_command import lessons
from .measuring_commands import hysteresis, patterns, patterns_of_map, threshold, viability

BAD_INPUT, FAILED, INTERRUPTED, TERMINATED = 2, 1, 130, 143
_MAIN_JOB = ["run", "predator-prey"]
_BUG = (
    "This is a bug, not a mistake in the command. Unless it arose in a file of your own, please report it to "
    "mesa-ecology with the lines above."
)
# The commands that take a model and its flags. Each is `command(target, parameters, *, options)`.
_WITH_A_MODEL: dict[Callable[..., int], str] = {
    run: "Simulate a model and compare it with its approximations.",
    sweep: "Run a grid of parameter values, with replicates.",
    patterns: "Measure patches and spatial correlation: of a model at the end of a run, a map file or a checkpoint.",
    hysteresis: "Carry one run along a range of a parameter and back, and tell whether it makes a loop.",
    threshold: "Find the value of a parameter at which a population stops persisting.",
    viability: "Estimate the chance that a population dies out, or falls to a floor, by each time.",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    tokens = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):  # a Windows pipe has no Greek letters
        getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
    if not tokens or (tokens[0].startswith("-") and tokens[0] not in ("-h", "--help", "--version")):
        tokens = _MAIN_JOB + tokens
    try:
        with warnings.catch_warnings():
            warnings.showwarning = partial(_show_warning, warnings.showwarning)
            return _app(tokens)(tokens, exit_on_error=False, print_error=False) or 0
    except (InputError, CycloptsError) as error:
        return _report(" ".join([f"Error: {error}", *getattr(error, "__notes__", ())]), BAD_INPUT)
    except OSError as error:
        return _report(
            f"Error: {error.strerror or error}: {error.filename}. What was written before is intact.", FAILED
        )
    except (KeyboardInterrupt, SystemExit) as stop:
        status = stop.code if isinstance(stop, SystemExit) else INTERRUPTED
        if status not in (INTERRUPTED, TERMINATED):
            raise
        return _report(" ".join(["Stopped.", *getattr(stop, "__notes__", ())]), int(status))
    except Exception:
        return _report(traceback.format_exc() + _BUG, FAILED)


def _show_warning(usual: Callable[..., None], message: Warning | str, category: type[Warning], *where: object) -> None:
    if issubclass(category, ModelWarning):
        print(f"Warning: {message}", file=sys.stderr)
    else:
        usual(message, category, *where)


def _report(message: str, status: int) -> int:
    print(message, file=sys.stderr)
    return status


def _app(tokens: list[str]) -> App:
    app = App(
        name="mesa-ecology",
        help="Simulate spatial populations, and see which equations predict them. With no command, run predator-prey.",
        help_format="plaintext",
        version=_version,
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    app.command(lessons)
    app.command(reproduce)
    app.command(resume)
    app.command(serve)
    for command, about in _WITH_A_MODEL.items():
        name = command.__name__
        group = App(name=name, help=f"{about}\n\n{TARGETS}")
        app.command(group)
        if tokens[0] != name:
            continue
        word = tokens[1] if len(tokens) > 1 else ""
        if word not in ("-h", "--help") and word[:1] in ("", "-"):
            raise InputError(f"{name} needs a model first: {', '.join(COMMANDS)}. {TARGETS}")
        for model in COMMANDS if word.startswith("-") else [word]:
            target = Target.of(model, _value_of("--system", tokens), takes_maps=command is patterns)
            function = patterns_of_map if target.is_map and command is patterns else command
            title = COMMANDS[model].title if model in COMMANDS else about
            group.command(with_model_flags(function, target), name=model, help=title)
    return app


def _value_of(flag: str, tokens: list[str]) -> str | None:
    words = [word for token in tokens for word in (token.split("=", 1) if token.startswith(f"{flag}=") else [token])]
    return words[words.index(flag) + 1] if flag in words[:-1] else None


def _version() -> str:
    from importlib.metadata import version

    return version("mesa-ecology")
