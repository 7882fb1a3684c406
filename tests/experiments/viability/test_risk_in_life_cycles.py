"""`viability` on life cycles without crowding, most of whose runs grow past counting."""

import signal
from typing import ClassVar

import numpy as np
import pytest

import mesa_ecology as me
from mesa_ecology import InputError, ModelWarning, viability

ONE_FOUNDER = {"area": 1, "initial": {"plant": 1}, "seed": 1, "workers": 1}


class Annual(me.LifeCycleSystem):
    states: ClassVar = ("plant",)
    seeds: float = 2.0

    def events(self):
        yield me.Brood("seed", "plant", "plant", mean=self.seeds)


class WithATree(Annual):
    states: ClassVar = ("plant", "tree")

    def events(self):
        yield from super().events()
        yield me.Transition("stand", "tree", "tree", chance=1)


def test_poisson_broods_die_out_as_their_generating_function_says():
    found = viability(Annual, until=30, replicates=2500, **ONE_FOUNDER)
    exact = np.array([np.exp(-2), np.exp(2 * (np.exp(-2) - 1)), 0.203188])
    errors = np.sqrt(exact * (1 - exact) / 2500)
    np.testing.assert_array_less(np.abs(found.table["risk"][[1, 2, 30]] - exact), 4 * errors)


@pytest.mark.parametrize("floor", [0, 1])
def test_a_run_that_outgrows_is_safe_unless_it_fell_before(floor):
    """With a floor of 1, most runs that fall recover, and then outgrow in the same stretch of steps."""
    settings = ONE_FOUNDER | {"floor": floor, "replicates": 60, "initial": {"plant": floor + 1}}
    with pytest.warns(ModelWarning, match="grew past what can be simulated"):
        found = viability(Annual, until=100, **settings)
    shorter = viability(Annual, until=30, **settings)
    np.testing.assert_array_equal(found.passage_times, shorter.passage_times)
    assert set(found.runs["outcome"]) == {"fell", "outgrew"} and found.table["high"][100] == shorter.table["high"][30]


def test_outgrowing_is_an_error_where_it_does_not_settle_the_question():
    settings = ONE_FOUNDER | {"until": 100, "replicates": 1, "seeds": 50}
    with pytest.raises(InputError, match="no telling what the change at time 90"):
        viability(Annual, changes=[{"time": 90, "seeds": 0}], **settings)
    with pytest.raises(InputError, match="in the run with the seed"):
        viability(WithATree, "tree", **settings | {"initial": {"plant": 1, "tree": 1}})


def test_ctrl_c_is_not_lost_in_a_step_that_outgrows():
    class Interrupted(me.LifeCycleModel):
        def __init__(self, **keywords):
            super().__init__(Annual, **keywords)

        def step(self):
            try:
                super().step()
            except InputError:
                signal.raise_signal(signal.SIGINT)
                raise

    with pytest.raises(KeyboardInterrupt):
        viability(Interrupted, until=100, replicates=2, seeds=50, **ONE_FOUNDER)
