"""The thesis's figures of stationary values against each rate. They all draw on one set of simulations."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ....models import ContactProcess, PredatorPrey
from ....systems.palette import COLOURS
from ...figures.line_styles import SIMULATION_COLOUR
from ...figures.style import label, method_line, new_figure, shared_legend
from ..findings import Exhibit, Findings, Lab
from .points import FITTED, Sweep
from .sweep_claims import ring_claim, sweep_claims

_SYMBOLS = {"prey_birth": "β", "conversion": "b", "starvation": "δ", "mixing": "ν", "death": "δ"}
_CLOSURES = ["correlation", "block"]
_SPATIAL = ["mean_field", "pair", "pair_matsuoka", *_CLOSURES]
_EXPONENTS = ["gamma_n", *FITTED]
# By an equation's behaviour: the marker, and what it means
_MARKS = {
    "cycle": ("o", "cycles: its time average"),
    "stationary": ("X", "cycles: its unstable point"),
    "unsettled": ("^", "has not settled"),
}
_QUICK = {
    "prey_birth": (0.1, 1 / 3, 1),
    "conversion": (0.1, 0.3, 0.6),
    "starvation": (0.1, 1 / 3, 1),
    "mixing": (0, 0.25, 1),
}
_FULL = {
    "prey_birth": (0.05, 0.1, 0.15, 0.2, 1 / 3, 0.45, 0.6, 0.8, 1),
    "conversion": (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1),
    "starvation": (0.05, 0.1, 0.15, 0.2, 1 / 3, 0.45, 0.6, 0.8, 1),
    "mixing": (0, 0.05, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2),
}
Panel = Callable[[Axes, pd.DataFrame], None]


def reproduce(lab: Lab) -> Findings:
    """Figs. 2, 4, 5a, 10, 11, 13, 14, 17 to 23, 26 to 31, and 33 to 36."""
    values, settings = lab.effort(_QUICK, _FULL), {"size": lab.effort(150, 300), "until": lab.effort(1200, 4000)}
    mixed = Sweep(lab, PredatorPrey, values, **settings)
    deaths = np.linspace(0.25, 3, lab.effort(6, 12)).tolist()
    ring = Sweep(lab, ContactProcess, {"death": deaths}, until=settings["until"], size=3000)

    def exhibits() -> Iterator[Exhibit]:
        rates = {name: own for name, own in values.items() if name != "mixing"}
        yield from _exhibits(ring, mixed, Sweep(lab, PredatorPrey, rates, mixing=0, **settings), settings["size"])

    return Findings([ring_claim(ring), *sweep_claims(mixed)], exhibits())


def _exhibits(ring: Sweep, mixed: Sweep, unmixed: Sweep, size: int) -> Iterator[Exhibit]:
    where = f" On {size} × {size}, one rate changed from the defaults in each column."
    cycles = " A mark shows where an equation cycles, and a bar the cycle's range, cut to the panel."

    def densities(name: str, caption: str, sweep: Sweep, methods: list[str]) -> Exhibit:
        panels = {column: _density_panel(column, methods) for column in ("prey", "predator")}
        return _exhibit(name, caption + where + cycles, sweep.beside(methods), panels)

    caption = "Fig. 2: the contact process on a ring of 3,000 sites, β = 5. There pair and correlation coincide."
    methods = ["mean_field", "pair", *_CLOSURES]
    yield _exhibit("fig2", caption, ring.beside(methods), {"occupied": _density_panel("occupied", methods)})
    yield densities(
        "fig4-23", "Figs. 4, 10, 11, 13, 14, 17, 18 and 20 to 23: the mean field and pairs.", mixed, _SPATIAL
    )
    yield densities("fig5a-19", "Figs. 5a and 19: no mixing.", unmixed, _SPATIAL)
    yield densities("fig26-36", "Figs. 26, 31 and 33 to 36: the changed exponents.", mixed, _EXPONENTS + _CLOSURES)
    near = {"prey_near_predator": "q(prey | predator)", "prey_near_empty": "q(prey | empty)"}
    local = {"prey beside a site": _statistics_panel(near)}
    yield _exhibit("fig27", f"Fig. 27: local densities of prey.{where}", mixed.simulated, local)
    yield _exhibit("fig28", f"Fig. 28: the same with no mixing.{where}", unmixed.simulated, local)
    caption = f"Fig. 29: the four exponents.{where}"
    yield _exhibit("fig29", caption, mixed.beside(_EXPONENTS), {"exponent": _exponent_panel})
    exact = _statistics_panel({"prey_near_predator": "simulation", "equation_47": "1 − z^(1/n)"})
    caption = f"Fig. 30: equation (47) against the simulation.{where}"
    yield _exhibit("fig30", caption, mixed.simulated, {"q(prey | predator)": exact})


def _density_panel(column: str, methods: list[str]) -> Panel:
    def draw(axes: Axes, rows: pd.DataFrame) -> None:
        for place, method in enumerate(methods):
            own, line = rows.loc[rows["method"] == method], method_line(method, method in FITTED)
            axes.plot(own["value"], own[column], **line)
            aside = (place - (len(methods) - 1) / 2) * 0.012 * np.ptp(rows["value"].to_numpy())
            mark_cycles(axes, own, column, line["color"], aside)
        axes.plot(
            rows["value"], rows[f"{column}_simulated"], "o", color=SIMULATION_COLOUR, markersize=4, label="simulation"
        )

    return draw


def mark_cycles(axes: Axes, rows: pd.DataFrame, column: str, colour: str, aside: float = 0) -> None:
    """Mark each value at which one method cycles, with a bar for its range, moved aside to clear its rivals'."""
    for behaviour, (marker, meaning) in _MARKS.items():
        if len(marked := rows.loc[rows["behaviour"] == behaviour]):
            axes.plot(marked["value"], marked[column], marker, color=colour, markerfacecolor="white", markersize=7)
            axes.plot([], [], marker, color="0.4", markerfacecolor="white", label=meaning)
    ranges = rows.loc[rows["behaviour"] == "cycle", ["value", f"{column}_min", f"{column}_max"]].to_numpy()
    bars = [[(value + aside, low), (value + aside, high)] for value, low, high in ranges]
    # A wide cycle would squash everything else.
    axes.add_collection(LineCollection(bars, colors=colour, alpha=0.35, linewidths=2), autolim=False)


def _statistics_panel(names: dict[str, str]) -> Panel:
    def draw(axes: Axes, rows: pd.DataFrame) -> None:
        for (column, name), colour, look in zip(
            names.items(), (SIMULATION_COLOUR, COLOURS[1]), ("o-", "x--"), strict=True
        ):
            axes.plot(rows["value"], rows[column], look, color=colour, markersize=5, linewidth=1, label=name)

    return draw


def _exponent_panel(axes: Axes, rows: pd.DataFrame) -> None:
    for method in _EXPONENTS:
        own = rows.loc[rows["method"] == method]
        axes.plot(own["value"], own["exponent"], marker=".", **method_line(method, method in FITTED))


def _exhibit(name: str, caption: str, data: pd.DataFrame, panels: dict[str, Panel]) -> Exhibit:
    varied = list(dict.fromkeys(data["varied"]))
    figure = new_figure(max(8, 2.7 * len(varied) + 3), 2.7 * len(panels) + 1.3)
    for (title, draw), row in zip(
        panels.items(), figure.subplots(len(panels), len(varied), squeeze=False, sharey="row"), strict=True
    ):
        for rate, axes in zip(varied, row, strict=True):
            draw(axes, data.loc[data["varied"] == rate])
            label(axes, f"{rate} {_SYMBOLS[rate]}", title * (axes is row[0]))
    shared_legend(figure, 5)
    return Exhibit(name, caption, figure, data)
