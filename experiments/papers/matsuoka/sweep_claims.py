"""What the thesis says of the stationary values. A point that several panels share counts once."""

import math

import numpy as np
import pandas as pd

from ..findings import Claim
from ..judging import agrees, always, closer, exceeds, mostly
from .points import Sweep

_SPECIES = {"prey": "prey", "predator": "predators"}


def ring_claim(ring: Sweep) -> Claim:
    """Judge pairs against the mean field for the contact process."""
    wins = _contest(_points(ring, "pair"), _points(ring, "mean_field"), "occupied")
    return Claim(
        "On the ring, pairs are closer than the mean field at every δ", _score(wins), always(wins), "§2.3, Fig. 2"
    )


def sweep_claims(mixed: Sweep) -> list[Claim]:
    """Judge the approximations for predators and prey."""
    field, pair, derived = (_points(mixed, method) for method in ("mean_field", "pair_matsuoka", "gamma_n"))
    by_mixing = mixed.simulated.loc[mixed.simulated["varied"] == "mixing"].set_index("value")["point"]
    still, usual = by_mixing[0], by_mixing[1]
    wins = _contest(derived, field, "prey")
    return [
        *(_pairs_are_closer(pair, field, column, usual) for column in _SPECIES),
        *(_mixing_helps(pair.loc[still], pair.loc[usual], column) for column in _SPECIES),
        *_fitted_claims(_points(mixed, "gamma_m").loc[usual], field.loc[usual]),
        *_local_claims(mixed.simulated, field.loc[still], field.loc[usual]),
        Claim(
            "γ_N is closer than the mean field for the prey, at most rates",
            _score(wins),
            mostly(wins),
            "§5, Figs. 33 to 36",
        ),
    ]


def _points(sweep: Sweep, method: str) -> pd.DataFrame:
    return sweep.beside([method]).drop_duplicates("point").set_index("point").sort_index()


def _contest(first: pd.DataFrame | pd.Series, second: pd.DataFrame | pd.Series, column: str) -> np.ndarray:
    return closer(first[column], second[column], first[f"{column}_simulated"], first[f"{column}_se"])


def _score(wins: np.ndarray) -> str:
    return f"Closer at {np.sum(wins > 0)} of {len(wins)} points, further at {np.sum(wins < 0)}"


def _error(row: pd.Series, column: str) -> float:
    return float(row[column] / row[f"{column}_simulated"] - 1)


def _pairs_are_closer(pair: pd.DataFrame, field: pd.DataFrame, column: str, usual: int) -> Claim:
    # The thesis itself excepts the time averages of cycles.
    settle = (pair["behaviour"] == "equilibrium") & (field["behaviour"] == "equilibrium")
    wins = _contest(pair.loc[settle], field.loc[settle], column)
    return Claim(
        f"Where both settle, pairs are always closer than the mean field: {_SPECIES[column]}",
        f"{_score(wins)}. At the default rates {_error(pair.iloc[usual], column):+.1%} "
        f"against {_error(field.iloc[usual], column):+.1%}",
        always(wins),
        "§3.2, Figs. 17 to 23",
    )


def _mixing_helps(still: pd.Series, usual: pd.Series, column: str) -> Claim:
    before, after = _error(still, column), _error(usual, column)
    chance = math.hypot(
        *(row[column] * row[f"{column}_se"] / row[f"{column}_simulated"] ** 2 for row in (still, usual))
    )
    return Claim(
        f"Mixing makes the pair approximation more accurate: {_SPECIES[column]}",
        f"Off by {before:+.1%} at ν = 0, and {after:+.1%} at ν = 1",
        exceeds(abs(before), abs(after), chance),
        "§3.2, Fig. 23",
    )


def _fitted_claims(fitted: pd.Series, field: pd.Series) -> list[Claim]:
    exponent, isolated = float(fitted["exponent"]), float(fitted["isolated_non_prey"])
    quoted = "§3.3, after Pascual, Roy and Franc"
    return [
        Claim("γ_m = 2.75 (to within 0.05)", f"{exponent:.3f}", agrees(exponent, 2.75, 0.05), quoted),
        Claim(
            "About 23% of the sites without prey have none beside them",
            f"{isolated:.1%}",
            agrees(isolated, 0.23, 0.005, float(fitted["isolated_non_prey_se"])),
            quoted,
        ),
        Claim(
            "At the default rates γ_m is closer than the mean field for the prey, and further for the predators",
            "; ".join(
                f"{name} {_error(fitted, column):+.1%} against {_error(field, column):+.1%}"
                for column, name in _SPECIES.items()
            ),
            bool(_contest(fitted, field, "prey") > 0 > _contest(fitted, field, "predator")),
            "§3.3, Figs. 25 and 26",
        ),
    ]


def _local_claims(simulated: pd.DataFrame, still: pd.Series, usual: pd.Series) -> list[Claim]:
    mixed = simulated.loc[simulated["varied"] != "mixing"]
    gaps = (mixed["prey_near_predator"] - mixed["prey_near_empty"]).abs()
    unmixed = abs(float(still["prey_near_predator"] - still["prey_near_empty"]))
    near, formula = float(usual["prey_near_predator"]), float(usual["equation_47"])
    return [
        Claim(
            "At ν = 1, q(prey | predator) and q(prey | empty) are close whatever the other rates "
            "(under half their gap without mixing)",
            f"They differ by {gaps.min():.3f} to {gaps.max():.3f}; at ν = 0 by {unmixed:.3f}",
            exceeds(unmixed / 2, gaps.max()),
            "§4.1, Figs. 27 and 28",
        ),
        Claim(
            "The equations' q(prey | predator) = 1 − z^(1/n) clearly misses the lattice's (by over 0.01)",
            f"{formula:.3f} against {near:.3f} at the default rates",
            exceeds(abs(near - formula), 0.01, float(usual["prey_near_predator_se"])),
            "§4.1, eq. (47), Fig. 30",
        ),
    ]
