import gc
import inspect
import os
import signal
import threading
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest
from helpers import SMALL_MODELS, Epidemic, data, ran

from mesa_ecology.agents import Adult, Disperser, Occupant, Patch, Plant, Predator, Prey, Resident
from mesa_ecology.models import (
    ContactProcess,
    Invasion,
    LatticeModel,
    PatchCompetition,
    PatchMigration,
    PredatorPrey,
    StageStructured,
)

every_model = pytest.mark.parametrize(
    ("kind", "small"), SMALL_MODELS.items(), ids=[kind.command for kind in SMALL_MODELS]
)


@every_model
def test_a_seed_repeats_a_run_however_it_is_cut_and_whatever_runs_beside_it(kind, small, engine):
    alone = data(ran(kind(rng=5, engine=engine, **small), 6))
    first, other = kind(rng=np.int64(5), engine=engine, **small), kind(rng=6, engine=engine, **small)
    for stretch in (1, 0, 2, 3):
        first.run_for(stretch)
        other.run_for(stretch)
    pd.testing.assert_frame_equal(data(first), alone, check_exact=True)
    assert not data(other).equals(alone)
    assert alone["time"].tolist() == list(range(7)) and first.time == first.steps == 6


@every_model
def test_both_engines_give_the_same_columns(kind, small):
    slow, fast = (kind(engine=engine, **small) for engine in ("agents", "fast"))
    assert list(data(slow)) == list(data(fast))
    assert list(data(fast))[: 1 + len(fast.system.columns)] == ["time", *fast.system.columns]
    assert isinstance(fast.datacollector, mesa.DataCollector) and len(slow.agents) > 0 == len(fast._all_agents)


@every_model
def test_a_drawn_seed_and_the_parameters_rebuild_a_run(kind, small):
    model = ran(kind(**small), 3)
    assert data(ran(kind(rng=model.seed, **model.parameters), 3)).equals(data(model))


@every_model
def test_a_dropped_model_is_freed(kind, small, engine):
    model = weakref.ref(ran(kind(engine=engine, **small), 2))
    gc.collect()
    assert model() is None


@every_model
def test_batch_run_gives_distinct_repeatable_replicates(kind, small):
    def batch():
        seeds = {"rng": [1, 2, 3]}
        parameters, more = (
            (small, seeds) if "rng" in inspect.signature(mesa.batch_run).parameters else (small | seeds, {})
        )
        return pd.DataFrame(
            mesa.batch_run(kind, parameters, max_steps=4, data_collection_period=1, display_progress=False, **more)
        )

    rows, column = batch(), kind(**small).system.columns[-1]
    assert rows.equals(batch())
    runs = [run[column].tolist()[:5] for _, run in rows.groupby("rng")]
    assert len(set(map(tuple, runs))) == 3
    assert runs[0] == data(ran(kind(rng=1, **small), 4))[column].tolist()


def test_batch_run_takes_a_system_as_one_value():
    rows = mesa.batch_run(
        LatticeModel, {"system": Epidemic(), "size": 5, "waning": [0, 1]}, max_steps=1, display_progress=False
    )
    assert [row["waning"] for row in rows] == [0, 1]


def test_agents_keep_their_identity_as_they_move():
    reporters = {"place": lambda agent: agent.cell.coordinate, "kind": "state"}
    model = ran(PredatorPrey(size=8, prey_birth=0, predation=0, starvation=0, agent_reporters=reporters, rng=1), 3)
    records = model.datacollector.get_agent_vars_dataframe()
    first, last = records.loc[0], records.loc[3]
    assert first["kind"].equals(last["kind"]) and (first["place"] != last["place"]).mean() > 0.8
    assert {type(agent) for agent in model.agents} == {Prey, Predator}
    assert all(model.states[agent.cell.coordinate] == 1 + isinstance(agent, Predator) for agent in model.agents)
    assert (model.grid.empty.data == (model.states == 0)).all()


@pytest.mark.parametrize(
    ("kind", "builtin", "method"),
    [
        (PredatorPrey, Predator, "hunt"),
        (ContactProcess, Plant, "die"),
        (PatchMigration, Resident, "breed"),
        (PatchCompetition, Patch, "go_extinct"),
        (Invasion, Disperser, "disperse"),
        (StageStructured, Adult, "breed"),
        (lambda **keywords: LatticeModel(Epidemic(), size=30, **keywords), Occupant, "become"),
    ],
)
def test_a_subclass_is_used_and_never_ignored(kind, builtin, method):
    calls = []

    def spy(self, *arguments):
        calls.append(self)
        return getattr(builtin, method)(self, *arguments)

    own = type("Own", (builtin,), {method: spy})
    model = ran(kind(agent_classes=[own], rng=1, **{"size": 30} if kind is PredatorPrey else {}), 2)
    assert model.engine == "agents" and calls and not any(type(agent) is builtin for agent in model.agents)
    with pytest.raises(ValueError, match="would ignore agent_classes"):
        kind(agent_classes=[own], engine="fast")


def test_an_added_action_happens_at_its_rate_from_birth():
    class Mortal(Prey):
        def __init__(self, model, cell):
            super().__init__(model, cell)
            self.frailty = 0.5

        def actions(self):
            return [*super().actions(), (self.frailty, self.remove)]

    model = PredatorPrey(size=60, initial={"prey": 1}, prey_birth=0, mixing=0, agent_classes=[Mortal], rng=1)
    assert ran(model, 2).observed["prey"] == pytest.approx(np.exp(-1), abs=4 * 0.008)
    assert ran(PredatorPrey(size=10, prey_birth=3, agent_classes=[Mortal], rng=1), 2).agent_id_counter > 60


def test_a_rate_that_changes_unnoticed_is_refused():
    class Sociable(Prey):
        def actions(self):
            return [(1 + len(self.neighbours), self.breed)]

    model = PredatorPrey(size=10, agent_classes=[Sociable], rng=1)
    with pytest.raises(ValueError, match="changed while it waited"):
        model.run_for(2)
    with pytest.raises(ValueError, match="cut short"):
        model.step()


def test_a_model_goes_on_exactly_after_ctrl_c():
    model = ran(PredatorPrey(size=100, rng=1), 1)
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        model.run_for(10**6)
    assert data(ran(model, 3)).equals(data(ran(PredatorPrey(size=100, rng=1), model.steps)))


@pytest.mark.parametrize(
    ("kind", "keywords", "message"),
    [
        (PredatorPrey, {"mixing": -1}, "mixing must be a finite number, at least 0"),
        (PredatorPrey, {"predation": float("inf")}, "predation must be a finite number"),
        (PredatorPrey, {"conversion": 1.5}, "conversion must be .* at most 1"),
        (PredatorPrey, {"mixing": "1/0"}, "mixing must be"),
        (PredatorPrey, {"mixng": 1}, "Did you mean 'mixing'"),
        (PredatorPrey, {"lattice": "hexx"}, "Did you mean 'hex'"),
        (PredatorPrey, {"engine": "fats"}, "Did you mean 'fast'"),
        (PredatorPrey, {"seed": 1}, "rng="),
        (PredatorPrey, {"rng": -1}, "seed .* at least 0"),
        (PredatorPrey, {"initial": {"prey": 0.8, "predator": 0.3}}, "initial: the densities sum to 1.1"),
        (PredatorPrey, {"initial": {"pray": 0.8}}, "Did you mean 'prey'"),
        (PredatorPrey, {"initial": np.zeros((3, 4), int), "size": 3}, r"initial: the map has shape \(3, 4\)"),
        (PredatorPrey, {"initial": [[0, 3], [1, 1]]}, "row 1, site 2: Unknown value '3'"),
        (PredatorPrey, {"size": 1}, "at least 2 sites a side"),
        (PredatorPrey, {"size": (4, 4, 4)}, "has 2 axes"),
        (PredatorPrey, {"size": 10**6}, "limit of 2,147,483,647 sites"),
        (PredatorPrey, {"size": 2000, "engine": "agents"}, 'limit is 2,000,000. Use engine="fast"'),
        (PredatorPrey, {"size": 5, "destroyed": 1}, "no habitable site"),
        (PatchMigration, {"shares": (0.5, 0.6)}, "shares must sum to 1"),
        (PatchMigration, {"death": (1, 2, 3)}, "death must be one number, or 2 numbers"),
        (PatchMigration, {"death": (1, -2)}, "death must be .* at least 0"),
        (PatchMigration, {"death[2]": 1}, "numbered from 0 to 1"),
        (PatchMigration, {"cells": 1}, "with no cell"),
        (PatchMigration, {"initial": 0.5}, "at most its patch's share"),
        (PatchCompetition, {"takeover": ((0, 0), (1, 0))}, "below its diagonal"),
        (PatchCompetition, {"initial": 0.6}, "sum to 1.2"),
        (Invasion, {"growth": 3}, r"trials must be at least e\^growth = 20.09"),
        (Invasion, {"kernel": "gausian"}, "Did you mean 'gaussian'"),
        (Invasion, {"capacity": 1e12}, "GB, and the limit is"),
        (Invasion, {"dispersal_noise": False, "reproduction_noise": False}, "cannot both be off"),
        (StageStructured, {"area": 1e30}, "the limit is 1e"),
    ],
)
def test_bad_input_gets_one_message_that_names_the_cause(kind, keywords, message):
    with pytest.raises(ValueError, match=message) as caught:
        kind(**keywords)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("duration", [-1, 0.5, float("nan"), float("inf")])
def test_a_duration_is_a_whole_number_of_steps(duration):
    with pytest.raises(ValueError, match="whole number of steps"):
        ContactProcess(size=5).run_for(duration)


@pytest.mark.parametrize(
    ("kind", "empty"),
    [
        (PredatorPrey, {}),
        (ContactProcess, {}),
        (PatchMigration, 0),
        (PatchCompetition, 0),
        (Invasion, 0),
        (StageStructured, 0),
    ],
)
def test_a_population_of_zero_stays_so(kind, empty, engine):
    model = ran(kind(initial=empty, engine=engine, **SMALL_MODELS[kind]), 3)
    assert model.extinctions == dict.fromkeys(model.system.populations, 0)


@pytest.mark.parametrize(
    ("kind", "rates"),
    [
        (PredatorPrey, ("prey_birth", "predation", "starvation", "mixing")),
        (ContactProcess, ("birth", "death")),
        (PatchMigration, ("birth", "death", "migration")),
        (PatchCompetition, ("settlement", "extinction", "takeover")),
    ],
)
def test_with_rates_of_zero_nothing_changes(kind, rates, engine):
    frame = data(ran(kind(engine=engine, **SMALL_MODELS[kind] | dict.fromkeys(rates, 0)), 3))
    assert len(frame.drop(columns="time").drop_duplicates()) == 1


def test_a_population_that_outgrows_the_limit_gets_a_message(engine):
    model = StageStructured(fecundity=1e5, juvenile_weight=0, adult_weight=0, engine=engine)
    with pytest.raises(ValueError, match="limit is"):
        model.run_for(100)
    assert len(data(model)) >= 1
