"""A scenario's list of changes, each with the time at which it is made."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...models.core.base import EcologyModel
from ...models.core.change_checks import checked_counts, require_changeable, require_same_structure
from ...models.core.changing import require_settable_states
from ...models.lattice import OnLattice, change_together
from ...systems.base import Setup, System
from ...systems.errors import InputError, unknown_name
from ...systems.invasion import InvasionSystem
from ...systems.lattice.geometry import DESTROYED
from ...systems.lattice.system import LatticeSystem
from ...systems.parameters.fields import plain_numbers
from ...systems.parameters.packed_arrays import unpack

TimedChange = Mapping[str, Any]
_ACTIONS = ("states", "habitat", "remove", "layers")
_READING = ("habitable", "column")  # how a change's maps are read


def checked_changes(
    changes: Sequence[TimedChange], model: type[EcologyModel], system: System, setup: Setup, habitable: object = None
) -> list[dict[str, Any]]:
    """Return changes in the order of their times and as JSON holds them, once each is known to be possible.

    `habitable` is the run's own, which holds for its later files of habitat too.
    """
    for change in changes:
        time = change.get("time")
        if isinstance(time, bool) or not isinstance(time, int | float | np.integer) or time < 0 or time % 1:
            raise InputError(f"changes: each needs a time, a whole number of at least 0; got {time!r}.")
    checked = []
    for change in sorted(changes, key=lambda change: change["time"]):
        try:
            fields, actions = _split(change, system)
            reading = _take_reading(fields, actions, system, habitable)
            require_changeable(fields, system, setup)
            require_same_structure(system, system := system.replace(**fields))
            values = system.as_json()
            stored = {key: values.get(key, plain_numbers(value)) for key, value in fields.items()}
            for name, value in actions.items():
                stored[name] = _checked_action(name, value, reading.get(name, {}), model, system, setup)
        except InputError as error:
            raise InputError(f"changes, at time {change['time']:g}: {error}") from None
        checked.append({"time": int(change["time"]), **stored})
    return checked


def run_through(model: EcologyModel, until: int, changes: Sequence[TimedChange]) -> None:
    """Run a model on, making each checked change just before the step that starts at its time."""
    for change in changes:
        if model.steps <= change["time"] < until and model.running:
            model.run_until(change["time"])
            if model.running:
                make_change(model, change)
    if model.running:
        model.run_until(until)


def make_change(model: EcologyModel, change: TimedChange) -> None:
    """Make a checked change now."""
    fields, actions = _split(change, model.system)
    system = model.system.replace(**fields) if fields else model.system
    layers = actions.pop("layers", None)
    states = _new_states(model, actions) if actions else None
    if isinstance(model, OnLattice) and (fields or layers):
        change_together(model, system, layers, states)
        return
    if fields:
        model.system = system
    if states is not None:
        model.states = states


def systems_after(changes: Sequence[TimedChange], system: System) -> Iterator[System]:
    """Yield each system that checked changes lead to."""
    for change in changes:
        if fields := _split(change, system)[0]:
            yield (system := system.replace(**fields))


def _new_states(model: EcologyModel, actions: Mapping[str, Any]) -> np.ndarray:
    require_settable_states(model)
    states = model.states
    if "states" in actions and isinstance(model.system, LatticeSystem):
        stays_destroyed = (states == DESTROYED) & ("habitat" not in actions)  # as for a map of the start
        states = np.where(stays_destroyed, DESTROYED, unpack(actions["states"]))
    elif "states" in actions:
        states = actions["states"]
    if "habitat" in actions:
        states = np.where(unpack(actions["habitat"]) == 0, DESTROYED, np.maximum(states, 0))
    if "remove" in actions:
        states = _thinned(np.array(states), actions["remove"], model.system, model.rng)
    return states


def _split(change: TimedChange, system: System) -> tuple[dict[str, Any], dict[str, Any]]:
    actions = {name: change[name] for name in _ACTIONS if name in change and name not in type(system).model_fields}
    return {key: value for key, value in change.items() if key != "time" and key not in actions}, actions


def _take_reading(
    fields: dict[str, Any], actions: Mapping[str, Any], system: System, habitable: object
) -> dict[str, dict[str, Any]]:
    """Take out of `fields` the keywords that say how to read maps, and return them for each action."""
    own = type(system).model_fields
    given = {name: fields.pop(name) for name in _READING if name in fields and name not in own}
    if "habitable" in given and "habitat" not in actions:
        raise InputError("habitable says which values of a map are habitat. Give that map as habitat.")
    if "column" in given and len(actions.keys() - {"remove"}) != 1:
        raise InputError("column says how to read one map. Give that map, and any other in a change of its own.")
    if isinstance(actions.get("habitat"), str | Path) and habitable is not None and "habitable" not in own:
        given.setdefault("habitable", habitable)
    return {name: {key: one for key, one in given.items() if key == "column" or name == "habitat"} for name in actions}


def _removable(system: System) -> Sequence[str]:
    if isinstance(system, LatticeSystem):
        return system.states[1:]
    return ("population",) if isinstance(system, InvasionSystem) else system.columns


def _checked_action(
    name: str, value: Any, reading: Mapping[str, Any], model: type[EcologyModel], system: System, setup: Setup
) -> Any:
    if name == "remove":
        shares = plain_numbers(value)
        if not isinstance(shares, dict) or not all(
            isinstance(one, int | float) and 0 <= one <= 1 for one in shares.values()
        ):
            raise InputError(f"remove takes a share from 0 to 1 for each population, by name; got {value!r}.")
        for population in shares.keys() - set(_removable(system)):
            raise InputError("remove: " + unknown_name("population", population, _removable(system)))
        return shares
    if isinstance(system, LatticeSystem):
        field = "initial" if name == "states" else name
        shape = {key: getattr(setup, key) for key in ("size", "boundary", "coarsened", "georeference")}
        shape = {key: one for key, one in shape.items() if key not in type(system).model_fields}
        read = model.resolve_keywords({field: value, **reading, **shape}, system)[1]
        if name != "layers" and not isinstance(getattr(read, field), np.ndarray):
            raise InputError(f"{name} must be a map; got {value!r}.")
        return read.as_json()[field]
    if name != "states" or np.ndim(value) != 1:
        raise InputError("Only a lattice has habitat, layers and maps; for this model, states is a list of numbers.")
    if not isinstance(system, InvasionSystem):
        checked_counts(value, system.columns, np.zeros(len(system.columns)))
    return plain_numbers(value)


def _thinned(states: np.ndarray, shares: Mapping[str, float], system: System, rng: np.random.Generator) -> np.ndarray:
    """Remove each individual with its population's chance. On a lattice, its site goes to the first state."""
    for name, share in shares.items():
        if isinstance(system, LatticeSystem):
            sites = np.flatnonzero(states == system.states.index(name))
            states.flat[sites[rng.random(len(sites)) < share]] = 0
        elif isinstance(system, InvasionSystem):
            states = states[rng.random(len(states)) >= share]
        else:
            column = system.columns.index(name)
            states[column] -= rng.binomial(states[column], share)
    return states
