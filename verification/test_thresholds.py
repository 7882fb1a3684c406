"""Thresholds against published and exact values, and whether the 95% interval covers them as often as it claims."""

import numpy as np
import pytest
from scipy import stats

from mesa_ecology import LatticeSystem, SiteEvent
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


class Mixed(LatticeSystem):
    """Well mixed. Its threshold is at birth = 1, and with power = 2 it jumps at birth = 4."""

    states = ("empty", "plant")
    birth: float = 2.5
    power: int = 1

    def events(self):
        yield SiteEvent("root", "empty", "plant", lambda near: self.birth * near.overall["plant"] ** self.power)
        yield SiteEvent("die", "plant", "empty", 1)


SMALL = {
    "200 well-mixed sites": (Mixed, (0.6, 1.9), 1, {"lattice": "ring", "size": 200}),
    "1,000 well-mixed sites": (Mixed, (0.6, 1.9), 1, {"lattice": "ring", "size": 1000}),
    "well mixed, of any size": (Mixed, (0.6, 1.9), 1, {}),
    "a jump on 900 sites": (Mixed, (3, 6), 4, {"power": 2, "size": 30}),
    "a ring of 500": ("contact", (2, 5), 3.29785, {"size": 500}),
    "a square of 30": ("contact", (1.2, 2.4), 1.6488, {"lattice": "square", "size": 30}),
}


@pytest.mark.filterwarnings("ignore::mesa_ecology.ModelWarning")
@pytest.mark.parametrize("case", SMALL)
def test_brackets_and_intervals_hold_on_a_small_lattice_with_a_small_allowance(case, effort):
    model, interval, known, keywords = SMALL[case]
    options = {"seconds": 0.3, "methods": [], "workers": 1, **keywords}
    found = [threshold(model, "birth", interval, seed=1000 + seed, **options) for seed in range(effort(2, 40))]
    covered, width = (
        sum(one.low <= known <= one.high for one in found),
        np.median([one.high - one.low for one in found]),
    )
    print(f"{case}: {covered} of {len(found)} cover; median width {width / known:.1%}")
    assert covered >= max(stats.binom.ppf(0.005, len(found), 0.95), 1)
    assert width < 0.75 * np.ptp(interval)  # the whole interval would always cover
    assert all((one.kind == "jump") == ("jump" in case) for one in found)
