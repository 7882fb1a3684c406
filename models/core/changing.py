"""Changing a model between two steps: its rates, its state or its random numbers."""

from collections.abc import Callable, Mapping, Sequence
from random import Random
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...earlier_releases.names import is_being_built
from ...spaces.limits import require_finishable
from ...systems.base import SetupT, SystemT
from ...systems.errors import InputError, warn
from ...systems.places.places import PlaceState
from ..records.record import ChangeRow
from .change_checks import changed_fields, checked_counts, require_changeable, require_same_structure
from .costs import SECONDS_PER_EVENT, SECONDS_PER_STEP, announce_slow_steps
from .guards import Overridable, warn_if_idle_attribute
from .mesa_versions import RESETS_TO_SEED
from .options import Seed, whole_seed
from .stepping import SteppingModel


class ChangeableModel(SteppingModel[SystemT, SetupT]):
    """The part of a model that takes changes, and notes each."""

    _latest_seed: int
    _watched_names: frozenset[str] = frozenset()

    if not TYPE_CHECKING:  # this would hide misspelt names from a type checker

        def __setattr__(self, name: str, value: object) -> None:
            if name not in self._watched_names or not self._intercept(name, value):
                object.__setattr__(self, name, value)

    def change(self, **fields: object) -> None:
        """Go on with other values of some of the system's fields. A key like `"death[0]"` changes one entry."""
        require_changeable(fields, self.system, self.setup)
        self._change_system(self.system.replace(**fields))

    @property
    def states(self) -> np.ndarray:
        """The number of individuals, or of patches, behind each column. A read-only copy; assign to change it."""
        if "states" in vars(self):
            return vars(self)["states"]
        with self._turn_lock:
            states = self._engine.states
        states.flags.writeable = False
        return states

    @states.setter
    def states(self, states: ArrayLike | Mapping[str, int]) -> None:
        if "states" in vars(self) or self._takes_states_for_its_own():
            vars(self)["states"] = states
            return
        with self._between_steps():
            checked = self._checked_states(states)
            self._observe()
            before, new_terrain = self._summary(), self._changes_habitat(checked)
            self._engine.set_states(checked)
            self._observe()
            self._note([("states", before, self._summary())], restarted=True, new_terrain=new_terrain)

    def reset_rng(self, rng: Seed | Sequence[int] = None) -> None:
        """Go on as an independent branch, which this seed repeats. It reseeds both `rng` and `random`."""
        if rng is None and RESETS_TO_SEED:
            rng = self._latest_seed
        seed = whole_seed(np.random.SeedSequence(rng) if isinstance(rng, list | tuple) else rng)  # pyright: ignore
        with self._turn_lock:
            self._run_record.changes.append(ChangeRow(self._now, "rng", self._latest_seed, seed))
            self._reseed(seed)

    def reset_randomizer(self, seed: int | None = None) -> None:
        """Do as `reset_rng` does; without a seed, go back to the last one."""
        if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
            seed = Random(seed).getrandbits(48)
        self.reset_rng(self._latest_seed if seed is None else seed)

    @Overridable
    def changes(self) -> pd.DataFrame:
        """A row for each change so far: `time`, `name`, `before` and `after`."""
        return self._run_record.change_table()

    # What each kind of model supplies

    def _checked_states(self, states: Any) -> np.ndarray:
        """Return what a user assigned to `states`, as the engine takes it."""
        return checked_counts(states, self.system.columns, self._engine.states)

    def _changes_habitat(self, states: np.ndarray) -> bool:
        """Tell whether these states would destroy or restore any site."""
        return False

    def _state_in_places(self) -> PlaceState | None:
        """Return what equations need to know of the present beyond its row."""
        return None

    def _events_per_step(self, system: SystemT) -> float:
        """Return about how many events a step holds, where the rates can make that any number."""
        return 0

    # The workings

    def _reseed(self, seed: int) -> None:
        self.rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state
        self.random.seed(seed)
        self._latest_seed = seed

    def _takes_states_for_its_own(self) -> bool:
        """Tell whether a subclass's `__init__` is making an attribute `states`, as it could before we had one."""
        if not is_being_built(self):
            return False
        warn(
            "states is assigned in __init__, so it is an attribute of your own and not the population. "
            "Rename it; or to set the population, give initial, or assign states once the model is built."
        )
        return True

    def _summary(self) -> dict[str, float]:
        return {column: self.observed[column] for column in self.system.columns}

    def _require_finishable(self, system: SystemT) -> None:
        with np.errstate(over="ignore"):
            require_finishable(self._events_per_step(system))

    def _change_system(self, system: SystemT) -> None:
        with self._between_steps():
            require_same_structure(self.system, system)
            self._require_finishable(system)
            self._engine.adopt(system)
            self._note_system(system)

    def _note_system(self, system: SystemT, new_terrain: Sequence[tuple[str, object, object]] = ()) -> None:
        """Take as the model's own the system that the engine has adopted, and note what has changed."""
        changed, vars(self)["system"] = [*changed_fields(self.system, system), *new_terrain], system
        if changed:
            self._observe()
            self._note(changed, restarted=False, new_terrain=bool(new_terrain))
            announce_slow_steps(step_seconds(self))

    def _note(self, changed: Sequence[tuple[str, object, object]], restarted: bool, new_terrain: bool = False) -> None:
        record = self._run_record
        record.changes += [ChangeRow(self._now, *change) for change in changed]
        record.begin_phase(self.system, self.observed, restarted, new_terrain, self._state_in_places())
        if restarted and self.steps == self._now:  # otherwise a subclass's step() has begun, and that row is closed
            record.collector.redo_row(self)

    def _intercept(self, name: str, value: Any) -> bool:
        """Make an assignment take effect, and return True; or warn if it will have none."""
        actions: dict[str, Callable[[], None]] = {
            "system": lambda: self._change_system(value),
            "rng": lambda: self.reset_rng(value),
            "random": lambda: self.reset_rng(value.getrandbits(48)),
        }
        if name in actions:
            actions[name]()
        else:
            warn_if_idle_attribute(name, value, self.system, self.setup, self.engine)
        return name in actions


def require_settable_states(model: ChangeableModel) -> None:
    """Refuse a model whose `states` is not its population."""
    if "states" in vars(model):
        raise InputError(
            f"{type(model).__name__} has an attribute states of its own, which hides the population. Rename it."
        )


def step_seconds(model: ChangeableModel) -> float:
    """Return roughly how long a step takes, before any has been timed."""
    return SECONDS_PER_STEP + SECONDS_PER_EVENT[model.engine] * model._events_per_step(model.system)
