"""The questions that experiments ask of any model. The answers here suit one that holds a count for each column."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ...systems.base import Setup, System
from ...systems.errors import InputError
from ...systems.lattice.layers import Layer
from ...systems.lattice.rules import RuleTable
from ...systems.parameters.fields import plain_numbers
from ...systems.places.rules import RulesInPlaces
from ..core.base import EcologyModel
from ..core.change_checks import checked_counts
from .change import Change

ModelT = TypeVar("ModelT", bound=EcologyModel)


class Ground(NamedTuple):
    """The layers of a model's sites, and which of those are habitable; None if all are."""

    layers: Mapping[str, Layer]
    habitable: np.ndarray | None


class Tally(NamedTuple):
    """What a run sums up for each place over its averaged rows.

    Attributes:
        names: For each sum, what it is ("occupancy" or "mean") and of which population.
        shape: That of the places.
        is_of_counts: Whether a row can add more than 1.
    """

    names: tuple[tuple[str, str], ...]
    shape: tuple[int, ...]
    is_of_counts: bool = False


class ModelKind(Generic[ModelT]):
    """One kind of model. A subclass overrides what differs, and gets a line in `registry.py`.

    Attributes:
        name: What a message calls such models.
        system_type: The base class of its systems.
        model_type: The model that runs a system of the user's, if users can state their own.
        has_sites: Whether `states` is a lattice of sites, which can be painted and have patterns.
        takes_maps: Whether its set-up has `habitat` and `layers`.
        has_front: Whether it spreads without end, so that its speed is compared, and not its densities.
        takes_newcomers: Whether it has a fixed number of places, a share of which can be given newcomers.
    """

    name: ClassVar[str] = "models"
    system_type: ClassVar[type[System]] = System
    model_type: ClassVar[type[EcologyModel] | None] = None
    has_sites: ClassVar[bool] = False
    takes_maps: ClassVar[bool] = False
    has_front: ClassVar[bool] = False
    takes_newcomers: ClassVar[bool] = False

    # What a run shows, and what its equations are told

    def compared(self, system: System, rows: pd.DataFrame) -> dict[str, np.ndarray]:
        """Return the quantities whose time averages are set beside the equations."""
        return {column: rows[column].to_numpy(dtype=float) for column in system.columns}

    def room_to_spread(self, model: ModelT) -> float | None:
        """Return how far `front` can go before the edge of the places holds it back, if the run starts as a colony."""
        return None

    def uncollected(self, model: ModelT) -> dict[str, float]:
        """Return the present value of any statistics that fitted equations need and the run does not collect."""
        return {}

    def left_out(self, model: ModelT) -> list[str]:
        """Return what the run has that all equations ignore."""
        names = ", ".join(kind.__name__ for kind in model.agent_classes)
        return [f"the rules of {names}"] if names else []

    def cautions(self, model: ModelT) -> list[str]:
        """Return a sentence for any of that which is grave enough for a warning."""
        return []

    def ground(self, model: ModelT) -> Ground | None:
        """Return the present ground, if places can differ."""
        return None

    def rules(self, model: ModelT) -> RuleTable | RulesInPlaces | None:
        """Return the rules that the engine runs, if rates can follow the time."""
        return None

    def rules_digest(self, system: Any) -> str | None:
        """Return a fingerprint of a stated system's rules, which changes if the meaning of its code does."""
        return None

    def maps(self, setup: Any) -> list[str]:
        """Return the keywords by which a set-up was given maps, such as "habitat" and "layers[rain]"."""
        return []

    def described(self, model: ModelT) -> str:
        """Return, in a few sentences, the places that were read from those."""
        return ""

    def tally(self, model: ModelT) -> Tally | None:
        """Return what `run` sums up for each place, if anything."""
        return None

    def add_to_tally(self, model: ModelT, sums: np.ndarray) -> None:
        """Add the present row to each of those sums."""
        raise NotImplementedError

    def habitable(self, model: ModelT) -> np.ndarray:
        """Return which of those places are habitat now."""
        raise NotImplementedError

    def arrival(self, model: ModelT) -> np.ndarray | None:
        """Return when each of those places was first reached, if that is followed."""
        return None

    def patch_table(self, model: ModelT) -> pd.DataFrame | None:
        """Return what is known of each of those places, if they are patches and not cells."""
        return None

    # Changes

    def removable(self, system: Any) -> Sequence[str]:
        """Return what a change can `remove`."""
        return system.columns

    def read_state(self, name: str, given: Any, reading: Mapping[str, Any], system: Any, setup: Setup) -> Any:
        """Return the `states`, `habitat` or `layers` of a change, checked. `reading` says how to read its maps."""
        return checked_counts(self._listed_states(name, given), system.columns, np.zeros(len(system.columns)))

    def changed_states(self, model: ModelT, change: Change) -> np.ndarray:
        """Return the states that a change leads to."""
        states = np.array(model.states if change.states is None else change.states)
        for name, share in change.remove.items():
            column = model.system.columns.index(name)
            states[column] -= model.rng.binomial(states[column], share)
        return states

    def read_patches(self, keyword: str, given: object, system: Any, setup: Any) -> tuple[str, ...]:
        """Return the names in the `remove_patches` or `in_patches` of a change, checked."""
        raise InputError(
            f"{keyword} is for the patches of a MetapopulationModel or a LifeCycleModel, and this model is none."
        )

    def stored_state(self, name: str, array: np.ndarray) -> object:
        """Return the `states` or `habitat` of a change as a record holds it."""
        return array.tolist()

    def apply(self, model: ModelT, system: Any, change: Change) -> None:
        """Give a model a system, and all of a change but its fields and newcomers."""
        states = self.changed_states(model, change) if change.sets_states else None
        if system is not model.system:
            model.system = system
        if states is not None:
            model.states = states

    def populations(self, system: Any) -> list[str]:
        """Return the populations that a measurement can be about."""
        return list(system.populations)

    def background(self, system: Any) -> list[str]:
        """Return what is no population, and yet can be lost for good."""
        return []

    def can_arise(self, model: ModelT, name: str) -> bool:
        """Tell whether that is present, or can arise from what is."""
        return True

    def add_newcomers(self, model: ModelT, population: str, share: float) -> int:
        """Found a population on a share of the places, and return how many individuals that took."""
        raise NotImplementedError

    @staticmethod
    def _listed_states(name: str, given: Any) -> Any:
        if name != "states" or np.ndim(given) != 1:
            raise InputError(
                "Only lattices, stated metapopulations and stated life cycles have habitat, layers and maps;"
                " for this model, states is a list of numbers."
            )
        return plain_numbers(given)
