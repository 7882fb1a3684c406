"""Totals that the events conserve stay as the start has them, in equations and in newcomers."""

from typing import ClassVar

import numpy as np
import pytest

import mesa_ecology as me
from mesa_ecology.models.changes import make_change
from mesa_ecology.models.kinds.change import Change


class Hosts(me.LatticeSystem):
    """With hosts on a share h of the sites, the sick settle at h − recovery / infection."""

    states: ClassVar = ("empty", "healthy", "sick")
    start: ClassVar = {"healthy": 0.39, "sick": 0.01}
    infection: float = 4.0
    recovery: float = 1.0
    arrival: float = 0.0
    walking: float = 0.0

    def events(self):
        yield me.SiteEvent("infect", "healthy", "sick", lambda near: self.infection * near.share["sick"])
        yield me.SiteEvent("recover", "sick", "healthy", self.recovery)
        yield me.SiteEvent("arrive", "empty", "healthy", self.arrival)
        yield me.PairEvent("walk", ("sick", "empty"), ("empty", "sick"), self.walking)


MANY = {"healthy": 0.3, "sick": 0.5}


@pytest.mark.slow
def test_the_start_fixes_the_total_in_equilibria_branches_and_maps():
    equations = me.approximate(Hosts(), "mean_field")
    assert equations.equilibrium().densities["sick"] == pytest.approx(0.4 - 1 / 4)
    assert equations.equilibrium(MANY).densities["sick"] == pytest.approx(0.8 - 1 / 4)
    assert [point.densities["empty"] for point in equations.equilibria(initial=MANY)] == pytest.approx([0.2, 0.2])
    found = me.bifurcations(Hosts(), "infection", (1, 3), initial=MANY)
    assert found["value"].tolist() == pytest.approx([1 / 0.8], rel=1e-5)
    grid = me.stability_map(Hosts(), {"infection": [2, 4], "recovery": [1]}, initial=MANY)
    assert grid["sick"].tolist() == pytest.approx([0.8 - 1 / 2, 0.8 - 1 / 4])
    with pytest.raises(me.InputError, match="initial: Unknown state 'ill'"):
        equations.equilibria({"ill": 0.1})


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pair", "block", "correlation"])
def test_every_closure_keeps_the_total_of_the_start(method):
    assert me.approximate(Hosts(walking=1), method).equilibrium(MANY).densities["empty"] == pytest.approx(0.2, abs=1e-4)


@pytest.mark.parametrize("keywords", [{}, {"walking": 1}, {"infection": 0}])
def test_newcomers_fall_sick_and_do_not_arrive(keywords, engine):
    model = me.LatticeModel(Hosts, size=20, initial={"healthy": 0.4}, engine=engine, rng=1, **keywords)
    assert make_change(model, Change(0, newcomers={"sick": 0.1})) == {"sick": 40}
    assert np.bincount(model.states.ravel()).tolist() == [240, 120, 40]
    make_change(model, Change(0, thin={"sick": 1}))
    assert np.bincount(model.states.ravel()).tolist() == [240, 160]


def test_newcomers_take_no_site_that_cannot_become_theirs():
    class Immunising(me.LatticeSystem):
        states: ClassVar = ("well", "sick", "immune")

        def events(self):
            yield me.SiteEvent("infect", "well", "sick", lambda near: near["sick"])
            yield me.SiteEvent("recover", "sick", "immune", 1)

    model = me.LatticeModel(Immunising, size=30, initial={"immune": 0.99}, rng=1)
    assert make_change(model, Change(0, newcomers={"sick": 0.5})) == {"sick": 9}
    assert model.observed["immune"] == 0.99
