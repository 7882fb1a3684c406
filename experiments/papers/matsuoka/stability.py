"""Where each approximation's equilibrium is stable: the thesis's maps, and its lines through the default rates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ....approximations.continuation import stability_map
from ....systems.library.predator_prey import PredatorPreySystem
from ...figures.maps import STABILITY_COLOURS, draw_outcomes
from ...figures.style import new_figure
from ..findings import Claim, Exhibit, Findings, Lab
from ..judging import holds_at_the_end, wider

# By whether the mean field, and γ_N, are stable
_REGIONS = {
    (True, True): ("both stable", "#56B4E9"),
    (False, True): ("only gamma_n stable", "#009E73"),
    (True, False): ("only mean_field stable", "#CC79A7"),
    (False, False): ("both unstable", "#E69F00"),
}
_SHARE, _BIRTH = "z = b / (b + δ)", "prey_birth β"
_TOP_BIRTH = 2.2  # the mean field is stable for every z above β = 2
# Each rate falls from 1, far enough that the lowest tenth of β's values are small by any standard.
_LINES = {
    "prey_birth": np.geomspace(1, 0.002, 40).tolist(),
    "conversion": np.linspace(1, 0.025, 40).tolist(),
    "starvation": np.linspace(1, 0.025, 40).tolist(),
}


def reproduce(lab: Lab) -> Findings:
    """Figs. 9, 16 and 32, and what Figs. 17 and 33 to 35 say of stability."""
    # With α = 1 and δ = 0.02, b ≤ 1 covers nearly all of z, and for these two methods only z and β matter.
    case = {"points": lab.effort(32, 120), "top_share": 0.98, "starvation": 0.02}
    maps = lab.solve(_map, [case | {"method": method} for method in ("mean_field", "gamma_n")])
    field, changed = (frame["outcome"].to_numpy() == "stable" for frame in maps)
    claim = Claim(
        "With γ_N, coexistence is stable over a wider range than in the mean field",
        _compared(changed, field),
        wider(changed, field),
        "§4.2, Fig. 32",
    )

    def exhibits() -> Iterator[Exhibit]:
        both = maps[0][[_SHARE, _BIRTH]].assign(
            outcome=[_REGIONS[pair][0] for pair in zip(field, changed, strict=True)]
        )
        figure = new_figure(6.5, 5.4)
        draw_outcomes(figure.subplots(), both, dict(_REGIONS.values()))
        caption = "Figs. 9 and 32: stability of coexistence in the mean field, and with the exponent γ_N."
        yield Exhibit("fig9-32", caption, figure, both)
        yield _pair_maps(lab)

    return Findings([*_line_claims(lab), claim], exhibits())


def _line_claims(lab: Lab) -> list[Claim]:
    cases = [{"method": method} for method in ("mean_field", "pair_matsuoka", "gamma_n")]
    outcomes = lab.solve(_lines, cases)
    field, pair, changed = (found == "stable" for found in outcomes)
    by_birth, by_conversion, by_starvation = range(len(_LINES))
    unstable = outcomes[1][by_birth] == "unstable"
    births = np.array(_LINES["prey_birth"])
    along = "along β, b and δ through the default rates"
    return [
        Claim(
            "For small enough β the pair approximation does not settle",
            f"(19)–(26) are unstable at {unstable.sum()} of {len(births)} values from {births.min():g} to 1",
            holds_at_the_end(unstable),
            "§3.2, Fig. 17a",
        ),
        Claim(
            "Pairs settle over a wider range than the mean field",
            f"{_compared(pair, field)}, {along}",
            wider(pair, field),
            "§3.2, Figs. 17, 18 and 21",
        ),
        Claim(
            "With γ_N, coexistence is stable over a wider range of b than with pairs",
            f"{_compared(changed[by_conversion], pair[by_conversion])}. Along δ it is stable at "
            f"{changed[by_starvation].sum()} points, and pairs at {pair[by_starvation].sum()}",
            wider(changed[by_conversion], pair[by_conversion]),
            "§4.2, Fig. 34; §5",
        ),
    ]


def _compared(first: np.ndarray, second: np.ndarray) -> str:
    gained, lost = np.sum(first & ~second), np.sum(second & ~first)
    return f"It alone is stable at {gained} of {first.size} points, and its rival alone at {lost}"


def _lines(method: str) -> np.ndarray:
    """Return the outcome at each value of each of the lines."""
    system, outcomes = PredatorPreySystem(), []
    for rate, values in _LINES.items():
        found = stability_map(system, {"mixing": [system.mixing], rate: values}, method)
        outcomes.append(found.sort_values(rate, ascending=False)["outcome"].tolist())
    return np.array(outcomes)


def _map(method: str, points: int, top_share: float, **rates: Any) -> pd.DataFrame:
    system, share = PredatorPreySystem(**rates), np.linspace(0.02, top_share, points)
    conversions = np.minimum(system.starvation * share / (1 - share), 1)
    found = stability_map(
        system, {"conversion": conversions, "prey_birth": np.linspace(0.04, _TOP_BIRTH, points)}, method
    )
    shares = found["conversion"] / (found["conversion"] + system.starvation)
    return pd.DataFrame({_SHARE: shares, _BIRTH: found["prey_birth"], "outcome": found["outcome"]})


def _pair_maps(lab: Lab) -> Exhibit:
    mixings = (0, 0.25, 1)
    case = {"method": "pair_matsuoka", "points": lab.effort(16, 60), "top_share": 0.75}  # where b = 1
    maps = lab.solve(_map, [case | {"mixing": mixing} for mixing in mixings])
    figure = new_figure(13, 4.8)
    for axes, mixing, frame in zip(figure.subplots(1, 3), mixings, maps, strict=True):
        draw_outcomes(axes, frame, STABILITY_COLOURS, f"ν = {mixing}")

    def stable_shares(top: float) -> str:
        return ", ".join(f"{(frame.loc[frame[_BIRTH] <= top, 'outcome'] == 'stable').mean():.0%}" for frame in maps)

    caption = (
        "Fig. 16: stability of coexistence in the thesis's pair approximation, δ = 1/3. The thesis says that mixing "
        "widens the stable region (§3.2). We give no verdict, because that depends on the window: from left to right, "
        f"{stable_shares(_TOP_BIRTH)} of these maps are stable, but {stable_shares(0.5)} of their part with β ≤ 0.5."
    )
    data = pd.concat(frame.assign(mixing=mixing) for mixing, frame in zip(mixings, maps, strict=True))
    return Exhibit("fig16", caption, figure, data)
