"""Whatever is done to a model, in whatever order, its copy stays equal to it and its data stay true."""

import copy
import pickle
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL_MODELS, Epidemic, agent_ids, data
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from mesa_ecology import ContactProcess, Invasion, LatticeModel, load_checkpoint, save_checkpoint

CASES = {kind.command: partial(kind, **small) for kind, small in SMALL_MODELS.items()}
CASES["own"] = partial(LatticeModel, Epidemic(lattice="hex"), size=6, destroyed=0.2, boundary="closed")
CASES["sparse"] = partial(ContactProcess, size=400, birth=3.4, initial={"occupied": 0.01})
CASES["smooth"] = partial(Invasion, capacity=5, dispersal_noise=False)
FIELDS = {
    "predator-prey": ("mixing", "prey_birth", "conversion"),
    "contact": ("birth", "death"),
    "patches": ("death[1]", "birth", "migration"),
    "competition": ("extinction", "takeover", "dispersal[0]"),
    "invasion": ("growth", "allee"),
    "stages": ("maturation", "adult_survival"),
    "lattice": ("waning", "mixing"),
}


def random_states(model, rng):
    states = model.states.copy()
    if hasattr(model, "shape"):
        chosen = rng.random(states.shape) < rng.choice([0.02, 0.5])
        states[chosen] = rng.integers(rng.integers(-1, 1), len(model.system.states), size=chosen.sum())
        return states
    if isinstance(model, Invasion):
        return np.append(states[rng.random(len(states)) < 0.5], rng.normal(size=3))
    return rng.integers(0, 30, size=len(states))


def fresh_count(model):
    states, setup = model.states, model.setup
    if hasattr(model, "shape"):
        return [
            (states == model.system.states.index(name)).sum() / (states >= 0).sum() for name in model.system.columns
        ]
    if isinstance(model, Invasion):
        return [len(states), states.max() if len(states) else np.nan]
    return states / next(getattr(setup, name) for name in ("cells", "patches", "area") if hasattr(setup, name))


class Twins(RuleBasedStateMachine):
    def __init__(self, build):
        super().__init__()
        self.build = build

    @initialize(seed=st.integers(0, 9))
    def start(self, seed):
        self.model, self.twin = self.build(rng=seed), self.build(rng=seed)

    def both(self, act):
        act(self.model)
        act(self.twin)

    @rule(steps=st.integers(1, 2))
    def step(self, steps):
        self.both(lambda model: model.run_for(steps))

    @rule(pick=st.integers(0, 5), value=st.sampled_from([0, 0.3, 0.9]))
    def change(self, pick, value):
        names = FIELDS[self.model.command]
        self.both(lambda model: model.change(**{names[pick % len(names)]: value}))

    @rule(seed=st.integers(0, 99))
    def set_states(self, seed):
        states = random_states(self.model, np.random.default_rng(seed))
        self.both(lambda model: setattr(model, "states", states))
        assert len(self.model.states) == len(states)
        assert isinstance(self.model, Invasion) or np.array_equal(self.model.states, states)

    @rule(seed=st.integers(0, 99))
    def reseed(self, seed):
        self.both(lambda model: model.reset_rng(seed))

    @rule()
    def deep_copy(self):
        self.twin = copy.deepcopy(self.twin)

    @rule()
    def pickle(self):
        self.twin = pickle.loads(pickle.dumps(self.twin))

    @rule()
    def checkpoint(self):
        with tempfile.TemporaryDirectory() as folder:
            save_checkpoint(self.twin, path := Path(folder, "model.npz"))
            own = type(self.twin.system) if isinstance(self.twin, LatticeModel) else None
            self.twin = load_checkpoint(path, system=own)

    @invariant()
    def the_copy_equals_the_original(self):
        model, twin = self.model, self.twin
        assert np.array_equal(model.states, twin.states) and agent_ids(model) == agent_ids(twin)
        assert data(model).equals(data(twin)) and model.changes.equals(twin.changes)
        assert (model.time, model.parameters, model.extinctions) == (twin.time, twin.parameters, twin.extinctions)

    @invariant()
    def the_last_row_is_a_fresh_count(self):
        row = data(self.twin).iloc[-1]
        assert row["time"] == self.twin.time
        np.testing.assert_array_equal(row[list(self.twin.system.columns)], fresh_count(self.twin))


@pytest.mark.parametrize(
    ("case", "engine"),
    [
        pytest.param(case, engine, marks=[pytest.mark.slow] * (case in ("predator-prey", "contact", "competition")))
        for case in CASES
        for engine in ("agents", "fast")
        if engine == "fast" or case not in ("sparse", "smooth")
    ],
)
def test_any_sequence_leaves_the_copy_equal_and_the_data_true(case, engine):
    run_state_machine_as_test(
        lambda: Twins(partial(CASES[case], engine=engine)),
        settings=settings(
            max_examples=6,
            stateful_step_count=14,
            derandomize=True,
            database=None,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        ),
    )
