"""Agents that remove or move each other, collectors of one's own, and runs that fail half way."""

import mesa
import pandas as pd
import pytest
from helpers import ran

from mesa_ecology import (
    Adult,
    ComparisonWarning,
    ContactProcess,
    Disperser,
    InputError,
    Invasion,
    Juvenile,
    PatchMigration,
    StageStructured,
    compare,
    run,
)


def test_an_eaten_juvenile_does_not_mature():
    class Cannibal(Adult):
        def step(self):
            self.model.agents.select(agent_type=Juvenile).do("remove")

    model = StageStructured(maturation=1, juvenile_survival=1, agent_classes=[Cannibal], rng=1)
    model.states = [0, 0]
    model.states = [0, 1]
    model.states = [50, 1]
    assert ran(model, 1).states.tolist() == [0, 1]


def test_a_removed_disperser_leaves_no_brood():
    class Tyrant(Disperser):
        def brood_size(self):
            self.model.agents.select(lambda agent: agent is not self).do("remove")
            return 3

    assert ran(Invasion(capacity=5, agent_classes=[Tyrant], rng=1), 2).observed["population"] == 3


def test_a_resident_that_moves_is_counted_where_it_stands():
    model = PatchMigration(cells=100, engine="agents", rng=1)
    model.states = [10, 40]
    for resident in [agent for agent in model.agents if agent.patch.index == 0]:
        resident.move_to(next(cell for cell in model.patches[1].cells if cell.is_empty))
    assert model.states.tolist() == [0, 50]


@pytest.mark.filterwarnings("ignore::mesa_ecology.ComparisonWarning")
def test_the_equations_go_on_from_an_overfull_patch():
    model = PatchMigration(cells=1000, movement="free", rng=1)
    model.states = [300, 400]
    row = compare(ran(model, 40)).table.iloc[0]
    assert row["behaviour"] == "equilibrium" and abs(row["patch_2_error"]) < 0.2


def test_a_harvest_in_every_step_is_warned_of():
    class Harvested(StageStructured):
        def step(self):
            super().step()
            self.states = self.states * 9 // 10

    with pytest.warns(ComparisonWarning) as said:
        compare(ran(Harvested(rng=1), 40), transient=5)
    assert any("changed again and again" in str(one.message) for one in said)


def test_a_run_that_fails_keeps_its_data(tmp_path):
    class Failing(ContactProcess):
        def step(self):
            super().step()
            1 / (self.steps - 17)

    with pytest.raises(ZeroDivisionError):
        run(Failing, size=30, until=20, seed=3, out=tmp_path)
    assert pd.read_csv(tmp_path / "series.csv")["time"].max() == 17 and (tmp_path / "run.json").exists()


def test_counts_that_cannot_be_are_refused_before_the_run():
    with pytest.raises(InputError, match="at time 2900: states must be a whole number"):
        run("patches", until=3000, changes=[{"time": 2900, "states": [0.5, 0.05]}])


def test_a_collector_of_ones_own_is_written_too(tmp_path):
    class Counting(ContactProcess):
        def __init__(self, **keywords):
            super().__init__(**keywords)
            self.datacollector = mesa.DataCollector({"twice": lambda model: 2 * model.steps})

    run(Counting, size=30, until=3, methods=[], seed=1, out=tmp_path)
    assert pd.read_csv(tmp_path / "own_series.csv")["twice"].tolist() == [2, 4, 6]
