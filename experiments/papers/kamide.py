"""Kamide: when the stronger of two competitors is lost."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...approximations.competition import CompetitionEquations
from ...systems.competition import CompetitionSystem
from ...systems.palette import COLOURS
from ..figures.maps import draw_outcomes
from ..figures.style import new_figure
from .findings import Claim, Exhibit, Findings, Lab
from .judging import holds_at_the_end

TITLE = "Kamide: competition for patches"
_LOST = "the weaker wins"
# By whether the stronger, and the weaker, can invade the other
_OUTCOMES = {
    (True, False): "the stronger wins",
    (False, True): _LOST,
    (True, True): "both persist",
    (False, False): "the start decides",
}
_COLOURS = dict(zip(_OUTCOMES.values(), COLOURS, strict=False))
_DISPERSAL, _EXTINCTION = "dispersal[1]", "extinction[1]"
_WEAK, _STRONG = CompetitionSystem(), CompetitionSystem(dispersal=(1, 20), extinction=0.5, takeover=1)
_WHERE = "Abstract"
_AXIS_NAMES = {
    _DISPERSAL: "the weaker's dispersal f₂",
    _EXTINCTION: "the weaker's extinction rate δ₂",
    "takeover": "takeover s",
}


def reproduce(lab: Lab) -> Findings:
    """The paper's two conclusions, and an outcome map for each."""
    extinctions = {"system": _STRONG, "name": _EXTINCTION, "values": np.linspace(0.1, 12, 596).tolist()}
    dispersals = (20, 3)
    by_dispersal, *lines = lab.solve(
        _row,
        [
            {"system": _WEAK, "name": _DISPERSAL, "values": np.linspace(1, 6, 501).tolist(), "fixed": {}},
            *(extinctions | {"fixed": {_DISPERSAL: dispersal}} for dispersal in dispersals),
        ],
    )
    lost = by_dispersal.loc[by_dispersal["outcome"] == _LOST, _DISPERSAL]
    claims = [
        Claim(
            "With weak takeover, the stronger species is lost once the weaker disperses well enough",
            f"At s = 0.1 it is lost for f₂ from {lost.min():.2f} up to {lost.max():.0f}, the largest tried",
            holds_at_the_end(by_dispersal["outcome"] == _LOST),
            _WHERE,
        )
    ]
    for dispersal, line in zip(dispersals, lines, strict=True):
        lost = line.loc[line["outcome"] == _LOST, _EXTINCTION]
        ours = f"only for δ₂ from {lost.min():.2f} to {lost.max():.2f}" if len(lost) else "for no δ₂"
        claims.append(
            Claim(
                f"With strong takeover, it is lost once the weaker's extinction rate is large enough: f₂ = {dispersal}",
                f"At s = 1 it is lost {ours}, of those up to 12",
                holds_at_the_end(line["outcome"] == _LOST),
                _WHERE,
            )
        )
    return Findings(claims, _exhibits(lab))


def _exhibits(lab: Lab) -> Iterator[Exhibit]:
    points = lab.effort(25, 90)
    grid = {_DISPERSAL: np.linspace(0.5, 6, points), "takeover": np.linspace(0, 0.4, points)}
    yield _exhibit("dispersal", "The first conclusion: α = 1, f₁ = 1, δ = 0.2.", _outcome_map(lab, _WEAK, grid))
    grid = {_EXTINCTION: np.linspace(0.1, 12, points), _DISPERSAL: np.linspace(1, 30, points)}
    yield _exhibit(
        "extinction", "The second conclusion: α = 1, f₁ = 1, δ₁ = 0.5, s = 1.", _outcome_map(lab, _STRONG, grid)
    )


def _row(system: CompetitionSystem, name: str, values: Sequence[float], fixed: dict[str, float]) -> pd.DataFrame:
    rows = []
    for value in values:
        equations = CompetitionEquations(system.replace(**fixed, **{name: value}))
        residents: list[Any] = [equations.equilibrium_near(np.array(alone)) for alone in ((0, 0.5, 0.5), (0.5, 0, 0.5))]
        rates = [float(equations.invasion_rates(resident).iloc[invader]) for invader, resident in enumerate(residents)]
        outcome = _OUTCOMES[rates[0] > 0, rates[1] > 0]
        rows.append(
            {name: value, **fixed, "stronger_invades_at": rates[0], "weaker_invades_at": rates[1], "outcome": outcome}
        )
    return pd.DataFrame(rows)


def _outcome_map(lab: Lab, system: CompetitionSystem, grid: dict[str, np.ndarray]) -> pd.DataFrame:
    (across, values), (up, others) = grid.items()
    return pd.concat(
        lab.solve(
            _row,
            [
                {"system": system, "name": across, "values": values.tolist(), "fixed": {up: other}}
                for other in others.tolist()
            ],
        )
    )


def _exhibit(name: str, caption: str, data: pd.DataFrame) -> Exhibit:
    figure = new_figure(6.5, 5.4)
    draw_outcomes(figure.subplots(), data.rename(columns=_AXIS_NAMES), _COLOURS)
    return Exhibit(name, f"{caption} Outcomes follow from each species' growth rate when rare.", figure, data)
