"""The map of a life cycle against the whole table of the two-stage paper, and against its own solved waves."""

import math
from typing import ClassVar

import numpy as np
import pytest
from scipy import stats

from mesa_ecology import Brood, LifeCycleSystem, ModelWarning, StageSystem, approximate, bifurcations

TABLE = [
    ("fecundity", 1, 1, [("flip", 73.92986)]),
    ("maturation", 1, 1, [("neimark_sacker", 203.9113)]),
    ("survival", 1, 1, [("neimark_sacker", 152.8093)]),
    ("fecundity", 0.01, 2, [("neimark_sacker", 249.0655)]),
    ("maturation", 0.01, 2, [("flip", 34.50533), ("flip", 81.26289), ("neimark_sacker", 639.1087)]),
    ("survival", 0.01, 2, [("flip", 35.58645), ("flip", 155.1217), ("neimark_sacker", 412.3987)]),
    ("fecundity", 0.01, 0.5, [("neimark_sacker", 627.8909)]),
    ("fecundity", 0.1, 0.5, [("flip", 200.1507)]),
    ("maturation", 0.02, 2, [("neimark_sacker", 443.7392)]),
    ("survival", 0.02, 2, [("neimark_sacker", 300.0968)]),
    ("maturation", 0.002, 2, [("flip", 23.31523), ("flip", 747.3334), ("neimark_sacker", 1890.561)]),
    ("survival", 0.002, 2, [("flip", 29.63528), ("flip", 892.2508), ("neimark_sacker", 1068.101)]),
]


class Restated(StageSystem):
    """With `events` of its own it has the general map, and no closed forms."""

    def events(self):
        yield from super().events()


class Annual(LifeCycleSystem):
    states: ClassVar[tuple[str, ...]] = ("plant",)
    boost: float = 0.0

    def events(self):
        def seeds(here):
            density = here.density["plant"]
            return (2 + self.boost * density) / (1 + density**2)

        yield Brood("seed", "plant", "plant", mean=seeds, dispersal=stats.expon())


@pytest.mark.parametrize(("regulated", "young", "old", "expected"), TABLE)
def test_the_general_map_has_the_papers_bifurcations(regulated, young, old, expected):
    system = Restated(regulated=regulated, juvenile_weight=young, adult_weight=old)
    assert not approximate(system).has_closed_form
    found = bifurcations(system, "fecundity", (5, 2000))
    kinds, values = zip(("transcritical", 9.9), *expected, strict=True)
    assert tuple(found["kind"]) == kinds
    assert tuple(found["value"]) == pytest.approx(values, rel=5e-7)


def test_a_slight_allee_effect_leaves_the_wave_pulled():
    with pytest.warns(ModelWarning, match="no faster"):
        speed = approximate(Annual(boost=0.5)).speed()
    steepness = np.linspace(0.01, 0.99, 100_000)
    assert speed == pytest.approx(((math.log(2) - np.log1p(-(steepness**2))) / steepness).min())


def test_a_colony_in_the_plane_approaches_the_speed_of_its_cells_and_stays_round():
    equations = approximate(Annual(), size=301, boundary="closed", colony_radius=3)
    maps = equations.solve_by_place([50, 100])["plant"].to_numpy().reshape(2, 301, 301)
    radii = np.sqrt(maps.sum(axis=(1, 2)) / maps[1, 150, 150] / math.pi)
    # A round front lags by (2 / s) ln t, and its steepness s is about 0.8.
    assert (np.diff(radii).item() + 2 / 0.8 * math.log(2)) / 50 == pytest.approx(equations.speed(), rel=0.02)
    along, across = (np.count_nonzero(line > 0.5) for line in (maps[1, 150], np.diag(maps[1])))
    assert along == pytest.approx(across * math.sqrt(2), rel=0.02)
