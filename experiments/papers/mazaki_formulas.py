"""Mazaki and Takeuchi's formulas as they are printed, tried against the map's own equilibrium and Jacobian."""

import math

import numpy as np
import pandas as pd

from ...approximations.stages import StageMap
from ...systems.stages import StageSystem
from .findings import Claim

_NAMES = {"flip": "flip", "neimark_sacker": "Hopf bifurcation"}


def printed_values() -> list[Claim]:
    """Try two general formulas away from the paper's own parameters, which could hide a misprint."""
    survival, adults, maturation, first, second = 0.6, 0.3, 0.2, 0.05, 0.7
    ours = StageMap(
        StageSystem(
            regulated="fecundity",
            juvenile_weight=first,
            adult_weight=second,
            juvenile_survival=survival,
            adult_survival=adults,
            maturation=maturation,
            fecundity=20,
        )
    )
    scale = math.log(ours.reproduction_number()) / (first * (1 - adults) + second * survival * maturation)
    staying = survival * (1 - maturation)
    crowding = (1 - adults) * (1 - staying) * (first * adults - second * survival * maturation) * scale
    printed = [
        ("Table 2", "The density of juveniles", (1 - survival) * scale, ours.equilibrium().densities["juveniles"]),
        ("§4.1, eq. (12)", "1 − determinant", 2 - adults - staying - crowding, ours.jury()["neimark_sacker"]),
    ]
    setting = "regulated fecundity, σ = (0.6, 0.3), γ = 0.2, φ = 20, ε = (0.05, 0.7)"
    return [
        Claim(f"{what} is {said:.4f} ({setting})", f"{found:.4f}", math.isclose(said, found), where)
        for where, what, said, found in printed
    ]


def printed_conditions(maps: pd.DataFrame) -> list[Claim]:
    """Try the conditions for stability on the part of the stability maps that the paper's diagrams cover."""
    covered = maps.loc[maps["ε₂ / ε₁"].between(1, 1000) & (maps["fecundity φ"] <= 1000)]
    conditions = [
        (14, "§4.2", "maturation", "flip"),
        (15, "§4.2", "maturation", "neimark_sacker"),
        (17, "§4.3", "survival", "flip"),
    ]
    claims = []
    for number, section, regulated, kind in conditions:
        rows = covered.loc[covered["regulated"] == regulated]
        said = printed_stability(StageSystem(), rows["fecundity φ"].to_numpy(), rows["ε₂ / ε₁"].to_numpy())[number]
        wrong = np.count_nonzero(said != (rows[kind] > 0))
        claims.append(
            Claim(
                f"Regulated {regulated}: ({number}) says where there is no {_NAMES[kind]}",
                f"As printed, it contradicts the Jacobian at {wrong} of {len(rows)} points, with the paper's σ and γ",
                wrong == 0,
                f"{section}, eq. ({number})",
            )
        )
    return claims


def printed_stability(system: StageSystem, phi: np.ndarray, ratio: np.ndarray) -> dict[int, np.ndarray]:
    """Return where (14), (15) and (17) are met, in logarithms, for fecundity φ and weights ε = (1, ratio)."""
    s1, s2, gamma = system.juvenile_survival, system.adult_survival, system.maturation
    surplus = phi - 1 + s2
    shared = (ratio * (1 - s1) + surplus) / ((1 - s1) * (1 - s2) * surplus)
    flip = 2 * (s2**2 - 1 + (s1 + s2) * phi) * shared / (ratio * (1 + s1) - (1 + s1 + phi))
    hopf = (1 + s2**2 + s2 * (phi - 2) + (s1 - 2) * phi) * shared / (ratio * s1 - (s1 + phi))
    maturing = np.log(gamma * s1 * surplus / ((1 - s1) * (1 - s2)))
    renewal = 1 - s2 + gamma * surplus
    above = -2 * (1 - s2**2 + gamma * (s2**2 - 1 + s2 * phi)) * (gamma * ratio + renewal)
    below = (1 - s1) * renewal * (gamma * (1 + s2 + phi) - 1 - s2 - gamma * ratio)
    return {14: maturing < flip, 15: maturing < hopf, 17: np.log(s1 * renewal / (1 - s2)) < above / below}
