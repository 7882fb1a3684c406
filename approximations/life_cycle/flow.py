"""The map as the solvers of equilibria and bifurcations take it: its kinds are the states."""

import copy
import functools
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from ...systems.errors import InputError
from ...systems.life_cycle.rules import LifeCycleRules, rules_of
from ...systems.life_cycle.system import LifeCycleSystemT
from ...systems.places.system import SystemInPlaces
from ..base import Carried
from ..metapopulation.given import Given
from ..metapopulation.solving.totals import with_totals
from ..results import Attractor, Equilibrium, SolverError
from ..solvers.orbits import LONGEST_PERIOD
from ..solvers.roots import NEUTRAL, distinct_points
from ..solvers.seasonal import SeasonalFlow
from .generation import Generation
from .ground import Ground
from .orbits import Stretching, kind_of_orbit, repeating, require_bounded
from .resting import greatest, later, multipliers, multipliers_of_ripples, relaxed, root_of_few, root_of_many
from .totals import Totals, totals_of

_FEW = 12  # so few variables are searched from many starts
_SOME = 100  # up to so many are all watched, and for longer
_FADED = 1e-9  # of a state's density, relative to its peak
# Of ten; the usual start need not be of the right order
_POWERS = (0, 1, -1, 2, -2, 3, -3, 4.5, -4.5, 6, -6, 8, -8, 10, -10, 12)


class LifeCycleFlow(SeasonalFlow[LifeCycleSystemT]):
    """Its variables are densities, by state and then by habitable place, as one flat array.

    Densities that are even, on even ground, have just one variable for each state.

    Attributes:
        given: The set-up, all places, and the start.
    """

    conserved = False
    sees_habitat = True
    pace = 1.0
    given: Given

    @functools.cached_property
    def rules(self) -> LifeCycleRules:
        """The system's events."""
        return rules_of(self.system)

    @functools.cached_property
    def whole(self) -> Generation:
        """The map on all habitable places."""
        return self.generation_of([self], Ground.of(self.rules, self.given.places))

    @functools.cached_property
    def simplest(self) -> Generation:
        """The map of even densities: on one place if the ground is even, and otherwise `whole`."""
        ground = self.whole.ground
        is_reduced = len(ground.sizes) > 1 and ground.is_even(self.rules, self.given.places)
        return self.generation_of([self], ground.averaged()) if is_reduced else self.whole

    @property
    def variables_key(self) -> object:
        return self.rules.states, self.given.places.habitat.tobytes()

    def generation_of(self, cases: Sequence[Self], ground: Ground) -> Generation:
        """Return the map of some equations whose events have the same programs."""
        return Generation([case.rules for case in cases], ground)

    def generation_for(self, state: np.ndarray) -> Generation:
        """Return the map that some variables belong to."""
        return self.simplest if state.shape[-1] == len(self.rules.states) else self.whole

    def in_one_place(self, link_weight: float | None = None) -> Self:
        """Return the equations of one place of the mean kind, among endless others that hold what it does."""
        other = copy.copy(self)
        other.whole = other.simplest = self.generation_of([self], self.whole.ground.averaged(link_weight))
        other._usual_start = Carried(self.usual_kinds())
        return other

    def begin(self, initial: Any) -> np.ndarray:
        initial = self._usual_start if initial is None else initial
        if isinstance(initial, Carried):
            return self._fitted(initial.variables)
        densities = self.densities_of(self.given.start(self.system, initial))
        is_even = (densities == densities[:, :1]).all()
        return self.state_of(densities[:, 0]) if is_even else densities.ravel()

    def densities_of(self, counts: np.ndarray) -> np.ndarray:
        """Return counts by place and state as densities by state and habitable place."""
        return counts[self.given.places.habitat].T / self.whole.ground.sizes

    def on_all_habitat(self, states: np.ndarray) -> np.ndarray:
        """Return variables as densities whose last axes are the states and all habitable places."""
        densities = states.reshape(*states.shape[:-1], *self.generation_for(states).shape)
        return np.broadcast_to(densities, (*states.shape[:-1], *self.whole.shape))

    def state_of(self, kinds: np.ndarray) -> np.ndarray:
        return np.repeat(kinds, self.simplest.shape[1]).astype(float)

    def kinds_of(self, states: np.ndarray) -> np.ndarray:
        if states.shape[-1] == len(self.rules.states):
            return states
        sizes = self.whole.ground.sizes
        return states.reshape(*states.shape[:-1], *self.whole.shape) @ (sizes / sizes.sum())

    def columns_of(self, states: np.ndarray) -> np.ndarray:
        if type(self.system).columns_of is SystemInPlaces.columns_of:
            return self.kinds_of(states)
        places = self.given.places
        counts = np.zeros((*states.shape[:-1], len(places), len(self.rules.states)))
        counts[..., places.habitat, :] = (self.on_all_habitat(states) * self.whole.ground.sizes).swapaxes(-1, -2)
        return self.system.columns_of(counts, places)

    def usual_kinds(self) -> np.ndarray:
        return self.kinds_of(self.begin(None))

    def unit_beside(self, values: np.ndarray) -> float:
        return float(np.max(values)) or 1.0

    def derivative_at(self, state: np.ndarray, time: float) -> np.ndarray:
        return later(self.generation_for(state), state, time) - state

    def visits(self, state: np.ndarray, times: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the variables at some rising times, a few rows at a time."""
        generation, wanted, done = self.generation_for(state), times.astype(int), 0
        yield np.repeat(state[None], np.count_nonzero(wanted == 0), axis=0)
        for path in generation.stretches(state.reshape(generation.shape), self.start_time, wanted[-1]):
            first, last = np.searchsorted(wanted, [done, done + len(path)], side="right")
            yield require_bounded(path).reshape(len(path), -1)[wanted[first:last] - done - 1]
            done += len(path)

    def integrate(self, state: np.ndarray, times: np.ndarray) -> np.ndarray:
        return np.vstack(list(self.visits(state, times)))

    def carry(self, variables: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        columns = []
        for path in self.visits(variables := self._fitted(variables), times):
            columns.append(self.columns_of(path))
            variables = path[-1] if len(path) else variables
        return np.vstack(columns), variables

    def attractor(self, initial: Any = None) -> Attractor:
        if self.forcing is not None:
            return super().attractor(initial)
        start = state = self.begin(initial)
        generation, kinds = self.generation_for(state), len(self.rules.states)
        stretch, transient, keep = (500, 5000, 20_000) if len(state) <= _SOME else (50, 2000, 2000)
        chosen = np.unique(np.linspace(0, len(state) - 1, _SOME).astype(int))
        columns = slice(kinds, kinds + len(self.system.columns))

        def seen_in(path: np.ndarray) -> np.ndarray:
            return np.hstack([self.kinds_of(path), self.columns_of(path), path[:, chosen]])

        watched = seen_in(state[None])
        for _ in range(transient // stretch):
            before = state
            for path in self.visits(state, np.arange(1, stretch + 1)):
                watched, state = np.vstack([watched, seen_in(path)]), path[-1] if len(path) else state
            if point := self._point_reached(start, before, state, watched[:, :kinds], stretch):
                return Attractor.at(point)
            if len(watched) > 2 * LONGEST_PERIOD and (period := repeating(watched, watched.max(axis=0), 1e-12)) > 1:
                return Attractor("cycle", *self._summary(watched[-period:, columns]), period=period)

        before, kept = state, []
        stretching = Stretching(generation, state.reshape(kinds, 1, -1), self.conserved_from(start).keeping)
        for path in stretching.along(self.start_time, keep):
            kept.append(seen_in(path := require_bounded(path).reshape(len(path), -1)))
            state = path[-1]
        watched = np.vstack([watched, *kept])
        if point := self._point_reached(start, before, state, watched[:, :kinds], stretch):
            return Attractor.at(point)
        period = repeating(watched, watched.max(axis=0), 1e-8)
        kind = "cycle" if period > 1 else "equilibrium" if period else None
        kind = kind or kind_of_orbit(watched[-keep:], float(stretching.exponents[0]))
        summary = self._summary(watched[-(period or keep) :, columns])
        return Attractor(kind, *summary, period=period if period > 1 else np.nan)

    def conserved_from(self, start: np.ndarray) -> Totals:
        """Return what is conserved along the orbit from a start."""
        return totals_of(self.generation_for(start), self.arising(self.kinds_of(start) > 0))

    def totals_at(self, state: np.ndarray) -> Totals:
        """Return what is conserved among the states that are present."""
        return totals_of(self.generation_for(state), self.kinds_of(state) > 0)

    def with_totals_of(self, start: np.ndarray, guess: np.ndarray) -> np.ndarray | None:
        """Return variables in about the proportions of a guess, with the conserved totals of a start; or None."""
        generation = self.generation_for(guess)
        if not len(totals := totals_of(generation, np.ones(generation.shape[0], dtype=bool))):
            return guess
        start = start if len(start) == len(guess) else np.repeat(self.kinds_of(start), generation.shape[1])
        return with_totals(guess, totals.rows, totals.rows @ start)

    def placed(self, weights: np.ndarray) -> np.ndarray | None:
        return self.with_totals_of(self.begin(None), self.state_of(weights))

    def invaded(self, state: np.ndarray, face: np.ndarray, share: float) -> np.ndarray | None:
        arriving = share * self._typical_kinds() * (face & (self.kinds_of(state) == 0))
        return self.with_totals_of(state, state + self.state_of(arriving))

    def arising(self, face: np.ndarray) -> np.ndarray:
        return face if face.all() else self.rules.arising(face, self.given.places)

    def is_on_a_line(self, state: np.ndarray) -> bool:
        every, face = self.totals_at(np.ones(len(state))), self.kinds_of(state) > 0
        inherited = np.vstack([every.local, every.shared])[:, face]
        return len(self.totals_at(state)) > (np.linalg.matrix_rank(inherited, 1e-9) if inherited.size else 0)

    def equilibrium_near(self, state: np.ndarray) -> Equilibrium | None:
        generation, root = self.generation_for(state := self._fitted(state)), None
        if len(state) <= _FEW or generation.shape[1] == 1:
            root = root_of_few(generation, state, self.coordinates(state))
        if root is None and generation.shape[1] > 1:
            root = root_of_many(generation, state, self.totals_at(state))
        if root is None:
            return None
        try:
            generation.require_sound(root.reshape(generation.shape))
        except InputError:
            return None
        return self.classify(root)

    def roots_on(self, face: np.ndarray, *, thorough: bool) -> list[Equilibrium]:
        found: list[Equilibrium] = []
        for guess in self._guesses(face, thorough):
            if guess is None or not np.array_equal(self.kinds_of(guess) > 0, face):
                continue
            if point := self.equilibrium_near(guess):
                found.append(point)
                is_enough = not (thorough and len(guess) <= _SOME) and not _is_saddle(point)
                if is_enough or not face.any() or self.is_on_a_line(point.state):
                    break
        return sorted(distinct_points(self, found), key=_is_saddle)

    def rates_within(self, state: np.ndarray) -> np.ndarray:
        generation, face = self.generation_for(state), self.kinds_of(state) > 0
        densities = state.reshape(generation.shape)
        found = multipliers(generation.derivative(densities), face, greatest(generation, state), self.totals_at(state))
        if generation is not self.whole and face.any():  # dispersal can make an even state unstable
            derivative = self.whole.derivative(np.broadcast_to(densities, self.whole.shape))
            totals = totals_of(self.whole, face)
            uneven = multipliers_of_ripples(derivative, face, totals, self.given.places.shape)
            if np.abs(uneven).max(initial=0) > np.abs(found).max(initial=0) + NEUTRAL:
                found = uneven[: max(len(found), 1)]
        return found - 1

    def rates_of_absent(self, state: np.ndarray) -> np.ndarray:
        return self._rates_among(state, self.kinds_of(state) == 0)

    def _rates_among(self, state: np.ndarray, kinds: np.ndarray) -> np.ndarray:
        if not kinds.any():
            return np.empty(0)
        generation = self.generation_for(state)
        derivative = generation.derivative(state.reshape(generation.shape))
        return multipliers(derivative, kinds, np.ones(len(state)), None) - 1

    def _invadable(self, point: Equilibrium) -> bool:
        return bool(np.real(self.rates_of_absent(point.state)).max(initial=0) > NEUTRAL)

    def _kept_at(self, state: np.ndarray) -> np.ndarray:
        totals = self.totals_at(state)
        return totals.rows.toarray() if len(totals) else np.empty((0, len(state)))

    def _equilibrium(self) -> Equilibrium:
        try:
            return super()._equilibrium()
        except SolverError:
            if point := self.attractor().point:  # or it says that the population explodes, if that is the reason
                return point
            raise

    def _choose(self, points: list[Equilibrium]) -> Equilibrium:
        # A saddle is the threshold of an Allee effect, and not the point that a cycle goes round.
        return super()._choose([one for one in points if self.is_interior(one) and not _is_saddle(one)] or points)

    def _fitted(self, state: np.ndarray) -> np.ndarray:
        """Even variables may come from other values of the fields, under which the ground was even."""
        return self.state_of(state) if len(state) == len(self.rules.states) else state

    def _typical_kinds(self) -> np.ndarray:
        usual = self.usual_kinds()
        return np.where(usual > 0, usual, 0.1 * self.unit_beside(usual))

    def _guesses(self, face: np.ndarray, thorough: bool) -> Iterator[np.ndarray | None]:
        """Yield starts for Newton's method, the likeliest first."""
        typical, generation = self._typical_kinds() * face, self.simplest
        if (first := self.placed(typical)) is None or not face.any():
            yield first
            return
        if generation.shape[1] > 1:
            roots = self.in_one_place().roots_on(face, thorough=True)
            starts = [one for one in (*(self.placed(root.state) for root in roots), first) if one is not None]
            yield from (relaxed(generation, start, 300) for start in (starts[0], first)[: len(starts)])
            yield from starts
        if len(first) > _FEW and generation.shape[1] > 1:
            return
        powers = _POWERS[: 1 if self.rules.one_per_patch else None : 1 if len(first) <= _FEW else 3]
        yield from (self.placed(typical * 10.0**power) for power in powers)
        yield relaxed(generation, first, 300)
        rng = np.random.default_rng(0)  # the same starts every time
        count = (16 if thorough else 4) * (1 < face.sum() <= _FEW)
        yield from map(self.placed, typical * np.exp(rng.normal(0, 2.5, (count, len(face)))))

    def _point_reached(
        self, start: np.ndarray, before: np.ndarray, state: np.ndarray, kinds: np.ndarray, stretch: int
    ) -> Equilibrium | None:
        """Return the equilibrium that an orbit has reached or is closing in on. `kinds` is its whole course so far."""
        generation, (early, late) = self.generation_for(state), np.array_split(kinds[-stretch:], 2)
        faded = (late.max(axis=0) < _FADED * kinds.max(axis=0)) & (late.max(axis=0) <= early.max(axis=0))
        guess = state * ~faded.repeat(generation.shape[1])
        if (np.abs(self.derivative(guess)) > 1e-4 * greatest(generation, guess)).any():
            return None
        if (guess := self.with_totals_of(start, guess)) is None or (point := self.equilibrium_near(guess)) is None:
            return None
        if np.real(self._rates_among(point.state, faded)).max(initial=0) > NEUTRAL:
            if kinds[-1, faded].any():
                return None
            lost = " and ".join(np.array(self.rules.states)[faded])
            raise SolverError(
                f"map: {lost} fell to 0, or below the least of floats, from where any survivors would recover. So the "
                "long run is not known. Use solve(times)."
            )
        units = greatest(generation, point.state)
        earlier, now = ((np.abs(one - point.state) / np.where(units, units, np.inf)).max() for one in (before, state))
        if point.stable and now < min(1e-3, earlier):
            return point
        is_rising = (state > 1.01 * before).any()  # as on a far island, which only a trace has reached so far
        return point if now <= min(1e-7, max(earlier, 1e-10)) and not is_rising else None


def _is_saddle(point: Equilibrium) -> bool:
    return bool(np.count_nonzero((np.imag(point.eigenvalues) == 0) & (np.real(point.eigenvalues) > 1 + NEUTRAL)) % 2)
