"""The table of mistakes in docs/own-model.md."""

import math
from typing import ClassVar

import numpy as np
import pytest

from mesa_ecology import InputError, LatticeModel, LatticeSystem, PairEvent, SiteEvent


def meadow(event):
    class Meadow(LatticeSystem):
        states: ClassVar = ("empty", "plant")
        environment: ClassVar = {"rain": 1.0}

        def events(self):
            yield event

    return Meadow


@pytest.mark.parametrize("engine", ["agents", "fast"])
@pytest.mark.parametrize(
    ("rate", "updating", "words"),
    [
        (lambda near: near.layer["rian"], "continuous", "Did you mean 'rain'.*environment"),
        (lambda near: math.exp(-near.time), "continuous", r"near.time varies.*np\.exp"),
        (lambda near: 1 if near.overall["plant"] > 0.5 else 0, "continuous", r"near.overall\['plant'\].*np\.where"),
        (lambda near: max(near.layer["rain"], 0), "continuous", r"np\.maximum"),
        (lambda near: (near.time > 1) + (near.layer["rain"] > 0), "continuous", r"1\.0 \* \(comparison\)"),
        (lambda near: (near.time > 1) * (near.time < 9) + (near["plant"] > 0), "continuous", "true or false"),
        (lambda near: np.exp(-(near.time > 1)), "continuous", "true or false"),
        (lambda near: ~(near["plant"] > 2) & (near.time < 1), "continuous", "use not"),
        (lambda near: near["plant"] & (near.time < 1), "continuous", "take comparisons"),
        (lambda near: 0.9 - near.overall["plant"], "continuous", r"its rate is -.*np\.maximum\(rate, 0\)"),
        (lambda near: np.sin(-near.time), "continuous", r"near.time is .*np\.maximum\(rate, 0\)"),
        (lambda near: 1 / near.overall["plant"], "continuous", r"bound.*np\.minimum\(rate, most\)"),
        (lambda near: 2 * near.share["plant"], "synchronous", 'sum to 2.*Lower them, or use updating="continuous"'),
        (lambda near: 2 * near.overall["plant"], "synchronous", "sum to .*Lower them"),
    ],
)
def test_a_mistake_names_its_event_and_the_way_out(rate, updating, words, engine):
    system = meadow(SiteEvent("sprout", "empty", "plant", rate))
    with pytest.raises(InputError, match=f"'sprout'.*{words}"):
        LatticeModel(system, updating=updating, size=8, engine=engine, rng=1).run_for(2)


def test_a_pair_event_cannot_be_synchronous():
    system = meadow(PairEvent("seed", ("plant", "empty"), ("plant", "plant"), 0.1))
    with pytest.raises(InputError, match=r"'seed' changes two sites.*Write a SiteEvent"):
        LatticeModel(system, updating="synchronous")
