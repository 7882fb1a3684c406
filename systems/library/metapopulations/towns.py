"""An epidemic in linked towns (after Keeling and Rohani 2008, Modeling Infectious Diseases in Humans and Animals)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
from pydantic import PositiveFloat

from ...metapopulation.events import LocalEvent
from ...metapopulation.system import MetapopulationSystem
from ...parameters.fields import Probability, Rate, parameter
from ...places.here import Here


class Towns(MetapopulationSystem):
    """A disease with lifelong immunity (SIR) fades out in small towns, and returns to them from large ones.

    A town's area is its usual number of people. The infected share their contacts away from home among the linked
    towns by weight, so the weights from each town should sum to 1. A town with no links loses those contacts.
    """

    states: ClassVar[tuple[str, ...]] = ("susceptible", "infected", "immune")
    start: ClassVar[Mapping[str, float]] = {"susceptible": 0.25, "infected": 0.01, "immune": 0.74}

    infection: Rate = parameter(4.0, "mean rate of an infected person's contacts", symbol="β", slider=(0, 20))
    recovery: Rate = parameter(1.0, "rate of recovery", symbol="γ", slider=(0, 3))
    turnover: Rate = parameter(0.01, "rate of births, and of deaths", symbol="μ", slider=(0, 0.1))
    coupling: Probability = parameter(0.005, "share of contacts made in linked towns", symbol="κ", slider=(0, 0.2))
    seasonality: Probability = parameter(0.0, "relative amplitude of the contacts", symbol="ε", slider=(0, 1))
    period: PositiveFloat = parameter(26.0, "length of a year", symbol="T", slider=(2, 100))

    def events(self) -> Iterator[LocalEvent]:
        def force_of_infection(here: Here) -> float:
            season = self.seasonality * np.sin(2 * np.pi * here.time / self.period) if self.seasonality else 0
            infectious = (1 - self.coupling) * here["infected"] + self.coupling * here.linked["infected"]
            return self.infection * (1 + season) * infectious / here.area

        yield LocalEvent("infect", "susceptible", "infected", rate=force_of_infection)
        yield LocalEvent("recover", "infected", "immune", rate=self.recovery)
        yield LocalEvent("birth", (), "susceptible", rate=self.turnover)
        for state in self.states:
            yield LocalEvent(f"{state} dies", state, (), rate=self.turnover)

    @classmethod
    def default_places(cls) -> Mapping[str, object]:
        """Return a city and seven towns, whose people go mostly to places that are large and near."""
        names = ["City", "Port", "Market", "Mill", "Bridge", "Ford", "Moor", "Fell"]
        people = np.array([40_000, 12_000, 6000, 3000, 2000, 1000, 600, 400])
        x, y = np.array([[0, 9, -7, 3, -8, 8, -2, -11], [0, -5, 6, 9, -5, 4, -9, 1]])
        pull = people / (np.hypot(x - x[:, None], y - y[:, None]) + np.diag(np.full(len(x), np.inf)))
        links = pull / pull.sum(axis=1, keepdims=True)
        return {"patches": {"name": names, "area": people, "x": x, "y": y}, "links": links}
