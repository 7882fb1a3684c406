"""Telling a population that grows without limit from one that is only large."""

import numpy as np

from ...systems.memory import TooLargeError
from ...systems.metapopulation.rules import Rules
from ...systems.places.counts import MAX_COUNT
from ...systems.places.places import Places

_HORIZON = 1000.0  # units of time
_LEAST_GROWTH = 10 / _HORIZON
_LEAST_STEPS, _MOST_STEPS, _MOST_RATES = 40, 500, 3e6
WAY_OUT = "Add an event that limits it, such as deaths that rise with here.density, or use other parameters."


def mean_flows(rules: Rules, places: Places, counts: np.ndarray, time: float) -> tuple[float, np.ndarray]:
    """Return the events that a unit of time holds at these counts, and the rate at which each count changes."""
    inputs, links, events, change = rules.inputs_at(counts, places, time), places.links, 0.0, np.zeros(counts.shape)
    for rule, net in zip(rules.events, rules.net_changes, strict=True):
        actors = counts[:, rule.before[0]] if rule.before else places.areas * places.habitat
        for state in set(rule.before[1:]):
            actors = actors * np.clip(counts[:, state] - rule.before.count(state) + 1, 0, 1)
        rates = actors * _proper(rule.rate.at(inputs))
        if rule.settles:
            chances = np.broadcast_to(_proper(rule.settles.at(inputs)), len(places))
            change[:, rule.before[0]] += chances * links.from_sources(rates) - rates * links.over_targets(chances)
            events += rates @ links.leaving
        else:
            change[:, net != 0] += np.outer(rates, net[net != 0])
            events += rates.sum()
    return float(events), change


def suspect_count(start: float) -> float:
    """Return the count of one state beyond which growth from some start is looked into. It is reached in seconds."""
    return min(max(2e7, min(100 * start, start + 1e8)), MAX_COUNT)


def require_bounded_growth(rules: Rules, places: Places, counts: np.ndarray, time: float) -> None:
    """Raise `TooLargeError` if the mean rates lead from these large counts to more than can be counted."""
    from scipy.integrate import RK45  # it is slow to import, and seldom needed

    def change(now: float, flat: np.ndarray) -> np.ndarray:
        return mean_flows(rules, places, np.maximum(flat, 0).reshape(counts.shape), time + now)[1].ravel()

    with np.errstate(all="ignore"):
        solver = RK45(change, 0.0, counts.ravel().astype(float), _HORIZON, rtol=1e-3, atol=0.1)
        for _ in range(int(np.clip(_MOST_RATES / (len(places) * len(rules.events)), _LEAST_STEPS, _MOST_STEPS))):
            if solver.status != "running" or solver.y.sum() > MAX_COUNT:
                break
            solver.step()
        reached = np.maximum(solver.y, 0)
        if solver.status == "running" and counts.sum() < reached.sum() <= MAX_COUNT:
            # Fast events have kept the steps short. Does the population grow however large it is?
            sizes = np.geomspace(1, MAX_COUNT / reached.sum(), 20)
            explodes = all(
                change(solver.t, size * reached).sum() > _LEAST_GROWTH * size * reached.sum() for size in sizes
            )
        else:
            explodes = reached.sum() > (min(100 * counts.sum(), MAX_COUNT) if solver.status == "failed" else MAX_COUNT)
    if explodes:
        state = int(reached.reshape(counts.shape).sum(axis=0).argmax())
        raise TooLargeError(
            f"The population of {rules.states[state]!r} explodes: there are {counts[:, state].sum():.3g} at time "
            f"{time:.6g}, and at these rates it would grow past {MAX_COUNT:.0e}. {WAY_OUT}"
        )


def _proper(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values) & (values > 0), values, 0)
