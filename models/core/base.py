"""What every model does first: read its keywords, and pick and build an engine."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import mesa
import numpy as np
from mesa.agent import AgentSet

from ...agents.clocks import Clocks
from ...agents.hosts import AgentT
from ...spaces.engine import Engine
from ...spaces.limits import require_agents
from ...systems.base import Setup, SetupT, System, SystemT, keywords_of
from ...systems.errors import InputError, unknown_name
from ...systems.names import owner_of
from ..records.collector import RowCollector
from ..records.record import Record
from .changing import ChangeableModel, step_seconds
from .costs import announce_slow_steps
from .guards import warn_of_no_agents
from .options import EngineName, Seed, add_scenario, whole_seed
from .resolving import Call, given_arguments, match_agent_classes, system_and_setup

ENGINES = ("auto", "agents", "fast")
_among_many_runs = ContextVar("among many runs", default=False)


class EcologyModel(ChangeableModel[SystemT, SetupT]):
    """A Mesa model that joins a system, a set-up and one of two engines.

    Between steps it can be changed, reseeded, copied and pickled, on either engine.

    Args:
        rng: A seed, or a NumPy generator to draw one from. Without it a seed is drawn; `seed` tells which.
        engine: "agents", "fast", or "auto" for agents in small runs and wherever agents are asked for.
        agent_classes: Subclasses of the model's agents, each used in place of the class that it derives from.
        agent_reporters: As for `mesa.DataCollector`. They need the agent engine.
        model_reporters: Further columns, as for `mesa.DataCollector`.
        **kwargs: The fields of the model's system and set-up; `agenttype_reporters` and `tables`, as for
            `mesa.DataCollector`; and a Mesa `scenario`, whose fields and seed count as keywords.

    Attributes:
        engine: "agents" or "fast".
        seed: The seed that this run started from.
    """

    SMALL: ClassVar[int] = 500  # with more agents or cells than this, "auto" takes the fast engine

    command: ClassVar[str]
    system_type: ClassVar[type[System]]
    setup_type: ClassVar[type[Setup]]
    builtin_agents: ClassVar[tuple[type[mesa.Agent], ...]]
    agent_classes: Sequence[type[mesa.Agent]] = ()
    _call: Call | None

    if not TYPE_CHECKING:  # this would hide misspelt names from a type checker

        def __new__(cls, *arguments: object, **keywords: object) -> Self:
            model = super().__new__(cls)
            given = given_arguments(cls, arguments, keywords)
            vars(model)["_call"] = None if given is None else Call(given, {})
            return model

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
        of_subclass, base = set(vars(self)) - {"_call"}, self._base_system()
        self.agent_classes = (
            (agent_classes,) if isinstance(agent_classes, type) else agent_classes or self.agent_classes
        )
        system_type = base if isinstance(base, type) else type(base)
        fields = {*system_type.model_fields, *self.setup_type.model_fields}
        by_type, tables, scenario = (
            kwargs.pop(name, None) if owner_of(name, system_type) == "command" else None
            for name in ("agenttype_reporters", "tables", "scenario")
        )
        has_own_code = bool(self.agent_classes) or not type(self).__module__.startswith("mesa_ecology.")
        seed = add_scenario(scenario, kwargs, fields, has_own_code)
        if seed is not None and rng is not None and seed != rng:
            raise InputError(f"rng is {rng!r}, but {seed!r} in the scenario; give it once.")
        self._call = self._call and self._call._replace(received=dict(kwargs))
        self.seed = self._latest_seed = whole_seed(seed if rng is None else rng)
        super().__init__(self.seed)
        if scenario is not None:
            self.scenario = scenario
        self.system, self.setup = self.resolve_keywords(kwargs, base)
        self._agent_class_for = match_agent_classes(self.builtin_agents, self.agent_classes)
        self.engine = self._choose_engine(engine, bool(self.agent_classes or agent_reporters or by_type))
        self.clocks, self.stepped_kinds = Clocks(self.random), set()
        self._now, self._mid_step, self._turn_lock = 0.0, False, threading.RLock()
        self._require_finishable(self.system)
        self._engine = self._build_agents() if self.engine == "agents" else self._build_fast()
        self._observe()
        if taken := self.observed.keys() & (model_reporters or {}):
            raise InputError(f"model_reporters: the model already has a column {taken.pop()!r}; use another name.")
        self.datacollector = RowCollector(
            list(self.observed), EcologyModel._observe, model_reporters, agent_reporters, by_type, tables
        )
        self._run_record = Record(self.datacollector, self.system, self.observed, self._state_in_places())
        self.datacollector.add_row(self)
        announce_slow_steps(step_seconds(self))
        self._watched_names = frozenset({*(fields - set(vars(self))), "system", "setup", "engine", "rng", "random"})
        self._builtin_attributes = set(vars(self)) - of_subclass | {"_builtin_attributes"}

    @property
    def parameters(self) -> dict[str, Any]:
        """Every keyword of the present system and the set-up, as JSON can hold it and as the model takes it back."""
        return keywords_of(self.system, self.setup)

    @property
    def extinctions(self) -> dict[str, float]:
        """The populations that are gone and cannot come back, each with the time of the first such row."""
        return self._run_record.extinctions(self.observed, self._can_return)

    @property
    def agents(self) -> AgentSet:
        """The agents. The fast engine has none."""
        warn_of_no_agents(vars(self).get("engine"), "agents")
        return self._all_agents

    @property
    def agents_by_type(self) -> dict[type[mesa.Agent], AgentSet]:
        """The agents of each class."""
        warn_of_no_agents(vars(self).get("engine"), "agents_by_type")
        return self._agents_by_type

    def remove_all_agents(self) -> None:
        """Remove every agent. The fast engine has none."""
        warn_of_no_agents(self.engine, "remove_all_agents()")
        super().remove_all_agents()

    def agent_class(self, builtin: type[AgentT]) -> type[AgentT]:
        """Return the class that this model uses for a built-in kind of agent."""
        return self._agent_class_for[builtin]

    @classmethod
    def resolve_keywords(cls, keywords: Mapping[str, Any], base: Any = None) -> tuple[Any, Any]:
        """Return the checked system and set-up that keywords stand for. `base` is a system or its class."""
        return system_and_setup(keywords, cls.system_type if base is None else base, cls.setup_type)

    @classmethod
    def bytes_needed(cls, system: Any, setup: Any) -> float:
        """Return about how much memory the state takes on the fast engine, where that is known beforehand."""
        return 0

    # What each kind of model supplies

    def _agents_needed(self) -> float:
        """Return about how many agents or cells the agent engine would hold."""
        raise NotImplementedError

    def _is_small(self) -> bool:
        return self._agents_needed() <= self.SMALL

    def _build_agents(self) -> Engine:
        raise NotImplementedError

    def _build_fast(self) -> Engine:
        raise NotImplementedError

    def _base_system(self) -> System | type[System]:
        """Return the system whose fields the keywords change."""
        return self.system_type

    def _restore_engine(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Bring the engine to a saved state, under the model's present system."""
        if self.system is not self._run_record.first_system:
            self._engine.adopt(self.system)
        self._engine.restore(arrays)

    def _can_return(self, population: str, present: frozenset[str]) -> bool:
        """Tell whether a population that is absent can arise from the columns that are present."""
        return False

    # The workings

    def _choose_engine(self, asked: str, needs_agents: bool) -> Literal["agents", "fast"]:
        if asked not in ENGINES:
            raise InputError(unknown_name("engine", asked, ENGINES))
        if asked == "fast" and needs_agents:
            raise InputError(
                'engine="fast" builds no agents, so it would ignore agent_classes and agent_reporters. '
                'Use engine="agents".'
            )
        if asked == "fast" or (
            asked == "auto" and not needs_agents and (_among_many_runs.get() or not self._is_small())
        ):
            return "fast"
        require_agents(self._agents_needed())
        return "agents"


@contextmanager
def fast_by_default() -> Iterator[None]:
    """Have "auto" take the fast engine for small models too. A class of the user's that asks for agents gets them."""
    token = _among_many_runs.set(True)
    try:
        yield
    finally:
        _among_many_runs.reset(token)


# These are functions because a user's subclass may have attributes of any name.


def record_of(model: EcologyModel) -> Record:
    """Return a model's own data and changes."""
    return model._run_record


def call_of(model: EcologyModel) -> Call | None:
    """Return how a model was built, if its class has an `__init__` of the user's."""
    return model._call


def extinct_in(model: EcologyModel) -> list[str]:
    """Return the names in `model.extinctions`, without reading the whole run for their times."""
    return model._run_record.extinct(model.observed, model._can_return)


def is_mid_step(model: EcologyModel) -> bool:
    """Tell whether a step is under way, or was cut short."""
    return model._mid_step
