"""A model's whole state as JSON and numeric arrays, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...systems.errors import InputError
from .base import EcologyModel

# What Mesa and the built-in agents keep, and the engines rebuild.
_REBUILT = {"model", "unique_id", "pos", "_mesa_cell", "state", "patch", "species", "pool", "space"}


def state_of(model: EcologyModel) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return all that a model built with the same keywords needs, to go on exactly as this one would."""
    model._require_whole_step()
    collector, agents = model.datacollector, list(model.agents)
    arrays = {f"engine.{name}": array for name, array in model._engine.snapshot().items()}
    arrays["agent_ids"] = np.array([agent.unique_id for agent in agents], dtype=np.int64)
    arrays["data"] = np.array([collector.model_vars[column] for column in model.observed], dtype=float)
    traits = [{name: value for name, value in vars(agent).items() if name not in _REBUILT} for agent in agents]
    own = {name: value for name, value in vars(model).items() if name not in model._builtin_attributes}
    reported = {name: values for name, values in collector.model_vars.items() if name not in model.observed}
    facts = {
        "steps": model.steps,
        "rng": model.rng.bit_generator.state,
        "random": _encoded(model.random.getstate(), "random"),
        "next_agent_id": model.agent_id_counter,
        "columns": list(model.observed),
        "agent_classes": sorted(kind.__name__ for kind in model.agent_classes),
        "agent_reporters": list(collector.agent_reporters),
        "agent_records": _encoded(list(collector._agent_records.items()), "agent_reporters"),
        "model_reporters": {name: _encoded(values, f"the reporter {name!r}") for name, values in reported.items()},
        "agent_attributes": [_attributes(trait, "agent") for trait in traits] if any(traits) else [],
        "model_attributes": _attributes(own, "model"),
    }
    if strangers := {type(agent) for agent in agents} - set(model._agent_class_for.values()):
        raise InputError(f"Cannot save agents of class {strangers.pop().__name__}: it is not among agent_classes.")
    if collector.agenttype_reporters or collector.tables:
        raise InputError("Cannot save a DataCollector's tables or agent-type reporters; use agent_reporters.")
    if model._has_scheduled_events():
        raise InputError("Cannot save a model's scheduled events, which are code. Schedule them after saving.")
    return facts, arrays


def missing_code(model: EcologyModel, facts: Mapping[str, Any]) -> str | None:
    """Return what a new model lacks of the saved one's classes and reporters, which no file can hold."""
    collector = model.datacollector
    given = {
        "agent_classes": [kind.__name__ for kind in model.agent_classes],
        "agent_reporters": collector.agent_reporters,
        "model_reporters": collector.model_vars.keys() - model.observed.keys(),
    }
    for keyword, names in given.items():
        if sorted(names) != sorted(facts[keyword]):
            return f"it was saved with {keyword} {sorted(facts[keyword])}; give the same {keyword}= to load it."
    return None


def restore_state(model: EcologyModel, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """Bring a new model to the state that `state_of` gave."""
    for agent in reversed(list(model.agents)):  # Mesa's continuous space removes its last agent in constant time
        agent.remove()
    model._engine.restore({name.removeprefix("engine."): array for name, array in arrays.items()})
    for agent, unique_id in zip(model.agents, arrays["agent_ids"].tolist(), strict=True):
        agent.unique_id = unique_id
    for owner, attributes in [
        *zip(model.agents, facts["agent_attributes"], strict=False),
        (model, facts["model_attributes"]),
    ]:
        vars(owner).update({name: _decoded(value) for name, value in attributes.items()})
    model.agent_id_counter = int(facts["next_agent_id"])
    model.rng.bit_generator.state = facts["rng"]
    model.random.setstate(_decoded(facts["random"]))
    model._set_clock(int(facts["steps"]))
    model._observe()
    collector, saved = model.datacollector, dict(zip(facts["columns"], arrays["data"].tolist(), strict=True))
    if len(saved["time"]) != model.steps + 1:
        raise InputError("the data do not match the time.")
    # A column that a later release adds has no past.
    collector.model_vars.update({column: saved.get(column, [np.nan] * len(saved["time"])) for column in model.observed})
    collector.model_vars.update({name: _decoded(values) for name, values in facts["model_reporters"].items()})
    order = [2 + facts["agent_reporters"].index(name) for name in collector.agent_reporters]
    collector._agent_records = {
        step: [(*row[:2], *(row[place] for place in order)) for row in rows]
        for step, rows in _decoded(facts["agent_records"])
    }


def _attributes(attributes: Mapping[str, Any], owner: str) -> dict[str, Any]:
    return {name: _encoded(value, f"the {owner} attribute {name!r}") for name, value in attributes.items()}


def _encoded(value: Any, what: str) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is list:
        return [_encoded(item, what) for item in value]
    if type(value) is tuple:
        return {"tuple": _encoded(list(value), what)}
    if type(value) is dict:
        return {"dict": _encoded(list(value.items()), what)}
    if type(value) is np.ndarray and value.dtype.kind in "biuf":
        return {"array": value.ravel().tolist(), "shape": value.shape, "dtype": value.dtype.name}
    raise InputError(
        f"Cannot save {what}: it holds a {type(value).__name__}. "
        "A checkpoint holds numbers, text, lists, tuples, dicts and numeric arrays."
    )


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [_decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return np.array(value["array"], dtype=value["dtype"]).reshape(value["shape"])
    return tuple(_decoded(value["tuple"])) if "tuple" in value else dict(_decoded(value["dict"]))
