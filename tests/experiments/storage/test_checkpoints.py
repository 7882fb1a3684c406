import json

import numpy as np
import pandas as pd
import pytest
from helpers import SMALL_MODELS, Epidemic, agent_ids, data, ran
from scipy import stats

from mesa_ecology.agents import Predator
from mesa_ecology.experiments import load_checkpoint, save_checkpoint
from mesa_ecology.models import ContactProcess, Invasion, LatticeModel, PredatorPrey


def assert_continues(model, path, **code):
    save_checkpoint(ran(model, 4), path)
    loaded = load_checkpoint(path, **code)
    assert loaded.time == 4 and loaded.engine == model.engine
    pd.testing.assert_frame_equal(data(ran(loaded, 6)), data(ran(model, 6)), check_exact=True)
    assert loaded.time == 10 and agent_ids(loaded) == agent_ids(model)
    return loaded


@pytest.mark.parametrize(
    ("kind", "keywords"),
    [
        *SMALL_MODELS.items(),
        (PredatorPrey, {"lattice": "hex", "habitat": np.eye(11) == 0, "destroyed": 0.1, "boundary": "closed"}),
        (
            Invasion,
            {"capacity": 5, "kernel": stats.gamma(2, scale=0.4), "reproduction_noise": False, "front_only": True},
        ),
    ],
)
def test_a_loaded_model_goes_on_exactly(kind, keywords, engine, tmp_path):
    assert_continues(kind(engine=engine, **keywords), tmp_path / "model.npz")


def test_so_do_the_sparse_kernel_and_the_smooth_line(tmp_path):
    sparse = assert_continues(
        ContactProcess(lattice="square", size=300, birth=3, initial={"occupied": 4e-4}, rng=1), tmp_path / "a.npz"
    )
    assert sparse._engine._tracked is not None
    assert_continues(Invasion(dispersal_noise=False), tmp_path / "b.npz")


def test_a_users_system_is_loaded_only_when_its_code_is_given(engine, tmp_path):
    path = tmp_path / "model.npz"
    assert_continues(LatticeModel(Epidemic(mixing=0.3), size=12, engine=engine), path, system=Epidemic)
    with pytest.raises(ValueError, match="never runs code"):
        load_checkpoint(path)
    other = type(
        "Epidemic", (Epidemic,), {"events": lambda self: list(Epidemic.events(self))[:2], "__module__": __name__}
    )
    with pytest.raises(ValueError, match="rules of Epidemic are not those"):
        load_checkpoint(path, system=other)


class Remembering(Predator):
    meals = ()

    def hunt(self):
        if self.prey_nearby and len(self.meals) < 3:
            self.meals += (self.cell.coordinate,)
            super().hunt()


def test_own_agents_reporters_and_model_attributes_come_back(tmp_path):
    class Counting(PredatorPrey):
        def __init__(self, **keywords):
            self.visits = np.zeros(2)
            super().__init__(**keywords)

        def step(self):
            self.visits += 1
            super().step()

    code = {
        "agent_classes": [Remembering],
        "agent_reporters": {"meals": lambda agent: getattr(agent, "meals", None)},
        "model_reporters": {"visits": lambda m: m.visits[0]},
    }
    model, path = Counting(size=12, rng=1, **code), tmp_path / "model.npz"
    loaded = assert_continues(model, path, system=Counting, **code)
    assert loaded.datacollector.get_agent_vars_dataframe().equals(model.datacollector.get_agent_vars_dataframe())
    with pytest.raises(ValueError, match=r"agent_classes \['Remembering'\]"):
        load_checkpoint(path, system=Counting)
    model.notebook = object()
    with pytest.raises(ValueError, match="Cannot save the model attribute 'notebook'"):
        save_checkpoint(model, tmp_path / "other.npz")
    assert [file.name for file in tmp_path.iterdir()] == ["model.npz"]


@pytest.mark.skipif(not hasattr(PredatorPrey, "schedule_event"), reason="this Mesa schedules no events")
def test_scheduled_events_are_refused_and_not_dropped(tmp_path):
    model = PredatorPrey(size=30, rng=1)
    model.schedule_event(model.remove_all_agents, at=2.5)
    with pytest.raises(ValueError, match="scheduled events"):
        save_checkpoint(model, tmp_path / "model.npz")
    save_checkpoint(ran(model, 3), tmp_path / "model.npz")


def test_a_damaged_or_newer_file_gets_a_clear_message(tmp_path):
    path = tmp_path / "model.npz"
    save_checkpoint(ran(PredatorPrey(size=30), 2), path)
    with pytest.raises(ValueError, match="already exists"):
        save_checkpoint(PredatorPrey(size=30), path)
    whole, arrays = path.read_bytes(), dict(np.load(path))
    for damaged in (b"", b"text", whole[:-40], whole[:300] + bytes(20) + whole[320:]):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="is damaged"):
            load_checkpoint(path)
    newer = np.frombuffer(
        json.dumps(json.loads(arrays["header"].tobytes()) | {"format_version": 99}).encode(), np.uint8
    )
    cases = [
        ({"header": newer}, "format version 99.*Upgrade"),
        ({"engine.states": arrays["engine.states"] + 9}, "is damaged"),
        ({"data": np.array([{}])}, "is damaged"),
    ]
    for change, message in cases:
        np.savez(path, **arrays | change)
        with pytest.raises(ValueError, match=message):
            load_checkpoint(path)
