"""`run_for` takes many steps in one call of a kernel, and nobody can tell."""

import numpy as np
import pytest
from helpers import data, ran
from random_rules import random_system

from mesa_ecology import ContactProcess, Drylands, LatticeModel, LatticeSystem, Life, PredatorPrey, SiteEvent


class Weathered(LatticeSystem):
    states = ("empty", "plant")
    environment = {"soil": 1.0}  # noqa: RUF012
    updating: str = "synchronous"
    worsening: float = 0.0

    def events(self):
        yield SiteEvent("grow", "empty", "plant", lambda near: near.layer["soil"] * (0.1 + near.share["plant"] / 2))
        yield SiteEvent("die", "plant", "empty", lambda near: 0.2 + np.sin(near.time) / 8 + self.worsening * near.time)


def test_steps_taken_at_once_keep_their_rows_when_a_chance_passes_one():
    at_once, singly = (LatticeModel(Weathered, worsening=0.02, size=30, rng=1) for _ in range(2))
    with pytest.raises(ValueError, match="die"):
        at_once.run_for(300)
    with pytest.raises(ValueError, match="die"):
        for _ in range(300):
            singly.step()
    assert len(data(at_once)) > 30 and data(at_once).equals(data(singly))


@pytest.mark.parametrize(
    "build",
    [
        lambda: PredatorPrey(size=24, engine="fast", rng=3, collect_every=7),
        lambda: PredatorPrey(size=24, lattice="hex", boundary="closed", destroyed=0.2, engine="fast", rng=1),
        lambda: ContactProcess(size=2000, birth=2.9, rng=1),  # becomes rare, and changes kernel
        lambda: LatticeModel(random_system(1, "square", 5), size=20, engine="fast", rng=1),
        lambda: LatticeModel(Drylands(updating="synchronous"), size=(70, 81), destroyed=0.1, rng=1),
        lambda: LatticeModel(Life, size=40, boundary="closed", collect_every=3, rng=1),
        lambda: LatticeModel(Weathered, size=30, layers={"soil": np.linspace(0, 1, 900).reshape(30, 30)}, rng=1),
    ],
)
def test_steps_taken_at_once_are_those_taken_one_by_one(build):
    at_once, singly, leaps = build(), build(), []
    leap = at_once._engine.leap
    at_once._engine.leap = lambda steps: leaps.append(found := leap(steps)) or found
    at_once.run_for(300)
    for _ in range(300):
        singly.step()
    at_once.step(), singly.step()
    assert any(leaps) and (at_once.steps, at_once.time) == (singly.steps, singly.time) == (301, 301)
    assert np.array_equal(at_once.states, singly.states) and data(at_once).equals(data(singly))


def test_a_users_step_sees_every_step():
    class Counting(PredatorPrey):
        seen = 0

        def step(self):
            super().step()
            self.seen += 1

    wrapped, calls = PredatorPrey(size=30), []
    usual = wrapped.step
    wrapped.step = lambda: calls.append(usual())
    assert ran(Counting(size=30), 50).seen == ran(wrapped, 50).steps == len(calls) == 50
