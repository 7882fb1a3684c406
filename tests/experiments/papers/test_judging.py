"""Every check of the papers' report can both pass and fail."""

import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from mesa_ecology.approximations import approximate
from mesa_ecology.experiments.papers import judging
from mesa_ecology.experiments.papers.findings import Lab
from mesa_ecology.experiments.papers.matsuoka.sweeps import mark_cycles
from mesa_ecology.experiments.papers.mazaki_formulas import printed_conditions, printed_stability
from mesa_ecology.experiments.workers.pool import task_runner
from mesa_ecology.systems import PredatorPreySystem, StageSystem

WAVE = np.sin(np.linspace(0, 40 * np.pi, 2000))
SIZES = np.array([50, 100, 150])


@pytest.mark.parametrize(
    ("check", "passes", "fails"),
    [
        (judging.exceeds, (1.5, 1, 0.1), (1.3, 1, 0.1)),
        (judging.exceeds, (1.1, 1), (2, 1, math.nan)),
        (judging.agrees, (0.238, 0.23, 0.005, 0.001), (0.24, 0.23, 0.005, 0.001)),
        (judging.agrees, (2.72, 2.75, 0.05), (math.nan, 2.75, 0.05)),
        (judging.always, ([1, 0, 1],), ([1, 1, -1],)),
        (judging.always, ([1],), ([0, 0],)),
        (judging.mostly, ([1, 1, -1],), ([1, 1, 0, -1],)),
        (judging.wider, ([True, True, False], [True, False, False]), ([True, True, False], [False, False, True])),
        (judging.wider, ([True], [False]), ([True], [True])),
        (judging.holds_at_the_end, ([False] * 18 + [True] * 2,), ([True] * 18 + [False, True],)),
        (judging.slight, (-0.05, 0.24), (-0.1, 0.24)),
        (judging.slight, (0, 0.24), (0, -0.01)),
        (judging.levels_off, (SIZES, [2.5, 2.0, 2.2]), (SIZES, 2.2 * SIZES)),
        (judging.levels_off, (SIZES, [2, 2, 2]), (SIZES, 1 / SIZES)),
        (judging.only_equations_cycle, ("cycle", 0.2, 0.04 * WAVE), ("cycle", 0.2, 0.06 * WAVE)),
        (judging.only_equations_cycle, ("cycle", 0.2, 0 * WAVE), ("unsettled", 0.2, 0 * WAVE)),
        (judging.mimics, ([0.9, 0.5], [0.2, 0.1]), ([0.9, 0.5], [0.2, 3])),
        (judging.mimics, ([0.9, 0.5], [0.2]), ([0.5, 0.9], [0.2])),
        (judging.mimics, ([0.9, 0.5], [0.2]), ([0.9, 0.5], [math.nan])),
        (judging.can_die_out, ([[], ["predator"]], "predator"), ([[], ["prey", "predator"]], "predator")),
    ],
)
def test_a_check_can_pass_and_fail(check, passes, fails):
    assert check(*passes) is True and check(*fails) is False


def test_a_contest_is_decided_only_beyond_chance():
    simulated = [0.0, 1.2, 1.45, 1.8, 3.0, math.nan]
    assert judging.closer(1, 2, simulated, 0.02).tolist() == [1, 1, 0, -1, -1, 0]
    assert judging.closer(2, 1, simulated, 0.02).tolist() == [-1, -1, 0, 1, 1, 0]


@pytest.mark.parametrize(
    ("number", "regulated", "kind", "ratios"),
    [
        (14, "maturation", "flip", (500, 5000)),
        (15, "maturation", "neimark_sacker", (0.1, 10)),
        (17, "survival", "flip", (500, 5000)),
    ],
)
def test_the_printed_conditions_are_right_where_their_misprints_cannot_show(number, regulated, kind, ratios):
    """With σ₁ = σ₂, and denominators of one sign, they must be the Jacobian's. So they are copied faithfully."""
    system = StageSystem(regulated=regulated, juvenile_survival=0.3, adult_survival=0.3, juvenile_weight=1)
    phi, ratio = (grid.ravel() for grid in np.meshgrid(np.geomspace(20, 400, 15), np.geomspace(*ratios, 5)))
    stable = [
        approximate(system.replace(fecundity=one, adult_weight=other)).jury()[kind] > 0
        for one, other in zip(phi, ratio, strict=True)
    ]
    assert printed_stability(system, phi, ratio)[number].tolist() == stable and 0 < sum(stable) < len(stable)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_printed_condition_holds_only_if_the_jacobian_agrees(sign):
    phi, ratio = np.geomspace(10, 1000, 9), np.geomspace(1000, 1, 9)
    said = {number: sign * (met - 0.5) for number, met in printed_stability(StageSystem(), phi, ratio).items()}
    grid = pd.DataFrame({"fecundity φ": phi, "ε₂ / ε₁": ratio})
    maturation = grid.assign(regulated="maturation", flip=said[14], neimark_sacker=said[15])
    maps = pd.concat([maturation, grid.assign(regulated="survival", flip=said[17])])
    assert [claim.holds for claim in printed_conditions(maps)] == [sign > 0] * 3


def test_only_values_that_cycle_are_marked_and_only_cycles_have_a_range():
    behaviours = ["cycle", "equilibrium", "cycle", "stationary"]
    rows = pd.DataFrame({"value": [1, 2, 3, 4], "behaviour": behaviours, "x": 0.5, "x_min": 0.1, "x_max": 0.9})
    axes = Figure().subplots()
    mark_cycles(axes, rows, "x", "red")
    assert [bar.tolist() for bar in axes.collections[0].get_segments()] == [[[1, 0.1], [1, 0.9]], [[3, 0.1], [3, 0.9]]]
    marks = {line.get_marker(): list(line.get_xdata()) for line in axes.lines if len(line.get_xdata())}
    assert marks == {"o": [1, 3], "X": [4]}


def test_what_no_seed_affects_is_worked_out_once():
    solved = []

    def work(system):
        solved.append(system.mixing)
        return system.mixing

    with task_runner(1) as runner:
        for seed, mixings in ((1, [1, 2, 1]), (2, [3, 2])):
            cases = [{"system": PredatorPreySystem(mixing=mixing)} for mixing in mixings]
            assert Lab("test", True, seed, runner, False).solve(work, cases) == mixings
    assert solved == [1, 2, 3]
