"""Models with answers in closed form, each with any of the traits that commands have tripped over.

In every kind, a population grows by `ratio` times its losses while it is rare, and settles at `room` × (1 − 1 / ratio).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from mesa_ecology import (
    Brood,
    LatticeModel,
    LatticeSystem,
    LifeCycleModel,
    LifeCycleSystem,
    LocalEvent,
    MetapopulationModel,
    MetapopulationSystem,
    Move,
    PatchCompetition,
    PatchMigration,
    SiteEvent,
    Transition,
)

UNTIL, CHANGE_AT, STOP_AT = 60, 8, 48
FIRST_RATIO, LATER_RATIO = 2.5, 4.0
NAMED_LIKE_OURS = {"population": 0.8, "time_budget": 0.9, "value": 1.25, "threads": 0.85, "column": 0.75, "labels": 1.1}


@dataclass
class Case:
    """A model, what it is given, and its right answers.

    Attributes:
        target: What commands take as the model: a system's class or a model's.
        parameter: The key that is varied, whose value `threshold` makes the ratio 1.
        column: The density that is checked, which has `room` and is counted among so many `sites`.
    """

    traits: frozenset[str]
    target: type
    keywords: dict
    parameter: str
    threshold: float
    column: str
    room: float
    sites: int
    method: str
    change_of: Callable[[float], dict] = field(repr=False)

    def __post_init__(self):
        self.fixed = self.keywords  # without the parameter
        self.keywords = self.keywords | {self.parameter: FIRST_RATIO * self.threshold}
        self.later = self.change_of(LATER_RATIO * self.threshold) if "changes" in self.traits else {}
        self.changes = [{"time": CHANGE_AT, **self.later}] if self.later else []
        self.end = STOP_AT if "stops" in self.traits else UNTIL
        self.density = self.density_at((LATER_RATIO if self.later else FIRST_RATIO) * self.threshold)
        # The standard deviation at one time. A mean over twenty units of time scatters by under a third of it.
        self.noise = math.sqrt(self.room / FIRST_RATIO / self.sites)

    def density_at(self, value):
        return self.room * max(0, 1 - self.threshold / value)

    def build(self, **more):
        if issubclass(self.target, LatticeSystem):
            return LatticeModel(self.target, **self.keywords, **more)
        if issubclass(self.target, MetapopulationSystem):
            return MetapopulationModel(self.target, **self.keywords, **more)
        if issubclass(self.target, LifeCycleSystem):
            return LifeCycleModel(self.target, **self.keywords, **more)
        return self.target(**self.keywords, **more)


def with_own_ways(base, traits, defaults, doubled, *system):
    """Return a subclass with `defaults` and a keyword `dose`, half of the field `doubled`; or one that stops."""
    if "subclass" not in traits:
        defaults, doubled = {}, None

    class Own(base):
        def __init__(self, dose=None, **keywords):
            dosed = {doubled: 2 * (dose or 0.5)} if doubled else {}
            super().__init__(*system, **defaults | dosed | keywords)

        def step(self):
            super().step()
            self.running = "stops" not in traits or self.steps < STOP_AT

    if traits & {"subclass", "stops"}:
        return Own
    return system[0] if system else base


def hosts(traits, side):
    """An SIS epidemic in which every host meets all others, in proportion to its habitable neighbours."""
    well = "healthy" if "conserved" in traits else "empty"
    room = 0.75 if "conserved" in traits else 1.0
    names = list(NAMED_LIKE_OURS) if "names" in traits else []

    class Plain(LatticeSystem):
        states: ClassVar = (*dict.fromkeys(["empty", well]), "sick", *["rival"] * ("rival" in traits))
        start: ClassVar = {"healthy": 0.2, "sick": 0.2} if "conserved" in traits else {"sick": 0.4}
        environment: ClassVar = {"rain": 1.0}
        infection: float = 1.0
        vigour: float = 1.0
        death: tuple[float, float] = (1.0, 0.1)

        def events(self):
            rate = self.infection * self.vigour * math.prod(getattr(self, name) for name in names)

            def infect(near):
                return rate * near.layer["rain"] * near.overall["sick"] * near.habitable / 4

            def recover(near):  # its mean over a year is all that the mean density depends on
                return self.death[0] * (1 + 0.5 * np.sin(2 * np.pi * near.time / 2.5))

            yield SiteEvent("infect", well, "sick", infect)
            yield SiteEvent("recover", "sick", well, recover if "seasons" in traits else self.death[0])
            if "rival" in traits:
                yield SiteEvent("take over", "sick", "rival", lambda near: 2 * near.overall["rival"])
                yield SiteEvent("spread", "empty", "rival", lambda near: 2 * near.overall["rival"])
                yield SiteEvent("wane", "rival", well, self.death[1])

    fields = {"__annotations__": dict.fromkeys(names, float), **dict.fromkeys(names, 1.0), "__module__": __name__}
    system = type("Hosts", (Plain,), fields)
    keywords = {name: NAMED_LIKE_OURS[name] for name in names}
    gain, loss, sites = room * math.prod(keywords.values()), 1.0, side**2
    shares = {well: room - 0.4, "sick": 0.4}
    if "holes" in traits:  # in blocks of 2 × 2, so that half of all sites are left, and half of each one's neighbours
        gain, sites = gain / 2, sites // 2
        counts = [round(shares.get(state, 0) * sites) for state in system.states[1:]]
        codes = np.repeat(range(len(system.states)), [sites - sum(counts), *counts])
        keywords["initial"] = np.full((side, side), 99 if "layer" in traits else -1)
        if "layer" in traits:  # which the dashboard refuses, as it does no_data
            keywords["no_data"] = 99
        keywords["initial"][(np.indices((side, side)) // 2).sum(axis=0) % 2 == 0] = codes
    else:
        keywords |= {"size": side, "initial": {state: shares[state] for state in shares if state != "empty"}}
    if "subclass" in traits:
        keywords["dose"], gain, loss = 0.75, 1.5 * gain, 1.5
    if "entries" in traits:
        keywords["death[0]"] = loss = 1.25
    target = with_own_ways(LatticeModel, traits, {"death": (1.5, 0.2)}, "vigour", system)

    def change_of(value):
        return {"layers": {"rain": value}} if "layer" in traits else {"infection": value}

    parameter = "layers[rain]" if "layer" in traits else "infection"
    return Case(traits, target, keywords, parameter, loss / gain, "sick", room, sites, "mean_field", change_of)


def patches(traits, side):
    """Two patches with no migration, of which the first is checked."""
    keywords, loss = {"shares": (0.5, 0.5), "cells": side**2}, 1.0
    if "subclass" in traits:
        keywords["dose"], loss = 1e-9, 1.5
    else:
        keywords |= {"death": 1.0, "migration": 0}
    if "entries" in traits:
        keywords["death[0]"] = loss = 1.25
    target = with_own_ways(PatchMigration, traits, {"death": (1.5, 2.0)}, "migration")
    parameter = "birth[0]" if "entries" in traits else "birth"
    return Case(
        traits, target, keywords, parameter, 2 * loss, "patch_1", 0.5, side**2, "ode", lambda to: {parameter: to}
    )


def competition(traits, side):
    """Levins's one species."""
    keywords, gain, loss = {"colonisation": "mass_action", "patches": side**2}, 1.0, 1.0
    if "subclass" in traits:
        keywords["dose"], gain, loss = 0.75, 1.5, 1.5
    else:
        keywords |= {"extinction": 1.0, "dispersal": 1.0}
    if "entries" in traits:
        keywords["extinction[0]"] = loss = 1.25
    target = with_own_ways(PatchCompetition, traits, {"extinction": 1.5}, "dispersal")
    return Case(
        traits,
        target,
        keywords,
        "settlement",
        loss / gain,
        "species_1",
        1,
        side**2,
        "ode",
        lambda to: {"settlement": to},
    )


def towns(traits, side):
    """An SIS epidemic in a few patches, between which the sick travel; or, without hosts, a logistic population."""
    conserved, room = "conserved" in traits, 0.75 if "conserved" in traits else 1.0

    class Towns(MetapopulationSystem):
        states: ClassVar = ("sick", *["healthy"] * conserved)
        start: ClassVar = {"sick": 0.4} | ({"healthy": 0.35} if conserved else {})
        environment: ClassVar = {"rain": 1.0}
        infection: float = 1.0
        vigour: float = 1.0
        death: tuple[float, float] = (1.0, 0.1)

        def events(self):
            def infect(here):
                well = here.density["healthy"] if conserved else np.maximum(1 - here.density["sick"], 0)
                return self.infection * self.vigour * here.layer["rain"] * well

            def recover(here):
                return self.death[0] * (1 + 0.5 * np.sin(2 * np.pi * here.time / 2.5))

            yield LocalEvent("infect", self.states, ("sick", "sick"), infect)
            yield LocalEvent("recover", "sick", self.states[1:], recover if "seasons" in traits else self.death[0])
            for state in self.states:
                yield Move(f"{state} travel", state, self.death[1])

    keywords = {"patches": 2, "area": side**2 // 2}
    if "table" in traits:
        table = pd.DataFrame({"name": ["Ash", "Elm", "Oak"], "area": [side**2 // 2, 7, side**2 // 2]})
        keywords = {"patches": table, "remove_patches": "Elm"}
    return in_places(traits, side, MetapopulationModel, Towns, keywords, room, "ode")


def herds(traits, side):
    """The same in generations, each a quarter of the mean time of an illness, among patches or on a grid."""
    conserved, room = "conserved" in traits, 0.75 if "conserved" in traits else 1.0

    class Herds(LifeCycleSystem):
        states: ClassVar = ("sick", *["healthy"] * conserved)
        start: ClassVar = {"sick": 0.4} | ({"healthy": 0.35} if conserved else {})
        environment: ClassVar = {"rain": 1.0}
        infection: float = 1.0
        vigour: float = 1.0
        death: tuple[float, float] = (1.0, 0.1)

        def events(self):
            def contacts(here):
                return self.infection * self.vigour * here.layer["rain"] / self.death[0] / 4

            def caught(here):
                return np.minimum(contacts(here) * here.density["sick"], 1)

            def born(here):
                return contacts(here) * np.maximum(1 - here.density["sick"], 0)

            travel = [0.3, 1.2, 2.0] if "cells" in traits else "links"
            yield Transition("last", "sick", "sick", 0.75, travel)
            if conserved:
                yield Transition("recover", "sick", "healthy", 0.25, travel)
                yield Transition("catch", "healthy", "sick", caught, travel)
                yield Transition("escape", "healthy", "healthy", lambda here: 1 - caught(here), travel)
            else:
                yield Brood("breed", "sick", "sick", born, travel)

    keywords = {"size": 2, "area": side**2 // 4} if "cells" in traits else {"patches": 2, "area": side**2 // 2}
    return in_places(traits, side, LifeCycleModel, Herds, keywords, room, "map")


def in_places(traits, side, model, system, keywords, room, method):
    gain, loss = room, 1.0
    if "subclass" in traits:
        keywords["dose"], gain, loss = 0.75, 1.5 * gain, 1.5
    if "entries" in traits:
        keywords["death[0]"] = loss = 1.25
    target = with_own_ways(model, traits, {"death": (1.5, 0.2)}, "vigour", system)

    def change_of(value):
        return {"layers": {"rain": value}} if "layer" in traits else {"infection": value}

    parameter = "layers[rain]" if "layer" in traits else "infection"
    return Case(traits, target, keywords, parameter, loss / gain, "sick", room, side**2, method, change_of)


OF_ANY_KIND = ("subclass", "stops", "entries", "changes")
KINDS = {
    "lattice": (hosts, (*OF_ANY_KIND, "conserved", "seasons", "rival", "holes", "layer", "names")),
    "metapopulation": (towns, (*OF_ANY_KIND, "conserved", "seasons", "table", "layer")),
    "life_cycle": (herds, (*OF_ANY_KIND, "conserved", "cells", "layer")),
    "patches": (patches, OF_ANY_KIND),
    "competition": (competition, OF_ANY_KIND),
}


def case_of(kind, traits, side=60):
    case = KINDS[kind][0](frozenset(traits), side)
    case.kind = kind
    return case
