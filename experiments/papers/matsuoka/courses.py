"""The thesis's pictures of the lattice, its time courses, and its choice of the lattice size."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ....models import ContactProcess, PredatorPrey
from ....systems.library.predator_prey import PredatorPreySystem
from ....systems.palette import state_colours
from ...comparing.comparison import compare_quietly
from ...figures.drawing import draw_scene
from ...figures.line_styles import SIMULATION_COLOUR
from ...figures.scenes import lattice_mosaic
from ...figures.style import label, method_line, new_figure, shared_legend
from ...measuring.keeling import keeling_statistic
from ..findings import Claim, Exhibit, Findings, Lab

_SPECIES = ("prey", "predator")
_COLOURS = state_colours(PredatorPreySystem.states)
_CRASH_TIMES = (0, 10, 20, 40, 80, 160)


class _Run(NamedTuple):
    courses: pd.DataFrame  # the simulation's and each method's, by `source`
    table: pd.DataFrame
    pictures: dict[int, np.ndarray]
    extinctions: dict[str, float]

    @property
    def series(self) -> pd.DataFrame:
        return self.courses.loc[self.courses["source"] == "simulation"]


def reproduce(lab: Lab) -> Findings:
    """Figs. 1, 3, 5b, 6 to 8, 12, 24, 25, 37 and 38."""
    until, methods = lab.effort(600, 2000), ["mean_field", "correlation", "gamma_m"]
    cases: dict[str, dict[str, Any]] = {
        "ring": {
            "model": ContactProcess,
            "until": 30,
            "methods": ["mean_field", "pair", "correlation"],
            "initial": {"occupied": 0.1},
        },
        "default rates": {"methods": methods},
        "β = 0.1": {"prey_birth": 0.1, "methods": methods},
        "b = 0.5": {"conversion": 0.5, "methods": methods},
        "ν = 0": {"mixing": 0, "methods": methods},
        "from (1/3, 1/3)": {
            "prey_birth": 0.05,
            "initial": {"prey": 1 / 3, "predator": 1 / 3},
            "until": 400,
            "pictured": _CRASH_TIMES,
        },
        "from (0.4, 0.05)": {"prey_birth": 0.05, "until": 400},
        **{
            f"{size} × {size}": {"size": size, "until": min(until, 1000)}
            for size in (10, 50, 300, lab.effort(400, 700))
        },
    }
    runs = dict(zip(cases, lab.simulate(_run, [{"until": until} | case for case in cases.values()]), strict=True))
    names = list(runs)
    keeling, levels_off = _keeling(lab)
    default, still, crash = (
        runs["default rates"].pictures[until],
        runs["ν = 0"].pictures[until],
        runs["from (1/3, 1/3)"],
    )
    exhibits = [
        _courses(
            "fig1", "Fig. 1: the contact process on a ring of 3,000 sites, β = 5, δ = 1.", runs, names[:1], ["occupied"]
        ),
        _pictures(
            "fig3-24",
            f"Figs. 3 and 24: the lattice at t = {until}.",
            {"ν = 1": default, "ν = 1, a corner": default[:50, :50], "ν = 0": still},
        ),
        _courses("fig5b-8-12-25", "Figs. 5b, 8, 12 and 25: time courses on 300 × 300.", runs, names[1:5], _SPECIES),
        _pictures(
            "fig6", "Fig. 6: β = 0.05, from (1/3, 1/3).", {f"t = {time}": crash.pictures[time] for time in _CRASH_TIMES}
        ),
        _courses(
            "fig7", "Fig. 7: β = 0.05, from two starts. The thesis does not give its own.", runs, names[5:7], _SPECIES
        ),
        _courses("fig37", "Fig. 37: time courses on lattices of four sizes.", runs, names[7:], _SPECIES),
        keeling,
    ]
    fates = [
        f"{name} they "
        + (f"die out by t = {gone:g}" if (gone := runs[name].extinctions.get("predator")) else "persist")
        for name in names[5:7]
    ]
    cycle = runs["β = 0.1"].table.iloc[0]
    swings = cycle["prey_max"] - cycle["prey_min"], cycle["prey_simulated_max"] - cycle["prey_simulated_min"]
    return exhibits, [
        Claim(
            "At β = 0.05 the predators die out, whatever the start",
            "; ".join(fates),
            all("predator" in runs[name].extinctions for name in names[5:7]),
        ),
        Claim(
            "At β = 0.1 the mean field cycles, and the lattice does not",
            f"Prey range over {swings[0]:.2f} in the mean field, and {swings[1]:.2f} on the lattice",
            cycle["behaviour"] == "cycle" and swings[1] < swings[0] / 2,
        ),
        *levels_off,
    ]


def _run(
    until: int, model: Any = PredatorPrey, methods: Any = (), pictured: tuple[int, ...] = (), **keywords: Any
) -> _Run:
    built, pictures = model(engine="fast", **keywords), {}
    for time in (*pictured, until):
        built.run_until(time)
        pictures[time] = built.states
    report = compare_quietly(built, methods, None)
    shown = min(until, 600) if methods else until
    courses = {
        "simulation": report.series.loc[:shown, ["time", *built.system.columns]],
        **report.courses(np.linspace(0, shown, 601)),
    }
    return _Run(
        pd.concat(course.assign(source=name) for name, course in courses.items()),
        report.table,
        pictures,
        report.extinctions,
    )


def _draw_courses(axes: Axes, run: _Run, column: str) -> None:
    for source, course in run.courses.groupby("source", sort=False):
        simulated = {"color": SIMULATION_COLOUR, "linewidth": 1, "label": "simulation", "zorder": 3}
        axes.plot(
            course["time"],
            course[column],
            **simulated if source == "simulation" else method_line(str(source), source == "gamma_m"),
        )


def _courses(name: str, caption: str, runs: dict[str, _Run], shown: list[str], columns: Any) -> Exhibit:
    figure = new_figure(3.2 * len(shown) + 3, 2.4 * len(columns) + 1.4)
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
    return Exhibit(name, caption, figure, pd.concat(runs[case].courses.assign(case=case) for case in shown))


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


def _keeling_run(size: int, until: int, replicate: int, rng: int) -> pd.DataFrame:
    return keeling_statistic(PredatorPrey, [size], until=until, seed=rng).assign(replicate=replicate)


def _keeling(lab: Lab) -> tuple[Exhibit, list[Claim]]:
    sizes = lab.effort((10, 20, 30, 50, 100, 150), (10, 20, 30, 50, 75, 100, 150, 200, 300, 500))
    cases = [
        {"size": size, "until": lab.effort(2000, 4000), "replicate": n}
        for size in sizes
        for n in range(lab.effort(3, 5))
    ]
    data = pd.concat(lab.simulate(_keeling_run, cases))
    means = data.groupby("size")["keeling"].mean().dropna()
    figure = new_figure(7, 4.4)
    axes = figure.subplots()
    axes.plot(data["size"], data["keeling"], ".", color="0.6", label="single runs")
    axes.plot(means.index, means, "o-", color=_COLOURS["predator"], label="their mean")
    axes.set_ylim(0)
    label(axes, "side L", "X_L")
    shared_legend(figure)
    large = means.loc[50:]
    ours = f"{large.min():.2f} to {large.max():.2f} for L from 50 to {sizes[-1]}"
    squared = means.iloc[-1] ** 2
    variance = squared * sizes[-1] ** 2
    return Exhibit("fig38", "Fig. 38: Keeling's statistic. Runs that lost a species are left out.", figure, data), [
        Claim("X_L levels off as the lattice grows (to within a quarter)", ours, large.max() < 1.25 * large.min()),
        Claim(
            "X_L² is the variance of the number of prey",
            f"At L = {sizes[-1]}, X_L² = {squared:.3g} and that variance is {variance:.3g}",
            bool(np.isclose(squared, variance)),
        ),
    ]
