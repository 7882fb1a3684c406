"""The equations of a life cycle: the same rules without chance."""

import copy
import dataclasses
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...systems.errors import InputError, free_name, unknown_name, warn
from ...systems.lattice.layers import Layer
from ...systems.life_cycle.front import Origin, held_cells
from ...systems.life_cycle.jumps import require_fitting_kernels
from ...systems.life_cycle.system import LifeCycleSystemT
from ...systems.memory import require_memory
from ...systems.names import layer_named
from ...systems.places.places import PlaceGround
from ...systems.places.system import has_own_link
from ..base import Carried, RunContext, checked_times
from ..metapopulation.given import Given
from ..results import Equilibrium, SolverError
from ..surroundings.convolution import FAINTEST_IN_THE_PLANE
from ..surroundings.forcing import forcing_of
from .flow import LifeCycleFlow
from .ground import ByKernel
from .orbits import Stretching, require_bounded
from .rarity import Rarity
from .spread import Spread
from .stochastic import GrowthRate, growth_rate

_LEAST_FOR_AN_EXPONENT = 1250  # generations, of which a fifth are left out


class LifeCycleMap(LifeCycleFlow[LifeCycleSystemT]):
    """The limit of many individuals in each place. On cells it is the integrodifference equation.

    An event that reads `here.noise` takes its mean over the noise, except in `stochastic_growth_rate`. With
    `one_per_patch`, places are taken to be independent.

    Args:
        system: The parameters and rules.
        given: The places and the start, if they are already worked out.
        **keywords: As for a model: `area`, `patches`, `links`, `size`, `habitat`, `layers`, `initial` and the rest.

    Example:
        >>> from mesa_ecology import StageSystem
        >>> round(LifeCycleMap(StageSystem(fecundity=9.9)).growth_factor(), 6)
        1.0
    """

    method = "map"
    meaning = "the limit of many individuals in each place"

    def __init__(self, system: LifeCycleSystemT, given: Given | None = None, /, **keywords: object) -> None:
        super().__init__(system)
        self.given, self.forcing = given or Given.of(system, **keywords), forcing_of(self.rules, True)
        if given is None:
            require_fitting_kernels(self.rules, self.given.places)

    @classmethod
    def for_run(cls, system: LifeCycleSystemT, run: RunContext) -> Self:
        return cls(system, Given.for_run(system, run))

    def initial_from(self, row: Mapping[str, float]) -> Any:
        densities = self.densities_of(self.given.counts)
        if not self.given.is_of_run and not np.ptp(densities, axis=1).any():
            return super().initial_from(row)
        # A sweep's row is the mean of several runs, and the counts are those of one.
        own, wanted = (
            self.kinds_of(densities.ravel()),
            np.array([row.get(state, np.nan) for state in self.rules.states]),
        )
        if self.rules.one_per_patch or np.isnan(wanted).any() or np.allclose(own, wanted, rtol=1e-12, atol=0):
            return None
        shape = np.where(own[:, None] > 0, densities / np.where(own > 0, own, 1)[:, None], 1)
        return Carried((shape * wanted[:, None]).ravel())

    @property
    def caveat(self) -> str:
        if not self.rules.noises:
            return ""
        words = (
            "takes each event's mean over here.noise, so it overstates the growth and the speed that good and bad "
            "years allow: see stochastic_growth_rate()"
        )
        rough = [
            one.name for one, years in zip(self.rules.events, self.whole.years, strict=True) if years and years.is_rough
        ]
        return words + "".join(
            f"; the mean for {name!r} is good to about 1% only, as a threshold moves" for name in rough
        )

    @property
    def remark(self) -> str:
        places, notes = self.given.places, [self.caveat]
        kernels = [one for one in self.whole.ground.passages.values() if isinstance(one, ByKernel)]
        if places.cell_sides and not places.habitat.all() and (kernels or self.rules.uses_links):
            notes.append("its speed is that of unbroken habitat")
        if self.generation_for(self.begin(None)) is not self.whole:
            notes.append("an even start on even ground stays even, as in one patch")
        elif any(one.is_by_bands for one in kernels):
            notes.append(f"leaves out arrivals below {FAINTEST_IN_THE_PLANE:g} of the greatest")
        if (anywhere := max((one.anywhere for one in kernels), default=0)) > 1e-12:
            notes.append(f"takes the {anywhere:.1g} of jumps that go round the map many times to land anywhere")
        return "; ".join(filter(None, notes))

    def by_place(self, point: Equilibrium | None = None) -> pd.DataFrame:
        """Return the density of each state in each place at an equilibrium; with `one_per_patch`, its chance.

        Args:
            point: An equilibrium of these equations; by default `equilibrium()`.

        Returns:
            A column for each state, and a row for each patch, or for each cell by its row and column. A place that is
            no habitat has NaN.

        Example:
            `equations.by_place()["adult"].unstack()` is the map of a grid's adults.
        """
        state = (self.equilibrium() if point is None else point).state
        if len(state) not in (len(self.rules.states), math.prod(self.whole.shape)):
            raise InputError("point is no equilibrium of these equations: it has other places or states.")
        return pd.DataFrame(self._in_all_places(state), self.given.places.index(), list(self.rules.states))

    def solve_by_place(self, times: ArrayLike, initial: Any = None) -> pd.DataFrame:
        """Return the density of each state in each place in some generations; with `one_per_patch`, its chance.

        Args:
            times: Rising whole numbers, from 0 on.
            initial: As for a model: densities by state, or counts by place and state.

        Returns:
            A column for each state. The index has the time, and then the patch, or the cell's row and column. A place
            that is no habitat has NaN.

        Example:
            `equations.solve_by_place([10]).loc[10, "adult"].unstack()` is a grid's map after ten generations.
        """
        times, states, places = _generations(times), list(self.rules.states), self.given.places.index()
        rows = len(times) * len(places)
        require_memory(32.0 * rows * len(states), f"A table of {rows:,} rows", "Ask for fewer times.")
        densities = self._in_all_places(self.integrate(self.begin(initial), times))
        levels = places.levels if isinstance(places, pd.MultiIndex) else [places]
        index = pd.MultiIndex.from_product([pd.Index(times, name="time"), *levels])
        return pd.DataFrame(densities.reshape(rows, -1), index, states)

    def fronts(self, times: ArrayLike, initial: Any = None) -> pd.Series:
        """Return how far the population has spread from the cells that it held at the start, in some generations.

        It is the greatest distance at or beyond which one individual of any state is expected, and so stands beside a
        model's column `front`. It is NaN where less than one is expected in all.

        Args:
            times: Rising whole numbers, from 0 on.
            initial: As for a model: densities by state, or counts by place and state.

        Example:
            `approximate(Weed(), size=(500,), colony_radius=2).fronts(range(50))`
        """
        places, times, start = self.given.places, _generations(times), self.begin(initial)
        if not places.cell_sides:
            raise InputError("A front needs cells. Give size or a map, and colony_radius for a start in one part.")
        cells, one_per_patch = np.flatnonzero(places.habitat), self.rules.one_per_patch
        distances = Origin(cells[held_cells(self.on_all_habitat(start).T, one_per_patch)], places).distances(cells)
        inwards, fronts = np.argsort(-distances), []
        for path in self.visits(start, times):
            counts = self.on_all_habitat(path)[:, int(one_per_patch) :].sum(axis=1) * self.whole.ground.sizes
            has_one = np.cumsum(counts[:, inwards], axis=1) >= 1 - 1e-9
            fronts.append(np.where(has_one[:, -1], distances[inwards][has_one.argmax(axis=1)], np.nan))
        return pd.Series(np.concatenate(fronts), pd.Index(times, name="time"), name="front")

    def matrix(self, *states: str) -> pd.DataFrame:
        """Return the projection matrix at low density: what one individual of each column gives to each row.

        Among places it counts those who are lost, and is averaged over the places so that it has the growth factor,
        the stable shares and the elasticities of the whole landscape.

        Args:
            *states: The states that are rare, with any that give rise to them; the others are at their equilibrium.
                By default all are rare, if they are one species; or with `one_per_patch`, the one kind of occupant.

        Example:
            `equations.matrix().loc["seedling", "adult"]` is the number of seedlings that an adult leaves.
        """
        rarity = Rarity(self, states)
        return _labelled(rarity.matrix, rarity)

    def growth_factor(self, *states: str) -> float:
        """Return λ, by which a rare population is multiplied in a generation. It persists if that is above 1.

        Among places it is that of the whole landscape, with those who land outside the habitat lost.

        Args:
            *states: The states that are rare, with any that give rise to them; the others are at their equilibrium.
                By default all are rare, if they are one species; or with `one_per_patch`, the one kind of occupant.

        Example:
            `equations.growth_factor("parasitoid")` tells whether parasitoids can invade their hosts.
        """
        return Rarity(self, states).growth_factor()

    def stable_shares(self, *states: str) -> pd.Series:
        """Return the share of each state in a rare population, once it grows by `growth_factor()`.

        Args:
            *states: The states that are rare, with any that give rise to them; by default all, if they are one species.

        Example:
            `equations.stable_shares()["adult"]`
        """
        rarity = Rarity(self, states)
        leading = rarity.leading()
        if np.count_nonzero(np.abs(np.linalg.eigvals(rarity.matrix)) > leading.value * (1 - 1e-9)) > 1:
            warn("This life cycle has a fixed length, so its shares go round for ever. These are their average.")
        return pd.Series(leading.right, rarity.names, name="stable_share")

    def reproductive_values(self, *states: str) -> pd.Series:
        """Return what an individual of each state adds to the future of a rare population, with the first state as 1.

        If the first state adds nothing, the first that does is 1.

        Args:
            *states: The states that are rare, with any that give rise to them; by default all, if they are one species.

        Example:
            `equations.reproductive_values()["adult"]` is the number of seedlings that an adult is worth.
        """
        rarity = Rarity(self, states)
        values = rarity.leading().left
        return pd.Series(values / values[np.argmax(values > 1e-14)], rarity.names, name="reproductive_value")

    def sensitivities(self, *states: str) -> pd.DataFrame:
        """Return the derivative of the growth factor with respect to each entry of `matrix()`, laid out as that is.

        Args:
            *states: The states that are rare, with any that give rise to them; by default all, if they are one species.

        Example:
            `equations.sensitivities().loc["adult", "seedling"]` is what a greater chance of maturing adds to λ.
        """
        rarity = Rarity(self, states)
        return _labelled(rarity.leading().sensitivities, rarity)

    def elasticities(self, *states: str) -> pd.DataFrame:
        """Return the per cent that λ gains from one per cent in each entry of `matrix()`. They sum to 1.

        Args:
            *states: The states that are rare, with any that give rise to them; by default all, if they are one species.

        Example:
            `equations.elasticities().stack().idxmax()` is the entry that matters most.
        """
        rarity = Rarity(self, states)
        leading = rarity.leading()
        return _labelled(leading.sensitivities * rarity.matrix / leading.value, rarity)

    def reproduction_number(self, *states: str) -> float:
        """Return R₀, the young that one newborn leaves in its life at low density. It is above 1 whenever λ is.

        The young are those of broods, and those whom a transition brings in from a state that is not rare.

        Args:
            *states: The states that are rare, with any that give rise to them; the others are at their equilibrium.
                By default all are rare, if they are one species; or with `one_per_patch`, the one kind of occupant.

        Example:
            `equations.reproduction_number("infected")`
        """
        return Rarity(self, states).reproduction_number()

    def stochastic_growth_rate(self, *states: str, generations: int = 1000, seed: int = 0) -> GrowthRate:
        """Return how much the logarithm of a large population at low density grows in a generation, in the long run.

        It follows `here.noise` and `here.time`. Without them it is ln λ. For one state and one noise it is an integral,
        good to about ten digits. Otherwise up to 400 independent populations are projected through random years.

        Args:
            *states: The states that are rare, with any that give rise to them; by default all, if they are one species.
            generations: For how long each population is projected, after a fifth as long to forget its start.
            seed: Of those years.

        Returns:
            `value`, and its standard error `se`, which is 0 where no random numbers were used.

        Example:
            `rate, se = equations.stochastic_growth_rate()`
        """
        _require_whole(generations=(generations, 1), seed=(seed, 0))
        return growth_rate(Rarity(self, states), generations, seed)

    def speed(self, *states: str, dimensions: int | None = None) -> float:
        """Return how far a straight front moves in a generation, in the long run and in unbroken habitat.

        It is the least of ln λ(s)/s (Neubert and Caswell 2000). If individuals do better at some density than when
        rare, that may be wrong: then it warns, and measures the solved wave. Where jumps drift, it is the speed of the
        faster side. With `here.noise` it is that of the events' means.

        Args:
            *states: The states that spread, with any that give rise to them; the others are at their equilibrium ahead
                of the front. By default all spread, if they are one species.
            dimensions: 1 or 2 for the kernels as they are, on a line or in the plane. By default, the speed along a
                row of the equations' own cells, with jumps rounded to them; or on a line, if there are no cells.

        Raises:
            InputError: If a tail is too fat for a constant speed, the population does not grow, or layers vary.

        Example:
            `approximate(Weed()).speed(dimensions=2)`
        """
        return Spread(self, states, dimensions).speed()

    def speed_by_event(self, *states: str, dimensions: int | None = None) -> pd.DataFrame:
        """Return how much each event adds to the speed (Neubert and Caswell 2000).

        Args:
            *states: The states that spread, with any that give rise to them; by default all, if they are one species.
            dimensions: 1 or 2 for the kernels as they are; by default the equations' own cells, or else a line.

        Returns:
            A row for each event. `value` is its chance or mean at low density, and `share` its part of the growth at
            the front's tip. `sensitivity` is the derivative of the speed with respect to the value. `elasticity` is
            the per cent that the speed gains from one per cent in the value, and `distance_elasticity` from one per
            cent in the lengths of its jumps.

        Example:
            `equations.speed_by_event(dimensions=2)["elasticity"].idxmax()` is the event to control.
        """
        return Spread(self, states, dimensions).by_event()

    def lyapunov_exponent(self, initial: Any = None, *, transient: int = 2000, keep: int = 10_000) -> float:
        """Return the largest Lyapunov exponent of an orbit: how fast the log of a small disturbance grows.

        It is positive in chaos, about 0 on a quasiperiodic orbit, and negative on a stable point or cycle.

        Args:
            initial: As for a model: densities by state, or counts by place and state.
            transient: The generations that are left out first.
            keep: The generations over which it is then measured.

        Example:
            `approximate(StageSystem(fecundity=700)).lyapunov_exponent()`
        """
        _require_whole(transient=(transient, 0), keep=(keep, 1))
        orbit, exponents = self._orbits([self], self.begin(initial), transient, keep, 1)
        require_bounded(orbit)
        if np.isnan(exponents[0]) and not orbit.any():
            raise SolverError(
                "map: the population crashed to 0, or below the least of floats, from where any survivors would "
                "recover. So its exponent is not known. If the start is far too dense, give another as initial."
            )
        return float(require_bounded(exponents)[0])

    def orbit_diagram(
        self, parameter: str, values: ArrayLike, *, initial: Any = None, transient: int = 1000, keep: int = 50
    ) -> pd.DataFrame:
        """Return some generations after a transient, for each value of a parameter.

        Args:
            parameter: A field, or one entry of it, such as "survival[0]"; or a layer, such as "layers[rain]".
            values: Its values.
            initial: As for a model: densities by state, or counts by place and state.
            transient: The generations that are left out first.
            keep: The generations that are returned.

        Returns:
            `keep` rows for each value. The columns are the parameter, each density, their `total`, and `lyapunov`, the
            largest Lyapunov exponent over at least 1,000 generations. An orbit that outgrows floats is NaN, and so is
            the exponent of one that crashes to 0 although it would grow when rare.

        Example:
            `approximate(StageSystem()).orbit_diagram("fecundity", range(10, 1000)).plot.scatter("fecundity", "total")`
        """
        try:
            values = np.atleast_1d(np.asarray(values, dtype=float))
        except (TypeError, ValueError):
            raise InputError(f"values must be a list of numbers; got {values!r}.") from None
        if values.ndim != 1 or not len(values) or keep < 1 or transient < 0:
            raise InputError("An orbit diagram needs a list of values, keep of at least 1 and transient of at least 0.")
        _require_whole(transient=(transient, 0), keep=(keep, 1))
        start, columns = self.begin(initial), list(self.system.columns)
        groups: dict[object, list[tuple[int, Self]]] = defaultdict(list)
        for number, value in enumerate(values.tolist()):
            other = self._with_value(parameter, value)
            form = other.shared_form() if other.given is self.given else None
            groups[number if form is None else form].append((number, other))
        orbits, exponents = np.empty((len(values), keep, len(columns))), np.empty(len(values))
        for group in groups.values():
            numbers, cases = map(list, zip(*group, strict=True))
            found = self._orbits(cases, start, transient, max(keep, _LEAST_FOR_AN_EXPONENT), keep)
            orbits[numbers], exponents[numbers] = found
        densities = np.where(np.isfinite(orbits), orbits, np.nan).reshape(-1, len(columns))
        return pd.DataFrame(
            {
                free_name(parameter, columns): values.repeat(keep),
                **dict(zip(columns, densities.T, strict=True)),
                free_name("total", [parameter, *columns]): densities.sum(axis=1),
                free_name("lyapunov", [parameter, *columns]): exponents.repeat(keep),
            }
        )

    def shared_form(self) -> tuple[object, ...] | None:
        """Return what is equal among equations that can be followed together, or None if these must go alone."""
        return None if self.rules.noises else tuple(one._replace(value=one.value.program) for one in self.rules.events)

    def _orbits(
        self, cases: list[Self], start: np.ndarray, transient: int, length: int, keep: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Follow cases that differ only in numbers. Return their first columns after the transient, and exponents."""
        first = cases[0]
        start = first.begin(Carried(start))
        generation = first.generation_of(cases, first.generation_for(start).ground)
        densities = np.repeat(start.reshape(generation.shape)[:, None], len(cases), axis=1)
        for path in generation.stretches(densities, self.start_time, transient):
            densities = path[-1]
        # One value alone may conserve a total, as a death rate of 0 does.
        totals = min((cases[one].conserved_from(start) for one in (0, len(cases) // 2, -1)), key=len)
        stretching, kept = Stretching(generation, densities, totals.keeping), []
        for path in stretching.along(self.start_time + transient, length):
            if sum(map(len, kept)) < keep:
                with np.errstate(all="ignore"):
                    kept.append(first.columns_of(path.swapaxes(1, 2).reshape(len(path), len(cases), -1)))
            densities = path[-1]
        # The growth of a population that is gone would pass for chaos.
        has_crashed = start.any() & ~densities.any(axis=(0, 2)) & (stretching.exponents > 0)
        return np.concatenate(kept)[:keep].swapaxes(0, 1), np.where(has_crashed, np.nan, stretching.exponents)

    def _with_value(self, parameter: str, value: float) -> Self:
        """Return the equations with another value of a field or a layer. On the same ground they share `given`."""
        other, places = copy.copy(self), self.given.places
        for cached in ("rules", "whole", "simplest"):
            vars(other).pop(cached, None)
        if layer := layer_named(parameter, type(self.system), type(self.given.setup)):
            if layer not in places.layers:
                raise InputError(unknown_name("layer", layer, places.layers))
            places = dataclasses.replace(places, layers={**places.layers, layer: np.full(len(places), value)})
        else:
            other.system = self.system.replace(**{parameter: value})
        if len(places) > 1 and other.rules.uses_links and (has_own_link(self.system) or not self.rules.uses_links):
            layers = {name: Layer.of(one.reshape(places.shape)) for name, one in places.layers.items()}
            places = self.given.setup.places(other.system, PlaceGround(places.habitat, layers))
        other.given = self.given if places is self.given.places else self.given._replace(places=places)
        return other

    def _in_all_places(self, states: np.ndarray) -> np.ndarray:
        """Return densities whose last axes are all places and the states."""
        densities = np.full((*states.shape[:-1], len(self.given.places), len(self.rules.states)), np.nan)
        densities[..., self.given.places.habitat, :] = self.on_all_habitat(states).swapaxes(-1, -2)
        return densities


def _labelled(matrix: np.ndarray, rarity: Rarity) -> pd.DataFrame:
    return pd.DataFrame(matrix, pd.Index(rarity.names, name="to"), pd.Index(rarity.names, name="from"))


def _generations(times: ArrayLike) -> np.ndarray:
    if ((times := checked_times(times)) % 1).any():
        raise InputError("times must be whole numbers of generations.")
    return times


def _require_whole(**given: tuple[object, int]) -> None:
    for name, (value, least) in given.items():
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{name} must be a whole number, at least {least}; got {value!r}.")
