"""The command `hysteresis`."""

from collections.abc import Mapping
from typing import Annotated, Any

from ..systems.parameters.fields import ParameterInfo
from .commands import Code, Engine, Out, Overwrite, Seed, _count, _listed, _new_folder, _option
from .flags import read_range
from .loading import load_libraries


def hysteresis(
    target: str,
    fields: Mapping[str, ParameterInfo],
    parameters: dict[str, Any],
    *,
    vary: Annotated[str | None, _option("the parameter and its range, as NAME=LOW:HIGH")] = None,
    population: Annotated[str | None, _option("the one to judge; default one that dies out at one end")] = None,
    points: Annotated[int | None, _count("values in the range; default 21")] = None,
    dwell: Annotated[int | None, _count("time at each value; default half of a usual run")] = None,
    newcomers: Annotated[float | None, _option("share of sites given to an extinct population; default 0.01")] = None,
    seed: Seed = None,
    engine: Engine = None,
    methods: Annotated[str | None, _option("equations to draw, or none; default mean_field,pair")] = None,
    time_budget: Annotated[float | None, _option("seconds of processor time for each method; default 20")] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    system: Code = None,
) -> int:
    """Carry a run along a range and back, and print what was found."""
    name, interval = (None, None) if vary is None else read_range(vary)
    load_libraries()
    from .. import experiments

    out = out or _new_folder(target)
    options = {"population": population, "points": points, "dwell": dwell, "newcomers": newcomers}
    options |= {"seed": seed, "engine": engine, "methods": _listed(methods), "time_budget": time_budget}
    keywords: dict[str, Any] = options | parameters
    print(experiments.hysteresis(target, name, interval, out=out, overwrite=overwrite, system=system, **keywords))
    print(f"The table and the figure are in {out}")
    return 0
