"""The master equation of a stated system in a few patches, from its plain rate functions and from nothing else."""

from collections import Counter
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from mesa_ecology.systems import Move


def _listed(states):
    return (states,) if isinstance(states, str) else tuple(states)


def _value(given, here):
    return given(here) if callable(given) else given


class _Here(dict):
    """One patch, in every configuration at once."""

    def __init__(self, system, patches, counts, place, time):
        def by_state(values):
            return dict(zip(system.states, values.T, strict=True))

        super().__init__(by_state(counts[:, place]))
        habitat = patches.habitat
        self.area, self.density = patches.areas[place], by_state(counts[:, place] / patches.areas[place])
        self.linked = by_state(np.einsum("cps,p->cs", counts, patches.weights[:, place]))
        self.overall = by_state(
            counts.sum(axis=1) / (habitat.sum() if system.one_per_patch else patches.areas @ habitat)
        )
        self.layer = {name: values[place] for name, values in patches.layers.items()}
        self._time, self.saw_time = time, False

    @property
    def time(self):
        self.saw_time = True
        return self._time


def patches_of(areas, weights, layers=None, habitat=None):
    habitat = np.ones(len(areas), dtype=bool) if habitat is None else np.array(habitat)
    weights = np.array(weights, dtype=float) * np.outer(habitat, habitat) * (1 - np.eye(len(areas)))
    return SimpleNamespace(areas=np.array(areas, dtype=float), weights=weights, layers=layers or {}, habitat=habitat)


def keywords_of(patches):
    keywords = {"patches": {"area": patches.areas, **patches.layers}}
    keywords |= {"links": patches.weights} if len(patches.areas) > 1 else {}
    return keywords | ({} if patches.habitat.all() else {"remove_patches": np.flatnonzero(~patches.habitat).tolist()})


def _channels(system, patches):
    """Yield each change of the counts, with a function that gives its rate from a `Here` for any patch."""
    shape, number = (len(patches.areas), len(system.states)), system.states.index
    for place in np.flatnonzero(patches.habitat):
        for event in system.events():
            for target in np.flatnonzero(patches.weights[place]) if isinstance(event, Move) else ():
                change = np.zeros(shape, int)
                change[place, number(event.state)], change[target, number(event.state)] = -1, 1

                def moving(at, event=event, place=place, target=target):
                    leaving = at(place)[event.state] * _value(event.rate, at(place)) * patches.weights[place, target]
                    return np.where(at(place)[event.state] > 0, leaving * _value(event.settles, at(target)), 0)

                yield change, moving
            if not isinstance(event, Move):
                change, before, after = np.zeros(shape, int), _listed(event.before), _listed(event.after)
                change[place] = [after.count(state) - before.count(state) for state in system.states]

                def happening(at, event=event, place=place, before=before):
                    here = at(place)
                    able = np.all([here[state] >= needed for state, needed in Counter(before).items()], axis=0)
                    return np.where(able, (here[before[0]] if before else here.area) * _value(event.rate, here), 0)

                yield change, happening


def distribution(system, patches, start, most, times=(0, 1)):
    """Return the chance of each flat tuple of counts at the last time. The others are where a rate jumps.

    Configurations of over `most` individuals are cut off, and must be too rare to matter.
    """
    channels, digits = list(_channels(system, patches)), (most + 1) ** np.arange(np.size(start))
    changes = np.unique([change.ravel() for change, _ in channels], axis=0)
    codes, frontier = np.array([np.ravel(start) @ digits]), np.reshape(start, (1, -1))
    while len(frontier):
        found = (frontier[:, None] + changes).reshape(-1, len(digits))
        found = found[(found >= 0).all(axis=1) & (found.sum(axis=1) <= most)]
        new = np.setdiff1d(found @ digits, codes)
        codes, frontier = np.union1d(codes, new), new[:, None] // digits % (most + 1)
    flat = codes[:, None] // digits % (most + 1)
    counts, size = flat.reshape(len(codes), *np.shape(start)).astype(float), len(codes)
    heres = [_Here(system, patches, counts, place, 0.0) for place in range(len(patches.areas))]

    steady, timed = sparse.csr_array((size, size)), []
    for change, rate_of in channels:
        after = flat + change.ravel()
        kept = np.flatnonzero((after >= 0).all(axis=1) & (after.sum(axis=1) <= most))
        arrivals = (np.ones(len(kept)), (np.searchsorted(codes, after[kept] @ digits), kept))
        jump = sparse.csr_array(arrivals, shape=(size, size)) - sparse.eye_array(size)
        for here in heres:
            here.saw_time = False
        with np.errstate(all="ignore"):
            rates = np.broadcast_to(rate_of(heres.__getitem__), size)
        if any(here.saw_time for here in heres):
            timed.append((jump, rate_of))
        else:
            steady = steady + jump @ sparse.diags_array(np.maximum(rates, 0))

    def flow(time, chances, first, last):
        for here in heres:
            here._time = np.clip(time, first + 1e-9, last - 1e-9)
        return steady @ chances + sum(jump @ (rate_of(heres.__getitem__) * chances) for jump, rate_of in timed)

    chances = (codes == np.ravel(start) @ digits) * 1.0
    for span in pairwise(times):
        chances = solve_ivp(flow, span, chances, t_eval=span[1:], args=span, rtol=1e-6, atol=1e-11).y[:, 0]
    assert chances.sum() > 1 - 1e-5, "too much is cut off"
    return flat, np.maximum(chances, 0) / chances.sum()
