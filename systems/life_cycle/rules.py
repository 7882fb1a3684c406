"""A life cycle's events, checked, with each chance and mean as a program."""

import functools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, Self

import numpy as np

from ..dispersal import Kernel, kernel_for
from ..errors import InputError, unknown_name
from ..lattice.checks import HIGHEST_CHANCE
from ..lattice.evaluation import bound
from ..lattice.rules import ROUNDING, called, checked_rate, stated_events
from ..lattice.system import environment_of
from ..memory import TooLargeError
from ..places.counts import MAX_COUNT
from ..places.here import Here, Symbols
from ..places.places import Places
from ..places.rules import Expression, RulesInPlaces, circumstances_of
from ..reading.kernels import is_table, read_kernel, write_kernel
from .events import Brood, Transition, ends_of
from .system import LifeCycleSystem

DIES = -1
_TRIALS = 1000
Dispersal = Kernel | Literal["links"] | None
_NAMED_KERNELS = {"laplace": {"scipy": "expon"}, "gaussian": {"scipy": "halfnorm", "args": [0, (np.pi / 2) ** 0.5]}}


class LifeEvent(NamedTuple):
    """A transition or a brood in state numbers. `value` is its chance or its mean."""

    name: str
    before: int
    after: int
    value: Expression
    is_brood: bool
    dispersal: Dispersal = None


@dataclass(frozen=True)
class LifeCycleRules(RulesInPlaces):
    """All the events of a life cycle. A chance or a mean need only be sound where its first state is present."""

    events: tuple[LifeEvent, ...]

    @functools.cached_property
    def expressions(self) -> tuple[Expression, ...]:
        """The value of each event."""
        return tuple(event.value for event in self.events)

    @functools.cached_property
    def noises(self) -> tuple[str, ...]:
        """The names that events read in `here.noise`."""
        return tuple(sorted(one.name for one in self.inputs if one.kind == "noise"))

    @functools.cached_property
    def rest(self) -> tuple[int, ...]:
        """For each state, what one that takes no transition becomes: `DIES`, or with `one_per_patch` a state."""
        if not self.one_per_patch:
            return (DIES,) * len(self.states)
        lasting = {event.before for event in self.events if event.before == event.after}
        return tuple(0 if state in lasting else state for state in range(len(self.states)))

    @property
    def uses_links(self) -> bool:
        return any(event.dispersal == "links" for event in self.events) or super().uses_links

    @property
    def can_spread(self) -> bool:
        """Whether a population can come to other places than its own."""
        return self.uses_links or any(event.dispersal for event in self.events)

    def require_sound(
        self, counts: np.ndarray, places: Places, time: float, noise: Mapping[str, float] | None = None
    ) -> None:
        is_held = counts.any(axis=1)
        held, inputs = np.flatnonzero(is_held), {}
        for one, values in self.inputs_at(counts, places, time, noise).items():
            inputs[one] = np.broadcast_to(values, is_held.shape)[held]

        def circumstances(events: Sequence[LifeEvent], row: int) -> str:
            seen = {one: inputs[one][row] for event in events for one in event.value.inputs}
            return circumstances_of(seen, places, int(held[row]))

        for state, name in enumerate(self.states):
            own, is_there = [event for event in self.events if event.before == state], counts[held, state] > 0
            total = np.zeros(len(held))
            for event in own:
                values = np.broadcast_to(event.value.at(inputs), total.shape)
                for row in np.flatnonzero(is_there & ~(np.isfinite(values) & (values >= -ROUNDING)))[:1].tolist():
                    raise impossible_value(event.name, event.is_brood, float(values[row]), circumstances([event], row))
                total += 0 if event.is_brood else values
            transitions = [event for event in own if not event.is_brood]
            for row in np.flatnonzero(is_there & (total > HIGHEST_CHANCE))[:1].tolist():
                names = [event.name for event in transitions]
                raise chances_past_one(name, names, float(total[row]), circumstances(transitions, row))

    def changes_among(self, present: np.ndarray, places: Places) -> np.ndarray:
        unit, changes = np.eye(len(self.states), dtype=np.int64), []
        for event in (event for event in self.events if present[event.before]):
            changes.append(unit[event.after] - (not event.is_brood) * unit[event.before])
        for state in np.flatnonzero(present).tolist():
            if self._leaves_some_over(state):
                changes.append((self.rest[state] != DIES) * unit[self.rest[state]] - unit[state])
        return np.array(changes, dtype=np.int64).reshape(-1, len(self.states))

    def first_difference(self, other: Self) -> str:
        return next((new.name for new, old in zip(self.events, other.events, strict=False) if new != old), "events()")

    def _leaves_some_over(self, state: int) -> bool:
        """Tell whether a state's chances can sum to less than 1, by trying inputs of all sizes."""
        rng = np.random.default_rng(0)  # the same inputs every time
        inputs = {one: 10 ** rng.uniform(-6, 9, _TRIALS) for one in self.inputs}
        inputs |= {one: rng.normal(0, 3, _TRIALS) for one in self.inputs if one.kind == "noise"}
        total = sum(event.value.at(inputs) for event in self.events if event.before == state and not event.is_brood)
        return bool(np.any(total < 1 - ROUNDING))

    def _made_from(self, present: np.ndarray, places: Places | None) -> np.ndarray:
        spans, made = self._spans(present, places), np.zeros(len(self.states), dtype=bool)
        for event in self.events:
            value = event.value
            if present[event.before] and bound(value.program, map(np.array, value.constants), spans)[1] > 0:
                made[event.after] = True
        made[[state for state, is_there in zip(self.rest, present, strict=True) if is_there and state != DIES]] = True
        return made


def impossible_value(event: str, is_brood: bool, value: float, circumstances: str) -> InputError:
    """Return the error for a chance or a mean that is negative, or no number."""
    what, within = ("mean", "np.maximum(mean, 0)") if is_brood else ("chance", "np.clip(chance, 0, 1)")
    way_out = f"Use {within}, or other parameters." if value < 0 else "Keep any divisor from 0, or use np.where."
    return InputError(f"Event {event!r}: its {what} is {value:.4g} {circumstances}".rstrip() + f". {way_out}")


def chances_past_one(state: str, events: Sequence[str], total: float, circumstances: str) -> InputError:
    """Return the error for the transitions of one state whose chances sum to more than 1."""
    if len(events) == 1:
        found, way_out = f"Event {events[0]!r}: its chance is", "Use np.minimum(chance, 1), or a Brood for young."
    else:
        found = f"The chances of {' and '.join(map(repr, events))}, which all start from {state!r}, sum to"
        way_out = (
            "An individual takes at most one transition, so write each as the chance of the whole outcome, such as "
            "survival × maturation; and write young as a Brood."
        )
    return InputError(f"{found} {total:.6g} {circumstances}".rstrip() + f", and the most is 1. {way_out}")


class TooManyError(TooLargeError):
    """A population has grown past what can be counted."""


def too_many(event: str, state: str, count: float, time: float) -> TooManyError:
    """Return the error for an event that takes a state past `MAX_COUNT`."""
    return TooManyError(
        f"Event {event!r} would bring the number of {state} to {count:.3g} after t = {time:g}, and the limit is "
        f"{MAX_COUNT:.0e}. Let a mean or a chance fall with here.density so that crowding stops the growth, use a "
        "smaller area, or run for fewer generations. With MatrixPopulation, give a ceiling."
    )


def checked_events(system: LifeCycleSystem) -> list[Transition | Brood]:
    """Return a system's events. A mistake in one gets a message that names it."""
    name, events = type(system).__name__, []
    # Asked of the class, since a subclass of the paper's system may have had a field `events` before we had the method.
    for event in stated_events(name, functools.partial(type(system).events, system)):
        if not isinstance(event, Transition | Brood):
            raise InputError(f"{name}.events() must yield Transition or Brood; got {event!r}.")
        for state in (state for state in ends_of(event) if state not in system.states):
            raise InputError(f"Event {event.name!r}: " + unknown_name("state", state, system.states))
        if system.one_per_patch and (isinstance(event, Brood) or event.dispersal is not None):
            raise InputError(
                f"Event {event.name!r}: with one_per_patch, nobody moves or is born. Write a Transition from one state "
                "to another, whose chance may read here.linked."
            )
        events.append(event)
    return events


def rules_of(system: LifeCycleSystem) -> LifeCycleRules:
    """Check a system's events, and call each of its functions once, with symbols."""
    states, events = tuple(system.states), []
    here = Here(states, environment_of(system), Symbols())
    for event in checked_events(system):
        before, after = map(states.index, ends_of(event))
        value = Expression.of(value_of(event, here))
        events.append(LifeEvent(event.name, before, after, value, isinstance(event, Brood), dispersal_of(event)))
    for state, name in enumerate(states):
        own = [event for event in events if event.before == state and not event.is_brood and not event.value.inputs]
        if (total := sum(event.value.constants[0] for event in own)) > HIGHEST_CHANCE:
            raise chances_past_one(name, [event.name for event in own], total, "")
    return LifeCycleRules(states, bool(system.one_per_patch), tuple(events))


def value_of(event: Transition | Brood, here: Here) -> float:
    """Return an event's chance or mean for what it sees, once that is known to be a number of at least 0."""
    what, given = ("mean", event.mean) if isinstance(event, Brood) else ("chance", event.chance)
    if callable(given):
        return called(event.name, given, here, what=what)
    return checked_rate(f"Event {event.name!r}", 0.0 if _is_rounding(given) else given, what)


def _is_rounding(given: object) -> bool:
    """Tell whether a number is just below 0, as 1 - 0.9 - 0.1 is."""
    return isinstance(given, float) and -ROUNDING < given < 0


def dispersal_of(event: Transition | Brood) -> Dispersal:
    """Return an event's dispersal, read."""
    given = event.dispersal
    if given is None or (isinstance(given, str) and given == "links"):
        return None if given is None else "links"
    try:
        if isinstance(given, str | Path) and Path(given).is_file():
            return _kernel_in_file(Path(given).resolve(), Path(given).stat().st_mtime_ns, Path(given).stat().st_size)
        return _kernel_of(read_kernel(given))
    except InputError as error:
        way_out = ' For linked places, give "links".' if isinstance(given, str) and not is_table(given) else ""
        raise InputError(f"Event {event.name!r}, dispersal: {error}{way_out}") from None
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Event {event.name!r}, dispersal: SciPy gives no quantiles of one length for this distribution ({error}). "
            "Give one like stats.gamma(2, scale=3), or a sample of distances."
        ) from error


def _kernel_of(read: object) -> Kernel:
    if isinstance(read, tuple):
        return kernel_for(read, 1.0)
    try:
        stored = _NAMED_KERNELS[read] if isinstance(read, str) else write_kernel(read)
    except InputError:  # a distribution of the user's own
        return kernel_for(read, 1.0)
    return _stored_kernel(json.dumps(stored))


@functools.lru_cache(maxsize=16)
def _kernel_in_file(path: Path, modified: int, size: int) -> Kernel:
    """A model calls `events` again and again, to see that its rules are still the same."""
    return _kernel_of(read_kernel(path))


@functools.lru_cache(maxsize=64)
def _stored_kernel(text: str) -> Kernel:
    """Each call of `events` freezes its distribution anew, and working out a kernel takes milliseconds."""
    return kernel_for(read_kernel(json.loads(text)), 1.0)
