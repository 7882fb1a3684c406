"""The map at low density, against published values, NumPy and differences."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from stated_cycles import LAPLACE, Weed, annual, occupancy, of_matrices, parasitoids, stated

from mesa_ecology import Brood, InputError, ModelWarning, SolverError, StageSystem, Transition, approximate


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def noisy(system, **keywords):
    with pytest.warns(ModelWarning, match="mean over here.noise"):
        return approximate(system, **keywords)


def test_the_weed_has_its_reference_values():
    equations = approximate(Weed())
    assert equations.matrix().loc["seedling", "adult"] == pytest.approx(2)
    assert equations.growth_factor() == pytest.approx(1.356918, abs=5e-7)
    assert equations.stable_shares().tolist() == pytest.approx([0.654254, 0.345746], abs=5e-7)
    expected = [0.092261, 0.325041, 0.325041, 0.257656]
    assert equations.elasticities().to_numpy().ravel() == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("seed", range(4))
def test_random_matrices_agree_with_powers_and_differences(seed):
    rng, size = np.random.default_rng(seed), 2 + seed
    survival = rng.dirichlet(np.ones(size + 1), size).T[:size]
    fecundity = rng.exponential(1, (size, size)) * (rng.random((size, size)) < 0.4) + np.eye(size, k=size - 1)
    matrix, equations = survival + fecundity, approximate(of_matrices(survival, fecundity))
    assert equations.matrix().to_numpy() == pytest.approx(matrix)
    assert equations.growth_factor() == pytest.approx(radius(matrix))
    far = np.linalg.matrix_power(matrix / radius(matrix), 500)
    assert equations.stable_shares().to_numpy() == pytest.approx(far[:, 0] / far[:, 0].sum())
    assert equations.reproductive_values().to_numpy() == pytest.approx(far[0] / far[0, 0])
    steps = 1e-6 * np.eye(size**2).reshape(-1, size, size)
    slopes = [(radius(matrix + step) - radius(matrix - step)) / 2e-6 for step in steps]
    assert equations.sensitivities().to_numpy().ravel() == pytest.approx(slopes, abs=1e-7)
    assert radius(survival + fecundity / equations.reproduction_number()) == pytest.approx(1)


def test_a_stage_past_breeding_has_a_share_and_no_value():
    equations = approximate(of_matrices(np.array([[0, 0], [0.5, 0.5]]), np.array([[1.5, 0], [0, 0]])))
    assert equations.stable_shares().tolist() == pytest.approx([2 / 3, 1 / 3])
    assert equations.reproductive_values().tolist() == pytest.approx([1, 0])


def test_shares_that_go_round_or_are_not_unique_say_so():
    biennial = approximate(of_matrices(np.array([[0, 0], [0.5, 0]]), np.array([[0, 8.0], [0, 0]])))
    with pytest.warns(ModelWarning, match="go round"):
        assert biennial.stable_shares().tolist() == pytest.approx([0.8, 0.2])
    with pytest.raises(InputError, match="equally fast"):
        approximate(of_matrices(np.array([[0.5, 0], [0.2, 0.5]]), np.zeros((2, 2)))).elasticities()


def test_a_second_species_is_named_and_meets_the_first_at_its_equilibrium():
    equations = approximate(parasitoids(capacity=3))
    with pytest.raises(InputError, match="'host' or 'wasp'"):
        equations.growth_factor()
    assert equations.growth_factor("host") == pytest.approx(2)
    assert equations.growth_factor("wasp") == pytest.approx(3 * math.log(2))


def test_mating_has_no_matrix():
    def births(here):
        return 3 * here["male"] / (here["male"] + here["female"])

    sexes = stated(["female", "male"], [Brood(sex, "female", sex, births) for sex in ("female", "male")])
    with pytest.raises(InputError, match="proportions"):
        approximate(sexes).growth_factor()


def test_occupied_patches_grow_by_colonising():
    equations = approximate(occupancy(lambda linked: 1 - np.exp(-0.5 * linked)), patches=30)
    assert (equations.growth_factor(), equations.reproduction_number()) == pytest.approx((0.8 + 0.5, 0.5 / 0.2))


def test_a_population_persists_on_stretches_longer_than_half_pi():
    def growth(length):
        return approximate(annual(2, LAPLACE), size=(100,), cell_size=length / 100, boundary="closed").growth_factor()

    assert growth(0.999 * math.pi / 2) < 1 < growth(1.001 * math.pi / 2)


@pytest.mark.parametrize("cells", [12, 320])
def test_in_places_the_elasticities_are_those_of_the_whole_landscape(cells):
    ground = {"size": (cells,), "boundary": "closed", "layers": {"soil": 1 + np.sin(np.arange(cells)) / 2}}
    equations = approximate(Weed(), **ground)
    edges = stats.laplace.cdf(np.arange(cells) - np.arange(cells)[:, None] + [[[0.5]], [[-0.5]]])
    largest = radius((edges[0] - edges[1]) * 2 * ground["layers"]["soil"])

    def growth(factor):
        # Eliminating the seedlings leaves (λ − 0.3)(λ − 0.6) = 0.4 μ, for the largest eigenvalue μ of the seeds.
        return np.roots([1, -0.9, 0.18 - 0.4 * factor * largest]).max()

    assert equations.growth_factor() == pytest.approx(growth(1), rel=1e-8)
    elasticity = math.log(growth(1.001) / growth(1 / 1.001)) / (2 * math.log(1.001))
    assert equations.elasticities().loc["seedling", "adult"] == pytest.approx(elasticity, rel=1e-5)
    assert equations.reproduction_number() == pytest.approx(largest * 0.4 / 0.7 / 0.4, rel=1e-6)


def test_a_growth_factor_that_drift_blurs_is_refused():
    with pytest.raises(SolverError, match="could not be verified"):
        approximate(annual(2, stats.norm(loc=1.5)), size=(150,), boundary="closed").growth_factor()


def test_good_and_bad_years_slow_a_large_population():
    equations = noisy(annual(lambda n, here: np.exp(0.1 + 0.5 * here.noise["year"])))
    assert math.log(equations.growth_factor()) == pytest.approx(0.225, abs=1e-9)
    assert equations.stochastic_growth_rate() == pytest.approx((0.1, 0), abs=1e-9)
    assert "stochastic_growth_rate" in equations.remark


def test_means_over_noise_are_exact_across_a_jump_and_a_kink():
    equations = noisy(annual(lambda n, here: np.where(here.noise["fire"] < -1.003, 0.2, 1.5) * np.exp(-n)))
    bad = stats.norm.cdf(-1.003)
    assert equations.equilibrium().densities["n"] == pytest.approx(math.log(0.2 * bad + 1.5 * (1 - bad)), abs=1e-9)
    assert equations.stochastic_growth_rate().value == pytest.approx(np.log([0.2, 1.5]) @ [bad, 1 - bad], abs=1e-9)
    clipped = noisy(annual(lambda n, here: np.clip(0.8 + 0.3 * here.noise["rain"], 0, 1)))
    expected = integrate.quad(stats.norm(0.8, 0.3).sf, 0, 1)[0]
    assert clipped.growth_factor() == pytest.approx(expected, abs=1e-9)


def test_a_seed_bank_in_random_years_matches_a_plain_projection():
    events = [
        Transition("stay", "seed", "seed", chance=0.5),
        Transition("sprout", "seed", "plant", chance=0.3),
        Brood("shed", "plant", "seed", mean=lambda here: 2 * np.exp(0.8 * here.noise["a"] + 0.6 * here.noise["b"])),
    ]
    rate, se = noisy(stated(["seed", "plant"], events)).stochastic_growth_rate(generations=400)
    rng, (seeds, plants) = np.random.default_rng(1), np.ones((2, 2000))
    logs = []
    for _ in range(551):
        logs.append(np.log(seeds + plants))
        seeds, plants = 0.5 * seeds + 2 * np.exp(rng.normal(size=2000)) * plants, 0.3 * seeds
    plain = (logs[550] - logs[50]) / 500
    assert abs(rate - plain.mean()) < 4 * math.hypot(se, stats.sem(plain))


def test_seasons_have_a_growth_rate_but_no_matrix():
    equations = approximate(annual(lambda n, here: np.where(here.time % 3 < 1, 6, 0.5)))
    assert equations.stochastic_growth_rate(generations=20) == pytest.approx((math.log(1.5) / 3, 0))
    with pytest.raises(InputError, match="stochastic_growth_rate"):
        equations.matrix()


def test_the_papers_map_has_the_general_methods():
    equations = approximate(StageSystem())
    assert equations.matrix().to_numpy() == pytest.approx(np.array([[0.45, 50], [0.05, 0.1]]))
    assert equations.reproduction_number("adults") == pytest.approx(50 / 9.9)


def test_a_subclass_with_other_vital_rates_gets_their_map():
    class Barren(StageSystem):
        def vital_rates(self, juveniles, adults):
            return super().vital_rates(juveniles, adults)._replace(fecundity=1.0)

    assert approximate(Barren()).reproduction_number() == pytest.approx(1 / 9.9)


def two_sexes(mated):
    """Three daughters to a son."""

    def brood(child, mean):
        return Brood(child, "female", child, lambda here: mean * mated(here.density["male"], here.density["female"]))

    return approximate(stated(["female", "male"], [brood("female", 3), brood("male", 1)]))


def test_males_who_limit_the_broods_only_when_scarce_leave_no_matrix():
    equations = two_sexes(lambda males, females: np.minimum(1, 2 * males / females))
    females = equations.solve([5, 6])["female"].to_numpy()
    assert females[1] / females[0] == pytest.approx(2)  # and not the 3 of an even mixture
    with pytest.raises(InputError, match="proportions"):
        equations.growth_factor()


def test_sexes_that_must_find_each_other_are_one_population():
    assert two_sexes(lambda males, females: males / (males + 0.1)).growth_factor() == 0


def test_a_brood_with_no_limit_at_low_density_has_no_growth_factor():
    assert approximate(annual(lambda n, here: np.exp(1 - n**0.2))).growth_factor() == pytest.approx(math.e)
    with pytest.raises(InputError, match="however low the density falls"):
        approximate(annual(lambda n, here: np.exp(0.5 - 0.1 * np.log(n)))).growth_factor()


def test_a_number_that_guards_a_division_is_warned_of():
    with pytest.warns(ModelWarning, match="guards a division"):
        assert two_sexes(lambda males, females: males / (males + females + 1e-12)).growth_factor() == 0
