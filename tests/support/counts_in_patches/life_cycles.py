"""Life cycles made by chance, and the exact law of one generation, worked out without the package's own code."""

import itertools
from typing import ClassVar

import numpy as np
from master_equation import goodness_of_fit, samples
from scipy import stats

from mesa_ecology import Brood, LifeCycleModel, LifeCycleSystem, Transition

STATES = ("egg", "young", "adult")
KERNELS = (stats.expon(scale=1.1), stats.uniform(0.6, 1.3), stats.pareto(1.3, scale=0.4), [0.2, 0.9, 0.9, 1.7, 3.1])
WEIGHTS = np.array([[0, 2, 1, 0], [0.5, 0, 0, 0], [0, 0, 0, 0], [1, 1, 3, 0]])
PLACES = {
    "one patch": {"area": 3},
    "even patches": {"patches": 4, "area": 2, "remove_patches": [1]},
    "linked patches": {"patches": 4, "area": 2, "links": WEIGHTS},
    "ring": {"size": (4,), "cell_size": 0.8},
    "closed line": {"size": (5,), "boundary": "closed", "habitat": np.array([1, 1, 0, 1, 1])},
    "torus": {"size": (2, 3), "area": 2},
    "closed grid": {"boundary": "closed", "cell_size": 1.3, "habitat": np.array([[1, 1, 1], [0, 1, 1], [1, 1, 1]])},
}


def stated(*events, states=STATES, **class_variables):
    """Return a system's class with these events."""
    annotations = dict.fromkeys(["states", *class_variables], ClassVar)
    namespace = {"states": states, "events": lambda self: events, "__annotations__": annotations, **class_variables}
    return type("Stated", (LifeCycleSystem,), namespace | {"__module__": __name__})


class Weed(LifeCycleSystem):
    states: ClassVar = ("seedling", "adult")
    environment: ClassVar = {"soil": 1.0}
    seeds: float = 2.0
    distance: float = 1.0
    weather: float = 0.0

    def events(self):
        def mean(here):
            year = np.exp(self.weather * here.noise["rain"])
            return self.seeds * here.layer["soil"] * year * np.exp(-here.density["adult"])

        yield Transition("wait", "seedling", "seedling", chance=0.3)
        yield Transition("mature", "seedling", "adult", chance=0.4)
        yield Transition("survive", "adult", "adult", chance=0.6)
        yield Brood("seed", "adult", "seedling", mean, dispersal=stats.expon(scale=self.distance))


def landing(dispersal, places):
    """Return the chance of going from each place to each, over a fine net of lengths and directions."""
    count = len(places)
    if dispersal is None or count == 1:
        return np.eye(count)
    if dispersal == "links":
        weights = places.links.written_out().toarray()
        return (weights := weights + np.diag(~weights.any(axis=1))) / weights.sum(axis=1, keepdims=True)
    is_line = len(places.shape) == 1
    quantiles = (np.arange(fineness := 20_000 if is_line else 1500) + 0.5) / fineness
    lengths = np.array(dispersal) if isinstance(dispersal, list) else dispersal.ppf(quantiles)
    angles = (np.arange(1000) + 0.5) * 2 * np.pi / 1000
    directions = np.array([[1, -1]]) if is_line else np.array([np.cos(angles), np.sin(angles)])
    steps = np.rint(directions[..., None] * lengths / places.cell_sides[0]).reshape(len(directions), -1).astype(int)
    sizes = np.array(places.shape)[:, None]
    steps = (steps % sizes if places.periodic else np.clip(steps, -sizes, sizes)) + sizes
    table = np.bincount(np.ravel_multi_index(tuple(steps), tuple(2 * sizes[:, 0] + 1))) / steps.shape[1]
    chances = np.zeros((count, count))
    for source, step in itertools.product(range(count), np.flatnonzero(table)):
        end = np.add(np.unravel_index(source, places.shape), np.unravel_index(step, 2 * sizes[:, 0] + 1)) - places.shape
        if places.periodic or ((end >= 0) & (end < places.shape)).all():
            chances[source, np.ravel_multi_index(end, places.shape, mode="wrap")] += table[step]
    return chances * places.habitat


def random_case(seed, where, engine, most=3):
    """Return a model, and for each event its states, its value in each place, and where it leads."""
    rng, keywords = np.random.default_rng(seed), PLACES[where]
    ways = ["links"] if "patches" in keywords else ["links", *KERNELS, *KERNELS]
    described, events = [], []
    for before in range(3):
        chances = rng.dirichlet(np.ones(3))[:2].tolist()
        for number, base in enumerate([*chances, rng.uniform(0.2, 1.2)]):
            after, seen, effect = rng.integers(3), STATES[rng.integers(3)], rng.uniform(0, 0.6) / most
            dispersal = ways[rng.integers(len(ways))] if rng.random() < 0.7 else None
            sight = ("density", "overall", "linked", "layer")[rng.integers(4)]

            def value(here, base=base, effect=effect, sight=sight, seen=seen):
                return base * np.exp(-effect * getattr(here, sight)["soil" if sight == "layer" else seen])

            kind = Brood if number == 2 else Transition
            events.append(kind(f"event {len(events)}", STATES[before], STATES[after], value, dispersal))
            described.append((kind, before, after, base, effect, sight, STATES.index(seen), dispersal))
    system = stated(*events, environment={"soil": 1.0})
    shape = LifeCycleModel(system, engine="agents", initial={}, rng=0, **keywords).places.shape
    soil = rng.integers(4, size=shape) * 1.0
    layers = {"layers": {"soil": soil if soil.size > 1 else soil.item()}}
    initial = rng.integers(most + 1, size=(*shape, 3)) + (np.prod(shape) == 1)
    model = LifeCycleModel(system, engine=engine, initial=initial, rng=seed, **keywords, **layers)
    places, counts, laws = model.places, model.states.reshape(-1, 3), []
    for kind, before, after, base, effect, sight, seen, dispersal in described:
        inputs = {
            "density": counts[:, seen] / places.areas,
            "overall": np.full(len(counts), counts[:, seen].sum() / places.areas[places.habitat].sum()),
            "linked": counts[:, seen] @ places.links.written_out().toarray(),
            "layer": soil.ravel(),
        }
        laws.append((kind, before, after, base * np.exp(-effect * inputs[sight]), landing(dispersal, places)))
    return model, laws


def law_of_sum(counts, laws, chosen):
    """Return the distribution of the next generation's sum over some places and states."""
    chances, mean = np.zeros(counts.shape), 0.0
    for kind, before, after, values, landings in laws:
        into_chosen = values * (landings @ chosen[:, after])
        if kind is Brood:
            mean += counts[:, before] @ into_chosen
        else:
            chances[:, before] += into_chosen
    law = stats.poisson.pmf(np.arange(int(mean + 12 * mean**0.5 + 30)), mean)
    for count, chance in zip(counts.ravel(), chances.ravel(), strict=True):
        law = np.convolve(law, stats.binom.pmf(np.arange(count + 1), count, min(chance, 1)))
    return law


def fits(model, laws, count):
    """Return p-values for the total, and for sums over random sets of places and states, which test their joint law."""
    counts, rng = model.states.reshape(-1, 3), np.random.default_rng(0)
    found = np.array(samples(model, 1, count, lambda engine: engine.counts))
    sets = [np.ones(counts.shape, dtype=bool), *(rng.random(counts.shape) < share for share in (0.2, 0.3, 0.5) * 3)]
    expected = [(chosen, law_of_sum(counts, laws, chosen)) for chosen in sets]
    return [goodness_of_fit(found[:, chosen].sum(axis=1).tolist(), law) for chosen, law in expected if law.max() < 0.5]
