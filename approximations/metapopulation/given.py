"""The places and the start that equations are given: by a model's keywords, or by a run."""

from typing import Any, NamedTuple

import numpy as np

from ...systems.catalogue import place_setup_of
from ...systems.places.places import Places
from ...systems.places.setup import SetupInPlaces
from ...systems.places.system import SystemInPlaces
from ..base import RunContext


class Given(NamedTuple):
    """Where a system lives, and how it starts.

    Attributes:
        counts: The start by place and state, those places that are no habitat included. It need not be whole.
        is_of_run: Whether those are a run's own counts.
    """

    setup: SetupInPlaces
    places: Places
    counts: np.ndarray
    is_of_run: bool = False

    @classmethod
    def of(cls, system: SystemInPlaces, **keywords: object) -> "Given":
        """Return what the keywords of the system's set-up describe."""
        return cls.laid_out(system, place_setup_of(system)().replace(**keywords).resolved(system))

    @classmethod
    def laid_out(cls, system: SystemInPlaces, setup: SetupInPlaces) -> "Given":
        """Return what a resolved set-up describes."""
        setup.check(system)
        places = setup.places(system)
        return cls(setup, places, setup.mean_counts(system, places))

    @classmethod
    def for_run(cls, system: SystemInPlaces, run: RunContext) -> "Given":
        """Return the ground and the counts at the start of a phase of a run, or else those of its set-up."""
        assert isinstance(run.setup, SetupInPlaces)
        if run.in_places is None:
            places = run.setup.places(system)
            return cls(run.setup, places, run.setup.mean_counts(system, places))
        return cls(run.setup, run.setup.places(system, run.in_places.ground), run.in_places.counts.astype(float), True)

    def start(self, system: SystemInPlaces, initial: Any) -> np.ndarray:
        """Return the counts by place and state for a model's `initial`; for None, `counts`."""
        if initial is None:
            return self.counts
        return self.setup.replace(initial=initial).mean_counts(system, self.places)
