"""Many random systems against their master equations, and an epidemic against EoN."""

import random

import EoN
import networkx
import numpy as np
import pytest
from counts_in_patches.exactness import KINDS, PATHS, fit_of_case, forced, system_of
from scipy import stats

from mesa_ecology import LocalEvent, MetapopulationModel

pytestmark = pytest.mark.filterwarnings("ignore:links has no effect")


@pytest.mark.usefixtures("only_in_full")
@pytest.mark.parametrize("seed", [4, 5, 7])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", ["small", "single", "large"])
def test_random_systems_follow_their_master_equation_on_every_path(size, kind, seed):
    for path in PATHS:
        count = 4000 if path != "agents" else 100 if size == "large" else 600
        assert fit_of_case(size, kind, seed, path, count) > 1e-5, path


@pytest.mark.parametrize("path", ["chosen", "sums and blocks"])
def test_an_epidemic_on_a_random_graph_agrees_with_eon(path, effort):
    graph, first, runs, times = (
        networkx.fast_gnp_random_graph(400, 5 / 400, seed=1),
        range(40),
        effort(30, 600),
        [1, 3, 6],
    )
    random.seed(1)
    np.random.seed(1)  # noqa: NPY002  EoN may draw from either
    theirs = [EoN.subsample(times, *EoN.fast_SIS(graph, 0.4, 1, list(first), tmax=6)[::2]) for _ in range(runs)]

    def ours(contact):
        events = [
            LocalEvent("catch", "s", "i", lambda here: contact * here.linked["i"]),
            LocalEvent("heal", "i", "s", 1),
        ]
        start, found = np.eye(2)[np.isin(range(400), first) * 1], []
        for seed in range(runs):
            with forced(path):
                model = MetapopulationModel(
                    system_of(("s", "i"), events, True), links=graph, initial=start, engine="fast", rng=seed
                )
            model.run_for(6)
            found.append(400 * np.array(model.datacollector.model_vars["i"])[times])
        return stats.ttest_ind(found, theirs).pvalue.min()

    assert ours(0.4) > 1e-4
    if effort(False, True):
        assert ours(0.4 * 1.04) < 1e-4
