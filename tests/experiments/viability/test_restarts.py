"""A model that is put back to its start is the one that would have been built, and otherwise it is built."""

from typing import ClassVar

import numpy as np
import pytest
from helpers import data, ran
from scipy import stats

import mesa_ecology as me
from mesa_ecology.models.core.restarts import Restarter


class Seasonal(me.MetapopulationSystem):
    states: ClassVar = ("vole",)
    start: ClassVar = {"vole": 1.0}

    def events(self):
        yield me.LocalEvent("arrive", (), "vole", lambda here: 1 + np.sin(here.time))
        yield me.LocalEvent("die", "vole", (), 1)


class Weed(me.LifeCycleSystem):
    states: ClassVar = ("plant",)

    def events(self):
        def seeds(here):
            return 3 * np.exp(0.2 * here.noise["rain"] - here.density["plant"] + 0.1 * np.sin(here.time))

        yield me.Brood("seed", "plant", "plant", mean=seeds, dispersal=stats.expon(scale=2))


class Own(me.StageStructured):
    pass


def fast(model_type, *system, **keywords):
    return lambda seed: model_type(*system, rng=seed, **{"engine": "fast"} | keywords)


USED_AGAIN = {
    "stages": fast(me.StageStructured, area=50),
    "rates that follow the time": fast(me.MetapopulationModel, Seasonal, area=20),
    "linked patches": fast(me.MetapopulationModel, me.QuasiCycles, patches=3, area=40),
    "good and bad years": fast(me.LifeCycleModel, Weed, area=20),
    "a colony that spreads": fast(me.LifeCycleModel, Weed, size=(99,), area=20, colony_radius=2),
    "a lattice from a map": fast(me.ContactProcess, initial=np.arange(600) == 7, birth=4),
}
BUILT_AGAIN = {
    "a start that is drawn": fast(me.ContactProcess, size=30),
    "agents": fast(me.MetapopulationModel, Seasonal, area=2, engine="agents"),
    "a class of the user's": fast(Own, area=50),
    "reporters": fast(me.StageStructured, area=50, model_reporters={"steps": "steps"}),
}


@pytest.mark.parametrize("name", [*USED_AGAIN, *BUILT_AGAIN])
def test_each_seed_gives_the_run_of_a_new_model(name):
    build = (USED_AGAIN | BUILT_AGAIN)[name]
    models = Restarter(build)
    first = ran(models.model_for(1), 13)
    second = ran(models.model_for(2), 10)
    assert (second is first) == (name in USED_AGAIN)
    assert data(second).equals(data(ran(build(2), 10))) and (second.seed, second.time) == (2, 10)


def test_a_model_that_was_changed_is_built_again():
    models = Restarter(build := USED_AGAIN["stages"])
    ran(models.model_for(1), 3).change(fecundity=1)
    assert data(ran(models.model_for(2), 5)).equals(data(ran(build(2), 5)))
