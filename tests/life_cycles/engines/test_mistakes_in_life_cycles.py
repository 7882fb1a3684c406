"""Each mistake gets a message that names the event and the way out."""

from typing import ClassVar

import numpy as np
import pytest
from counts_in_patches.life_cycles import Weed, stated
from helpers import data
from scipy import stats

from mesa_ecology import (
    Brood,
    InputError,
    LifeCycleModel,
    LocalEvent,
    MetapopulationModel,
    MetapopulationSystem,
    ModelWarning,
    StageStructured,
    StageSystem,
    Transition,
)


@pytest.mark.parametrize(
    ("events", "words"),
    [
        (
            [Transition("wait", "egg", "egg", 0.7), Transition("hatch", "egg", "young", 0.4)],
            "'wait' and 'hatch', which all start from 'egg', sum to 1.1.*at most one transition",
        ),
        ([Transition("split", "egg", "egg", 2)], "'split': its chance is 2.*Brood"),
        ([Transition("wait", "egg", "egg", lambda here: here["egg"])], r"'wait'.* 10 when here\['egg'\] is 10"),
        ([Brood("lay", "adult", "egg", -1)], "'lay': the mean must be"),
        ([Brood("lay", "adult", "egg", lambda here: 1 - here["egg"])], "'lay': its mean is -9.*np.maximum"),
        ([Brood("lay", "adlut", "egg", 1)], "'lay'.*Did you mean 'adult'"),
        ([Brood("lay", "adult", "egg", 1, dispersal=3)], "'lay', dispersal.*scipy.stats"),
        ([Brood("lay", "adult", "egg", 1, dispersal="link")], "'lay', dispersal.*give \"links\""),
        ([Brood("lay", "adult", "egg", 1, dispersal=[1, 2])], "'lay': dispersal by distances needs cells"),
        ([Brood("lay", "adult", "egg", lambda here: here.noise[0])], "'lay'.*here.noise takes a name"),
        ([Brood("lay", "adult", "egg", 1, stats.expon(scale=[1, 2]))], "'lay', dispersal: SciPy"),
        ([LocalEvent("die", "egg", (), 1)], "must yield Transition or Brood"),
    ],
)
def test_a_mistake_is_refused_at_the_start(events, words, engine):
    with pytest.raises(InputError, match=words):
        LifeCycleModel(stated(*events), patches=2, area=30, engine=engine)


@pytest.mark.parametrize("patches", [1, 2])
@pytest.mark.parametrize(
    ("event", "words"),
    [
        (Transition("hatch", "egg", "egg", lambda here: 0.15 * here.time), "'wait' and 'hatch'.* sum to 1.1"),
        (Transition("hatch", "egg", "egg", lambda here: 0.25 + 0.2 * here.noise["rain"]), "'hatch'"),
        (Brood("lay", "egg", "egg", lambda here: 1 - 0.4 * here.time), "'lay'.*-0.2"),
    ],
)
def test_one_that_comes_later_stops_the_run_and_keeps_its_data(event, words, patches, engine):
    system = stated(Transition("wait", "egg", "egg", 0.5), event)
    model = LifeCycleModel(system, patches=patches, area=1, initial={"egg": 400}, engine=engine, rng=1)
    with pytest.raises(InputError, match=words):
        model.run_for(50)
    assert data(model)["egg"].iloc[-1] > 0


@pytest.mark.parametrize("places", [{}, {"size": (3,)}])
def test_counts_that_overflow(engine, places):
    system = stated(Transition("wait", "egg", "egg", 0.5), Brood("lay", "egg", "egg", 1e7, [1.0]))
    with pytest.raises(InputError, match=r"'lay' would .* limit is .*here.density"):
        LifeCycleModel(system, area=3, engine=engine, rng=1, **places).run_for(9)


def test_two_events_that_overflow_only_together():
    system = stated(Transition("wait", "egg", "egg", 1), Brood("lay", "egg", "egg", 0.5))
    with pytest.raises(InputError, match=r"number of egg to 1.2e\+15"):
        LifeCycleModel(system, area=1, initial={"egg": 8e14}, engine="fast").step()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"cell_size": 30}, "'seed'.*far less than a cell of 30.*smaller cells"),
        ({"distance": 30}, "'seed'.*only 5 wide, so most jumps go round it.*units of cell_size"),
        ({"distance": 30, "boundary": "closed"}, "are lost"),
    ],
)
def test_a_kernel_that_does_not_suit_the_cells(keywords, words, engine):
    with pytest.warns(ModelWarning, match=words):
        LifeCycleModel(Weed, size=5, area=1, engine=engine, **keywords)


def test_a_kernel_that_a_change_makes_too_narrow():
    model = LifeCycleModel(Weed, size=5, engine="fast")
    with pytest.warns(ModelWarning, match="far less than a cell"):
        model.change(distance=0.01)


def test_a_colony_that_rounds_to_nobody():
    with pytest.warns(ModelWarning, match="rounds to no individual"):
        LifeCycleModel(Weed, size=(9,), colony_at=4)


def test_the_papers_stages_refuse_other_events():
    class Other(StageSystem):
        def events(self):
            yield Brood("bud", "adults", "adults", 1)

    with pytest.raises(InputError, match="State it as a LifeCycleSystem"):
        type("Model", (StageStructured,), {"system_type": Other})()


def test_signed_jumps_in_the_plane():
    with pytest.warns(ModelWarning, match="only their lengths.*rayleigh"):
        LifeCycleModel(stated(Brood("lay", "egg", "egg", 1, stats.norm())), size=5)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"patches": 3, "colony_radius": 1}, "need size or a map"),
        ({"size": 3, "colony_at": (1, 3)}, "a cell's numbers from 0"),
        ({"habitat": np.eye(3), "colony_at": (0, 2)}, "no habitat within 0"),
    ],
)
def test_a_colony_with_no_place(keywords, words):
    with pytest.raises(InputError, match=words):
        LifeCycleModel(Weed, **keywords)


def test_systems_in_the_wrong_model():
    class Noisy(MetapopulationSystem):
        states: ClassVar = ("vole",)

        def events(self):
            yield LocalEvent("die", "vole", (), lambda here: np.exp(here.noise["rain"]))

    for model, system, words in [
        (MetapopulationModel, Noisy, "'die': here.noise is drawn once a generation"),
        (LifeCycleModel, Noisy, "must be a LifeCycleSystem"),
        (LifeCycleModel, StageSystem, "StageStructured"),
        (LifeCycleModel, stated(states=("front",)), "may not include 'front'"),
        (LifeCycleModel, stated(Brood("lay", "egg", "egg", 1), one_per_patch=True), "'lay': with one_per_patch"),
    ]:
        with pytest.raises(InputError, match=words):
            model(system)
