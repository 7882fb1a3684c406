"""Both engines, and every path of the fast one, against master equations."""

import dataclasses

import numpy as np
import pytest
from counts_in_patches.chains import distribution, patches_of
from counts_in_patches.exactness import KINDS, PATHS, exact, fit, fit_of_case, forced, random_case, sample, system_of
from master_equation import SIGNIFICANCE
from scipy import sparse

from mesa_ecology.models import MetapopulationModel
from mesa_ecology.systems import LocalEvent

pytestmark = pytest.mark.filterwarnings("ignore:links has no effect")
CASES = [
    ("small", "products", 0),
    ("single", "links", 0),
    ("large", "local", 1),
    *(
        pytest.param(*case, marks=pytest.mark.slow)
        for case in [
            ("small", "local", 3),
            ("small", "links", 1),
            ("small", "seasons", 2),
            ("single", "seasons", 1),
            ("large", "products", 1),
            ("large", "seasons", 0),
            ("large", "links", 0),
        ]
    ),
]


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(("size", "kind", "seed"), CASES)
def test_random_systems_follow_their_master_equation(size, kind, seed, path):
    count = 1200 if path != "agents" else 60 if size == "large" else 400
    assert fit_of_case(size, kind, seed, path, count) > SIGNIFICANCE


def test_the_forced_paths_are_those_that_run():
    def layout(path, size, kind):
        system, patches, start, _ = random_case(size, kind, 0)
        with forced(path):
            model = MetapopulationModel(system, links=patches.weights, initial=start, engine="fast")
        return model._engine._compiled.layout

    assert all(
        layout("packed", "large", kind).packed for kind in KINDS.keys() - {"seasons"}
    )  # its chance varies in time
    assert layout("apart", "small", "products").direct and not layout("bounds", "small", "products").direct
    assert layout("sums and blocks", "single", "links").reads_linked
    assert layout("sums and blocks", "small", "local").shift


@pytest.mark.slow
def test_a_rate_that_is_four_per_cent_off_does_not_fit():
    system, patches, start, _ = random_case("large", "seasons", 0)
    events = [
        dataclasses.replace(event, rate=lambda here, rate=event.rate: 1.04 * rate(here))
        if event.name == "die"
        else event
        for event in system.events()
    ]
    found = sample(system_of(system.states, events), patches, start, "chosen", 5000)
    assert fit(found, *exact("large", "seasons", 0)) < SIGNIFICANCE


def _copies(system, patches, start, path, copies):
    """Return the counts at time 1 in many groups of patches that have no link between them."""
    table = {name: np.tile(values, copies) for name, values in {"area": patches.areas, **patches.layers}.items()}
    links = sparse.block_diag([patches.weights] * copies, format="csr")
    with forced(path):
        model = MetapopulationModel(
            system, patches=table, links=links, initial=np.tile(start, (copies, 1)), engine="fast", rng=1
        )
    model.step()
    return model.states.reshape(copies, -1)


@pytest.mark.parametrize("path", ["apart", "bounds"])
def test_thousands_of_patches_follow_it_too(path):
    found = _copies(*random_case("small", "products", 0)[:3], path, 10_000)
    assert fit(found, *exact("small", "products", 0)) > SIGNIFICANCE


@pytest.mark.parametrize("path", ["apart", "bounds", "sums and blocks"])
def test_contacts_along_uneven_links_follow_it(path):
    events = [
        LocalEvent("catch", "s", "i", lambda here: 0.1 + here.layer["quality"] * here.linked["i"] / here.area),
        LocalEvent("heal", "i", "r", 1),
        LocalEvent("learn", "r", "s", lambda here: 0.6 * here.linked["r"] + 0.3 * here.linked["s"]),
    ]
    patches = patches_of([1, 2, 0.5], [[0, 2, 0.1], [0, 0, 1], [0.5, 3, 0]], {"quality": np.array([1.5, 0.8, 0])})
    case = system_of(("s", "i", "r"), events, True), patches, np.array([[0, 1, 0], [1, 0, 0], [0, 0, 1]])
    assert fit(_copies(*case, path, 10_000), *distribution(*case, 3)) > SIGNIFICANCE


@pytest.mark.parametrize("path", ["packed", "bounds"])
@pytest.mark.parametrize("crowding", ["density", "overall"])
def test_counts_hover_at_a_threshold_beyond_which_the_rate_is_negative(path, crowding):
    events = [
        LocalEvent("breed", "a", ("a", "a"), lambda here: 30 * (1 - getattr(here, crowding)["a"])),
        LocalEvent("die", "a", (), 1),
    ]
    case = system_of(("a",), events), patches_of([20, 30], np.zeros((2, 2))), np.array([[20], [30]])
    assert fit(sample(*case, path, 600), *distribution(*case, 50)) > SIGNIFICANCE
