"""When each run first comes down to the floor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...models.core.base import EcologyModel, record_of
from ...models.core.interrupts import between_steps
from ...models.core.restarts import Restarter
from ...spaces.compiled.threads import one_thread_by_default
from ...systems.errors import InputError, gathering_warnings
from ...systems.memory import TooLargeError
from ..recipes.recipe import Recipe
from ..simulation.loop import Observer, advance
from ..workers.packing import unpacked

_ROUNDING = 1e-12  # a sum of densities such as 0.1 + 0.2 is at a floor of 0.3
_OUTGROWN = 10  # a run too large to go on is safe only if the population itself has grown so many times over


@dataclass(frozen=True)
class Question:
    """The columns whose sum is watched, its floor, and how many steps to take between two readings of the rows."""

    columns: tuple[str, ...]
    floor: float
    stretch: int

    def size_in(self, model: EcologyModel) -> float:
        """Return the population as it is now."""
        return sum(model.observed[column] for column in self.columns)


class Fate(NamedTuple):
    """How a run ended, and when."""

    outcome: Literal["fell", "lasted", "outgrew", "stopped"]
    time: float


class FirstPassage(Observer):
    """Ends a run once the population has been at or below the floor: at the start, after a step, or after a change.

    Attributes:
        time: When it first was, if so.
        first_size: The population once the changes of time 0 have been made.
    """

    def __init__(self, question: Question) -> None:
        self.time: float | None = None
        self.first_size: float | None = None
        self._question, self._rows_read = question, 1  # a change at time 0 replaces the first row
        self._floor = question.floor * (1 + _ROUNDING)

    def before_steps(self, model: EcologyModel) -> float:
        if self._has_fallen_now(model):
            return 0
        return self._question.stretch if model.setup.collect_every == 1 else 1

    def after_steps(self, model: EcologyModel) -> bool:
        rows, first = record_of(model).collector.model_vars, self._rows_read
        if self.time is None and first < len(rows["time"]):
            sizes = np.add.reduce([rows[column][first:] for column in self._question.columns])
            place = int((sizes > self._floor).argmin())
            self._see(sizes[place], rows["time"][first + place])
            self._rows_read = first + len(sizes)
        return self._has_fallen_now(model)

    def _has_fallen_now(self, model: EcologyModel) -> bool:
        if self.time is None:
            size = self._question.size_in(model)
            self.first_size = size if self.first_size is None else self.first_size
            self._see(size, model.observed["time"])
        return self.time is not None

    def _see(self, size: float, time: float) -> None:
        if math.isnan(size):
            name = " + ".join(self._question.columns)
            raise InputError(f"{name} has no value at time {time:g}, so it has no floor. Choose a population.")
        if size <= self._floor:
            self.time = time


def fates_of(package: bytes, seeds: Sequence[int]) -> tuple[list[Fate], list[str]]:
    """Run a packed recipe and question once for each seed. Return the fates, and the warnings that the runs gave."""
    recipe, question = unpacked(package)
    models, fates = Restarter(lambda seed: recipe.build(seed=seed)), []
    # Ctrl-C is held here, since `run_for` forgets one that comes in a run which then outgrows its counts.
    with gathering_warnings() as said, one_thread_by_default(), between_steps() as interruption:
        for seed in seeds:
            interruption.stop()
            try:
                fates.append(_fate_of(models.model_for(seed), recipe, question))
            except Exception as error:
                error.add_note(f"This was in the run with the seed {seed}.")
                raise
    return fates, said


def _fate_of(model: EcologyModel, recipe: Recipe, question: Question) -> Fate:
    passage = FirstPassage(question)
    try:
        advance(model, recipe.until, recipe.changes, [passage])
    except InputError as error:
        if not passage.after_steps(model):  # otherwise the run went wrong only after it had given its answer
            _require_outgrown(error, model, recipe, question.size_in(model) / (passage.first_size or math.inf))
            return Fate("outgrew", model.observed["time"])
    if passage.time is None and model.steps < recipe.until:
        passage.after_steps(model)  # one that never was running has not been seen
    if passage.time is not None:
        return Fate("fell", passage.time)
    return Fate("lasted" if model.steps >= recipe.until else "stopped", model.observed["time"])


def _require_outgrown(error: InputError, model: EcologyModel, recipe: Recipe, growth: float) -> None:
    """Raise the error that ended a run, unless the population grew past counting and no change is left to come."""
    if not isinstance(error, TooLargeError) or growth < _OUTGROWN:
        raise error
    if later := [change.time for change in recipe.changes if model.observed["time"] <= change.time < recipe.until]:
        error.add_note(f"So there is no telling what the change at time {later[0]} would do to the population.")
        raise error
