"""The speed at which a life cycle spreads (Neubert and Caswell 2000), and whether its front's tip sets that speed."""

import functools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from ...systems.dispersal import Kernel
from ...systems.errors import InputError, warn
from ...systems.life_cycle.rules import DIES, Dispersal
from ..solvers.waves import least_speed
from .axis import Jumps, Steps, steps_of_links
from .derivative import Term
from .flow import LifeCycleFlow
from .rarity import Leading, Rarity
from .wave import measured_speed

_DENSITIES = 10.0 ** np.arange(-9, 9.01, 0.05)  # at which individuals might do better than when rare
_MIXTURES = 12
_BETTER = 5e-4  # a smaller gain hardly changes the speed, and may be the rounding of 1 − exp(−x)
_AGREED = 3e-3  # a measured speed this close to the linear one is no other


class Spread:
    """A straight front in unbroken habitat, ahead of which the other states are at their equilibrium.

    Args:
        flow: The equations.
        named: The states that spread, as for `Rarity`.
        dimensions: 1 or 2 for kernels as they are; None for the cells of the equations, or a line if there are none.
    """

    def __init__(self, flow: LifeCycleFlow, named: Sequence[str], dimensions: int | None) -> None:
        _require_a_speed(flow, dimensions)
        places, rules = flow.given.places, flow.rules
        self._cells = places if dimensions is None and places.cell_sides and len(places) > 1 else None
        axes = dimensions or (len(places.shape) if self._cells else 1)
        kernels = {event.dispersal for event in rules.events if isinstance(event.dispersal, Kernel)}
        self._ways: dict[Dispersal, Jumps | Steps] = {one: Jumps(one, axes, self._cells) for one in kernels}
        self._is_signed, link_weight = axes == 1 and any(one.is_signed for one in kernels), 0.0
        if rules.uses_links:
            if self._cells is None:
                raise InputError(
                    "Links have a length only among cells. Give size or a map, and leave dimensions out; or give "
                    "dispersal as distances."
                )
            links, link_weight = steps_of_links(flow)
            self._ways["links"] = links
            self._is_signed |= not np.allclose(links.weights, links.weights[::-1])
        self._rarity = Rarity(flow.in_one_place(link_weight), named)
        self._terms = [(term, self._size(term)) for term in self._rarity.derivative.terms]
        self._core = self._fastest_growing()
        self._scale = max((way.scale for way in self._ways.values()), default=1.0)

    def speed(self) -> float:
        """Return the linear speed, or with an Allee effect the measured one."""
        linear = self._linear[0] if self._grows else None
        if (better := self._better_than_when_rare()) is None:
            return self._require_growth(linear)
        for event in self._rarity.flow.rules.events:
            self._require_a_thin_tail(event.name, event.dispersal)
        spacing = self._cells.cell_sides[-1] if self._cells and self._cells.cell_sides else None
        directions = (1, -1) if self._is_signed else (1,)
        speed = max(measured_speed(self._rarity, self._ways, spacing, direction) for direction in directions)
        found = f"There is an Allee effect: at a density of {better:.3g}, individuals do better than when rare"
        if self._rarity.residents.any():
            found = "Behind the front, individuals may do better than at its tip, as when they thin out a competitor"
        if linear is not None and speed < linear + _AGREED * abs(linear):
            warn(f"{found}. So the linear speed might have been wrong, but the solved wave is no faster.")
            return linear
        if speed < -_AGREED * self._scale:
            raise InputError(f"{found}. But the population cannot spread: its front retreats.")
        wrong = "there is no linear speed" if linear is None else f"the linear speed, {linear:.4g}, is wrong"
        warn(f"{found}. So {wrong}, and this speed is measured on the solved wave, to about three digits.")
        return speed if linear is not None or speed > 1e-6 * self._scale else 0.0

    def by_event(self) -> pd.DataFrame:
        """Return how the linear speed depends on each event."""
        speed, steepness = self._linear if self._grows else (None, 0.0)
        if self._better_than_when_rare() is not None and self.speed() != speed:
            raise InputError(
                "An Allee effect pushes this wave from behind, so the matrix at low density does not set its speed. "
                "Compare speed() at two values of a parameter."
            )
        if not (speed := self._require_growth(speed)):
            raise InputError("Nobody who can breed disperses, so the speed is 0 and depends on no event.")
        rarity, core = self._rarity, self._core
        log_shift, potential, matrix = self._matrix(steepness)
        leading = Leading.of(matrix)
        with np.errstate(divide="ignore"):
            log_worth = np.full((len(core),) * 2, -np.inf)  # of a unit more in each entry, to ln λ(s)
            log_worth[np.ix_(core, core)] = np.log(leading.sensitivities / leading.value) - log_shift + potential

        def worth(term: Term, after: int) -> float:
            return math.exp(min(log_worth[after, term.state] + self._log_moment(term, steepness), 700))

        rules, rows = rarity.flow.rules, []
        for event, value in zip(rules.events, rarity.values(), strict=False):
            terms = [(term, size) for term, size in self._terms if term.event is event and size]
            shares = [size * worth(term, event.after) for term, size in terms]
            further = sum(
                one * self._moment_slope(term, steepness) for one, (term, _) in zip(shares, terms, strict=True)
            )
            # With one_per_patch, who takes this transition more often does the usual thing less often.
            own, usual = Term(event, "count", event.before, np.ones(1)), rules.rest[event.before]
            gain = worth(own, event.after) - (0 if usual == DIES else worth(own, usual))
            if value and rarity.rare[event.before]:
                sensitivity, elasticity = gain, value * gain
            else:  # raising it from 0 could join other states to those that grow
                sensitivity, elasticity = gain if core[event.before] and core[event.after] else math.nan, sum(shares)
            per_speed = abs(steepness) * speed
            rows.append((value, sum(shares), sensitivity / abs(steepness), elasticity / per_speed, further / speed))
        columns = ["value", "share", "sensitivity", "elasticity", "distance_elasticity"]
        return pd.DataFrame(rows, pd.Index([event.name for event in rules.events], name="event"), columns)

    @functools.cached_property
    def _grows(self) -> bool:
        return self._rarity.growth_factor() > 1 + 1e-12

    def _require_growth(self, speed: float | None) -> float:
        if speed is None:
            raise InputError(
                f"The population does not grow when rare: its growth factor is {self._rarity.growth_factor():.6g}. So "
                "it does not spread, and has no speed."
            )
        return speed

    def _require_a_thin_tail(self, event: str, dispersal: Dispersal) -> None:
        if isinstance(dispersal, Kernel) and not dispersal.steepest:
            raise InputError(
                f"Event {event!r}: the tail of its dispersal is fatter than exponential, so the front accelerates and "
                "has no constant speed. Follow it with fronts(times), or give measured distances, which have a longest."
            )

    @functools.cached_property
    def _linear(self) -> tuple[float, float]:
        """The linear speed, and the steepness of its tip, which is negative if the faster front goes to the left."""
        terms = [term for term, size in self._terms if size and self._core[term.state] and self._core[term.event.after]]
        ways = {way for term in terms for way in self._ways_of(term)}
        if not ways:
            return 0.0, 0.0
        for term in terms:
            self._require_a_thin_tail(term.event.name, term.event.dispersal)
        kernels = [one for way, one in self._ways.items() if way in ways and isinstance(one, Jumps)]

        def towards(direction: int) -> tuple[float, float]:
            speed, steepness = least_speed(lambda s: self._log_growth(direction * s), self._scale, math.inf)
            for one in kernels:
                one.require_known_tail(direction * steepness)
            return speed, direction * steepness

        return max(map(towards, (1, -1) if self._is_signed else (1,)))

    def _fastest_growing(self) -> np.ndarray:
        """Return the states that give rise to each other and grow. Those that they only feed follow at their pace."""
        rarity = self._rarity
        count, groups = connected_components(rarity.matrix > 0, connection="strong")
        growth = [np.abs(np.linalg.eigvals(rarity.matrix[np.ix_(*[groups == one] * 2)])).max() for one in range(count)]
        if np.count_nonzero(np.array(growth) > 1 + 1e-12) > 1:
            raise InputError(
                "Several groups of states grow when rare, each with a speed of its own. Name the state that spreads."
            )
        core = np.zeros(len(rarity.rare), dtype=bool)
        core[rarity.rare] = groups == np.argmax(growth)
        return core

    def _size(self, term: Term) -> float:
        ground = self._rarity.generation.ground
        return (term.slope * (ground.linked.forward(ground.sizes) if term.kind == "linked" else 1)).item()

    def _ways_of(self, term: Term) -> list[Dispersal]:
        return [way for way in (term.event.dispersal, "links" if term.kind == "linked" else None) if way]

    def _log_moment(self, term: Term, steepness: float) -> float:
        return sum(self._ways[way].log_moment(steepness) for way in self._ways_of(term))

    def _moment_slope(self, term: Term, steepness: float) -> float:
        ahead, behind = (self._log_moment(term, steepness * (1 + step)) for step in (1e-6, -1e-6))
        return (ahead - behind) / (2e-6 * abs(steepness))

    def _log_growth(self, steepness: float) -> float:
        log_shift, _, matrix = self._matrix(steepness)
        return log_shift + math.log(np.abs(np.linalg.eigvals(matrix)).max())

    def _matrix(self, steepness: float) -> tuple[float, np.ndarray, np.ndarray]:
        """Return the matrix of a tip of this steepness, scaled so that it cannot overflow.

        Each entry is the true one times exp(potential − shift), which multiplies the eigenvalues by exp(−shift).
        """
        core, logs = self._core, np.full((len(self._core),) * 2, -np.inf)
        sizes: dict[tuple[int, int, tuple[Dispersal, ...]], float] = {}
        for term, size in self._terms:  # the terms of a rate that falls with a density may be negative on their own
            key = term.event.after, term.state, tuple(self._ways_of(term))
            sizes[key] = sizes.get(key, 0) + size * (core[term.event.after] and core[term.state])
        moments = {way: self._ways[way].log_moment(steepness) for key in sizes if sizes[key] > 0 for way in key[2]}
        for (after, state, ways), size in sizes.items():
            if size > 0:
                logs[after, state] = np.logaddexp(
                    logs[after, state], math.log(size) + sum(map(moments.__getitem__, ways))
                )
        logs = logs[np.ix_(core, core)]
        log_shift, potential = _balancing(logs) if logs.max() > 30 else (0.0, np.zeros(logs.shape))
        return log_shift, potential, np.exp(logs - log_shift + potential)

    def _better_than_when_rare(self) -> float | None:
        """Return a density at which individuals add more to the front than when rare, if there is one.

        Offspring count by their reproductive value at the tip. If no density gives more of that for each parent, the
        linear speed cannot be passed. So juveniles that crowding merely keeps from maturing are no Allee effect.
        """
        rarity, generation, core = self._rarity, self._rarity.generation, self._core
        steepness = self._linear[1] if self._grows else 0.0
        _, potential, matrix = self._matrix(steepness)
        log_values = np.full(len(core), -np.inf if self._grows else 0.0)
        if self._grows:
            with np.errstate(divide="ignore"):
                log_values[core] = np.log(Leading.of(matrix).left) + potential[:, 0]
        log_worths = np.array(
            [
                log_values[one.after] + (self._ways[one.dispersal].log_moment(steepness) if one.dispersal else 0)
                if rarity.rare[one.after] and log_values[one.after] > -np.inf
                else -np.inf
                for one in generation.events
            ]
        )
        worths = dict(zip(map(id, generation.events), np.exp(log_worths - log_worths.max()), strict=True))
        densities = self._trial_densities()
        with np.errstate(all="ignore"):
            values = generation.values(densities)
            actual = sum(
                worths[id(one)] * np.where(densities[one.before] > 0, densities[one.before] * value, 0)
                for one, value in zip(generation.events, values, strict=True)
                if worths[id(one)]
            )
            linear = sum(worths[id(term.event)] * size * densities[term.state] for term, size in self._terms)
            totals = densities[rarity.rare].sum(axis=0)
            is_better = np.isfinite(actual) & (actual > linear * (1 + _BETTER) + 1e-14 * densities.sum(axis=0))
            gains = np.where(is_better, (actual - linear) / totals, 0)
        return float(totals.flat[np.argmax(gains >= gains.max() * 0.99)]) if gains.any() else None

    def _trial_densities(self) -> np.ndarray:
        """Return densities by state, case and place: many mixtures of the rare, among all, some or no residents."""
        rarity, rng = self._rarity, np.random.default_rng(0)  # the same mixtures every time
        count, residents = len(rarity.names), rarity.residents[:, 0]
        mixtures = np.vstack([np.eye(count), np.ones(count) / count, rng.dirichlet(np.full(count, 0.5), _MIXTURES)])
        rare = np.zeros((len(mixtures) * len(_DENSITIES), len(residents)))
        rare[:, rarity.rare] = (mixtures[:, None] * _DENSITIES[:, None]).reshape(-1, count)
        if rarity.flow.rules.one_per_patch:
            rare = rare[rare.sum(axis=1) <= 1 + 1e-9]
            return (rare + np.outer(np.maximum(1 - rare.sum(axis=1), 0), residents)).T[..., None]
        shares = (1, 0.5, 0.1, 1e-3) if residents.any() else (1,)
        return np.vstack([rare + share * residents for share in shares]).T[..., None]


def _require_a_speed(flow: LifeCycleFlow, dimensions: int | None) -> None:
    if dimensions not in (None, 1, 2):
        raise InputError(f"dimensions must be 1 or 2, or None for the equations' own cells; got {dimensions!r}.")
    for one in flow.whole.ground.uneven_inputs(flow.rules)[:1]:
        way_out = f"layers={{{one.name!r}: value}}" if one.name else "one area"
        raise InputError(
            f"{one} varies from place to place, so there is no one speed. Give {way_out} for the speed on such ground, "
            "or follow the spread with fronts(times)."
        )
    for one in (one for one in flow.rules.inputs if one.kind == "overall"):
        raise InputError(f"{one} acts at any distance at once, so there is no constant speed. Use fronts(times).")


def _balancing(logs: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the greatest mean of a cycle of entries, and a similarity after which no entry exceeds that (Karp)."""
    paths = [np.zeros(len(logs))]
    for _ in logs:
        paths.append((logs + paths[-1]).max(axis=1))
    lengths = np.arange(len(logs))[:, None]
    mean = float(((paths[-1] - np.array(paths[:-1])) / (len(logs) - lengths)).min(axis=0).max())
    heights = (np.array(paths[:-1]) - mean * lengths).max(axis=0)
    return mean, heights - heights[:, None]
