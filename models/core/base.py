"""What every model does: read its keywords, pick an engine, step it and collect data."""

import secrets
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import mesa
import numpy as np

from ...agents.clocks import Clocks
from ...agents.hosts import AgentT, Host
from ...spaces.engine import Engine
from ...spaces.limits import require_agents
from ...systems.base import Setup, SetupT, System, SystemT
from ...systems.errors import InputError, unknown_name
from .collector import RowCollector
from .compatibility import PortableModel
from .options import EngineName, Options, Seed

ENGINES = ("auto", "agents", "fast")
_COMMON_KEYWORDS = tuple(Options.__annotations__)
RUN_KEYWORDS = (
    *_COMMON_KEYWORDS,
    *("system", "model", "seed", "until", "transient", "methods", "out", "overwrite", "gif", "progress"),
    *("vary", "replicates", "replicate", "workers", "executor", "scheduler"),
)


class EcologyModel(PortableModel, Host[SystemT, SetupT]):
    """A Mesa model that joins a system, a set-up and one of two engines.

    Args:
        rng: A seed, or a NumPy generator to draw one from. Without it a seed is drawn; `seed` tells which.
        engine: "agents", "fast", or "auto" for agents in small runs and wherever agents are asked for.
        agent_classes: Subclasses of the model's agents, each used in place of the class that it derives from.
        agent_reporters: As for `mesa.DataCollector`. They need the agent engine.
        model_reporters: Further columns, as for `mesa.DataCollector`.
        **kwargs: The fields of the model's system and set-up.

    Attributes:
        engine: "agents" or "fast".
        seed: The seed that repeats this run.
    """

    SMALL: ClassVar[int] = 500  # with more agents or cells than this, "auto" takes the fast engine

    command: ClassVar[str]
    system_type: ClassVar[type[System]]
    setup_type: ClassVar[type[Setup]]
    builtin_agents: ClassVar[tuple[type[mesa.Agent], ...]]
    agent_classes: Sequence[type[mesa.Agent]] = ()

    def __init__(
        self,
        *,
        rng: Seed = None,
        engine: EngineName = "auto",
        agent_classes: Sequence[type[mesa.Agent]] | type[mesa.Agent] = (),
        agent_reporters: Mapping[str, Any] | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        **kwargs: Any,
    ) -> None:
        if type(kwargs.get("scenario")).__name__ == "Scenario":  # Mesa 3.5's SolaraViz adds an empty one on reset
            del kwargs["scenario"]
        of_subclass = set(vars(self))
        self.seed = whole_seed(rng)
        super().__init__(self.seed)
        self.system, self.setup = self.resolve_keywords(kwargs, self._base_system())
        self.agent_classes = (
            (agent_classes,) if isinstance(agent_classes, type) else agent_classes or self.agent_classes
        )
        self._agent_class_for = self._match_agent_classes()
        self.engine = self._choose_engine(engine, needs_agents=bool(self.agent_classes or agent_reporters))
        self.clocks = Clocks(self.random)
        self._engine = self._build_agents() if self.engine == "agents" else self._build_fast()
        self._release_with_model(getattr(self, "grid", None))
        self._observe()
        if taken := self.observed.keys() & (model_reporters or {}):
            raise InputError(f"model_reporters: the model already has a column {taken.pop()!r}; use another name.")
        self.datacollector = RowCollector(list(self.observed), model_reporters, agent_reporters)
        self.datacollector.collect(self)
        self.mid_step = False
        self._builtin_attributes = set(vars(self)) - of_subclass | {"_builtin_attributes"}

    def step(self) -> None:
        """Simulate one unit of time, or one generation, and collect a row of data."""
        self._tick()
        self._require_whole_step()
        self.mid_step = True
        self._engine.advance()
        self._observe()
        self.datacollector.collect(self)
        self.mid_step = False

    def agent_class(self, builtin: type[AgentT]) -> type[AgentT]:
        """Return the class that this model uses for a built-in kind of agent."""
        return self._agent_class_for[builtin]

    @property
    def parameters(self) -> dict[str, Any]:
        """Every keyword of the system and the set-up, as JSON can hold it and as the model takes it back."""
        return self.system.model_dump(mode="json") | self.setup.model_dump(mode="json")

    @property
    def extinctions(self) -> dict[str, float]:
        """The populations that are gone now, each with the time of the first row since which it has been."""
        data, gone = self.datacollector.model_vars, {}
        for name, columns in self.system.populations.items():
            if not any(self.observed[column] for column in columns):
                rows = int(self.observed["time"])  # those before the present one
                alive = np.flatnonzero(np.any([data[column][:rows] for column in columns], axis=0))
                gone[name] = float(alive[-1] + 1 if len(alive) else 0)
        return gone

    def _agents_needed(self) -> float:
        """Return about how many agents or cells the agent engine would hold."""
        raise NotImplementedError

    def _is_small(self) -> bool:
        return self._agents_needed() <= self.SMALL

    def _build_agents(self) -> Engine:
        raise NotImplementedError

    def _build_fast(self) -> Engine:
        raise NotImplementedError

    def _require_whole_step(self) -> None:
        if self.mid_step:
            raise InputError("A step of this model was cut short, so it cannot go on exactly. Its data are still good.")

    def _observe(self) -> None:
        self.observed = {"time": float(self.steps), **self._engine.observe()}

    def _base_system(self) -> System | type[System] | None:
        """Return the system whose fields the keywords change, where the model is given one."""
        return None

    @classmethod
    def resolve_keywords(cls, keywords: Mapping[str, Any], base: Any = None) -> tuple[Any, Any]:
        """Return the checked system and set-up that keywords stand for. `base` is a system or its class."""
        base = cls.system_type if base is None else base
        system_type = base if isinstance(base, type) else type(base)
        for_system, for_setup = {}, {}
        for key, value in keywords.items():
            name = key.partition("[")[0]
            if name in system_type.model_fields:
                for_system[key] = value
            elif name in cls.setup_type.model_fields:
                for_setup[key] = value
            elif name == "seed":
                raise InputError("Unknown parameter 'seed'. A model takes its seed as rng=.")
            else:
                known = [*system_type.model_fields, *cls.setup_type.model_fields, *_COMMON_KEYWORDS]
                raise InputError(unknown_name("parameter", key, known))
        system = base.from_keywords(for_system) if isinstance(base, type) else base.replace(**for_system)
        setup = cls.setup_type.from_keywords(for_setup)
        setup.check(system)
        return system, setup

    def _match_agent_classes(self) -> dict[type, Any]:
        chosen: dict[type, Any] = {builtin: builtin for builtin in self.builtin_agents}
        for custom in self.agent_classes:
            bases = [base for base in getattr(custom, "__mro__", ()) if base in chosen]
            if not bases:
                names = ", ".join(builtin.__name__ for builtin in self.builtin_agents)
                raise InputError(f"agent_classes: {custom!r} must be a subclass of one of {names}.")
            if chosen[bases[0]] is not bases[0]:
                raise InputError(f"agent_classes has two subclasses of {bases[0].__name__}; give one.")
            chosen[bases[0]] = custom
        return chosen

    def _choose_engine(self, asked: str, needs_agents: bool) -> Literal["agents", "fast"]:
        if asked not in ENGINES:
            raise InputError(unknown_name("engine", asked, ENGINES))
        if asked == "fast" and needs_agents:
            raise InputError(
                'engine="fast" builds no agents, so it would ignore agent_classes and agent_reporters. '
                'Use engine="agents".'
            )
        if asked == "fast" or (asked == "auto" and not needs_agents and not self._is_small()):
            return "fast"
        require_agents(self._agents_needed())
        return "agents"


def whole_seed(rng: Seed) -> int:
    """Reduce whatever `rng` is to one Python integer, which every Mesa version reads alike and a record can hold."""
    if rng is None:
        return secrets.randbits(48)
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    if isinstance(rng, str) and rng.strip().isdecimal():  # typed into a SolaraViz text box
        return int(rng)
    if isinstance(rng, int | np.integer) and rng >= 0:
        return int(rng)
    raise InputError(f"The seed (rng) must be a whole number, at least 0, or a NumPy generator; got {rng!r}.")
