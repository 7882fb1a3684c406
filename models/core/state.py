"""A model's whole state as JSON and numeric arrays, and back."""

from collections.abc import Mapping
from typing import Any

import mesa
import numpy as np

from ...agents.competition import Patch
from ...agents.invasion import Disperser
from ...agents.lattice.occupant import Occupant
from ...agents.life_cycle.agent import LifeCycleAgent
from ...agents.metapopulation.individual import Individual
from ...agents.patches import Resident
from ...spaces.lattice.mesa_grids import SiteGrid
from ...systems.errors import InputError
from ...systems.lattice.layers import Layer
from ...systems.places.places import PlaceGround, PlaceState
from ..records.encoding import decoded, encoded
from ..records.record import ChangeRow, Phase
from .base import EcologyModel

# What Mesa and the built-in agents keep, and the engines rebuild. In another kind of agent, such a name is a trait.
_REBUILT: dict[type, set[str]] = {
    mesa.Agent: {"model", "unique_id", "pos", "_mesa_cell"},
    Occupant: {"state"},
    Resident: {"patch"},
    Patch: {"species", "pool"},
    Disperser: {"space"},
    Individual: {"state", "population"},
    LifeCycleAgent: {"state"},
}


def state_of(model: EcologyModel) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return all that a model built with the first keywords needs, to go on exactly as this one would."""
    with model._between_steps():
        arrays = {f"engine.{name}": array for name, array in model._engine.snapshot().items()}
    record, agents = model._run_record, list(model._all_agents)
    if strangers := {type(agent) for agent in agents} - set(model._agent_class_for.values()):
        raise InputError(f"Cannot save agents of class {strangers.pop().__name__}: it is not among agent_classes.")
    if model._has_scheduled_events():
        raise InputError("Cannot save a model's scheduled events, which are code. Schedule them after saving.")
    arrays["agent_ids"] = np.array([agent.unique_id for agent in agents], dtype=np.int64)
    arrays["data"] = np.array([record.collector.model_vars[column] for column in model.observed], dtype=float)
    rebuilt = {
        kind: {name for base, names in _REBUILT.items() if issubclass(kind, base) for name in names}
        for kind in set(map(type, agents))
    }
    traits = [{name: one for name, one in vars(agent).items() if name not in rebuilt[type(agent)]} for agent in agents]
    own = {name: value for name, value in vars(model).items() if name not in model._builtin_attributes}
    facts = {
        "steps": model.steps,
        "now": model._now,
        "running": bool(model.running),
        "rng": model.rng.bit_generator.state,
        "random": encoded(model.random.getstate(), "random"),
        "latest_seed": model._latest_seed,
        "next_agent_id": model.agent_id_counter,
        "columns": list(model.observed),
        "agent_classes": sorted(kind.__name__ for kind in model.agent_classes),
        **_collected(record.collector, set(model.observed)),
        "own_collector": None if model.datacollector is record.collector else _collected(model.datacollector, set()),
        "changes": encoded([tuple(change) for change in record.changes], "the changes"),
        "phases": [[one.system.as_json(), dict(one.row), one.restarted, one.new_terrain] for one in record.phases],
        "agent_attributes": [_attributes(trait, "agent") for trait in traits] if any(traits) else [],
        "scenario": _attributes(_own_scenario_fields(model), "scenario"),
    }
    for number, phase in enumerate(record.phases):
        if phase.in_places:
            counts, (habitat, layers) = phase.in_places
            arrays |= {f"phase.{number}.counts": counts} | (
                {} if habitat is None else {f"phase.{number}.habitat": habitat}
            )
            facts[f"phase.{number}.layers"] = {name: layer.packed() for name, layer in layers.items()}
    if isinstance(grid := vars(model).get("grid"), SiteGrid):
        facts["grid"] = encoded(grid.edits(), "the grid's cells")
        facts["layer_attributes"] = {key: name for key in own for name, one in grid.layers.items() if own[key] is one}
        own = {name: value for name, value in own.items() if name not in facts["layer_attributes"]}
        for name, layer in grid.layers.items():
            if layer.data.dtype.kind not in "biuf":
                raise InputError(f"Cannot save the property layer {name!r}: it does not hold numbers.")
            arrays[f"property_layer.{name}"] = layer.data
    return facts | {"model_attributes": _attributes(own, "model")}, arrays


def missing_code(model: EcologyModel, facts: Mapping[str, Any]) -> str | None:
    """Return what a new model lacks of the saved one's classes and reporters, which no file can hold."""
    collector = model._run_record.collector
    given = {
        "agent_classes": [kind.__name__ for kind in model.agent_classes],
        "agent_reporters": collector.agent_reporters,
        "model_reporters": collector.model_vars.keys() - model.observed.keys(),
        "agenttype_reporters": [kind.__name__ for kind in collector.agenttype_reporters],
    }
    for keyword, names in given.items():
        if sorted(names) != sorted(facts[keyword]):
            return f"it was saved with {keyword} {sorted(facts[keyword])}; give the same {keyword}= to load it."
    if facts.get("own_collector") and model.datacollector is collector:
        return "it was saved with a datacollector of your own. Make that in a model class, and give it as system=."
    return None


def restore_state(model: EcologyModel, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """Bring a new model to the state that `state_of` gave."""
    record = model._run_record
    if "phases" in facts:
        kind = type(model.system)
        record.phases = [
            Phase(kind(**fields), row, *flags, in_places=_state_in_places(f"phase.{number}", facts, arrays))
            for number, (fields, row, *flags) in enumerate(facts["phases"])
        ]
        record.changes = [ChangeRow(*change) for change in decoded(facts["changes"])]
        vars(model)["system"] = record.phases[-1].system
    model._now = float(facts.get("now", facts["steps"]))
    _restore_agents(model, facts, arrays)
    if "grid" in facts:
        _restore_grid(model, facts, arrays)
    vars(model).update({name: decoded(value) for name, value in facts["model_attributes"].items()})
    if facts.get("scenario") and hasattr(model, "scenario"):
        vars(model.scenario).update({name: decoded(value) for name, value in facts["scenario"].items()})
    model.rng.bit_generator.state = facts["rng"]
    model.random.setstate(decoded(facts["random"]))
    model.running, model._latest_seed = facts.get("running", True), facts.get("latest_seed", model.seed)
    model._set_clock(int(facts["steps"]))
    model._observe()
    saved = dict(zip(facts["columns"], arrays["data"].tolist(), strict=True))
    if not saved["time"] or np.diff([*saved["time"], model.steps]).min() < 0:
        raise InputError("the data do not match the time.")
    # A column that a later release adds has no past.
    own = {column: saved.get(column, [np.nan] * len(saved["time"])) for column in model.observed}
    _restore_collected(record.collector, {"times": saved["time"], **facts}, own)
    if facts.get("own_collector"):
        _restore_collected(model.datacollector, facts["own_collector"], {})
    if "phases" not in facts:
        record.phases = [Phase(model.system, {column: values[0] for column, values in own.items()}, True)]


def _state_in_places(phase: str, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> PlaceState | None:
    if f"{phase}.counts" not in arrays:
        return None
    stored = facts[f"{phase}.layers"].items()
    layers = {name: Layer.unpack(one) if isinstance(one, dict) else Layer.everywhere(one) for name, one in stored}
    return PlaceState(arrays[f"{phase}.counts"], PlaceGround(arrays.get(f"{phase}.habitat"), layers))


def _restore_agents(model: EcologyModel, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    for agent in reversed(list(model._all_agents)):  # Mesa's continuous space removes its last agent in constant time
        agent.remove()
    model._restore_engine({name.removeprefix("engine."): array for name, array in arrays.items()})
    for agent, unique_id in zip(model._all_agents, arrays["agent_ids"].tolist(), strict=True):
        agent.unique_id = unique_id
    for agent, attributes in zip(model._all_agents, facts["agent_attributes"], strict=False):
        vars(agent).update({name: decoded(value) for name, value in attributes.items()})
    model.agent_id_counter = int(facts["next_agent_id"])


def _restore_grid(model: EcologyModel, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    grid: SiteGrid = vars(model)["grid"]
    grid.redo(decoded(facts["grid"]))
    saved = {key.partition(".")[2]: data for key, data in arrays.items() if key.startswith("property_layer.")}
    for name in grid.layers.keys() - saved.keys():
        grid.remove_property_layer(name)
    for name, data in saved.items():
        if name not in grid.layers:
            grid.create_property_layer(name, data.flat[0], data.dtype.type)
        grid.layers[name].data[...] = data
    vars(model).update({key: grid.layers[name] for key, name in facts["layer_attributes"].items()})


def _collected(collector: mesa.DataCollector, stored_apart: set[str]) -> dict[str, Any]:
    """Return all that a collector holds, but for some columns."""
    by_type = collector._agenttype_records
    facts = {
        "agent_reporters": list(collector.agent_reporters),
        "agent_records": encoded(list(collector._agent_records.items()), "agent_reporters"),
        "model_reporters": {
            name: encoded(values, f"the reporter {name!r}")
            for name, values in collector.model_vars.items()
            if name not in stored_apart
        },
        "agenttype_reporters": {kind.__name__: list(names) for kind, names in collector.agenttype_reporters.items()},
        "agenttype_records": {
            kind.__name__: encoded([(step, rows[kind]) for step, rows in by_type.items()], "agenttype_reporters")
            for kind in collector.agenttype_reporters
        },
        "tables": {name: encoded(table, f"the table {name!r}") for name, table in collector.tables.items()},
    }
    return facts if stored_apart else facts | {"times": vars(collector).get("_collection_steps", [])}


def _restore_collected(collector: mesa.DataCollector, facts: Mapping[str, Any], own: dict[str, list[float]]) -> None:
    def in_order(records: Any, saved: list[str], wanted: Mapping[str, object]) -> dict[float, list[tuple]]:
        order = [2 + saved.index(name) for name in wanted]
        return {step: [(*row[:2], *(row[place] for place in order)) for row in rows] for step, rows in decoded(records)}

    collector.model_vars.update(own | {name: decoded(values) for name, values in facts["model_reporters"].items()})
    collector._agent_records = in_order(facts["agent_records"], facts["agent_reporters"], collector.agent_reporters)
    collector._agenttype_records = {}
    for kind, reporters in collector.agenttype_reporters.items():
        records, names = facts["agenttype_records"][kind.__name__], facts["agenttype_reporters"][kind.__name__]
        for step, rows in in_order(records, names, reporters).items():
            collector._agenttype_records.setdefault(step, {})[kind] = rows
    collector.tables.update({name: decoded(table) for name, table in facts["tables"].items()})
    if "_collection_steps" in vars(collector):
        vars(collector)["_collection_steps"] = list(facts["times"])


def _own_scenario_fields(model: EcologyModel) -> dict[str, object]:
    fields = getattr(getattr(model, "scenario", None), "__dict__", {})
    known = {"rng", "model", *type(model.system).model_fields, *type(model.setup).model_fields}
    return {name: value for name, value in fields.items() if name not in known}


def _attributes(attributes: Mapping[str, Any], owner: str) -> dict[str, Any]:
    return {name: encoded(value, f"the {owner} attribute {name!r}") for name, value in attributes.items()}
