"""Thresholds against published and exact values, and whether the 95% interval covers them as often as it claims."""

import numpy as np
import pytest
from scipy import stats

from mesa_ecology.experiments import threshold

CONTACT = {"ring": ((2, 5), 3.29785), "square": ((1.4, 2), 1.6488)}


@pytest.mark.parametrize("lattice", CONTACT)
def test_the_usual_allowance_comes_within_half_a_per_cent(lattice, only_in_full):
    interval, known = CONTACT[lattice]
    found = threshold("contact", "birth", interval, lattice=lattice, seed=1, methods=[])
    assert found.value == pytest.approx(known, rel=0.005)
    assert found.high - found.low < 0.01 * known


@pytest.mark.filterwarnings("ignore::mesa_ecology.ModelWarning")
@pytest.mark.parametrize("lattice", CONTACT)
def test_the_interval_covers_the_known_value_and_is_not_much_wider_than_it_must_be(lattice, effort):
    interval, known = CONTACT[lattice]
    seeds = range(effort(4, 50))
    found = [
        threshold("contact", "birth", interval, lattice=lattice, seconds=1.5, seed=seed, methods=[], workers=1)
        for seed in seeds
    ]
    fitted = [one for one in found if one.kind == "continuous"]
    covered = sum(one.low <= known <= one.high for one in fitted)
    error = np.sqrt(np.mean([(one.value - known) ** 2 for one in fitted]))
    margin = np.median([(one.high - one.low) / 2 for one in fitted])
    print(f"{lattice}: {covered} of {len(fitted)} cover, of {len(seeds)} seeds; error {error:.4f}, margin {margin:.4f}")
    assert all(one.kind != "jump" for one in found)
    assert len(fitted) >= 0.75 * len(seeds)
    assert covered >= stats.binom.ppf(0.005, len(fitted), 0.95)
    assert margin < effort(10, 4) * error  # an exact interval would have 1.96


def test_a_plant_whose_seeds_land_anywhere_needs_one_seed_in_a_lifetime(only_in_full):
    found = threshold("clonal-plant", "seeds", (0.5, 2), runners=0, seconds=40, seed=1, methods=[])
    assert found.low < 1 < found.high < found.low + 0.02
