"""The keywords that every model takes, beside the fields of its system and set-up."""

import secrets
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, TypedDict

import mesa
import numpy as np

from ...systems.errors import InputError, unknown_name, warn

Seed = int | np.integer | np.random.Generator | np.random.BitGenerator | np.random.SeedSequence | str | None
EngineName = Literal["auto", "agents", "fast"]


class Options(TypedDict, total=False):
    """`EcologyModel` says what each means."""

    rng: Seed
    engine: EngineName
    agent_classes: Sequence[type[mesa.Agent]] | type[mesa.Agent]
    agent_reporters: Mapping[str, object] | None
    model_reporters: Mapping[str, object] | None
    agenttype_reporters: Mapping[type[mesa.Agent], Mapping[str, object]] | None
    tables: Mapping[str, Sequence[str]] | None
    scenario: object


CODE_OPTIONS = ("agent_classes", "agent_reporters", "model_reporters", "agenttype_reporters", "tables")
"""The options that are code, which no file can hold."""


def whole_seed(rng: Seed) -> int:
    """Reduce whatever `rng` is to one Python integer, which every Mesa version reads alike and a record can hold."""
    if rng is None:
        return secrets.randbits(48)
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**31))
    if isinstance(rng, str) and rng.strip().isdecimal():  # typed into a SolaraViz text box
        return int(rng)
    if isinstance(rng, int | np.integer) and rng >= 0:
        return int(rng)
    raise InputError(f"The seed (rng) must be a whole number, at least 0, or a NumPy generator; got {rng!r}.")


def add_scenario(scenario: object, keywords: dict[str, Any], fields: Collection[str], has_own_code: bool) -> Seed:
    """Add the fields of a Mesa `Scenario`, if there is one, to the keywords. Return its seed."""
    if scenario is None:
        return None
    if not any(kind.__name__ == "Scenario" for kind in type(scenario).__mro__):
        raise InputError(f"scenario must be a Mesa Scenario; got {scenario!r}. To run a scenario file, use run().")
    values = dict(vars(scenario))
    seed = values.pop("rng", None)
    for name, value in values.items():
        if name in fields:
            if not np.array_equal(keywords.setdefault(name, value), value):
                raise InputError(f"{name} is {keywords[name]!r}, but {value!r} in the scenario; give it once.")
        elif not has_own_code:
            warn(f"The scenario's {name} has no effect. {unknown_name('parameter', name, fields)}")
    return seed
