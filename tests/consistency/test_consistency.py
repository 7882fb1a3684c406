"""Awkward models × every entry point. Each cell gives the right number, or a refusal that names the cause.

A new command is a line in `ENTRY_POINTS`, and a new kind of model a line in `awkward_models.KINDS`.
"""

import itertools
import math

import entry_points
import pytest
from allpairspy import AllPairs
from awkward_models import KINDS, case_of
from matplotlib.figure import Figure

from mesa_ecology import Comparison, Hysteresis, Patterns, Sweep, Threshold, Viability
from mesa_ecology.dashboard.page import pages
from mesa_ecology.experiments.hysteresis_loops import hysteresis
from mesa_ecology.experiments.thresholds import thresholds

NO_LATTICE = dict.fromkeys(("metapopulation", "life_cycle", "patches", "competition"), "lattice")
# For each entry point, the kinds and traits that it refuses, with words that the refusal must have.
ENTRY_POINTS = {
    entry_points.python: {},
    entry_points.agents: {},
    entry_points.compare: {},
    entry_points.run: {},
    entry_points.scenario: {},
    entry_points.flags: {},
    entry_points.record: {},
    entry_points.checkpoint: {},
    entry_points.resume: {},
    entry_points.sweep: {},
    entry_points.branches: {"seasons": "rates change with time"},
    entry_points.threshold: {"changes": "changes", "stops": "running to False", **NO_LATTICE},
    entry_points.hysteresis: {"changes": "changes", "stops": "running to False"},
    entry_points.viability: {},
    entry_points.patterns: NO_LATTICE,
    entry_points.dashboard: {
        **dict.fromkeys(("subclass", "stops"), "model's class"),
        **dict.fromkeys(("layer", "entries"), "cannot be set on the dashboard"),
        "table": "no table or file",
    },
}
# The everyday tests have the fullest row on a lattice, for those entry points that are quick with it.
EVERYDAY = (entry_points.python, entry_points.compare, entry_points.run, entry_points.checkpoint)
EVERYDAY += (entry_points.sweep, entry_points.patterns, entry_points.dashboard)


def pairwise(traits):
    """Return sets of traits in which every two stand together, apart and not at all. The first has them all."""
    rows = AllPairs([[True, False]] * len(traits)) if len(traits) > 1 else [[True], [False]]
    return [tuple(itertools.compress(traits, row)) for row in rows]


def cells():
    """A refused trait would hide the others in its row, so it has a row of its own."""
    for (entry_point, refusals), (kind, (_, traits)) in itertools.product(ENTRY_POINTS.items(), KINDS.items()):
        rows = [((), refusals[kind])] if kind in refusals else []
        if not rows:
            rows = [(row, None) for row in pairwise([trait for trait in traits if trait not in refusals])]
            rows += [((trait,), refusals[trait]) for trait in traits if trait in refusals]
        fullest = max((row for row, _ in rows), key=len)
        for row, refusal in rows:
            is_quick = kind == "lattice" and row == fullest and entry_point in EVERYDAY
            name = "-".join([entry_point.__name__, kind, *row])
            yield pytest.param(entry_point, kind, row, refusal, id=name, marks=[] if is_quick else [pytest.mark.slow])


@pytest.fixture(autouse=True)
def in_a_new_folder_with_no_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pages, "PAGES", list(pages.PAGES))
    monkeypatch.setattr(thresholds, "_EQUATION_SECONDS", math.inf)  # no cell may depend on the machine's speed
    monkeypatch.setattr(hysteresis, "_TIME_BUDGET", math.inf)
    for result in (Comparison, Hysteresis, Patterns, Sweep, Threshold, Viability):
        monkeypatch.setattr(result, "plot", lambda _: Figure((1, 1)))


@pytest.mark.filterwarnings("ignore::mesa_ecology.ModelWarning", "ignore::mesa_ecology.ComparisonWarning")
@pytest.mark.parametrize(("entry_point", "kind", "traits", "refusal"), list(cells()))
def test_every_entry_point_gives_the_right_number_or_names_the_cause(entry_point, kind, traits, refusal, capsys):
    case = case_of(kind, traits)
    if refusal is None:
        entry_point(case, capsys)
    else:
        with pytest.raises(ValueError, match=refusal):
            entry_point(case, capsys)


@pytest.mark.parametrize("kind", KINDS)
def test_the_rows_hold_every_pair_of_traits_in_every_way(kind):
    traits = KINDS[kind][1]
    rows = pairwise(traits)
    for one, other in itertools.combinations(traits, 2):
        assert len({(one in row, other in row) for row in rows}) == 4
