"""The variances and spectra of a metapopulation's columns, to first order in one over the counts."""

import dataclasses
import functools
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from ...systems.errors import InputError
from ...systems.metapopulation.system import MetapopulationSystemT
from ...systems.places.system import SystemInPlaces
from ..base import checked_times
from ..metapopulation.ode import PlaceEquations
from ..results import Equilibrium
from ..solvers.roots import NEUTRAL
from .reduced import Fluctuations, Product, reduced
from .terms import covariance_course, diffusion_at

_WAY_OUT = "Use covariance(times) along the time course."


class NoStableEquilibriumError(InputError):
    """The equations do not come to rest at a point that draws fluctuations back."""


class LinearNoise(PlaceEquations[MetapopulationSystemT]):
    """Gaussian fluctuations about the solution of `ode`, whose means and equilibria it has (van Kampen's expansion).

    It is exact where all rates are linear in the counts. Otherwise it needs large counts, far from extinction. With
    `one_per_patch` it needs many links to each place, as `ode` does.

    Args:
        system: The parameters and rules.
        given: The places and the start, if they are already worked out.
        **keywords: As for a model: `area`, `patches`, `links`, `size`, `habitat`, `layers`, `initial` and the rest.

    Example:
        >>> from mesa_ecology import PatchSystem
        >>> noise = LinearNoise(PatchSystem(shares=1, birth=1, death=0.3), cells=100)
        >>> round(float(noise.covariance().loc["patch_1", "patch_1"]), 6)
        0.003
    """

    method = "linear_noise"
    meaning = "small fluctuations about ode"

    def covariance(self, times: ArrayLike | None = None, initial: Any = None) -> pd.DataFrame:
        """Return the covariance of the columns: at the stable equilibrium that the start leads to, or in time.

        Args:
            times: Rising times, from 0 on, at which the covariance among runs from the same start is wanted.
            initial: As for a model; by default the start that the equations were given.

        Returns:
            A row and a column for each of the system's columns. With `times`, the rows have the time as a first level.
        """
        names = pd.Index(self.system.columns)
        if times is None:
            return pd.DataFrame(self.fluctuations_at(self._resting_point(initial)).covariance(), names, names)
        times = checked_times(times)
        course = covariance_course(self, self.begin(initial), self._column_weights, times)
        index = pd.MultiIndex.from_product([times, names], names=["time", "column"])
        return pd.DataFrame(course.reshape(-1, len(names)), index, names)

    def spectrum(self, frequencies: ArrayLike, initial: Any = None, *, interval: float | None = None) -> pd.DataFrame:
        """Return the power spectrum of each column at the stable equilibrium that the start leads to.

        The spectrum is S(ω) = ∫ c(t) exp(−iωt) dt over all t, where c is the autocovariance. So the variance is the
        integral of S from 0 to infinity, divided by π.

        Args:
            frequencies: Angular frequencies ω, each 2π over a period.
            initial: As for a model; by default the start that the equations were given.
            interval: The time between samples, for the spectrum of a series such as a model's rows. Higher frequencies
                are then folded in, and the integral that gives the variance ends at π / interval.

        Returns:
            A row for each frequency, which is its index, and a column for each of the system's columns.
        """
        try:
            asked = np.atleast_1d(np.asarray(frequencies, dtype=float))
        except (TypeError, ValueError):
            asked = np.empty(0)
        if asked.ndim != 1 or not len(asked) or not np.isfinite(asked).all():
            raise InputError("frequencies must be a list of finite numbers: angular frequencies, 2π over the period.")
        if interval is not None and not (isinstance(interval, Real) and 0 < interval < np.inf):
            raise InputError(f"interval must be the time between samples, above 0; got {interval!r}.")
        found = self.fluctuations_at(self._resting_point(initial), lambda one: one.spectrum(asked, interval))
        index = pd.Index(asked, name="frequency")
        return pd.DataFrame(found.spectrum(asked, interval), index, list(self.system.columns))

    def fluctuations_at(
        self, point: Equilibrium, answer: Callable[[Fluctuations], np.ndarray] = Fluctuations.covariance
    ) -> Fluctuations:
        """Return the linear process about an equilibrium, in enough directions for an answer. The absent stay so."""
        state, counts = point.state, self.counts_of(point.state)
        growth = -np.inf if point.stable else np.real(self.rates_within(state)).max(initial=-np.inf) / self.pace
        if growth >= -NEUTRAL or self.is_on_a_line(state):
            raise NoStableEquilibriumError(
                f"linear_noise: the equilibrium is {'unstable' if growth > NEUTRAL else 'neutral'}, so fluctuations "
                f"about it have no steady size. {_WAY_OUT}"
            )
        present = np.flatnonzero(state > 0)
        units = np.sqrt(state[present])  # in which a rare state fluctuates about as much as a common one

        def among_present(product: Product, after: np.ndarray) -> Product:
            def scaled(vectors: np.ndarray) -> np.ndarray:
                whole = np.zeros((*vectors.shape[:-1], len(state)))
                whole[..., present] = vectors / units
                return product(whole)[..., present] * after if whole.size else vectors

            return scaled

        return reduced(
            among_present(self.kinetics.jacobian(counts, self.start_time).transposed_times, units),
            among_present(diffusion_at(self.kinetics, counts, self.start_time), 1 / units),
            self._column_weights[:, present] * units,
            sparse.csr_array(self.totals_at(state)[:, present] * units),
            answer,
        )

    def point_like(self, point: Equilibrium) -> Equilibrium | None:
        """Return in counts an equilibrium of equations that are written in the columns, which must fix the counts."""
        start = self.begin(None)
        totals = self.totals_at(np.ones(len(start))).toarray()
        known = np.append(point.densities, totals @ start)
        rows = np.vstack([self._column_weights, totals])
        scales = np.abs(rows).max(axis=1)
        state = np.linalg.lstsq(rows / scales[:, None], known / scales)[0]
        state[state < 1e-13 * state.sum()] = 0
        if (np.abs(self.derivative(state)) <= 1e-9 * self.pace * state).all():
            return dataclasses.replace(point, state=state)
        return self.equilibrium_near(state)  # whole cells do not give the patches their exact shares

    def _resting_point(self, initial: Any) -> Equilibrium:
        if self.forcing is not None:
            raise NoStableEquilibriumError(
                f"linear_noise: the rates change with time, so nothing is at rest. {_WAY_OUT}"
            )
        if (
            point := self._usual_point
            if initial is None and self._usual_start is None
            else self.attractor(initial).point
        ) is None:
            raise NoStableEquilibriumError(
                "linear_noise: from this start the equations reach no stable equilibrium, as when it is unstable or "
                f"neutral and they cycle about it. {_WAY_OUT}"
            )
        return point

    @functools.cached_property
    def _usual_point(self) -> Equilibrium | None:
        return self.attractor().point

    @functools.cached_property
    def _column_weights(self) -> np.ndarray:
        """What each count adds to each column."""
        places, states = self.kinetics.shape
        if type(self.system).columns_of is SystemInPlaces.columns_of:
            return np.tile(np.eye(states), places) / self.kinetics.extent
        return np.array([self.columns_of(np.eye(1, places * states, one)[0]) for one in range(places * states)]).T
