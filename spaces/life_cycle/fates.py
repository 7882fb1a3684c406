"""The kernels of one generation within places.

Sums of independent fates are binomial or Poisson. So each event takes one draw in each place, whatever the counts.
"""

import math

import numpy as np

from ...systems.lattice.checks import HIGHEST_CHANCE
from ...systems.lattice.rules import ROUNDING
from ...systems.life_cycle.rules import DIES
from ...systems.places.counts import MAX_COUNT
from ..compiled.compiling import inlined, kernel, outlined
from ..compiled.operations import ADD, CONSTANT, WHERE, of_one, of_two
from ..compiled.randomness import binomial, normal, poisson
from .tables import BY_PLACE, COUNT, FIXED, NOISE, OVERALL, STAYS, TIME, Arrivals, EventTables, HeldPlaces

SOUND, UNSOUND, TOO_MANY = range(3)
_LAST_DIGITS = 1e-14


@inlined
def arrive(arrivals: Arrivals, place: int, state: int, count: int) -> None:
    """Count some individuals into the next generation."""
    if count:
        arrivals.counts[place, state] += count
        if not arrivals.is_listed[place]:
            arrivals.is_listed[place] = True
            arrivals.listed[arrivals.length[0]] = place
            arrivals.length[0] += 1


@inlined
def _work_out(
    tables: EventTables,
    event: int,
    counts: np.ndarray,
    seen: np.ndarray,
    first: int,
    inputs: np.ndarray,
    stack: np.ndarray,
) -> None:
    """Run an event's program for the rows in `counts`, which start at `first`. The values end up in `stack[0]`."""
    depth, rows = -1, len(counts)
    for at in range(tables.starts[event], tables.starts[event + 1]):
        step = tables.steps[at]
        depth += 1 if step <= CONSTANT else 0 if step < ADD else -1 if step < WHERE else -2
        top, source = stack[depth], tables.sources[-1 - step] if step < CONSTANT else FIXED
        if source == COUNT:
            for row in range(rows):
                top[row] = counts[row, tables.which[-1 - step]]
        elif source == BY_PLACE:
            for row in range(rows):
                top[row] = seen[tables.which[-1 - step], first + row]
        elif step <= CONSTANT:
            number = tables.constants[at] if step == CONSTANT else inputs[-1 - step]
            for row in range(rows):
                top[row] = number
        elif step < ADD:
            for row in range(rows):
                top[row] = of_one(step, top[row])
        elif step < WHERE:
            for row in range(rows):
                top[row] = of_two(step, top[row], stack[depth + 1, row])
        else:
            for row in range(rows):
                top[row] = stack[depth + 1, row] if top[row] else stack[depth + 2, row]


@outlined
def _breed(counts: np.ndarray, means: np.ndarray, stays: bool, stream: np.ndarray) -> float:
    """Turn each parent's mean into its place's, or if the young stay into their number. Return the sum of the means."""
    total = 0.0
    for row in range(len(counts)):
        if counts[row] and not -ROUNDING <= means[row] < math.inf:
            return math.nan
        means[row] = counts[row] * max(means[row], 0.0) if counts[row] else 0.0
        total += means[row]
    for row in range(len(counts) if stays and total <= MAX_COUNT else 0):
        means[row] = poisson(means[row], stream) if means[row] else 0
    return total


@outlined
def _decide(
    counts: np.ndarray, chances: np.ndarray, undecided: np.ndarray, left: np.ndarray, stream: np.ndarray
) -> float:
    """Turn each chance into the number of the `undecided` who take it, out of the chance that is `left` to them.

    Return the sum of those numbers.
    """
    total = 0.0
    for row in range(len(counts)):
        chance, taking = chances[row], 0.0
        if counts[row] and not (chance >= -ROUNDING and 1 - left[row] + chance <= HIGHEST_CHANCE):
            return math.nan
        if counts[row] and chance > 0:
            is_last = left[row] - chance < _LAST_DIGITS  # chances that sum to 1 but for rounding leave nobody over
            taking = undecided[row] if is_last else binomial(int(undecided[row]), chance / left[row], stream)
            left[row] -= chance
        chances[row], undecided[row], total = taking, undecided[row] - taking, total + taking
    return total


@outlined
def _stay(places: np.ndarray, state: int, numbers: np.ndarray, arrivals: Arrivals) -> None:
    for row in range(len(places)):
        arrive(arrivals, places[row], state, int(numbers[row]))


@kernel
def live(
    tables: EventTables,
    census: HeldPlaces,
    seen: np.ndarray,
    time: float,
    inputs: np.ndarray,
    stack: np.ndarray,
    arrivals: Arrivals,
    leaving: np.ndarray,
    made: np.ndarray,
    stream: np.ndarray,
) -> int:
    """Draw the year's noise, and the fates of all in a census. Return `SOUND`, or what went wrong.

    Those who stay are added to `arrivals`. For an event that disperses, `leaving` gets by place the mean number of
    young, or the number that take the transition. `seen` has the inputs that are `BY_PLACE`.
    """
    for one in range(len(inputs)):
        if tables.sources[one] == NOISE:
            inputs[one] = normal(stream)
        elif tables.sources[one] == OVERALL:
            inputs[one] = census.totals[tables.which[one]] / tables.extent
        elif tables.sources[one] == TIME:
            inputs[one] = time
    for event in range(len(made)):
        made[event] = 0.0
    values, undecided, left = stack[0], stack[-1], stack[-2]
    for first in range(0, len(census.places), len(values)):
        places, counts = census.places[first : first + len(values)], census.counts[first : first + len(values)]
        for state in range(len(tables.rest)):
            for row in range(len(places)):
                undecided[row], left[row] = counts[row, state], 1.0
            for event in range(tables.firsts[state], tables.firsts[state + 1]):
                mover = tables.mover[event]
                _work_out(tables, event, counts, seen, first, inputs, stack)
                if tables.is_brood[event]:
                    made[event] += _breed(counts[:, state], values, mover == STAYS, stream)
                else:
                    made[event] += _decide(counts[:, state], values, undecided, left, stream)
                if not made[event] <= MAX_COUNT:
                    return TOO_MANY if made[event] > MAX_COUNT else UNSOUND
                if mover == STAYS:
                    _stay(places, tables.after[event], values, arrivals)
                else:
                    for row in range(len(places)):
                        leaving[mover, first + row] = values[row]
            if tables.rest[state] != DIES:
                _stay(places, tables.rest[state], undecided, arrivals)
    return SOUND


@kernel
def take_census(arrivals: Arrivals, habitat: np.ndarray, census: HeldPlaces, occupied: np.ndarray) -> int:
    """Move the arrivals into a census that has their places, and return how many of those are habitat."""
    rows = 0
    for row in range(len(census.places)):
        place = census.places[row]
        arrivals.is_listed[place], census.places[rows] = False, place
        for state in range(len(occupied)):
            count = arrivals.counts[place, state] * habitat[place]
            census.counts[rows, state], arrivals.counts[place, state] = count, 0
            census.totals[state] += count
            occupied[state] += count > 0
        rows += int(habitat[place])
    arrivals.length[0] = 0
    return rows


@kernel
def live_in_one_patch(
    tables: EventTables,
    census: HeldPlaces,
    nothing: np.ndarray,
    time: float,
    inputs: np.ndarray,
    stack: np.ndarray,
    arrivals: Arrivals,
    made: np.ndarray,
    streams: np.ndarray,
    history: np.ndarray,
) -> int:
    """Take a generation for each stream and write its counts, as single steps would. Return how many were sound."""
    for step in range(len(streams)):
        outcome = live(tables, census, nothing, time + step, inputs, stack, arrivals, nothing, made, streams[step])
        for state in range(len(census.totals)):
            count, arrivals.counts[0, state] = arrivals.counts[0, state], 0
            history[step, state] = census.totals[state] = census.counts[0, state] = count
            outcome = TOO_MANY if count > MAX_COUNT else outcome
        arrivals.is_listed[0], arrivals.length[0] = False, 0
        if outcome != SOUND:
            return step
    return len(streams)
