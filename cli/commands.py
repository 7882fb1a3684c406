"""The commands that run, sweep, reproduce and serve."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from ..systems.errors import InputError
from ..systems.parameters.typed_values import read_values
from ..systems.system_files import is_system_file
from .flags import Target, read_vary
from .loading import load_libraries
from .options import (
    Code,
    Engine,
    Methods,
    Out,
    Overwrite,
    Seed,
    TimeBudget,
    Transient,
    Until,
    Workers,
    count,
    listed,
    new_folder,
    option,
)


def run(
    target: Target,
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
    gif: Annotated[bool, option("also write animation.gif")] = False,
    system: Code = None,
) -> int:
    """Simulate one model and print its comparison."""
    load_libraries()
    from .. import experiments
    from .printing import print_comparison, printing_as_it_comes

    out = out or new_folder(target.model)
    settings = {"until": until, "seed": seed, "engine": engine, "methods": listed(methods), "transient": transient}
    keywords: dict[str, Any] = settings | {"time_budget": time_budget} | parameters
    code = str(target.model) if is_system_file(str(target.model)) else system
    with _saying_how_to_resume(out, code), printing_as_it_comes():
        report = experiments.run(target.model, out=out, overwrite=overwrite, gif=gif, system=system, **keywords)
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
    target: Target,
    parameters: dict[str, Any],
    *,
    vary: Annotated[list[str] | None, option("NAME=0,0.5,1 or NAME=LOW:HIGH:COUNT; repeat it for a grid")] = None,
    points: Annotated[Path | None, option("a table with a column for each parameter; each row is run")] = None,
    replicates: Annotated[int | None, count("runs for each combination; default 1")] = None,
    until: Until = None,
    seed: Seed = None,
    engine: Engine = None,
    methods: Methods = None,
    transient: Transient = None,
    time_budget: TimeBudget = None,
    out: Out = None,
    workers: Workers = None,
    scheduler: Annotated[str | None, option("address of a Dask scheduler to run on")] = None,
    system: Code = None,
) -> int:
    """Run a sweep and print its summary. The status is 1 if any run failed."""
    load_libraries()
    from .. import experiments
    from .printing import print_sweep

    varied = {}
    for text in vary or ():
        name, values = read_vary(text)
        if "=" not in text or name in varied:
            raise InputError(f"Write --vary once for each parameter, like --vary mixing=0,0.5,1; got {text!r}.")
        varied[name] = target.typed(name, read_values(name, values, target.fields.get(name)))
    out = out or new_folder(target.model)
    settings = {"until": until, "seed": seed, "engine": engine, "methods": listed(methods), "transient": transient}
    settings |= {"points": points, "replicates": replicates, "time_budget": time_budget}
    keywords: dict[str, Any] = settings | {"workers": workers, "scheduler": scheduler} | parameters
    try:
        result = experiments.sweep(target.model, varied or None, out=out, system=system, **keywords)
    except KeyboardInterrupt as stop:
        if (out / "run.json").exists():
            stop.add_note(f"Finished runs are kept. To go on, give the same command with --out {out}")
        raise
    print_sweep(result, out)
    return 1 if len(result.failures) else 0


def reproduce(
    *names: Annotated[str, Parameter(help="any of tainaka, kimura, kamide, mazaki and matsuoka; default all")],
    quick: Annotated[bool, option("smaller and shorter runs: minutes, not most of an hour")] = False,
    out: Out = None,
    seed: Annotated[int, count("seed of all the simulations; default 1")] = 1,
    workers: Workers = None,
    overwrite: Overwrite = False,
) -> int:
    """Compute the five papers' results afresh, into one HTML report."""
    load_libraries()
    from .. import experiments
    from .printing import print_claims

    out = out or new_folder("papers")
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
