"""The thesis's choice of the lattice size, by how the prey's fluctuations change with it."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ....models import PredatorPrey
from ....systems.library.predator_prey import PredatorPreySystem
from ....systems.palette import state_colours
from ...figures.style import label, new_figure, shared_legend
from ...simulation.loop import advance
from ...simulation.summary import summarise
from ..findings import Claim, Exhibit, Findings, Lab
from ..judging import growth_power, levels_off

_SMALL = (10, 20, 30)
_PREY = 1
_COUNT_EVERY = 5


def reproduce(lab: Lab) -> Findings:
    """Fig. 38."""
    sizes = lab.effort((50, 100, 150), (50, 75, 100, 150, 200, 300, 500))
    large = _runs(lab, sizes)
    means = large.dropna().groupby("size").mean()

    def claim(said: str, column: str, where: str) -> Claim:
        values = means[column].to_numpy()
        ours = (
            f"{values[0]:.3g} at L = {means.index[0]} and {values[-1]:.3g} at L = {means.index[-1]}: "
            f"it goes as L^{growth_power(means.index, values):.2f}"
        )
        return Claim(f"{said} (as a power of L between −½ and ½)", ours, levels_off(means.index, values), where)

    def exhibits() -> Iterator[Exhibit]:
        yield _exhibit(pd.concat([_runs(lab, _SMALL), large]))

    claims = [
        claim("X_L levels off as the lattice grows", "keeling", "Appendix B, Fig. 38"),
        claim("The standard deviation of the number of prey levels off too", "count_deviation", "Appendix B"),
    ]
    return Findings(claims, exhibits())


def _runs(lab: Lab, sizes: Sequence[int]) -> pd.DataFrame:
    cases = [
        {"size": size, "until": lab.effort(2000, 4000), "replicate": n}
        for size in sizes
        for n in range(lab.effort(3, 5))
    ]
    return pd.DataFrame(lab.simulate(_fluctuations, cases))


def _fluctuations(size: int, until: int, replicate: int, rng: int) -> dict[str, float]:
    """Take X_L from a run's densities, and apart from it the spread of the prey counted on the lattice."""
    model, counts = PredatorPrey(size=size, engine="fast", rng=rng), []
    for time in range(until // 4, until + 1, _COUNT_EVERY):
        advance(model, time)
        counts.append(np.count_nonzero(model.states == _PREY))
    found = summarise(model)
    run: dict[str, float] = {"size": size, "replicate": replicate}
    if found.extinctions:
        return run | {"keeling": np.nan, "count_deviation": np.nan}
    return run | {"keeling": size * found.series["prey"].std(), "count_deviation": float(np.std(counts))}


def _exhibit(data: pd.DataFrame) -> Exhibit:
    figure, colour = new_figure(11, 4.4), state_colours(PredatorPreySystem.states)["predator"]
    panels = {"keeling": "X_L", "count_deviation": "standard deviation of the number of prey"}
    for axes, (column, name) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        means = data.groupby("size")[column].mean().dropna()
        axes.plot(data["size"], data[column], ".", color="0.6", label="single runs")
        axes.plot(means.index, means, "o-", color=colour, label="their mean")
        axes.set_ylim(0)
        label(axes, "side L", name)
    shared_legend(figure)
    caption = "Fig. 38: Keeling's statistic, and what the thesis takes it for. Runs that lost a species are left out."
    return Exhibit("fig38", caption, figure, data)
