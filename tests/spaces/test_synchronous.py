"""Synchronous steps against their exact transition matrix, worked out here from the events alone."""

import copy
import functools
import itertools
import math
import pickle

import numpy as np
import pytest
from helpers import data, ran
from master_equation import OFFSETS, SIGNIFICANCE, Near, configuration_number, goodness_of_fit, neighbour_lists
from scipy import stats
from synchronous_rules import mixed_system, random_layers

from mesa_ecology import InputError, ModelWarning, load_checkpoint, save_checkpoint
from mesa_ecology.agents import Occupant
from mesa_ecology.models import ContactProcess, LatticeModel
from mesa_ecology.spaces.lattice import census, synchronous
from mesa_ecology.spaces.lattice.kernels import chances
from mesa_ecology.systems import LatticeSystem, Mixing, PairEvent, Reach, SiteEvent

ENGINES = ("fast", "agents")
TINY = {"ring": (4,), "square": (2, 2), "moore": (2, 2), "hex": (2, 2), "cubic": (2, 2, 2)}


def system_of(*events, states=("a", "b", "c"), lattice="square"):
    body = {"states": states, "environment": {"rain": 0.5}, "events": lambda _: events, "__module__": __name__}
    return type("Rules", (LatticeSystem,), body)(lattice=lattice, updating="synchronous")


@functools.cache
def in_reach(reach, lattice, shape, site, periodic):
    """Return each site's weight, as seen from one."""
    weights = np.zeros(shape)
    for offset in itertools.product(range(-4, 5), repeat=len(shape)):
        in_space = (offset[0] * math.sqrt(3) / 2, offset[1] + offset[0] / 2) if lattice == "hex" else offset
        place, distance = np.add(site, offset), math.hypot(*in_space)
        if 0 < distance < reach.radius + 1e-9 and (periodic or ((place >= 0) & (place < shape)).all()):
            weights[tuple(place % shape)] += reach.weight(distance)
    return weights / weights.sum()


def site_chances(system, states, layers, time, periodic):
    """Return the chances of each habitable site's next state."""
    names, found = system.states, []
    neighbours = neighbour_lists(system.lattice, states.shape, periodic)
    for site, around in zip(np.ndindex(states.shape), neighbours, strict=True):
        if states[site] < 0:
            continue
        near = Near({name: int((states.flat[around] == code).sum()) for code, name in enumerate(names)})
        near.total, near.habitable, near.time = len(around), sum(near.values()), time
        near.share = {name: near[name] / near.total for name in names}
        near.overall = {name: (states == code).sum() / (states >= 0).sum() for code, name in enumerate(names)}
        near.layer = {name: layer[site] for name, layer in layers.items()}
        near.within = lambda reach, site=site: {
            name: in_reach(reach, system.lattice, states.shape, site, periodic)[states == code].sum()
            for code, name in enumerate(names)
        }
        found.append(np.zeros(len(names)))
        for event in (event for event in system.events() if event.before == names[states[site]]):
            found[-1][names.index(event.after)] += event.rate(near) if callable(event.rate) else event.rate
        found[-1][states[site]] += 1 - found[-1].sum()
    return found


def after_two_steps(system, start, layers, periodic):
    def matrix_row(states, time):
        return functools.reduce(np.kron, site_chances(system, states, layers, time, periodic))

    states, total = start.copy(), 0
    between = itertools.product(range(len(system.states)), repeat=int((start >= 0).sum()))
    for chance, codes in zip(matrix_row(start, 0), between, strict=True):
        states[start >= 0] = codes
        total = total + (chance * matrix_row(states, 1) if chance else 0)
    return total


def repeats(model, steps, count):
    """Yield the states some steps on, again and again. That is far quicker than building new models."""
    engine, start, time = model._engine, model.states, model._engine.time
    for _ in range(count):
        engine.set_states(start)
        if model.engine == "fast":
            engine.time = time
        else:
            model.wider_lattice.step_start = time
        for _ in range(steps):
            engine.advance()
        yield engine.states


def match_the_transition_matrix(lattice, boundary, seed, count):
    rng, shape = np.random.default_rng(seed), TINY[lattice]
    system, layers = mixed_system(seed, lattice), random_layers(rng, shape)
    start = rng.permutation([0, 1, 2, -1 if seed % 2 else 1, -1, -1, -1, 0][: math.prod(shape)]).reshape(shape)
    exact = after_two_steps(system, start, layers, boundary == "periodic")
    for engine in ENGINES:
        model = LatticeModel(system, initial=start, layers=layers, boundary=boundary, engine=engine, rng=seed)
        found = [configuration_number(system, states) for states in repeats(model, 2, count)]
        assert goodness_of_fit(found, exact) > SIGNIFICANCE, engine


CASES = [(*case, seed) for seed, case in enumerate(itertools.product(TINY, ("periodic", "closed", "periodic")))]


@pytest.mark.parametrize(("lattice", "boundary", "seed"), [CASES[place] for place in (4, 8)])
def test_both_engines_match_the_transition_matrix(lattice, boundary, seed):
    match_the_transition_matrix(lattice, boundary, seed, 500)


@pytest.mark.slow
@pytest.mark.parametrize(("lattice", "boundary", "seed"), CASES[::3] + CASES[1::3])
def test_both_engines_match_the_transition_matrix_closely(lattice, boundary, seed):
    match_the_transition_matrix(lattice, boundary, seed, 1500)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("lattice", "boundary", "seed"), [CASES[place] for place in (1, 3, 7, 11, 13)])
def test_each_site_has_its_own_exact_chances(lattice, boundary, seed, engine):
    """A whole matrix has too many entries to show a small error in one input. This is the sharper test of that."""
    shape, count = {1: (23,), 2: (5, 6), 3: (2, 3, 4)}[len(TINY[lattice])], 1000 if engine == "fast" else 300
    system, layers = mixed_system(seed, lattice), random_layers(np.random.default_rng(seed), shape)
    model = ran(LatticeModel(system, layers=layers, boundary=boundary, destroyed=0.2, engine=engine, rng=seed), 2)
    start = model.states
    expected = count * np.array(site_chances(system, start, layers, 2, boundary == "periodic"))
    found = sum(np.eye(3)[states[start >= 0]] for states in repeats(model, 1, count))
    assert (
        stats.chi2.sf(stats.power_divergence(found, expected, axis=1, lambda_=0)[0].sum(), 2 * len(found))
        > SIGNIFICANCE
    )


@pytest.mark.parametrize(("lattice", "boundary"), [case[:2] for case in (*CASES[::3], CASES[4], CASES[13])])
@pytest.mark.slow
def test_neither_the_tables_nor_the_bands_change_a_result(lattice, boundary, monkeypatch):
    shape = {1: (2503,), 2: (61, 43), 3: (17, 11, 13)}[len(TINY[lattice])]
    layers, system = random_layers(np.random.default_rng(1), shape), mixed_system(len(lattice), lattice)

    def run():
        return ran(LatticeModel(system, layers=layers, boundary=boundary, destroyed=0.1, engine="fast", rng=1), 4)

    def decide_nothing(*tables):
        chances.fill_outcomes(*tables)
        chances.Chances(*tables[2]).outcomes[:-256] = chances.UNDECIDED

    usual = run().states
    for module, name, value in [
        (synchronous, "_BAND", 8),
        (chances, "_MOST_KEYS", 1),
        (synchronous, "_WORK_PER_CALL", 5000),
        (synchronous, "fill_outcomes", decide_nothing),
    ]:
        monkeypatch.setattr(module, name, value)
        assert np.array_equal(run().states, usual), name


@pytest.mark.parametrize("chance", [1e-5, 1 / 3, 1 - 1e-5])
def test_a_chance_is_not_rounded(chance):
    system = system_of(SiteEvent("on", "a", "b", chance), SiteEvent("off", "b", "a", chance), states=("a", "b"))
    model, changed, steps = LatticeModel(system, size=1000, rng=1), 0, 30
    for _ in range(steps):
        changed += np.count_nonzero(model.states != ran(model, 1).states)
    assert stats.binomtest(changed, steps * 1000**2, chance).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("engine", ENGINES)
def test_a_glider_crosses_the_edges(engine):
    life = system_of(
        SiteEvent("birth", "dead", "live", lambda near: near["live"] == 3),
        SiteEvent("death", "live", "dead", lambda near: near["live"] not in (2, 3)),
        states=("dead", "live"),
        lattice="moore",
    )
    start = np.zeros((7, 9), dtype=int)
    start[:3, :3] = [[0, 1, 0], [0, 0, 1], [1, 1, 1]]
    model = LatticeModel(life, initial=start, engine=engine)
    for moved in range(1, 10):
        assert np.array_equal(ran(model, 4).states, np.roll(start, (moved, moved), (0, 1)))


@pytest.mark.parametrize("engine", ENGINES)
def test_thirty_two_states_advance_by_their_own_neighbours(engine):
    names = tuple(f"s{code}" for code in range(32))
    cycle = zip(names, np.roll(names, -1).tolist(), strict=True)
    events = [SiteEvent(old, old, new, lambda near, new=new: near[new] > 0) for old, new in cycle]
    start = np.random.default_rng(1).integers(32, size=3000)
    beaten = sum(np.roll(start, step) == (start + 1) % 32 for (step,) in OFFSETS["ring"]) > 0
    model = LatticeModel(system_of(*events, states=names, lattice="ring"), initial=start, engine=engine)
    assert np.array_equal(ran(model, 1).states, (start + beaten) % 32)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_system_may_have_no_events(engine):
    model = LatticeModel(system_of(), size=5, engine=engine)
    assert np.array_equal(model.states, ran(model, 2).states)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([PairEvent("seed", ("a", "b"), ("a", "a"), 0.1)], "'seed' changes two sites.*SiteEvent"),
        ([PairEvent("seed", ("a", "b"), ("a", "a"), 0.1, Reach(2))], "'seed' changes two sites"),
        ([Mixing(0.1)], "Mixing changes two sites.*continuous"),
        ([SiteEvent("x", "a", "b", 0.6), SiteEvent("y", "a", "c", 0.6)], "'x' and 'y' sum to 1.2.*Lower them"),
        ([SiteEvent("x", "a", "b", lambda near: 2 * near.overall["b"])], r"'x' sum to 2 when near.overall\['b'\] is 1"),
    ],
)
def test_what_cannot_be_a_step_is_refused_at_once(events, message, engine):
    with pytest.raises(InputError, match=message):
        LatticeModel(system_of(*events), size=4, engine=engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_built_in_model_of_pair_events_is_refused(engine):
    with pytest.raises(InputError, match="changes two sites"):
        ContactProcess(updating="synchronous", size=10, engine=engine)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("chance", "message"),
    [
        (lambda near: 0.4 * near.time, "'x' sum to 1.2 when near.time is 3.*Lower them"),
        (lambda near: 0.8 * near.time * near.layer["rain"], r"'x' sum to 1.2 when near.time is 3 and near.layer"),
        (lambda near: 0.5 - 0.2 * near.time, "Event 'x'.*-0.1"),
        (lambda near: (1 - 0.4 * near.time) * near.layer["rain"], "Event 'x'.*-0.1"),
        (lambda near: 0.1 / (3 - near.time), "Event 'x'.*inf"),
    ],
)
def test_a_bad_chance_is_refused_in_the_step_that_meets_it(chance, message, engine):
    system, rain = system_of(SiteEvent("x", "a", "a", chance)), 0.5 * np.eye(4)
    model = ran(LatticeModel(system, initial=np.zeros((4, 4), int), layers={"rain": rain}, engine=engine), 3)
    with pytest.raises(InputError, match=message):
        model.step()


@pytest.mark.parametrize("engine", ENGINES)
def test_copies_and_checkpoints_go_on_alike_after_changes(engine, tmp_path):
    rng, system = np.random.default_rng(1), mixed_system(3, "hex")
    model = ran(LatticeModel(system, layers=random_layers(rng, (6, 7)), engine=engine, rng=1), 2)
    model.change(strength=0.5, layers=random_layers(rng, (6, 7)))
    model.states = rng.integers(-1, 3, (6, 7))
    save_checkpoint(ran(model, 1), tmp_path / "model.npz")
    copies = [
        copy.deepcopy(model),
        pickle.loads(pickle.dumps(model)),
        load_checkpoint(tmp_path / "model.npz", system=system),
    ]
    model.run_for(3)
    for other in copies:
        assert np.array_equal(ran(other, 3).states, model.states)
        assert data(other).equals(data(model))
    model.change(strength=0)
    assert np.array_equal(model.states, ran(model, 2).states)
    with pytest.raises(InputError, match="updating is part of the model's structure"):
        model.change(updating="continuous")


def test_a_new_parameter_value_or_system_compiles_nothing():
    for seed, lattice in enumerate(TINY):
        LatticeModel(mixed_system(seed, lattice), size=3, engine="fast").step()
    LatticeModel(system_of(), size=3, engine="fast").step()
    assert len(synchronous.run_bands.signatures) == len(chances.fill_outcomes.signatures) == 1


def test_an_occupant_s_own_become_is_called_and_its_own_actions_get_a_warning():
    class Counting(Occupant):
        changes = 0

        def actions(self):
            return (*super().actions(), (1, self.remove))

        def become(self, state):
            self.changes += 1
            super().become(state)

    system = system_of(SiteEvent("x", "a", "b", 1), SiteEvent("y", "b", "c", 1))
    model = LatticeModel(system, size=3, initial={"a": 1}, agent_classes=[Counting])
    with pytest.warns(ModelWarning, match=r"Counting.actions\(\) is never called.*SiteEvent") as caught:
        model.run_for(3)
    assert len(caught) == 1
    assert model.agents.get("changes") == [2] * 9


@pytest.mark.parametrize("focus", [None, "a", "b"])
@pytest.mark.parametrize("lattice", TINY)
def test_the_census_counts_every_pair_as_the_habitat_changes(lattice, focus, monkeypatch):
    monkeypatch.setattr(census, "_CELLS_PER_CALL", 7)
    system, shape, rng = system_of(lattice=lattice), np.add(TINY[lattice], 3), np.random.default_rng(1)
    type(system).isolated_from = focus
    model, around = (
        LatticeModel(system, size=tuple(shape.tolist()), engine="fast"),
        neighbour_lists(lattice, tuple(shape), True),
    )
    for lowest in (0, -1, 0):
        model.states = states = rng.integers(lowest, 3, shape)
        here, there = states.reshape(-1, 1), states.reshape(-1)[around]
        row, ends = ran(model, 1).observed, ((here >= 0) & (there >= 0)).sum()
        for a, b in itertools.combinations_with_replacement(range(3), 2):
            assert row[f"pair_{'abc'[a]}_{'abc'[b]}"] == ((here == a) & (there == b)).sum() / ends
        if focus:
            assert row["isolated_c"] == (there != "abc".index(focus)).all(axis=1)[here[:, 0] == 2].mean()
