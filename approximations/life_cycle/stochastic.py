"""The long-run growth of a large population at low density, through good and bad years."""

import math
from typing import NamedTuple

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.expressions import Input
from ...systems.places.here import PlaceInput
from ..solvers.budget import check_budget
from ..surroundings.noise import normal_rule
from .generation import ENTRIES_AT_ONCE, VANISHING
from .rarity import Rarity

_MOST_REPLICATES, _FEWEST_REPLICATES = 400, 8


class GrowthRate(NamedTuple):
    """How much the logarithm of a population grows in a generation, in the long run.

    Attributes:
        value: That growth. A population persists if it is above 0.
        se: Its standard error; 0 where it was worked out without random numbers.
    """

    value: float
    se: float


def growth_rate(rarity: Rarity, generations: int, seed: int) -> GrowthRate:
    """Return it exactly where nothing varies, or one state meets one noise; otherwise from simulated years."""
    flow = rarity.flow
    noises: list[Input] = [PlaceInput("noise", name) for name in flow.rules.noises]
    if flow.forcing is None and not noises:
        return GrowthRate(math.log(factor) if (factor := rarity.growth_factor()) else -math.inf, 0.0)
    _require_steady_residents(rarity, noises)
    is_one_number = len(rarity.names) == len(noises) == rarity.generation.shape[1] == 1 and flow.forcing is None
    if is_one_number and (value := _by_quadrature(rarity, noises[0])) is not None:
        return GrowthRate(value, 0.0)
    return _by_simulation(rarity, noises, generations, np.random.default_rng(seed))


def _require_steady_residents(rarity: Rarity, noises: list[Input]) -> None:
    generation, residents, rng = rarity.generation, rarity.residents, np.random.default_rng(0)
    for time in range(20 * residents.any()):
        with np.errstate(all="ignore"):
            values = generation.values(residents, time, {one: rng.normal(0, 2, 1) for one in noises})
            if not np.allclose(generation.step(residents, time, values), residents, rtol=1e-8, atol=0):
                raise InputError(
                    f"The states beside {' and '.join(rarity.names)} vary from year to year themselves, so they have "
                    "no equilibrium to invade. Simulate the model from a small start."
                )


def _by_quadrature(rarity: Rarity, noise: Input) -> float | None:
    """Return the mean logarithm of the year's growth factor; None if some rare year has none."""

    def logs(years: np.ndarray) -> np.ndarray:
        terms = rarity.derivative_at(0.0, {noise: years[:, None]}).terms
        with np.errstate(all="ignore"):
            return np.log(sum((term.slope * _reach(rarity, term.kind) for term in terms), np.zeros((len(years), 1))))

    if not np.isfinite(logs(np.linspace(-12, 12, 2401))).all():
        return None
    years, weights = normal_rule(logs)
    common = {noise: years[np.abs(years) < 5, None]}
    densities = rarity.residents + VANISHING * rarity.rare[:, None]
    rarity.generation.require_sound(np.repeat(densities[:, None], len(common[noise]), axis=1), 0.0, common)
    return float(weights @ logs(years)[:, 0])


def _reach(rarity: Rarity, kind: str) -> np.ndarray | float:
    ground = rarity.generation.ground
    return ground.linked.forward(ground.sizes) if kind == "linked" else 1.0


def _by_simulation(rarity: Rarity, noises: list[Input], generations: int, rng: np.random.Generator) -> GrowthRate:
    """Project several independent populations, after a fifth as many generations in which they forget their start."""
    flow, generation, (states, places) = rarity.flow, rarity.generation, rarity.generation.shape
    count = int(np.clip(ENTRIES_AT_ONCE // (states * places), _FEWEST_REPLICATES, _MOST_REPLICATES)) if noises else 1
    if flow.forcing is not None and flow.forcing.period:
        generations = round(flow.forcing.period) * math.ceil(generations / flow.forcing.period)
    shifts = np.ones((states, count, places)) * rarity.rare[:, None, None]
    densities, logs, first = rarity.residents[:, None] + VANISHING * shifts, np.zeros(count), generations // 5
    for number in range(first + generations):
        check_budget()
        time, noise = flow.start_time + number, {one: rng.standard_normal((count, 1)) for one in noises}
        generation.require_sound(densities, time, noise)
        shifts = rarity.derivative_at(time, noise).applied(shifts)
        if not (totals := shifts.sum(axis=0) @ generation.ground.sizes).all():
            return GrowthRate(-math.inf, 0.0)
        shifts /= totals[:, None]
        logs += np.log(totals) * (number >= first)
    rates = logs / generations
    return GrowthRate(float(rates.mean()), float(rates.std(ddof=1) / math.sqrt(count)) if noises else 0.0)
