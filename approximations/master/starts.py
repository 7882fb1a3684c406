"""The law of a model's first counts, and the totals at which counts are first cut off."""

import itertools
import math
from collections import Counter

import numpy as np

from ...systems.memory import TooLargeError
from ...systems.parameters.shares import apportion
from ...systems.places.counts import whole_and_fractions
from .jumps import Jumps

_MOST_STARTS = 20_000
_MOST_UNEQUAL = 7  # places with different fractions, of which every order is tried
_ROUNDING = 1e-9
_PROBES = np.unique(np.rint(1.2 ** np.arange(100)))


def rounded_starts(means: np.ndarray, one_per_patch: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return every start that `whole_counts` can draw from these means, and the probability of each."""
    whole, left = whole_and_fractions(means)
    if one_per_patch:
        undecided = np.flatnonzero(left.any(axis=1)).tolist()
        choices = _dealt(undecided, apportion(left.sum(axis=0), len(undecided)).tolist())
        chances = np.full(len(choices), 1 / len(choices))
    else:
        laws = [_sampled(fractions) for fractions in left.T]
        _require_few(math.prod(map(len, laws)))
        choices = list(itertools.product(*laws))
        chances = np.array([math.prod(law[one] for law, one in zip(laws, each, strict=True)) for each in choices])
    starts = np.repeat(whole[None], len(choices), axis=0)
    for start, choice in zip(starts, choices, strict=True):
        for state, places in enumerate(choice):
            np.add.at(start[:, state], list(places), 1)
    return starts, chances


def first_cut(jumps: Jumps, starts: np.ndarray) -> np.ndarray:
    """Return a total for each state that is well above its start, and above any count at which its growth turns.

    Without the second, widening could stop below an Allee threshold, beyond which the population lasts far longer.
    """
    usual, places = starts.sum(axis=1).max(axis=0).astype(float), jumps.places
    if not jumps.rules.one_per_patch:
        probes = np.tile(starts[0], (len(usual), len(_PROBES), 1, 1))
        for state, counts in enumerate(probes):
            counts[..., state] = np.ceil(np.outer(_PROBES, places.areas * places.habitat / places.total_area))
        rates = jumps.rates(np.concatenate(probes), 0.0)[0].reshape(*probes.shape[:2], len(jumps.changes))
        gains = jumps.changes.sum(axis=1).T[..., None]
        grows = (rates @ gains > _ROUNDING * (rates @ np.abs(gains)))[..., 0]
        usual = np.maximum(usual, (_PROBES[1:] * (grows[:, 1:] != grows[:, :-1])).max(axis=1))
    return np.ceil(usual + 5 * np.sqrt(usual) + 10)


def _require_few(starts: float) -> None:
    if starts > _MOST_STARTS:
        raise TooLargeError(
            "The master equation is too large: chance places the first individuals in too many ways. Give initial as "
            "whole counts by place and state, or use fewer places."
        )


def _dealt(places: list[int], numbers: list[int]) -> list[tuple[tuple[int, ...], ...]]:
    """Return every way to deal some places to the states, so many to each."""
    _require_few(math.factorial(len(places)) // math.prod(map(math.factorial, numbers)))
    if not numbers:
        return [()]
    return [
        (hand, *rest)
        for hand in itertools.combinations(places, numbers[0])
        for rest in _dealt([place for place in places if place not in hand], numbers[1:])
    ]


def _sampled(fractions: np.ndarray) -> dict[tuple[int, ...], float]:
    """Return the probability of each set of places under systematic sampling in a random order."""
    extra, candidates = round(float(fractions.sum())), np.flatnonzero(fractions).tolist()
    if extra in (0, len(candidates)) or np.ptp(fractions[candidates]) < _ROUNDING:
        _require_few(ways := math.comb(len(candidates), extra))
        return dict.fromkeys(itertools.combinations(candidates, extra), 1 / ways)
    _require_few(0 if len(candidates) <= _MOST_UNEQUAL else math.inf)
    law: dict[tuple[int, ...], float] = Counter()  # pyright: ignore[reportAssignmentType]
    for rest in itertools.permutations(candidates[1:]):  # the marks go round, so one place may always be first
        order = np.array([candidates[0], *rest])
        reached = np.cumsum(fractions[order])[:-1] * extra / fractions.sum()
        for low, high in itertools.pairwise(np.sort([0, *reached % 1, 1])):
            if high - low > _ROUNDING:
                chosen = order[np.searchsorted(reached, (low + high) / 2 + np.arange(extra), side="right")]
                law[tuple(sorted(chosen.tolist()))] += (high - low) / math.factorial(len(rest))
    return law
