"""A site with its neighbours: their joint distribution of greatest entropy, and the drift and noise of their events.

X is a site's vector of indicators without the first state, so it has m entries. `near[d]` is the covariance of X at
two sites of the star that are the d-th distance apart.
"""

import dataclasses
import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...systems.errors import InputError
from ...systems.lattice.evaluation import evaluate
from ...systems.lattice.expressions import Input
from ...systems.lattice.geometry import OFFSETS, squared_lengths
from ...systems.lattice.rules import NO_PARTNER, RuleTable
from ...systems.lattice.system import LatticeSystem
from ..surroundings.rates import checked_rates

MAX_CONFIGURATIONS = 20_000
_MATCHED = 1e-11


class Linearised(NamedTuple):
    """dρ/dt, and the m × m blocks of W and B summed by distance, from distance 0 up."""

    drift: np.ndarray
    response: np.ndarray
    noise: np.ndarray


def require_small_star(system: LatticeSystem) -> None:
    """Raise `InputError` if the star has too many configurations to enumerate."""
    if (count := len(system.states) ** (system.degree + 1)) > MAX_CONFIGURATIONS:
        raise InputError(
            f"correlation: a site and its {system.degree} neighbours in {len(system.states)} states make {count:,} "
            f'configurations, too many to enumerate (the limit is {MAX_CONFIGURATIONS:,}). Use "pair".'
        )


class Star:
    """The star of a system in which only the given states occur.

    Configurations that the lattice's symmetry makes equally likely are merged, and so are its pairs of sites.

    Attributes:
        offsets: For each distance in the star, from 0 up, the offsets that are so far.
    """

    def __init__(
        self, system: LatticeSystem, rules: RuleTable, states: tuple[int, ...], layers: Mapping[str, float]
    ) -> None:
        sites = np.array([np.zeros_like(OFFSETS[system.lattice][0]), *OFFSETS[system.lattice]])
        self.size = len(states) - 1
        apart = sites[:, None] - sites
        lengths = squared_lengths(system.lattice, apart)
        distances, self._distance = _numbered(lengths[..., None])
        self.offsets = [np.unique(apart[self._distance == d], axis=0) for d in range(len(distances))]
        ring = np.broadcast_to(lengths[0][:, None], lengths.shape)
        kinds, self._kind = _numbered(np.stack([ring, ring.T, lengths], axis=-1))  # of ordered pairs of sites
        self._by_distance = np.eye(len(distances))[self._distance]

        configurations = np.array(list(itertools.product(states, repeat=len(sites))))
        x = (configurations[..., None] == np.array(states[1:])).astype(float)
        features, self._feature_targets = self._features_of(x, kinds)
        self._features, group, self._repeats = np.unique(features, axis=0, return_inverse=True, return_counts=True)
        group = group.reshape(-1)  # NumPy 2.0.0 gives it a second axis
        average = sparse.csr_array((1 / self._repeats[group], (group, np.arange(len(x)))))

        masks = np.eye(len(kinds))[self._kind]
        masks /= masks.sum(axis=(0, 1))

        def tallies(rates: np.ndarray, mixing: float) -> np.ndarray:
            table = dataclasses.replace(rules, rates=rates, mixing=mixing)
            drift, noise = _drift_and_noise(system, table, configurations, states[1:], self._distance)
            parts = drift, np.einsum("ijk,cia,cjb->ckab", masks, drift, x, optimize=True), noise
            return np.hstack([average @ part.reshape(len(x), -1) for part in parts])

        shapes = [(len(sites), self.size), (len(kinds), self.size, self.size), (len(distances), self.size, self.size)]
        self._layout = np.cumsum([np.prod(shape) for shape in shapes])[:-1], shapes
        # Tallies are linear in the rates, so each rate that varies has its own, for a rate of 1.
        self._tallies, self._varying = tallies(np.nan_to_num(rules.rates), rules.mixing), []
        for form in rules.forms:
            for constants in np.unique(form.constants, axis=0):
                unit = np.zeros(rules.rates.shape)
                unit[form.rows[(form.constants == constants).all(axis=1)], form.column] = 1
                if (tally := tallies(unit, 0)).any():
                    self._varying.append((form.program, constants, rules.transitions[form.column].name, tally))
        self._overall = [Input("overall", system.states[state]) for state in states]
        self._inputs = {one: layers[one.name] if one.kind == "layer" else 0.0 for one in rules.inputs}
        self._weights = np.zeros(self._features.shape[1])

    def linearise(self, densities: np.ndarray, near: np.ndarray) -> Linearised | None:
        """Regress the drift on the star's indicators. Return None if no distribution has these moments."""
        covariance = np.concatenate([[np.diag(densities) - np.outer(densities, densities)], near])
        chances = self._distribution(covariance + np.outer(densities, densities))
        if chances is None:
            return None
        cuts, shapes = self._layout
        drift, drift_by_x, noise = map(np.reshape, np.split(self._expected(chances, densities), cuts), shapes)
        sites, m = len(drift), self.size
        joint = (drift_by_x[self._kind] - drift[:, None, :, None] * densities).transpose(0, 2, 1, 3)
        among = covariance[self._distance].transpose(0, 2, 1, 3).reshape(sites * m, -1)
        response = np.linalg.solve(among, joint.reshape(sites * m, -1).T).T.reshape(sites, m, sites, m)
        return Linearised(drift.sum(axis=0), np.einsum("ijd,iajb->dab", self._by_distance, response), noise)

    def _expected(self, chances: np.ndarray, densities: np.ndarray) -> np.ndarray:
        """The whole lattice's densities do not fluctuate, so rates that read them are numbers at each moment."""
        expected = chances @ self._tallies
        if self._varying:
            inputs = self._inputs | dict(zip(self._overall, [1 - densities.sum(), *densities], strict=True))
            for program, constants, name, tally in self._varying:
                expected += checked_rates(name, evaluate(program, constants, inputs)) * (chances @ tally)
        return expected

    def _features_of(self, x: np.ndarray, kinds: np.ndarray) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
        """Return the moments to match in each configuration, and where each one's target is: (distance, a, b)."""
        features, targets = [], []
        for kind, (first, second, length) in enumerate(kinds):
            if first > second:
                continue
            i, j = np.nonzero(self._kind == kind)
            moments = np.einsum("cpa,cpb->cab", x[:, i], x[:, j]) / len(i)
            for a, b in itertools.product(range(self.size), repeat=2):
                if (a == b) if not length else (a <= b or first != second):
                    features.append(moments[:, a, b])
                    targets.append((self._distance[i[0], j[0]], a, b))
        return np.column_stack(features), tuple(np.array(targets).T)

    def _distribution(self, moments: np.ndarray) -> np.ndarray | None:
        """Newton's method on the convex dual, from the last solution and then, if need be, from nothing."""
        target = moments[self._feature_targets]
        if not (target > 0).all():
            return None
        centred = self._features - target
        for weights in (self._weights, np.zeros(len(target))):
            chances, dual = self._tilted(centred, weights)
            for _ in range(60):
                gap = chances @ centred
                if (error := np.abs(gap / target).max()) < _MATCHED:
                    self._weights = weights
                    return chances
                curvature = (centred.T * chances) @ centred - np.outer(gap, gap)
                try:
                    step = -np.linalg.solve(curvature, gap)
                except np.linalg.LinAlgError:
                    break
                step *= min(1, 20 / np.abs(step).max())
                while (trial := self._tilted(centred, weights + step))[1] > dual and error > 1e-4 < np.abs(step).max():
                    step /= 3
                weights, (chances, dual) = weights + step, trial
                if not dual > -1e-6:  # the dual bounds the entropy, which no distribution has below 0
                    break
        return None

    def _tilted(self, centred: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, float]:
        exponents = centred @ weights
        top = exponents.max()
        chances = self._repeats * np.exp(exponents - top)
        total = chances.sum()
        return chances / total, top + np.log(total)


def _numbered(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct keys along the last axis, in order, and the number of each."""
    distinct, numbers = np.unique(keys.reshape(-1, keys.shape[-1]), axis=0, return_inverse=True)
    return distinct, numbers.reshape(keys.shape[:-1])


def _drift_and_noise(
    system: LatticeSystem, rules: RuleTable, configurations: np.ndarray, counted: tuple[int, ...], distance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return D by (configuration, site, a), and B by (configuration, distance, a, b), from the centre's events."""
    states, (count, sites) = len(system.states), configurations.shape
    indicator = np.eye(states)[:, list(counted)]
    row_of = {tuple(row): index for index, row in enumerate(rules.counts[:, :states].tolist())}
    neighbours = (configurations[:, 1:, None] == np.arange(states)).sum(axis=1)
    rates = rules.rates[[row_of[tuple(row)] for row in neighbours.tolist()]]
    events = [(*transition[1:], rate) for transition, rate in zip(rules.transitions, rates.T, strict=True)]
    events += [(a, b, b, a, rules.mixing / 2) for a, b in itertools.permutations(range(states), 2)]
    drift = np.zeros((count, sites, len(counted)))
    noise = np.zeros((count, distance.max() + 1, len(counted), len(counted)))
    for centre, partner, new_centre, new_partner, rate in events:
        here = indicator[new_centre] - indicator[centre]
        for site in [0] if partner == NO_PARTNER else range(1, sites):
            there = (indicator[new_partner] - indicator[partner]) * (site > 0)
            happens = rate * (configurations[:, 0] == centre) * ((configurations[:, site] == partner) | (site == 0))
            drift[:, 0] += np.outer(happens, here)
            drift[:, site] += np.outer(happens, there)
            noise[:, 0] += happens[:, None, None] * (np.outer(here, here) + np.outer(there, there))
            noise[:, distance[0, site]] += happens[:, None, None] * (np.outer(here, there) + np.outer(there, here))
    return drift, noise
