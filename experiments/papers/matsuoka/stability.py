"""The thesis's maps of where each approximation's equilibrium is stable."""

from typing import Any

import numpy as np
import pandas as pd

from ....approximations.continuation import stability_map
from ....systems.library.predator_prey import PredatorPreySystem
from ...figures.maps import STABILITY_COLOURS, draw_outcomes
from ...figures.style import new_figure
from ..findings import Claim, Exhibit, Findings, Lab

_REGIONS = {
    "both stable": "#56B4E9",
    "only gamma_n stable": "#009E73",
    "only mean_field stable": "#CC79A7",
    "both unstable": "#E69F00",
}


def reproduce(lab: Lab) -> Findings:
    """Figs. 9, 16 and 32."""
    points, mixings = lab.effort(16, 60), (0, 0.25, 1)
    births, share = np.linspace(0.04, 2.2, 2 * points), np.linspace(0.02, 0.98, 2 * points)
    # With α = 1 and δ = 0.02, the conversion b = δ z / (1 − z) covers nearly all of z, and only z and β matter.
    by_share = {"conversion": 0.02 * share / (1 - share), "prey_birth": births}
    by_conversion = {"conversion": np.linspace(0.02, 1, points), "prey_birth": np.linspace(0.02, 1, points)}
    cases = [{"method": method, "grid": by_share, "starvation": 0.02} for method in ("mean_field", "gamma_n")]
    cases += [{"method": "pair_matsuoka", "grid": by_conversion, "mixing": mixing} for mixing in mixings]
    field, changed, *pairs = lab.map(_map, cases)
    regions = {(True, True): 0, (False, True): 1, (True, False): 2, (False, False): 3}
    stable = [frame["outcome"] == "stable" for frame in (field, changed)]
    both = pd.DataFrame(
        {
            "z = b / (b + δ)": field["conversion"] / (field["conversion"] + 0.02),
            "prey_birth β": field["prey_birth"],
            "outcome": [list(_REGIONS)[regions[pair]] for pair in zip(*stable, strict=True)],
        }
    )
    first, second = new_figure(6.5, 5.4), new_figure(13, 4.8)
    draw_outcomes(first.subplots(), both, _REGIONS)
    for axes, mixing, frame in zip(second.subplots(1, 3), mixings, pairs, strict=True):
        draw_outcomes(axes, frame, STABILITY_COLOURS, f"ν = {mixing}")
    shares = [float((frame["outcome"] == "stable").mean()) for frame in pairs]
    by_mixing = pd.concat(frame.assign(mixing=mixing) for mixing, frame in zip(mixings, pairs, strict=True))
    return [
        Exhibit(
            "fig9-32",
            "Figs. 9 and 32: stability of coexistence in the mean field, and with the exponent γ_N.",
            first,
            both,
        ),
        Exhibit(
            "fig16", "Fig. 16: stability of coexistence in the thesis's pair approximation, δ = 1/3.", second, by_mixing
        ),
    ], [
        Claim(
            "With γ_N, coexistence is stable over a wider range than in the mean field",
            f"{stable[1].mean():.0%} of the map against {stable[0].mean():.0%}",
            stable[1].mean() > stable[0].mean(),
        ),
        Claim(
            "In the pair approximation, more mixing widens the stable range",
            ", ".join(f"{share:.0%} of the map at ν = {mixing}" for mixing, share in zip(mixings, shares, strict=True)),
            shares == sorted(shares),
        ),
    ]


def _map(method: str, grid: dict[str, Any], **rates: Any) -> pd.DataFrame:
    return stability_map(PredatorPreySystem(**rates), grid, method)
