"""What many tests need."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from mesa_ecology.models import (
    ContactProcess,
    Invasion,
    PatchCompetition,
    PatchMigration,
    PredatorPrey,
    StageStructured,
)
from mesa_ecology.systems.system_files import load_system

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
EPIDEMIC_FILE = f"{ROOT / 'examples' / 'epidemic.py'}:Epidemic"
Epidemic = load_system(EPIDEMIC_FILE)
COMMAND = [sys.executable, "-m", "mesa_ecology.cli"]
AGENTS_ARE_SLOW = pytest.mark.parametrize("engine", ["fast", pytest.param("agents", marks=pytest.mark.slow)])
SMALL_MODELS = {
    PredatorPrey: {"size": 12},
    ContactProcess: {"size": 60},
    PatchMigration: {"cells": 100, "movement": "free", "death": 0.1},
    PatchCompetition: {"patches": 90},
    Invasion: {"capacity": 5},
    StageStructured: {"area": 100},
}


def data(model):
    return model.datacollector.get_model_vars_dataframe()


def agent_ids(model):
    return [agent.unique_id for agent in model._all_agents]


def read_exactly(path):
    """Read a CSV of numbers to the last bit, which pandas does not always do."""
    return pd.read_csv(path, dtype=str).map(float)


def ran(model, duration):
    model.run_for(duration)
    return model


def python(code, **settings):
    """Run code in a new interpreter, and return what it printed."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr
