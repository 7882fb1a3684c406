"""The library's life cycles, against their papers' equations and known values."""

import math

import numpy as np
import pytest
from helpers import data, ran
from scipy import stats

from mesa_ecology import (
    Beetles,
    Incidence,
    InputError,
    LifeCycleModel,
    MatrixPopulation,
    Parasitoids,
    StageSpread,
    approximate,
)
from mesa_ecology.cli import main
from mesa_ecology.earlier_releases.stored_files import upgraded_record
from mesa_ecology.systems.catalogue import LIFE_CYCLE_LIBRARY, own_name

pytestmark = pytest.mark.filterwarnings("error::mesa_ecology.ModelWarning")
both_engines = pytest.mark.parametrize("engine", ["fast", "agents"])
PLANT = {"survival": [[0.3, 0], [0.4, 0.6]], "fecundity": [[0, 2], [0, 0]]}


def lpa(larvae, pupae, adults):
    born = 6.598 * adults * math.exp(-0.01209 * larvae - 0.01155 * adults)
    return born, 0.7945 * larvae, pupae * math.exp(-0.35 * adults) + 0.04 * adults


def nicholson_bailey(hosts, parasitoids):
    return 2 * hosts * math.exp(-0.01 * parasitoids), hosts * (1 - math.exp(-0.01 * parasitoids))


def crowded_plant(seedlings, adults):
    return 0.3 * seedlings + 2 * adults * math.exp(-0.01 * adults), 0.4 * seedlings + 0.6 * adults


def plant_under_a_ceiling(seedlings, adults):
    after = np.array([0.3 * seedlings + 2 * adults, 0.4 * seedlings + 0.6 * adults])
    return after * min(1, 100 / after.sum())


PAPERS = [
    (Beetles(), lpa, (40, 60, 3)),
    (Parasitoids(), nicholson_bailey, (90, 40)),
    (StageSpread(), crowded_plant, (50, 70)),
    (MatrixPopulation(**PLANT, ceiling=100), plant_under_a_ceiling, (50, 70)),
]
each_paper = pytest.mark.parametrize(("system", "step", "start"), PAPERS, ids=[one[1].__name__ for one in PAPERS])


@each_paper
def test_the_equations_are_the_papers(system, step, start):
    expected = [start]
    for _ in range(8):
        expected.append(step(*expected[-1]))
    equations = approximate(system, patches=1, initial=dict(zip(system.states, start, strict=True)))
    assert equations.solve(range(9))[list(system.states)].to_numpy() == pytest.approx(np.array(expected), rel=1e-9)


@each_paper
@pytest.mark.parametrize(("engine", "area"), [("fast", 1e6), pytest.param("agents", 100, marks=pytest.mark.slow)])
def test_a_generation_has_the_papers_means(system, step, start, engine, area):
    initial = dict(zip(system.states, start, strict=True))
    model = ran(LifeCycleModel(system, patches=1, area=area, initial=initial, engine=engine, rng=1), 1)
    means = area * np.array(step(*start))
    assert (np.abs(model.states.ravel() - means) < 4 * np.sqrt(means)).all()  # no count varies more than Poisson's


def test_hosts_and_parasitoids_move_in_their_own_shares_to_four_neighbours():
    system = Parasitoids(host_dispersal=0.2, parasitoid_dispersal=0.6)
    start = {"size": 5, "area": 1e6, "colony_radius": 0, "initial": {"host": 90, "parasitoid": 40}}
    counts = ran(LifeCycleModel(system, engine="fast", rng=1, **start), 1).states
    means, young = np.zeros((5, 5, 2)), 1e6 * np.array(nicholson_bailey(90, 40))
    means[2, 2], means[[1, 3, 2, 2], [2, 2, 1, 3]] = young * [0.8, 0.4], young * [0.05, 0.15]
    assert (np.abs(counts - means) <= 4 * np.sqrt(means)).all()


@pytest.mark.parametrize("system", [StageSpread(), MatrixPopulation(**PLANT)], ids=["stage-spread", "matrix"])
def test_the_reference_matrix_has_its_growth_and_shares(system):
    equations = approximate(system, patches=1)
    assert equations.growth_factor() == pytest.approx(1.356918, abs=1e-6)
    assert equations.stable_shares().tolist() == pytest.approx([0.654254, 0.345746], abs=1e-6)


def test_the_default_cells_are_fine_enough_for_the_reference_speed():
    equations = approximate(StageSpread())
    assert equations.speed(dimensions=1) == pytest.approx(0.757286, abs=1e-6)
    assert equations.speed() == pytest.approx(0.757286, rel=1e-3)


@pytest.mark.parametrize("kernel", ["laplace", "gaussian"])
def test_a_named_kernel_has_the_mean_distance(kernel):
    assert StageSpread(kernel=kernel, mean_distance=2.5).distances().mean() == pytest.approx(2.5)


def test_distances_are_read_from_a_file_and_outlast_it(tmp_path):
    (file := tmp_path / "seeds.csv").write_text("tree,metres\nA,1.5\nB,4\nC,2.5\n")
    with pytest.raises(InputError, match="kernel_column='metres'"):
        StageSpread(kernel=file)
    stored = StageSpread(kernel=str(file), kernel_column="metres").as_json()
    file.unlink()
    assert StageSpread(**stored).distances() == (1.5, 4, 2.5)
    assert StageSpread(**StageSpread(kernel=stats.gamma(3)).as_json()).distances().mean() == 3
    with pytest.raises(InputError, match="mean_distance scales only"):
        StageSpread(kernel=[1, 2], mean_distance=3)


def test_good_and_bad_years_keep_the_mean_matrix_and_every_chance_in_range():
    class Year:
        def __init__(self, z):
            self.noise = {"year": z}

    survival, fecundity = np.array([[0.05, 0, 0], [0.1, 0.2, 0], [0, 0.7, 1]]), np.triu(np.full((3, 3), 1.5), 1)
    system = MatrixPopulation(survival=survival, fecundity=fecundity, survival_noise=1, fecundity_noise=0.7)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    lives, young = np.zeros((2, 3, 3, 40))
    for event in system.events():
        _, before, after, rate, _ = vars(event).values()
        cell = system.states.index(after), system.states.index(before)
        (young if hasattr(event, "mean") else lives)[cell] = rate(Year(nodes))
    weights /= weights.sum()
    assert lives @ weights == pytest.approx(survival) and young @ weights == pytest.approx(fecundity)
    assert lives.min() >= 0 and lives.sum(axis=0).max() <= 1 + 1e-12
    assert lives[:, 1].sum(axis=0)[[0, -1]] == pytest.approx([0.8, 1], abs=1e-6)
    assert np.log(young[0, 1] / 1.5) == pytest.approx(0.7 * nodes - 0.245)


def test_only_the_example_has_a_ceiling_that_nobody_gave():
    assert LifeCycleModel(MatrixPopulation).system.ceiling == 1.5
    assert LifeCycleModel(MatrixPopulation, **PLANT).system.ceiling is None
    assert MatrixPopulation(ceiling=None).ceiling is None


@both_engines
def test_islands_beside_a_mainland_have_hanskis_incidence(engine):
    """The mainland never empties, and alone sends colonists, so each island is a chain of two states."""
    areas, connectivity, years = np.array([0.2, 1, 4]), np.array([0.8, 0.3, 0.2]), 20_000 if engine == "fast" else 2000
    copies, length = 40, years // 40 + 30
    links = np.zeros((1 + 3 * copies,) * 2)
    links[0, 1:] = np.tile(connectivity, copies)
    system = Incidence(half_saturation=0.4, extinction=0.5, area_exponent=0.8)
    model = LifeCycleModel(system, patches={"area": [1e30, *np.tile(areas, copies)]}, links=links, engine=engine, rng=1)
    held = np.array([ran(model, 1).states[1:, 1] for _ in range(length)])[30:].reshape(-1, 3).mean(axis=0)
    colonised, emptied = connectivity**2 / (connectivity**2 + 0.16), np.minimum(1, 0.5 / areas**0.8)
    incidence, turnover = colonised / (colonised + emptied), colonised + emptied
    errors = np.sqrt(incidence * (1 - incidence) * (2 - turnover) / turnover / years)
    assert (np.abs(held - incidence) < 4 * errors).all()


def test_connectivity_is_the_sources_area_falling_with_distance():
    ponds = {"x": [0, 3], "y": [0, 4], "area": [2, 7], "occupied": [1, 0]}
    after = approximate(Incidence(decay=0.2), patches=ponds).solve_by_place([1])["occupied"].to_numpy()
    connectivity = 2 * math.exp(-0.2 * 5)
    assert after == pytest.approx([1 - 0.3 / 2, connectivity**2 / (connectivity**2 + 0.25)])


@pytest.mark.parametrize("name", LIFE_CYCLE_LIBRARY)
def test_a_class_that_had_this_name_in_an_earlier_release_stays_the_users(name):
    record = {"model": name, "format_version": 2, "versions": {"mesa-ecology": "0.2.0"}}
    assert upgraded_record(record, own_name)["model"] == f"FILE.py:{name}"


@pytest.mark.slow
@pytest.mark.parametrize("name", LIFE_CYCLE_LIBRARY)
def test_a_default_run_keeps_its_populations(name):
    model = ran(LifeCycleModel(LIFE_CYCLE_LIBRARY[name].system, rng=1), 200)
    assert not model.extinctions
    if name == "stage-spread":  # no faster than the equations, and still clear of the ends
        assert 0.7 * 0.757 * 200 < data(model)["front"].iloc[-1] < 0.757 * 200


@pytest.mark.slow
def test_the_command_spreads_a_colony_over_a_map(tmp_path):
    habitat = np.ones((12, 20), dtype=int)
    habitat[:, 15:] = 0
    np.savetxt(tmp_path / "map.csv", habitat, "%d", ",")
    flags = f"--colony-at 3,2 --colony-radius 0 --boundary closed --until 8 --seed 1 --out {tmp_path / 'out'}"
    assert main(["run", "stage-spread", "--habitat", str(tmp_path / "map.csv"), *flags.split()]) == 0
    arrival = np.load(tmp_path / "out" / "arrival.npy")
    assert (
        np.argwhere(arrival == 0).tolist() == [[3, 2]] and np.isnan(arrival[:, 15:]).all() and np.nanmax(arrival) == 8
    )
