import math

import numpy as np
import pytest
from count_chains import fit_of_competition
from helpers import AGENTS_ARE_SLOW, data, ran
from master_equation import SIGNIFICANCE

from mesa_ecology.approximations import approximate, bifurcations
from mesa_ecology.experiments import compare
from mesa_ecology.models import PatchCompetition
from mesa_ecology.systems import CompetitionSystem

STRONG = {"dispersal": (1, 20), "takeover": 1}
BISTABLE = {"settlement": (1, 0.2), "dispersal": (1, 7)}


@pytest.mark.parametrize(
    ("keywords", "outcome"),
    [
        ({"dispersal": (1, 1)}, (0.833333, 0)),
        ({}, (0.5, 0.333333)),
        ({"dispersal": (1, 3)}, (0, 0.833333)),
        (STRONG | {"extinction": 0.5}, (0.201754, 0.464912)),
        (STRONG | {"extinction": (0.5, 2)}, (0, 0.333333)),
        ({"dispersal": (1, 3, 9), "extinction": 0.4, "takeover": 0.5}, (0.121263, 0.539215, 0.053807)),
        (
            {
                "settlement": (0.2, 1),
                "dispersal": (1, 2),
                "extinction": (0.3, 0.5),
                "takeover": 1,
                "colonisation": "mass_action",
            },
            (0.357143, 0.214286),
        ),
        ({"dispersal": 1}, (0.833333,)),
        ({"extinction": 3, "colonisation": "mass_action"}, (0, 0)),
    ],
)
def test_the_outcomes_are_the_known_ones(keywords, outcome):
    point = approximate(CompetitionSystem(**keywords)).equilibrium()
    assert point.stable and point.densities.tolist() == pytest.approx(outcome, abs=5e-7)


def test_all_equilibria_are_listed_with_their_stability():
    points = approximate(CompetitionSystem(**BISTABLE)).equilibria()
    assert [(tuple(point.densities > 0), point.stable) for point in points] == [
        ((True, True), False),
        ((True, False), True),
        ((False, True), True),
        ((False, False), False),
    ]


@pytest.mark.filterwarnings("ignore::mesa_ecology.experiments.ComparisonWarning")
@pytest.mark.parametrize(("initial", "outcome"), [((0.7, 0.01), (0.833333, 0)), ((0.01, 0.4), (0, 0.5))])
def test_compare_uses_the_state_that_the_start_leads_to(initial, outcome):
    row = compare(ran(PatchCompetition(patches=5000, initial=initial, rng=1, **BISTABLE), 1500)).table.iloc[0]
    assert row["stable"] and [row["species_1_long_run"], row["species_2_long_run"]] == pytest.approx(outcome, abs=5e-7)
    assert [row["species_1_simulated"], row["species_2_simulated"]] == pytest.approx(outcome, abs=0.01)


def test_invasion_rates_are_those_of_the_closed_form():
    system = CompetitionSystem(settlement=(0.8, 1.1), dispersal=(1.3, 2), extinction=(0.2, 0.35), takeover=0.4)
    first, second = 0.8 * 1.3, 1.1 * 2
    expected = first * 0.35 / second + 0.4 * 1.3 * 1.1 / 1.45 - 0.2, second * 0.2 / first - 0.4 * 1.3 * 0.8 - 0.35
    assert approximate(system).invasion_rates().tolist() == pytest.approx(expected, abs=1e-9)
    assert approximate(CompetitionSystem(dispersal=1)).invasion_rates().tolist() == [math.inf]


@pytest.mark.slow
def test_the_dominant_is_lost_where_the_closed_forms_say():
    by_dispersal = bifurcations(CompetitionSystem(), "dispersal[1]", (1, 3), points=9)
    assert by_dispersal["value"].tolist() == pytest.approx([17 / 12, 12 / 7], abs=1e-7)
    by_extinction = bifurcations(CompetitionSystem(extinction=0.5, **STRONG), "extinction[1]", (0.5, 9), points=6)
    assert by_extinction["value"].tolist() == pytest.approx(
        [(9 - math.sqrt(41)) / 2, (9 + math.sqrt(41)) / 2], abs=1e-7
    )
    assert {*by_dispersal["kind"], *by_extinction["kind"]} == {"transcritical"}


@pytest.mark.parametrize("colonisation", ["lottery", "weighted_lottery", "mass_action"])
@AGENTS_ARE_SLOW
def test_three_species_follow_their_master_equation(colonisation, engine):
    assert fit_of_competition(colonisation, engine, 4000) > SIGNIFICANCE


@pytest.mark.parametrize("colonisation", ["lottery", "weighted_lottery", "mass_action"])
def test_the_gap_to_the_equations_shrinks_with_size(colonisation):
    keywords = {"dispersal": (1, 3, 9), "extinction": 0.4, "takeover": 0.5, "colonisation": colonisation}
    course = approximate(CompetitionSystem(**keywords)).solve(range(21)).to_numpy()
    gaps = [
        np.abs(data(ran(PatchCompetition(patches=n, rng=1, **keywords), 20)).to_numpy() - course).mean()
        for n in (600, 600_000)
    ]
    assert gaps[1] < gaps[0] / 8
