"""The master equation of a metapopulation: the probability of every set of counts."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd

from ...systems.catalogue import place_setup_of
from ...systems.errors import InputError, free_name, unknown_name
from ...systems.metapopulation.rules import rules_of
from ...systems.metapopulation.system import MetapopulationSystemT
from ...systems.places.setup import PlaceSetup
from ..base import Approximation, RunContext
from ..metapopulation.given import Given
from ..surroundings.forcing import forcing_of
from .chain import Chain, Groups, Limits
from .course import mean_course
from .jumps import Jumps
from .listing import Listing, too_many
from .starts import rounded_starts

_MOST_COUNTS = 100  # places times states
_USUAL = Limits(configurations=250_000, work=5e10)
_BESIDE_A_RUN = Limits(configurations=20_000, work=3e8)  # about a second at most

Population = str | Sequence[str] | None


class MasterEquation(Approximation[MetapopulationSystemT]):
    """The exact law of the counts, where all that they can reach can be listed: up to 250,000 sets of counts.

    Counts without a bound are cut off, and the cut is widened until the answer stops changing. A start that is not
    whole is rounded as a model rounds it; where chance places individuals, every placing has its probability.

    Args:
        system: The parameters and rules.
        given: The places and the start of a run that it is compared with. It then takes only small systems.
        **keywords: As for a model: `area`, `patches`, `links`, `initial` and the rest.

    Raises:
        TooLargeError: If the counts can take too many values.

    Example:
        >>> from mesa_ecology import PatchSystem
        >>> round(MasterEquation(PatchSystem(shares=1, birth=0, death=1), cells=4).extinction_time(), 6)
        1.5
    """

    method = "master"
    meaning = "the exact chance of every set of counts"
    sees_habitat = True

    def __init__(self, system: MetapopulationSystemT, given: Given | None = None, /, **keywords: object) -> None:
        super().__init__(system)
        self._is_beside_a_run = given is not None
        if given is None:
            setup = place_setup_of(system)().replace(**keywords).resolved(system)
            _require_few_counts(system, setup)
            given = Given.laid_out(system, setup)
        _require_few_counts(system, given.setup, len(given.places))
        self.given, self._jumps = given, Jumps(rules_of(system), given.places)
        self.forcing = forcing_of(self._jumps.rules, False, given.places.layers)
        self._usual_chain = None if self._is_beside_a_run else self._chain_from(None)

    @classmethod
    def for_run(cls, system: MetapopulationSystemT, run: RunContext) -> Self:
        _require_few_counts(system, run.setup)
        return cls(system, Given.for_run(system, run))

    def extinction_time(self, population: Population = None, initial: Any = None) -> float:
        """Return the exact mean time until a population is gone everywhere; infinity if that may never happen.

        Args:
            population: Its name; or several names, such as the exposed and the infected, which must all be gone at
                once. By default, it is the time until the first population is lost and cannot come back.
            initial: As for a model; by default the start that the equation was given.
        """
        return self._in_the_long_run(initial).extinction_time(self._groups(population), population is None)

    def quasi_stationary(self, population: Population = None, initial: Any = None) -> pd.DataFrame:
        """Return the law of the counts after a long time, given that a population has not yet died out.

        Args:
            population: Its name, or several names of which any will do. By default, no population may have been lost
                for good; where none can be, this is the stationary law.
            initial: As for a model; by default the start that the equation was given. It fixes conserved totals.

        Returns:
            A row for each set of counts, with its `probability`. A count's column is its state, or among several places
            such as "vole[2]". `attrs` holds `mean`, of those counts; `densities` and `sd`, the mean and the standard
            deviation of the system's columns; and `decay_rate`, one over the mean time to extinction from this law.
        """
        law = self._in_the_long_run(initial).quasi_stationary(self._groups(population), population is None)
        if law is None:
            raise InputError("master: the population is absent from the start, so it has no quasi-stationary law.")
        places, states, chances = self.given.places, self.system.states, law.probabilities
        labels = np.array(places.names or range(len(places)))[places.habitat]
        names = [f"{state}[{label}]" if len(places) > 1 else state for label in labels for state in states]
        counts = pd.DataFrame(law.counts[:, places.habitat].reshape(len(chances), -1), columns=names)
        frame = counts.assign(**{free_name("probability", names): chances}).sort_values(names, ignore_index=True)
        columns = self.system.columns_of(law.counts, places)
        frame.attrs.update(
            mean=(counts.T @ chances).to_dict(),
            densities=self._series(chances @ columns).to_dict(),
            sd=self._series(np.sqrt(chances @ (columns - chances @ columns) ** 2)).to_dict(),
            decay_rate=law.decay_rate,
        )
        return frame

    def begin(self, initial: Any) -> Chain:
        return (self._usual_chain if initial is None else None) or self._chain_from(initial)

    def starting_from(self, initial: Any) -> Self:
        other = copy.copy(self)
        other._usual_chain = self._usual_chain if initial is None else self._chain_from(initial)
        return other

    def initial_from(self, row: Mapping[str, float]) -> Any:
        return None if self.given.is_of_run else super().initial_from(row)

    def carry(self, variables: Chain, times: np.ndarray) -> tuple[np.ndarray, None]:
        if self._is_beside_a_run:
            raise InputError("its mean time course includes the runs that die out, so it is not set beside one run")
        courses = []

        def course(listing: Listing) -> np.ndarray:
            columns = self.system.columns_of(listing.counts, self.given.places)
            courses.append(mean_course(listing, columns, times, self.start_time, self.forcing))
            return courses[-1]

        variables.settled(course, 1e-7, 1e-9 / self.system.extent(self.given.places))
        return courses[-1], None

    def require_constant_rates(self) -> None:
        if self.forcing is not None:
            raise InputError(
                "master: the rates change with time, so it has no time to extinction and no quasi-stationary law. Use "
                "solve(times), or simulate."
            )

    def attractor(self, initial: Any = None) -> NoReturn:
        self._equilibria()

    def follow(self, point: object) -> NoReturn:
        self._equilibria()

    def _equilibria(self) -> NoReturn:
        raise InputError(
            'master has a law of chance, and no equilibria or branches. Use its quasi_stationary(), or "ode".'
        )

    def _in_the_long_run(self, initial: Any) -> Chain:
        self.require_constant_rates()
        return self.begin(initial)

    def _chain_from(self, initial: Any) -> Chain:
        system, (setup, places, counts, is_of_run) = self.system, self.given
        if is_of_run and initial is None:
            starts, chances = counts.astype(np.int64)[None], np.ones(1)
        else:
            setup, rng = setup if initial is None else setup.replace(initial=initial), np.random.default_rng(0)
            unused = rng.bit_generator.state
            starts, chances = setup.first_counts(system, places, rng)[None], np.ones(1)
            if rng.bit_generator.state != unused:
                starts, chances = rounded_starts(setup.mean_counts(system, places), system.one_per_patch)
        return Chain(self._jumps, starts, chances, _BESIDE_A_RUN if self._is_beside_a_run else _USUAL)

    def _groups(self, population: Population) -> Groups:
        """Return the states of each population whose loss is waited for."""
        system, places = self.system, self.given.places
        one_of_each = np.eye(len(system.states))[:, None] * places.habitat[:, None]
        columns = pd.DataFrame(system.columns_of(one_of_each, places), columns=list(system.columns))
        groups = {name: columns[list(own)].to_numpy().sum(axis=1) != 0 for name, own in system.populations.items()}
        if population is None:
            return list(groups.values())
        names = list(population) if isinstance(population, list | tuple) and population else [population]
        for name in names:
            if not isinstance(name, str) or name not in groups:
                raise InputError(unknown_name("population", str(name), groups))
        return [np.logical_or.reduce([groups[str(name)] for name in names])]


def _require_few_counts(system: Any, setup: object, places: int = 1) -> None:
    """Refuse before the places are laid out, which takes long for many."""
    places = math.prod(setup.shape(system)) if isinstance(setup, PlaceSetup) else places
    if (counts := places * len(system.states)) > _MOST_COUNTS:
        raise too_many(f"it would follow {counts:,} counts, one for each place and state, and takes {_MOST_COUNTS}")
