"""What each command does."""

import itertools
import re
import shlex
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter, Token

from ..systems.errors import InputError, warn
from ..systems.parameters.fields import ParameterInfo
from ..systems.parameters.typed_values import read_values
from ..systems.reading.system_files import is_system_file
from .loading import load_libraries

_RUN = Group("The run", sort_key=1)


def _option(words: str, **settings: Any) -> Parameter:
    return Parameter(help=words, group=_RUN, show_default=False, negative=(), **settings)


def _whole(_: object, tokens: Sequence[Token]) -> int:
    """Read a whole number, such as 1e6, with all its digits. A fraction is rounded, and that is said."""
    flag, text = tokens[0].keyword, tokens[0].value
    try:
        number = Fraction(int(text, 0) if text[:2].lower() in ("0x", "0o", "0b") else text)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a whole number") from None  # cyclopts adds the flag's name
    if number.denominator > 1:
        warn(f"{flag} takes a whole number, so {text} is read as {round(number)}.")
    return round(number)


def _count(words: str) -> Parameter:
    return _option(words, converter=_whole)


Until = Annotated[int | None, _count("length of a run, in units of time or generations")]
Seed = Annotated[int | None, _count("makes the result repeatable; drawn and recorded if not given")]
Engine = Annotated[str | None, _option("auto, agents or fast")]
Methods = Annotated[str | None, _option("approximations to compare, such as mean_field,pair; or none; default all")]
Transient = Annotated[float | None, _option("time to drop before averaging; default the first quarter")]
TimeBudget = Annotated[float | None, _option("seconds of processor time for each method; default 60, or inf")]
Out = Annotated[Path | None, _option("folder for the results; default a new one in results/")]
Overwrite = Annotated[bool, _option("replace earlier results")]
Code = Annotated[str | None, _option("FILE.py:Class, when a scenario or run.json is for your own system")]
Workers = Annotated[int | None, _count("local processes; default one per core")]


def run(
    target: str,
    fields: Mapping[str, ParameterInfo],
    parameters: dict[str, Any],
    *,
    until: Until = None,
    seed: Seed = None,
    engine: Engine = None,
    methods: Methods = None,
    transient: Transient = None,
    time_budget: TimeBudget = None,
    out: Out = None,
    overwrite: Overwrite = False,
    gif: Annotated[bool, _option("also write animation.gif")] = False,
    system: Code = None,
) -> int:
    """Simulate one model and print its comparison."""
    load_libraries()
    from .. import experiments
    from .printing import print_comparison, printing_as_it_comes

    out = out or _new_folder(target)
    settings = {"until": until, "seed": seed, "engine": engine, "methods": _listed(methods), "transient": transient}
    parameters = {"time_budget": time_budget, **parameters}
    with _saying_how_to_resume(out, target if is_system_file(target) else system), printing_as_it_comes():
        report = experiments.run(target, out=out, overwrite=overwrite, gif=gif, system=system, **settings, **parameters)
    print_comparison(report, out)
    return 0


def resume(
    folder: Annotated[Path, Parameter(help="the folder of a run that was stopped")],
    /,
    *,
    system: Code = None,
    time_budget: TimeBudget = None,
) -> int:
    """Go on with a run that was stopped, to the same results as if it had not been."""
    load_libraries()
    from .. import experiments
    from .printing import print_comparison, printing_as_it_comes

    with _saying_how_to_resume(folder, system), printing_as_it_comes():
        report = experiments.resume(folder, system=system, time_budget=time_budget)
    print_comparison(report, folder)
    return 0


@contextmanager
def _saying_how_to_resume(folder: Path, system: str | None) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit) as stop:
        if hasattr(stop, "__notes__"):  # the run has said what it kept
            words = ["mesa-ecology", "resume", str(folder), *(["--system", system] if system else [])]
            stop.add_note(f"To go on: {shlex.join(words)}")
        raise


def sweep(
    target: str,
    fields: Mapping[str, ParameterInfo],
    parameters: dict[str, Any],
    *,
    vary: Annotated[list[str] | None, _option("NAME=0,0.5,1 or NAME=LOW:HIGH:COUNT; repeat it for a grid")] = None,
    points: Annotated[Path | None, _option("a table with a column for each parameter; each row is run")] = None,
    replicates: Annotated[int | None, _count("runs for each combination; default 1")] = None,
    until: Until = None,
    seed: Seed = None,
    engine: Engine = None,
    methods: Methods = None,
    transient: Transient = None,
    out: Out = None,
    workers: Workers = None,
    scheduler: Annotated[str | None, _option("address of a Dask scheduler to run on")] = None,
    system: Code = None,
) -> int:
    """Run a sweep and print its summary. The status is 1 if any run failed."""
    load_libraries()
    from .. import experiments
    from .printing import print_sweep

    varied = {}
    for text in vary or ():
        name, equals, values = text.partition("=")
        field, bracket, entry = name.strip().partition("[")
        name = field.replace("-", "_") + bracket + entry
        if not equals or name in varied:
            raise InputError(f"Write --vary once for each parameter, like --vary mixing=0,0.5,1; got {text!r}.")
        varied[name] = read_values(name, values, fields.get(name))
    out = out or _new_folder(target)
    settings = {"until": until, "seed": seed, "engine": engine, "methods": _listed(methods), "transient": transient}
    where = {"out": out, "workers": workers, "scheduler": scheduler}
    parameters = {"points": points, **parameters}
    try:
        result = experiments.sweep(
            target, varied or None, replicates=replicates, system=system, **settings, **where, **parameters
        )
    except KeyboardInterrupt as stop:
        if (out / "run.json").exists():
            stop.add_note(f"Finished runs are kept. To go on, give the same command with --out {out}")
        raise
    print_sweep(result, out)
    return 1 if len(result.failures) else 0


def reproduce(
    *names: Annotated[str, Parameter(help="any of tainaka, kimura, kamide, mazaki and matsuoka; default all")],
    quick: Annotated[bool, _option("smaller and shorter runs: minutes, not most of an hour")] = False,
    out: Out = None,
    seed: Annotated[int, _count("seed of all the simulations; default 1")] = 1,
    workers: Workers = None,
    overwrite: Overwrite = False,
) -> int:
    """Compute the five papers' results afresh, into one HTML report."""
    load_libraries()
    from .. import experiments
    from .printing import print_claims

    out = out or _new_folder("papers")
    print_claims(
        experiments.reproduce(*names, quick=quick, out=out, seed=seed, workers=workers, overwrite=overwrite), out
    )
    return 0


def serve(
    system: Annotated[
        str | None, Parameter(help="the model to open: a name, such as drylands, or FILE.py:Class")
    ] = None,
    /,
    *,
    port: Annotated[int, Parameter(help="the port to listen on")] = 8765,
    host: Annotated[str, Parameter(help="0.0.0.0 lets other computers connect")] = "127.0.0.1",
    open_browser: Annotated[bool, Parameter(name="--open", help="open the dashboard in a browser")] = True,
) -> int:
    """Open the dashboard: a page for each model, to watch and change it."""
    from .server import serve_dashboard

    return serve_dashboard(system, host, port, open_browser)


def _listed(methods: str | None) -> list[str] | None:
    return None if methods is None else [] if methods == "none" else [name.strip() for name in methods.split(",")]


def _new_folder(target: str) -> Path:
    name = re.sub(r"\W+", "-", Path(target.rpartition(":")[2]).stem)
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    candidates = (Path("results", stem + (f"-{count}" if count else "")) for count in itertools.count())
    return next(folder for folder in candidates if not folder.exists())
