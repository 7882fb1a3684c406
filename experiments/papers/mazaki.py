"""Mazaki and Takeuchi: how the weights of the two stages in crowding decide the way to instability."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...approximations.continuation import bifurcations
from ...approximations.stages import StageMap
from ...systems.palette import COLOURS
from ...systems.stages import StageSystem
from ..figures.maps import draw_outcomes
from ..figures.style import label, new_figure, shared_legend
from .findings import Claim, Exhibit, Findings, Lab
from .mazaki_formulas import printed_conditions, printed_values

TITLE = "Mazaki and Takeuchi: bifurcations of a two-stage map"
_REGULATED = ("fecundity", "maturation", "survival")
_KINDS = {"stable": COLOURS[0], "flip": COLOURS[1], "neimark_sacker": COLOURS[2], "extinction": "#DDDDDD"}
Case = tuple[str, float, float]


def reproduce(lab: Lab) -> Findings:
    """The orbit diagrams and the stability boundaries."""
    first: list[Any] = [(regulated, *weights) for regulated in _REGULATED for weights in ((1, 1), (0.01, 2))]
    others = [("fecundity", 0.01, 0.5), ("fecundity", 0.1, 0.5)]
    others += [(regulated, weight, 2) for regulated in _REGULATED[1:] for weight in (0.02, 0.002)]
    changes = dict(zip(first + others, lab.solve(_changes, [{"case": case} for case in first + others]), strict=True))
    maps = lab.solve(_stability, [{"regulated": regulated, "points": lab.effort(45, 110)} for regulated in _REGULATED])
    least = min(data["fold"].min() for data in maps)
    ours = f"1 − trace + determinant is at least {least:.2g} on the maps"
    claims = [Claim("There is never a fold", ours, bool(least > 0), "§4.1 to §4.3")]
    ratio = StageMap(StageSystem()).critical_weight_ratio()
    beside = [{"case": ("fecundity", 1, ratio * factor), "top": 1e5} for factor in (0.99, 1.01)]
    sides = [found["kind"].iloc[0] for found in lab.solve(_changes, beside)]
    claims.append(
        Claim(
            "Under regulated fecundity, stability is lost by a flip below ε₂/ε₁ = ε*, and by a Hopf bifurcation above",
            f"ε* = {ratio:.4f}; {sides[0]} at 1% below it, {sides[1]} at 1% above",
            sides == ["flip", "neimark_sacker"],
            "§4.1, Fig. 4",
        )
    )
    for case in others[2:]:
        expected = ["neimark_sacker"] if case[1] == 0.02 else ["flip", "flip", "neimark_sacker"]
        said = "only a Hopf bifurcation" if case[1] == 0.02 else "a flip, stability again, and then a Hopf bifurcation"
        ours = ", ".join(f"{kind} at φ = {value:.5g}" for value, kind in changes[case].to_numpy())
        where = "§4.2, Fig. 5" if case[0] == "maturation" else "§4.3, Fig. 7"
        claims.append(
            Claim(
                f"Regulated {case[0]}, ε = {case[1:]}: {said}", ours, changes[case]["kind"].tolist() == expected, where
            )
        )

    def exhibits() -> Iterator[Exhibit]:
        yield _orbits(lab, "fig2", "Fig. 2: orbit diagrams under each regulation.", first, changes)
        yield _orbits(lab, "fig4-5-7", "Figs. 4, 5 and 7: the same for other weights.", others, changes)
        yield _boundaries(maps)

    return Findings([*claims, *printed_values(), *printed_conditions(pd.concat(maps))], exhibits())


def _system(case: Case, **more: float) -> StageSystem:
    return StageSystem.from_keywords(
        {"regulated": case[0], "juvenile_weight": case[1], "adult_weight": case[2], **more}
    )


def _changes(case: Case, top: float = 2000) -> pd.DataFrame:
    return bifurcations(_system(case), "fecundity", (10, top))[["value", "kind"]]


def _orbits(lab: Lab, name: str, caption: str, cases: list[Case], changes: dict[Case, pd.DataFrame]) -> Exhibit:
    figure, tables = new_figure(11, 9), []
    for axes, case in zip(figure.subplots(3, 2).flat, cases, strict=True):
        top = 2000 if case[1] == 0.002 else 1000
        orbits = StageMap(_system(case)).orbit_diagram("fecundity", np.linspace(10, top, lab.effort(250, 700)))
        data = orbits[["fecundity", "total"]].round(3).drop_duplicates()
        axes.plot(data["fecundity"], data["total"], "k.", markersize=1, markeredgewidth=0)
        for value, kind in changes[case].loc[changes[case]["value"] < top].to_numpy():
            axes.axvline(value, color=_KINDS[kind], linestyle="--" if kind == "flip" else ":", label=kind)
        label(axes, "fecundity φ", "n₁ + n₂", f"Regulated {case[0]}, ε = {case[1:]}")
        tables.append(data.assign(regulated=case[0], juvenile_weight=case[1], adult_weight=case[2]))
    shared_legend(figure)
    caption += (
        " Lines mark where the equilibrium changes stability; an orbit can also find another attractor beside it."
    )
    return Exhibit(name, caption, figure, pd.concat(tables))


def _stability(regulated: str, points: int) -> pd.DataFrame:
    rows = []
    for ratio in np.geomspace(0.1, 3000, points):
        for fecundity in np.geomspace(10, 3000, points):
            jury = StageMap(_system((regulated, 1, ratio), fecundity=fecundity)).jury().to_dict()
            outcome = next((kind for kind in ("flip", "neimark_sacker") if jury[kind] < 0), "stable")
            rows.append(
                {"ε₂ / ε₁": ratio, "fecundity φ": fecundity, "regulated": regulated, **jury, "outcome": outcome}
            )
    return pd.DataFrame(rows)


def _boundaries(maps: list[pd.DataFrame]) -> Exhibit:
    figure = new_figure(13, 5)
    for axes, regulated, data in zip(figure.subplots(1, 3), _REGULATED, maps, strict=True):
        draw_outcomes(axes, data, _KINDS, f"Regulated {regulated}")
    caption = "The stability surfaces, by how stability is lost. Only the ratio of the weights matters."
    return Exhibit("boundaries", caption, figure, pd.concat(maps))
