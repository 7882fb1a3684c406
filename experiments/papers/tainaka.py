"""Tainaka, Yokoi, Nakagiri and Sato: steady densities against mortality, and the extinction thresholds."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...approximations.patches import PatchEquations
from ...systems.palette import COLOURS
from ...systems.patches import PatchSystem
from ..figures.style import label, new_figure, shared_legend
from .averaged_runs import averaged_run
from .findings import Claim, Exhibit, Findings, Lab
from .judging import always

TITLE = "Tainaka, Yokoi, Nakagiri and Sato: migration between patches of finite capacity"
_MOVEMENTS = ("vacancy", "free")
_OTHER_DEATH = 0.3
# The paper's Table 1, by (only patch 1's mortality rises, S₁): for vacancy and for free movement
_PRINTED = {
    (False, 0.2): (math.sqrt(13) / 5, (math.sqrt(109) - 5) / 10),
    (False, 0.5): (1 / 2, 1 / 2),
    (False, 0.8): (math.sqrt(13) / 5, (math.sqrt(109) - 5) / 10),
    (True, 0.2): (math.inf, 6 / 5),
    (True, 0.5): (5 / 6, 3 / 4),
    (True, 0.8): (7 / 9, 39 / 55),
}


def reproduce(lab: Lab) -> Findings:
    """Figs. 2 and 3, Table 1, and the conclusion."""
    claims, later = [], []
    for (first_only, share), printed in _PRINTED.items():
        ours = [
            PatchEquations(PatchSystem(**_keywords(share, movement, _OTHER_DEATH, True))).extinction_threshold(
                0 if first_only else None
            )
            for movement in _MOVEMENTS
        ]
        which = "μ₁ (μ₂ = 0.3)" if first_only else "μ₁ = μ₂"
        claims.append(
            Claim(
                f"S₁ = {share}, critical {which}: {_both(printed)}", _both(ours), np.allclose(ours, printed), "Table 1"
            )
        )
        later.append(0 if math.isclose(*ours) else np.sign(ours[0] - ours[1]))
    claims.append(
        Claim(
            "When migrants need a vacancy, it takes a higher mortality to end the population",
            f"Higher in {later.count(1)} of the cases, the same in {later.count(0)}, lower in {later.count(-1)}",
            always(later),
            "§5, Table 1",
        )
    )
    return Findings([*claims, _patches_differ_more(lab)], _exhibits(lab))


def _patches_differ_more(lab: Lab) -> Claim:
    case = {"share": 0.2, "first_only": False, "deaths": np.linspace(0.01, 0.7, 24).tolist()}
    curves = lab.solve(_curve, [case | {"movement": movement} for movement in _MOVEMENTS])
    vacancy, free = ((curve["patch_1"] - curve["patch_2"]).abs() for curve in curves)
    return Claim(
        "When migrants need a vacancy, unequal patches differ more in density",
        f"At S₁ = 0.2, more at {(vacancy > free).sum()} of {len(free)} mortalities up to 0.7; "
        f"by up to {vacancy.max():.2f}, against {free.max():.2f} with free movement",
        always(np.sign(vacancy - free)),
        "§4 and §5, Fig. 2",
    )


def _exhibits(lab: Lab) -> Iterator[Exhibit]:
    yield _steady_states(lab, "fig2", "Fig. 2: both patches have the same mortality.", (0.5, 0.2), False, 0.8)
    yield _steady_states(
        lab, "fig3", "Fig. 3: mortality rises in patch 1 only; patch 2 has 0.3.", (0.2, 0.5, 0.8), True, 2
    )


def _both(thresholds: Any) -> str:
    vacancy, free = ("none" if math.isinf(value) else f"{value:.6f}" for value in thresholds)
    return f"{vacancy} with vacancy, {free} with free movement"


def _keywords(share: float, movement: str, death: float, first_only: bool) -> dict[str, Any]:
    return {"shares": (share, 1 - share), "movement": movement, "death": (death, _OTHER_DEATH if first_only else death)}


def _curve(share: float, movement: str, first_only: bool, deaths: list[float]) -> pd.DataFrame:
    points = [
        PatchEquations(PatchSystem(**_keywords(share, movement, death, first_only))).equilibrium() for death in deaths
    ]
    return pd.DataFrame([point.densities for point in points]).assign(death=deaths)


def _steady_states(
    lab: Lab, name: str, caption: str, shares: tuple[float, ...], first_only: bool, top: float
) -> Exhibit:
    cases = [
        {"share": share, "movement": movement, "first_only": first_only} for movement in _MOVEMENTS for share in shares
    ]
    curves = lab.solve(
        _curve, [case | {"deaths": np.linspace(0.01, top, lab.effort(24, 80)).tolist()} for case in cases]
    )
    deaths = np.linspace(0.05, top - 0.05, 8).tolist()
    settings = {"model": "patches", "cells": lab.effort(2000, 20_000), "until": lab.effort(300, 1000)}
    runs = iter(
        lab.simulate(averaged_run, [settings | _keywords(death=death, **case) for case in cases for death in deaths])
    )
    figure, tables = new_figure(4 * len(shares) + 1, 7), []
    for axes, case, curve in zip(figure.subplots(2, len(shares), sharey=True).flat, cases, curves, strict=True):
        simulated = pd.DataFrame([next(runs) for _ in deaths]).assign(death=deaths)
        for column, colour, line, marker in zip(("patch_1", "patch_2"), COLOURS, ("-", "--"), "os", strict=False):
            axes.plot(curve["death"], curve[column], line, color=colour, label=f"{column}, equations")
            axes.plot(deaths, simulated[column], marker, color=colour, markersize=4, label=f"{column}, simulation")
        label(
            axes,
            "mortality μ₁" if first_only else "mortality μ",
            "steady density",
            f"{case['movement']}, S₁ = {case['share']}",
        )
        tables += [curve.assign(source="equations", **case), simulated.assign(source="simulation", **case)]
    shared_legend(figure)
    return Exhibit(name, f"{caption} Points are simulations of {settings['cells']:,} cells.", figure, pd.concat(tables))
