"""The keywords that every model takes, beside the fields of its system and set-up."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

import mesa
import numpy as np

Seed = int | np.integer | np.random.Generator | np.random.BitGenerator | np.random.SeedSequence | str | None
EngineName = Literal["auto", "agents", "fast"]


class Options(TypedDict, total=False):
    """`EcologyModel` says what each means."""

    rng: Seed
    engine: EngineName
    agent_classes: Sequence[type[mesa.Agent]] | type[mesa.Agent]
    agent_reporters: Mapping[str, object] | None
    model_reporters: Mapping[str, object] | None
