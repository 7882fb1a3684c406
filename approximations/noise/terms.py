"""The noise that events make, and the covariance that it builds up along a time course."""

import itertools
from typing import Any

import numpy as np
from scipy.integrate import LSODA

from ...systems.memory import TooLargeError
from ..metapopulation.kinetics import Kinetics
from ..metapopulation.ode import PlaceEquations
from ..results import SolverError
from ..solvers.budget import check_budget
from .reduced import Product

_MOST_FOLLOWED = 60  # counts, each with its covariance with every other


def diffusion_at(kinetics: Kinetics, counts: np.ndarray, time: float) -> Product:
    """Return what multiplies vectors by B = Σ rate × jump jumpᵀ. A move takes from one end what it gives the other."""
    rules, links, changes = kinetics.rules, kinetics.links, kinetics.rules.net_changes
    fluxes, moves = kinetics.fluxes(counts, time), []
    local = np.einsum("ep,es,et->pst", fluxes, changes, changes)
    for rule, flux in zip(rules.events, fluxes, strict=True):
        if rule.settles and flux.any():
            chance = np.broadcast_to(rule.settles.at(rules.inputs_at(counts, kinetics.places, time)), len(counts))
            leaving = np.divide(flux, links.over_targets(chance), out=np.zeros(len(flux)), where=flux > 0)
            state = rule.before[0]
            local[:, state, state] += flux + chance * links.from_sources(leaving)
            moves.append((state, leaving, chance))

    def product(vectors: np.ndarray) -> np.ndarray:
        shaped = vectors.reshape(*vectors.shape[:-1], *counts.shape)
        result = np.einsum("pst,...pt->...ps", local, shaped)
        for state, leaving, chance in moves:
            own = shaped[..., state]
            result[..., state] -= leaving * links.over_targets(chance * own) + chance * links.from_sources(
                leaving * own
            )
        return result.reshape(vectors.shape)

    return product


def covariance_course(
    equations: PlaceEquations, start: np.ndarray, columns: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """Return the covariance of the columns at each time, from dC/dt = J C + C Jᵀ + B beside the counts themselves."""
    kinetics, forcing, origin = equations.kinetics, equations.forcing, equations.start_time
    basis = _directions(kinetics, start, columns)
    size, upper = len(basis), np.triu_indices(len(basis))

    def covariance_in(values: np.ndarray) -> np.ndarray:
        covariance = np.empty((size, size))
        covariance[upper] = covariance.T[upper] = values[size:]
        return covariance

    def slope(time: float, values: np.ndarray) -> np.ndarray:
        check_budget()
        counts = np.maximum(values[:size] @ basis, 0).reshape(kinetics.shape)
        drifted = basis @ kinetics.jacobian(counts, time).times(basis).T @ covariance_in(values)
        growth = drifted + drifted.T + diffusion_at(kinetics, counts, time)(basis) @ basis.T
        return np.append(basis @ kinetics.change(counts, time).ravel(), growth[upper])

    equations.carry(start, times[-1:])  # which says why, if the counts explode or a rate turns negative
    values = np.append(basis @ start, _first_covariance(kinetics, start, basis)[upper])
    found, seen = np.tile(values, (len(times), 1)), columns @ basis.T
    # Counts keep their relative accuracy through a trough; a covariance may pass through 0.
    least = (np.abs(values[:size]).max() or 1) * np.where(np.arange(len(values)) < size, 1e-30, 1e-13)
    times = origin + times
    for begin, end in itertools.pairwise(
        np.unique([origin, *(forcing.jumps(origin, times[-1]) if forcing else []), times[-1]])
    ):
        options: dict[str, Any] = {
            "rtol": 1e-10,
            "atol": least,
            "first_step": min(1e-9 / equations.pace, end - begin),
            "max_step": forcing.longest_step if forcing else np.inf,
        }
        solver = LSODA(slope, begin, values, end, **options)
        while solver.status == "running":
            if solver.step() or not np.isfinite(solver.y).all():
                raise SolverError(f"linear_noise: the integration of the covariance failed after t = {solver.t:.6g}.")
            if (passed := (times > solver.t_old) & (times <= solver.t)).any():
                found[passed] = solver.dense_output()(times[passed]).T
        values = solver.y
    return np.array([seen @ covariance_in(row) @ seen.T for row in found])


def _directions(kinetics: Kinetics, start: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the totals of the states if all places are and stay alike, and otherwise every count."""
    (count, states), places = kinetics.shape, kinetics.places
    by_place = [kinetics.sizes, places.areas, *places.layers.values(), *start.reshape(count, states).T]
    by_place += [places.links.leaving, places.links.from_sources(np.ones(count))]
    by_place += list(columns.reshape(-1, count, states).transpose(0, 2, 1).reshape(-1, count))
    if all(np.allclose(values, values[0], rtol=1e-10, atol=0) for values in by_place):
        return np.tile(np.eye(states), count) / np.sqrt(count)
    if len(start) > _MOST_FOLLOWED:
        raise TooLargeError(
            f"linear_noise follows the covariance in time for up to {_MOST_FOLLOWED} counts, or for any number of "
            f"places that are alike and start alike; these have {len(start):,}. Use covariance() at the equilibrium, "
            "or fewer places."
        )
    return np.eye(len(start))


def _first_covariance(kinetics: Kinetics, start: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """With `one_per_patch`, fixed numbers of each state are dealt to the places at random. Other starts are known."""
    chances = start.reshape(kinetics.shape)
    dealt = (chances.max(axis=1) < 1) & kinetics.rules.one_per_patch
    if (count := np.count_nonzero(dealt)) < 2:
        return np.zeros((len(basis),) * 2)
    shares, weights = chances[dealt].mean(axis=0), basis.reshape(-1, *kinetics.shape)[:, dealt]
    weights = weights - weights.mean(axis=1, keepdims=True)
    within = np.diag(shares) - np.outer(shares, shares)
    return np.einsum("aps,bps->ab", weights @ within, weights) * count / (count - 1)
