"""Rates with thresholds, class codes and pulses, where the equations have closed forms."""

import numpy as np
import pytest
from scipy.stats import binom

from mesa_ecology import LatticeSystem, ModelWarning, Reach, SiteEvent, approximate

METHODS = ["mean_field", "pair"]


def meadow(root=0.0, die=0.0):
    events = [SiteEvent("root", "empty", "plant", root), SiteEvent("die", "plant", "empty", die)]
    body = {"states": ("empty", "plant"), "environment": {"soil": 1.0, "rain": 1.0}, "events": lambda _: iter(events)}
    return type("Meadow", (LatticeSystem,), body)(lattice="square")


def first_rate(rate, method, cover):
    """Return the mean rate of rooting among scattered plants."""
    later = approximate(meadow(rate), method).solve([1e-6], {"plant": cover})["plant"][0]
    return (later - cover) / 1e-6 / (1 - cover)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("radius", "sites", "least"), [(2, 12, 6), (2, 12, 3), (3, 28, 14)])
def test_a_threshold_at_a_whole_count_in_reach(radius, sites, least, method):
    share, reach = least / sites, Reach(radius)
    found = first_rate(lambda near: 1.0 * (near.within(reach)["plant"] >= share), method, share)
    assert found == pytest.approx(binom.sf(least - 1, sites, share), rel=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_any_plant_in_a_wide_reach(method):
    def root(near):
        around = near.within(Reach(4))
        return (around["plant"] > 0) * (around["plant"] + around["empty"])

    assert first_rate(root, method, 0.002) == pytest.approx(1 - 0.998**48, rel=2e-3)


def test_a_threshold_on_a_weighted_reach_is_called_rough():
    reach = Reach(4, lambda distance: np.exp(-distance))
    with pytest.warns(ModelWarning, match="far off.*'root'"):
        approximate(meadow(lambda near: 1.0 * (near.within(reach)["plant"] > 0)))


@pytest.mark.filterwarnings("error::mesa_ecology.ModelWarning")
@pytest.mark.parametrize("rain", [1.0, np.random.default_rng(1).random((40, 40))], ids=["even", "unread map"])
@pytest.mark.parametrize("classes", [3, 12])
def test_a_class_code_keeps_a_bin_of_its_own(classes, rain):
    rng = np.random.default_rng(0)
    soil = np.where(rng.random((40, 40)) < 0.8, 1, rng.integers(classes, size=(40, 40)))
    equations = approximate(
        meadow(lambda near: 1.0 * (near.layer["soil"] == 1), 1), layers={"soil": soil, "rain": rain}
    )
    assert equations.equilibrium().densities["plant"] == pytest.approx((soil == 1).mean() / 2)


def test_too_many_class_codes_are_called_rough():
    system = meadow(lambda near: sum(code * (near.layer["soil"] == code) for code in range(12)), 1)
    with pytest.warns(ModelWarning, match="far off.*soil"):
        approximate(system, layers={"soil": np.arange(144).reshape(12, 12) % 12})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "pulse",
    [
        lambda near: 5 * np.maximum(0, 1 - abs(near.time - 40) / 0.2),
        lambda near: 10 * ((near.time > 40 * near.layer["soil"]) & (near.time < 40 * near.layer["soil"] + 0.1)),
    ],
)
def test_a_short_pulse_is_not_stepped_over(pulse, method):
    left = approximate(meadow(die=pulse), method).solve([100], {"plant": 0.5})["plant"][0]
    assert left == pytest.approx(0.5 / np.e, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_density_comes_to_rest_on_a_threshold(method):
    system = meadow(lambda near: 4 * near.share["plant"], lambda near: np.where(near.overall["plant"] > 0.6, 2, 1))
    assert approximate(system, method).solve([20], {"plant": 0.1})["plant"][0] == pytest.approx(0.6, abs=1e-5)


def test_the_correlation_closure_says_when_it_raises_a_rare_start():
    with pytest.warns(ModelWarning, match="start below"):
        approximate(meadow(lambda near: 3 * near.share["plant"], 1), "correlation").solve([1], {"plant": 1e-8})
