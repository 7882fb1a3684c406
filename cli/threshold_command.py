"""The command `threshold`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from ..systems.errors import InputError
from ..systems.parameters.fields import ParameterInfo
from .commands import Code, Methods, Out, Overwrite, Seed, Workers, _listed, _new_folder, _option
from .flags import read_range
from .loading import load_libraries


def threshold(
    target: str,
    fields: Mapping[str, ParameterInfo],
    parameters: dict[str, Any],
    *,
    vary: Annotated[str | None, _option("the parameter and its range, as NAME=LOW:HIGH")] = None,
    population: Annotated[str | None, _option("the one to follow; default the first to be lost")] = None,
    seconds: Annotated[float | None, _option("processor time to spend, over all cores; default 80")] = None,
    seed: Seed = None,
    methods: Methods = None,
    workers: Workers = None,
    out: Out = None,
    overwrite: Overwrite = False,
    system: Code = None,
) -> int:
    """Find where a population stops persisting, and print it beside the equations' thresholds."""
    load_libraries()
    from .. import experiments
    from ..experiments.storage.measurements import command_of, read_measurement

    keywords: dict[str, Any] = {"system": system}
    if Path(target).is_file() and command_of(Path(target)) == "threshold":
        stored = read_measurement(Path(target), "threshold")
        keywords |= {name: stored[name] for name in ("parameter", "interval") if name in stored}
    if vary is not None:
        keywords["parameter"], keywords["interval"] = read_range(vary)
    if not {"parameter", "interval"} <= keywords.keys():
        raise InputError("threshold needs a parameter and its range, like --vary birth=1:3.")
    options = {"population": population, "seconds": seconds, "seed": seed, "methods": _listed(methods)}
    keywords |= {name: one for name, one in options.items() if one is not None} | parameters
    out = out or _new_folder(target)
    found = experiments.threshold(target, workers=workers, out=out, overwrite=overwrite, **keywords)
    print(f"{found.headline}.\n\n{found.table_text()}\n\nThe tables and the figure are in {out}")  # notes were warnings
    return 0
