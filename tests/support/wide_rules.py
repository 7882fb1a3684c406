"""Random rules that see beyond their neighbours, and their master equation, worked out with plain numbers."""

import itertools
import math

import numpy as np
from master_equation import configuration_number, goodness_of_fit, lattice_samples, neighbour_lists
from scipy import sparse
from scipy.integrate import solve_ivp

from mesa_ecology import LatticeModel, LatticeSystem, Mixing, PairEvent, Reach, SiteEvent

SHAPES = {"ring": (5,), "square": (2, 3), "moore": (3, 2), "hex": (2, 2), "cubic": (2, 1, 2)}
REACHES = [
    Reach(1.5),
    Reach(2, lambda distance: math.exp(-distance)),
    Reach(1, shape="square"),
    Reach(3, lambda d: d > 1),
]


def sites_in_reach(reach, lattice, shape, periodic, site):
    """Return (site or None beyond a closed edge, weight) for each offset in reach."""
    found, place = [], np.unravel_index(site, shape)
    for offset in itertools.product(range(-6, 7), repeat=len(shape)):
        vector = (offset[0] * math.sqrt(3) / 2, offset[1] + offset[0] / 2) if lattice == "hex" else offset
        distance = math.hypot(*vector)
        if distance and (distance if reach.shape == "disc" else max(map(abs, vector))) <= reach.radius + 1e-9:
            target = np.add(place, offset)
            inside = periodic or ((target >= 0) & (target < shape)).all()
            weight = 1.0 if reach.weight is None else float(reach.weight(round(distance, 12)))
            found.append((int(np.ravel_multi_index(target, shape, mode="wrap")) if inside else None, weight))
    return found


class AllConfigurations:
    """A stand-in for `near` whose every value is an array over the configurations."""

    def __init__(self, names, configurations, around, in_reach, layers, time, overall):
        self._names, self._configurations, self._in_reach = names, configurations, in_reach
        self._counts = {name: (configurations[:, around] == code).sum(axis=1) for code, name in enumerate(names)}
        self.total, self.habitable = len(around), sum(self._counts.values())
        self.share = {name: count / max(self.total, 1) for name, count in self._counts.items()}
        self.layer, self.time, self.overall = layers, time, overall

    def __getitem__(self, name):
        return self._counts[name]

    def within(self, reach):
        sites, weights = np.array([one for one in self._in_reach(reach) if one[0] is not None] or [(0, 0)]).T
        states = self._configurations[:, sites.astype(int)]
        return {name: (states == code) @ weights / (weights.sum() or 1) for code, name in enumerate(self._names)}


def wide_distribution(system, start, periodic, layers, times, frozen=False):
    """Return the chance of each configuration. With `frozen`, rates see the densities and time of the start."""
    start, names = np.array(start), system.states
    habitable = np.flatnonzero(start.ravel() >= 0)
    configurations = np.full((len(names) ** len(habitable), start.size), -1)
    configurations[:, habitable] = list(itertools.product(range(len(names)), repeat=len(habitable)))
    weight = np.zeros(start.size, dtype=int)
    weight[habitable] = len(names) ** np.arange(len(habitable))[::-1]
    numbers, first = np.arange(len(configurations)), configuration_number(system, start)
    overall = {name: (configurations == code).sum(axis=1) / len(habitable) for code, name in enumerate(names)}
    overall = {name: values[first] for name, values in overall.items()} if frozen else overall
    neighbours, reached = neighbour_lists(system.lattice, start.shape, periodic), {}

    def in_reach(site, reach):
        if (site, reach) not in reached:
            reached[site, reach] = sites_in_reach(reach, system.lattice, start.shape, periodic, site)
        return reached[site, reach]

    def jumps(site, time):
        here, values = configurations[:, site], {name: layer.flat[site] for name, layer in layers.items()}
        near = AllConfigurations(
            names, configurations, neighbours[site], lambda r: in_reach(site, r), values, time, overall
        )
        for event in system.events():
            if isinstance(event, Mixing):
                for other in (other for other in neighbours[site] if other > site and weight[other]):
                    yield (configurations[:, other] - here) * (weight[site] - weight[other]), event.rate
                continue
            before, after = (
                [names.index(name) for name in np.atleast_1d(part)] for part in (event.before, event.after)
            )
            with np.errstate(all="ignore"):
                rate = np.where(here == before[0], event.rate(near) if callable(event.rate) else event.rate, 0)
            shift = (after[0] - before[0]) * weight[site]
            if isinstance(event, SiteEvent):
                yield shift, rate
                continue
            partners = in_reach(site, event.reach) if event.reach else [(other, 1) for other in neighbours[site]]
            whole = sum(share for _, share in partners) if event.reach else 1
            for other, share in partners:
                if other not in (None, site):
                    applies = configurations[:, other] == before[1]
                    yield shift + (after[1] - before[1]) * weight[other], np.where(applies, rate * share / whole, 0)

    def generator(time):
        found = [
            np.broadcast_arrays(numbers, numbers + shift, rate)
            for site in habitable
            for shift, rate in jumps(site, time)
        ]
        sources, targets, rates = map(np.concatenate, zip(*found, strict=True))
        happens = rates > 0
        matrix = sparse.csr_array((rates[happens], (targets[happens], sources[happens])), shape=(len(numbers),) * 2)
        return matrix - sparse.diags_array(matrix.sum(axis=0))

    # The rates are smooth in time, so a polynomial through a few instants gives them far below sampling error.
    nodes = np.mean(times) + np.diff(times) / 2 * np.polynomial.chebyshev.chebpts1(1 if frozen else 8)
    matrices = [generator(times[0] if frozen else node) for node in nodes]

    def change(time, chances):
        shares = [math.prod((time - other) / (node - other) for other in nodes if other != node) for node in nodes]
        return sum(share * (matrix @ chances) for share, matrix in zip(shares, matrices, strict=True))

    return solve_ivp(change, times, (numbers == first) * 1.0, rtol=1e-7, atol=1e-12).y[:, -1]


def random_wide_system(seed, lattice):
    rng, names = np.random.default_rng(seed), ("s0", "s1", "s2")

    def factor():
        state, other, reach = *rng.choice(names, 2).tolist(), REACHES[rng.integers(len(REACHES))]
        factors = (
            lambda near: 3 * near.overall[state] ** 2 + 0.1,
            lambda near: np.exp(near.overall[other] - 2 * near.overall[state]),
            lambda near: 1 + np.sin(3 * near.time),
            lambda near: near.layer["soil"],
            lambda near: near.layer["rain"] * np.sqrt(1 + near.time),
            lambda near: 2 * near.within(reach)[state] + 0.1,
            lambda near: np.where(near.within(reach)[state] > 0.301, 1.5, near.overall[other]),
            lambda near: near.overall[state] / (near.overall[state] + near.overall[other] + 0.01),
            lambda near: 2 * near.share[state],
        )
        return factors[rng.integers(len(factors))]

    def rate(scale):
        size, first, second = scale * rng.uniform(0.4, 1), factor(), factor()
        return lambda near: size * first(near) * second(near)

    def pick(size):
        return tuple(rng.choice(names, size).tolist())

    rules = [SiteEvent("turn", name, names[place - 1], rate(1.2)) for place, name in enumerate(names)]
    rules += [SiteEvent("back", name, names[place - 2], 0.1) for place, name in enumerate(names)]
    rules += [PairEvent("pair", pick(2), pick(2), rate(0.5)) for _ in range(3)]
    rules += [PairEvent("far", pick(2), pick(2), speed, REACHES[rng.integers(4)]) for speed in (2.0, rate(3), rate(3))]

    class WideRules(LatticeSystem):
        states = names
        environment = {"soil": 1.0, "rain": 1.0}  # noqa: RUF012

        def events(self):
            return [*rules, Mixing(0.1)]

    return WideRules(lattice=lattice)


def fit_of_wide_rules(seed, lattice, runner, periodic, count):
    """Return the p-value of the second step's samples. Closed lattices have a destroyed site."""
    rng, system = np.random.default_rng(seed), random_wide_system(seed, lattice)
    shape = (2, 2, 2) if lattice == "cubic" and periodic else SHAPES[lattice]
    start = rng.integers(3, size=shape)
    start.flat[: max(start.size - 6, not periodic)] = -1
    layers = {"soil": rng.choice([0.25, 2], shape), "rain": rng.uniform(0, 2, shape)}
    keywords = {
        "boundary": "periodic" if periodic else "closed",
        "neighbourhoods": False,
        "layers": layers,
        "rng": seed,
    }
    model = LatticeModel(system, initial=start, engine="agents" if runner == "agents" else "fast", **keywords)
    model.step()
    model.states = start
    found = lattice_samples(model, 1, count, None if runner == "agents" else runner)
    return goodness_of_fit(found, wide_distribution(system, start, periodic, layers, (1, 2)))
