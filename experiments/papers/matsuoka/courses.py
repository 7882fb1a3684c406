"""The thesis's pictures of the lattice, and its time courses."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ....approximations.registry import approximate
from ....models import ContactProcess, PredatorPrey
from ....models.core.base import record_of
from ....systems.base import System
from ....systems.library.predator_prey import PredatorPreySystem
from ...figures.drawing import draw_scene
from ...figures.line_styles import SIMULATION_COLOUR
from ...figures.scenes import lattice_mosaic
from ...figures.style import label, method_line, new_figure, shared_legend
from ..findings import Claim, Exhibit, Findings, Lab
from ..judging import can_die_out, only_equations_cycle, swing
from .points import fitted_exponent, long_run

_SPECIES = ("prey", "predator")
_CRASH_TIMES = (0, 10, 20, 40, 80, 160)
_STARTS = {"from (1/3, 1/3)": {"prey": 1 / 3, "predator": 1 / 3}, "from (0.4, 0.05)": {"prey": 0.4, "predator": 0.05}}
_SHOWN = 600  # how long a course is drawn beside equations
_SLOW_TRANSIENT = 800  # at β = 0.1 the first swings take several hundred units of time to fade


class _Run(NamedTuple):
    courses: pd.DataFrame  # the simulation's and each method's, by `source`
    pictures: dict[int, np.ndarray]
    extinctions: dict[str, float]


def reproduce(lab: Lab) -> Findings:
    """Figs. 1, 3, 5b, 6 to 8, 12, 24, 25 and 37."""
    crash = {"prey_birth": 0.05, "until": 400, "pictured": _CRASH_TIMES}
    crashes = {
        name: lab.simulate(_run, [crash | {"initial": start, "replicate": n} for n in range(3)])
        for name, start in _STARTS.items()
    }
    [slow] = lab.simulate(_run, [{"prey_birth": 0.1, "until": 2000}])
    fates = [
        f"{name} in {sum('predator' in run.extinctions for run in runs)} of {len(runs)} runs"
        for name, runs in crashes.items()
    ]
    [field] = lab.solve(long_run, [{"system": PredatorPreySystem(prey_birth=0.1), "method": "mean_field"}])
    cycle_range = field["prey_max"] - field["prey_min"]
    settled = slow.courses.loc[slow.courses["time"] >= _SLOW_TRANSIENT, "prey"]
    claims = [
        Claim(
            "At β = 0.05 the predators can die out, leaving the prey",
            f"They do {', and '.join(fates)}. The thesis does not give its start",
            can_die_out([list(run.extinctions) for runs in crashes.values() for run in runs], "predator"),
            "§3, Figs. 6 and 7",
        ),
        Claim(
            "At β = 0.1 the mean field cycles, and the lattice does not (it swings less than half as far)",
            f"Prey swing by {cycle_range:.2f} in the mean field, and {swing(settled):.2f} on the lattice "
            f"after t = {_SLOW_TRANSIENT}",
            only_equations_cycle(field["behaviour"], cycle_range, settled),
            "§3.1, Fig. 8",
        ),
    ]
    return Findings(claims, _exhibits(lab, slow, {name: runs[0] for name, runs in crashes.items()}))


def _exhibits(lab: Lab, slow: _Run, crashes: dict[str, _Run]) -> Iterator[Exhibit]:
    def simulated(cases: dict[str, dict[str, Any]], until: int) -> dict[str, _Run]:
        return dict(zip(cases, lab.simulate(_run, [case | {"until": until} for case in cases.values()]), strict=True))

    start, until = {"occupied": 0.1}, lab.effort(_SHOWN, 2000)
    ring = simulated({"ring": {"model": ContactProcess, "initial": start}}, 30)["ring"]
    ring = _beside(lab, ring, ContactProcess.system_type(), ["mean_field", "pair", "correlation", "block"], start)
    yield _courses(
        "fig1", "Fig. 1: the contact process on a ring of 3,000 sites, β = 5, δ = 1.", {"ring": ring}, ["occupied"]
    )

    rates: dict[str, dict[str, Any]] = {
        "default rates": {},
        "β = 0.1": {"prey_birth": 0.1},
        "b = 0.5": {"conversion": 0.5},
    }
    runs = simulated({"default rates": {}, "b = 0.5": rates["b = 0.5"], "ν = 0": {"mixing": 0}}, until) | {
        "β = 0.1": slow
    }
    default, still = runs["default rates"].pictures[until], runs["ν = 0"].pictures[until]
    pictures = {"ν = 1": default, "ν = 1, a corner": default[:50, :50], "ν = 0": still}
    yield _pictures("fig3-24", f"Figs. 3 and 24: the lattice at t = {until}.", pictures)

    unmixed = simulated({f"ν = 0, b = {b}": {"mixing": 0, "conversion": b} for b in (0.1, 0.4, 0.5)}, 2000)
    caption = "Fig. 5b: without mixing, the densities swing more widely as b grows. The thesis does not give its b."
    yield _courses("fig5b", caption, unmixed, _SPECIES)

    first = next(iter(crashes.values()))
    yield _pictures("fig6", "Fig. 6: β = 0.05, from (1/3, 1/3).", {f"t = {t}": first.pictures[t] for t in _CRASH_TIMES})
    yield _courses("fig7", "Fig. 7: β = 0.05, from two starts. The thesis does not give its own.", crashes, _SPECIES)

    methods = ["mean_field", "correlation", "block", "gamma_m"]
    compared = {name: _beside(lab, runs[name], PredatorPreySystem(**own), methods) for name, own in rates.items()}
    yield _courses("fig8-12-25", "Figs. 8, 12 and 25: time courses on 300 × 300.", compared, _SPECIES)

    sizes = {f"{size} × {size}": {"size": size} for size in (10, 50, 300, lab.effort(400, 700))}
    yield _courses(
        "fig37", "Fig. 37: time courses on lattices of four sizes.", simulated(sizes, min(until, 1000)), _SPECIES
    )


def _run(
    until: int, model: Any = PredatorPrey, pictured: tuple[int, ...] = (), replicate: int = 0, **keywords: Any
) -> _Run:
    """Run a model. `replicate` only tells cases apart, so that each gets its own seed."""
    built, pictures = model(engine="fast", **keywords), {}
    for time in (*pictured, until):
        built.run_until(time)
        pictures[time] = built.states
    return _Run(record_of(built).frame().assign(source="simulation"), pictures, dict(built.extinctions))


def _solution(system: System, method: str, until: float, initial: Any, **options: Any) -> pd.DataFrame:
    return approximate(system, method, **options).solve(np.linspace(0, until, 601), initial).assign(source=method)


def _beside(lab: Lab, run: _Run, system: System, methods: list[str], initial: Any = None) -> _Run:
    """Add the equations' courses to the first part of a run."""
    shown = run.courses.loc[run.courses["time"] <= _SHOWN, ["time", *system.columns, "source"]]
    cases = []
    for method in methods:
        options = {"exponent": fitted_exponent(system, method, run.courses)} if method == "gamma_m" else {}
        cases.append({"system": system, "method": method, "until": shown["time"].max(), "initial": initial, **options})
    return run._replace(courses=pd.concat([shown, *lab.solve(_solution, cases)]))


def _draw_courses(axes: Axes, run: _Run, column: str) -> None:
    for source, course in run.courses.groupby("source", sort=False):
        simulated = {"color": SIMULATION_COLOUR, "linewidth": 1, "label": "simulation", "zorder": 3}
        axes.plot(
            course["time"],
            course[column],
            **simulated if source == "simulation" else method_line(str(source), source == "gamma_m"),
        )


def _courses(name: str, caption: str, runs: dict[str, _Run], columns: Sequence[str]) -> Exhibit:
    shown = list(runs)
    figure = new_figure(max(8, 3.2 * len(shown) + 3), 2.4 * len(columns) + 1.4)
    panels = figure.subplots(len(columns), len(shown), squeeze=False, sharex="col", sharey="row")
    for column, row in zip(columns, panels, strict=True):
        for case, axes in zip(shown, row, strict=True):
            _draw_courses(axes, runs[case], column)
            label(
                axes,
                "time" if column == columns[-1] else "",
                column if case == shown[0] else "",
                case if column == columns[0] else "",
            )
    shared_legend(figure)
    return Exhibit(
        name,
        caption,
        figure,
        pd.concat(runs[case].courses[["time", *columns, "source"]].assign(case=case) for case in shown),
    )


def _pictures(name: str, caption: str, pictures: dict[str, np.ndarray]) -> Exhibit:
    figure, tables = new_figure(12, 4.8 * len(pictures) / 3), []
    for axes, (case, states) in zip(figure.subplots(len(pictures) // 3, 3).flat, pictures.items(), strict=True):
        draw_scene(axes, lattice_mosaic(states, PredatorPreySystem.states, "square"), case)
        tables.append(
            pd.DataFrame(
                {"case": case, "row": range(len(states)), "states": ["".join(".xy"[s] for s in row) for row in states]}
            )
        )
    return Exhibit(name, f"{caption} In the data, x is a prey and y a predator.", figure, pd.concat(tables))
