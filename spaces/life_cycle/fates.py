"""The kernels of one generation within places.

Sums of independent fates are binomial or Poisson. So each event takes one draw in each place, whatever the counts.
"""

import math

import numpy as np

from ...systems.lattice.checks import HIGHEST_CHANCE
from ...systems.lattice.rules import ROUNDING
from ...systems.life_cycle.rules import DIES
from ...systems.places.counts import MAX_COUNT
from ..compiled.compiling import inlined, kernel
from ..compiled.operations import ADD, CONSTANT, WHERE, of_one, of_two
from ..compiled.randomness import binomial, normal, poisson
from .tables import BY_PLACE, COUNT, NOISE, OVERALL, STAYS, TIME, Arrivals, Census, Tables

SOUND, UNSOUND, TOO_MANY = range(3)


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
def _value(tables: Tables, event: int, inputs: np.ndarray, stack: np.ndarray) -> float:
    depth, top = 0, 0.0
    for at in range(tables.starts[event], tables.starts[event + 1]):
        step = tables.steps[at]
        if step <= CONSTANT:
            stack[depth] = top
            depth, top = depth + 1, tables.constants[at] if step == CONSTANT else inputs[-1 - step]
        elif step < ADD:
            top = of_one(step, top)
        elif step < WHERE:
            depth -= 1
            top = of_two(step, stack[depth], top)
        else:
            depth -= 2
            top = stack[depth + 1] if stack[depth] else top
    return top


@kernel
def live(
    tables: Tables,
    census: Census,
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
    for row in range(len(census.places)):
        place = census.places[row]
        for one in range(len(inputs)):
            if tables.sources[one] == COUNT:
                inputs[one] = census.counts[row, tables.which[one]]
            elif tables.sources[one] == BY_PLACE:
                inputs[one] = seen[tables.which[one], row]
        for state in range(len(tables.rest)):
            count = census.counts[row, state]
            if not count:
                continue
            undecided, chance_left = count, 1.0
            for event in range(tables.firsts[state], tables.firsts[state + 1]):
                value, mover = _value(tables, event, inputs, stack), tables.mover[event]
                if not -ROUNDING <= value < math.inf:
                    return UNSOUND
                value = max(value, 0.0)
                made[event] += count * value
                if tables.is_brood[event]:
                    if made[event] > MAX_COUNT:
                        return TOO_MANY
                    if mover != STAYS:
                        leaving[mover, row] = count * value
                    elif value:
                        arrive(arrivals, place, tables.after[event], poisson(count * value, stream))
                    continue
                # Chances that sum to 1 but for rounding leave nobody over.
                is_last = value > 0 and chance_left - value < ROUNDING
                taking = undecided if is_last else binomial(undecided, value / chance_left if value else 0.0, stream)
                undecided, chance_left = undecided - taking, chance_left - value
                if 1 - chance_left > HIGHEST_CHANCE:
                    return UNSOUND
                if mover == STAYS:
                    arrive(arrivals, place, tables.after[event], taking)
                else:
                    leaving[mover, row] = taking
            if tables.rest[state] != DIES:
                arrive(arrivals, place, tables.rest[state], undecided)
    return SOUND


@kernel
def take_census(arrivals: Arrivals, habitat: np.ndarray, census: Census, occupied: np.ndarray) -> int:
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
        rows += habitat[place]
    arrivals.length[0] = 0
    return rows


@kernel
def live_in_one_patch(
    tables: Tables,
    census: Census,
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
