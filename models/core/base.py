"""What every model does: read its keywords, pick an engine, step it, collect data, and take changes."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from random import Random
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import mesa
import numpy as np
import pandas as pd
from mesa.agent import AgentSet
from numpy.typing import ArrayLike

from ...agents.clocks import Clocks
from ...agents.hosts import AgentT, Host
from ...agents.own_step import warn_of_idle_steps
from ...spaces.engine import Engine
from ...spaces.limits import require_agents, require_finishable
from ...systems.base import Setup, SetupT, System, SystemT, keywords_of
from ...systems.errors import InputError, unknown_name, warn
from ..records.collector import RowCollector
from ..records.record import Change, Record
from .changing import changed_fields, checked_counts, require_changeable, require_same_structure
from .compatibility import RESETS_TO_SEED, PortableModel
from .costs import SECONDS_PER_EVENT, SECONDS_PER_STEP, announce_slow_steps, warn_of_too_many_rows
from .guards import Overridable, warn_if_idle_attribute, warn_of_no_agents
from .interrupts import between_steps
from .options import EngineName, Seed, take_scenario, whole_seed
from .resolving import given_arguments, match_agent_classes, system_and_setup

_STEPS_BETWEEN_LEAPS = 32
ENGINES = ("auto", "agents", "fast")


class EcologyModel(PortableModel, Host[SystemT, SetupT]):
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
    _watched_names: frozenset[str] = frozenset()
    _given_arguments: dict[str, object] | None

    if not TYPE_CHECKING:  # these would hide misspelt names from a type checker

        def __new__(cls, *arguments: object, **keywords: object) -> Self:
            model = super().__new__(cls)
            vars(model)["_given_arguments"] = given_arguments(cls, arguments, keywords)  # for checkpoints
            return model

        def __setattr__(self, name: str, value: object) -> None:
            if name not in self._watched_names or not self._intercept(name, value):
                object.__setattr__(self, name, value)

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
        of_subclass, base = set(vars(self)) - {"_given_arguments"}, self._base_system()
        self.agent_classes = (
            (agent_classes,) if isinstance(agent_classes, type) else agent_classes or self.agent_classes
        )
        fields = getattr(base if isinstance(base, type) else type(base), "model_fields", {})
        by_type, tables = (
            None if name in fields else kwargs.pop(name, None) for name in ("agenttype_reporters", "tables")
        )
        scenario = None
        if "scenario" not in fields:
            has_own_code = bool(self.agent_classes) or not type(self).__module__.startswith("mesa_ecology.")
            scenario, seed = take_scenario(kwargs, [*fields, *self.setup_type.model_fields], has_own_code)
            if seed is not None and rng is not None and seed != rng:
                raise InputError(f"rng is {rng!r}, but {seed!r} in the scenario; give it once.")
            rng = seed if rng is None else rng
        self.seed = self._latest_seed = whole_seed(rng)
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
        self.datacollector = RowCollector(list(self.observed), model_reporters, agent_reporters, by_type, tables)
        self._run_record = Record(self.datacollector, self.system, self.observed)
        self.datacollector.add_row(self)
        announce_slow_steps(step_seconds(self))
        names = {*fields, *self.setup_type.model_fields} - set(vars(self))
        self._watched_names = frozenset({*names, "system", "setup", "engine", "rng", "random"})
        self._builtin_attributes = set(vars(self)) - of_subclass | {"_builtin_attributes"}

    def step(self) -> None:
        """Simulate one unit of time, or one generation, and collect a row of data if one is due."""
        own = vars(self)  # written directly, because `__setattr__` would cost a tenth of a small model's step
        with self._turn_lock:
            steps = self.steps
            if self._mid_step:
                self._require_whole_step()
            if self._agents_by_type and self._now:  # by the second step, a user who steps the agents has done so
                warn_of_idle_steps(list(self._agents_by_type), self.stepped_kinds)
            if not steps & 63 or not steps & (steps - 1):  # at powers of two, and every 64 steps
                self._check_rules()
            own["_mid_step"] = True
            self._engine.advance()
            own["_now"] = now = float(steps)
            own["observed"] = {"time": now, **self._engine.observe()}
            if not steps % self.setup.collect_every:
                collector = self._run_record.collector
                collector.add_row(self)
                if self.datacollector is not collector:
                    self.datacollector.collect(self)
            own["_mid_step"] = False

    def run_for(self, duration: float) -> None:
        """Take `duration` steps: units of time, or generations. It stops early if `running` is set to False."""
        if not (duration >= 0 and float(duration).is_integer()):
            raise InputError(f"duration must be a whole number of steps, at least 0; got {duration!r}.")
        if duration and not self.running:
            warn("model.running is False, so run_for takes no step. Set it to True to go on.")
        warn_of_too_many_rows(duration / self.setup.collect_every, len(self.observed))
        self._check_rules()
        with between_steps() as interruption:
            left = int(duration)
            while left and self.running and not interruption.signal:
                if taken := self._leap(left):
                    left -= taken
                    continue
                for _ in range(single := min(left, _STEPS_BETWEEN_LEAPS)):
                    if interruption.signal or not self.running:
                        break
                    self.step()
                left -= single

    def run_until(self, end_time: float) -> None:
        """Step until `time` is `end_time`."""
        if not end_time >= self.time:
            raise InputError(f"end_time must be at least the model's time, {self.time:g}; got {end_time!r}.")
        self.run_for(end_time - self.time)

    def change(self, **fields: object) -> None:
        """Go on with other values of some of the system's fields. A key like `"death[0]"` changes one entry."""
        require_changeable(fields, self.system, self.setup)
        self._change_system(self.system.replace(**fields))

    @property
    def states(self) -> np.ndarray:
        """The number of individuals, or of patches, behind each column. A read-only copy; assign to change it."""
        with self._turn_lock:
            states = self._engine.states
        states.flags.writeable = False
        return states

    @states.setter
    def states(self, states: ArrayLike | Mapping[str, int]) -> None:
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
            self.rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state
            self.random.seed(seed)
            self._run_record.changes.append(Change(self._now, "rng", self._latest_seed, seed))
            self._latest_seed = seed

    def reset_randomizer(self, seed: int | None = None) -> None:
        """Do as `reset_rng` does; without a seed, go back to the last one."""
        if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
            seed = Random(seed).getrandbits(48)
        self.reset_rng(self._latest_seed if seed is None else seed)

    @Overridable
    def changes(self) -> pd.DataFrame:
        """A row for each change so far: `time`, `name`, `before` and `after`."""
        return self._run_record.change_table()

    @property
    def parameters(self) -> dict[str, Any]:
        """Every keyword of the present system and the set-up, as JSON can hold it and as the model takes it back."""
        return keywords_of(self.system, self.setup)

    @property
    def extinctions(self) -> dict[str, float]:
        """The populations that are gone and cannot come back, each with the time of the first row without it."""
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

    def __getstate__(self) -> dict[str, Any]:
        self._require_whole_step()
        return {name: value for name, value in vars(self).items() if name != "_turn_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _turn_lock=threading.RLock())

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

    def _checked_states(self, states: Any) -> np.ndarray:
        """Return what a user assigned to `states`, as the engine takes it."""
        return checked_counts(states, self.system.columns, self._engine.states)

    def _changes_habitat(self, states: np.ndarray) -> bool:
        """Tell whether these states would destroy or restore any site."""
        return False

    def _events_per_step(self, system: SystemT) -> float:
        """Return about how many events a step holds, where the rates can make that any number."""
        return 0

    def _can_return(self, population: str) -> bool:
        """Tell whether a population that is absent now can arise from what is present."""
        return False

    def _check_rules(self) -> None:
        """Warn if the user's rules no longer give the rates that the engine runs."""

    # The workings

    def _observe(self) -> None:
        vars(self)["observed"] = {"time": self._now, **self._engine.observe()}

    def _leap(self, steps: int) -> int:
        """Take up to some steps at once, if no code of the user's could tell the difference. Return how many."""
        leap, collector, own = getattr(self._engine, "leap", None), self._run_record.collector, vars(self)
        watched = self.datacollector is not collector or not collector.has_only(self.observed)
        if leap is None or watched or not self._steps_only_by(EcologyModel.step) or self.steps != self._now:
            return 0
        with self._between_steps():
            own["_mid_step"] = True
            if (columns := leap(steps)) is None:
                own["_mid_step"] = False
                return 0
            taken, every = len(next(iter(columns.values()))), self.setup.collect_every
            columns = {"time": self._now + np.arange(1.0, taken + 1), **columns}
            due = slice(-(self.steps + 1) % every, None, every)
            collector.add_rows({name: values[due].tolist() for name, values in columns.items()})
            self._set_clock(self.steps + taken)
            own["_now"] = float(self.steps)
            self._observe()
            own["_mid_step"] = False
        self._check_rules()
        return taken

    def _summary(self) -> dict[str, float]:
        return {column: self.observed[column] for column in self.system.columns}

    def _require_whole_step(self) -> None:
        if self._mid_step:
            raise InputError(
                "A step of this model is under way, or was cut short, so it cannot go on exactly or be changed. "
                "Its data are still good."
            )

    def _require_finishable(self, system: SystemT) -> None:
        with np.errstate(over="ignore"):
            require_finishable(self._events_per_step(system))

    @contextmanager
    def _between_steps(self) -> Iterator[None]:
        with self._turn_lock:
            self._require_whole_step()
            yield

    def _change_system(self, system: SystemT) -> None:
        with self._between_steps():
            require_same_structure(self.system, system)
            self._require_finishable(system)
            self._engine.adopt(system)
            changed, vars(self)["system"] = changed_fields(self.system, system), system
            if changed:
                self._observe()
                self._note(changed, restarted=False)
                announce_slow_steps(step_seconds(self))

    def _note(self, changed: Sequence[tuple[str, object, object]], restarted: bool, new_terrain: bool = False) -> None:
        record = self._run_record
        record.changes += [Change(self._now, *change) for change in changed]
        record.begin_phase(self.system, self.observed, restarted, new_terrain)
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


# These are functions because a user's subclass may have attributes of any name.


def record_of(model: EcologyModel) -> Record:
    """Return a model's own data and changes."""
    return model._run_record


def is_mid_step(model: EcologyModel) -> bool:
    """Tell whether a step is under way, or was cut short."""
    return model._mid_step


def step_seconds(model: EcologyModel) -> float:
    """Return roughly how long a step takes, before any has been timed."""
    return SECONDS_PER_STEP + SECONDS_PER_EVENT[model.engine] * model._events_per_step(model.system)
