"""The kernel: attempts at bounds of the rates, each kept with the chance of the true rate over its bound.

This is thinning (Lewis and Shedler 1979) as in the rejection method of Thanh, Priami and Zunino (2014). Every input of
a rate has a range, and the bounds hold while all keep to theirs. Attempts then come as a Poisson process, and those that
are kept have exactly the true rates. A draw under the lower bound is kept without working the rate out. When an input
leaves its range, the bounds that depend on it are set again before the next attempt; as waiting times have no memory,
that changes nothing about the process.
"""

import math

import numpy as np

from ....systems.lattice.checks import HIGHEST_CHANCE
from ....systems.lattice.rules import ROUNDING
from ...compiled.compiling import inlined, kernel
from ...compiled.processor import opaque, prefetch, rarely
from ...compiled.randomness import exponential, uniform
from ..link_tables import draw_target
from ..tables import CONTACT, LOCAL, MOVE, NONE, Layout, Tables
from .bounding import bound_place, report
from .groups import add_up, block_at
from .one_patch import expected_attempts, skim
from .ranges import centre, narrow_shared, renew, wait, widen_shared
from .rates import look_beyond, rate_now, value_of
from .work import AHEAD, BAD_CHANCE, BAD_RATE, Work

_U = np.uint64
_FEW_PLACES = 2000  # whose rows stay in the processor's cache


@kernel
def run_steps(
    shape: tuple, read: tuple, written: tuple, seeds: np.ndarray, history: np.ndarray, effort: int, least_skim: float
) -> int:
    """Take a step for each four words of `seeds`, and return how many are done. Their counts go into any `history`.

    It returns early at a fault, when a state is crowded, between steps after `effort`, and within one after twice that.
    Called again, it goes on as if it had not returned. One patch is skimmed if its ranges will last `least_skim`
    attempts.
    """
    layout, tables, work = Layout(*shape), Tables(*read), Work(*written)
    run, rows = work.run[0], work.rows
    whole = tables.states[layout.states]
    patience = 16.0 + (whole.steps_stop - whole.steps_start + len(tables.events)) / 2
    run.effort, run.crowded = 0, False
    if not run.under_way:
        run.step = 0
    while 4 * run.step < len(seeds) and run.effort < effort:
        stream = seeds[4 * run.step : 4 * run.step + 4]
        if not run.under_way:
            run.under_way, run.renew, run.time, run.scale, run.turn = True, True, 0.0, 1.0, 0
            for turn in range(AHEAD if len(rows) > _FEW_PLACES else 0):
                work.ahead[turn] = uniform(stream)
        while run.time < 1:
            if rarely(run.fault != 0 or run.crowded or run.effort > 2 * effort):
                return run.step
            if rarely(run.renew):
                renew(layout, tables, work)
            place, target, narrower = 0, 0, False
            if run.waiting:
                run.waiting -= 1
                place, state = np.int64(work.waiting[_U(run.waiting), 0]), np.int64(work.waiting[_U(run.waiting), 1])
                if bound_place(layout, tables, work, place, state):
                    continue
                target, narrower = place, True
            else:
                total = add_up(run, work.groups)
                if layout.packed and total > 0 and expected_attempts(layout, tables, work, total) >= least_skim:
                    is_over = skim(layout, tables, work, total, patience, stream)
                else:
                    is_over, place, target = _attempt(layout, tables, work, total, patience, stream)
                narrower = rows[_U(place), _U(layout.own + 1)] > patience
                if is_over:
                    widen_shared(run)
                elif run.misses > run.patience:
                    narrow_shared(run)
            for turn in range(1 + (target != place)):
                _follow(layout, tables, work, target if opaque(turn) else place, narrower and not turn)
        for place in range(len(rows) if len(history) else 0):
            for state in range(layout.states):
                history[run.step, place, state] = rows[place, 3 * opaque(state)]
        run.step, run.under_way = run.step + 1, False
    return run.step


@inlined
def _follow(layout: Layout, tables: Tables, work: Work, place: int, narrower: bool) -> None:
    """Give a place new ranges, if they are to be narrower or a count has left its own."""
    row = work.rows[_U(place)]
    scale = row[_U(layout.own)]
    for index in range(layout.states):
        count = row[_U(3 * opaque(index))]
        if narrower:
            most = 1.0
            for state in range(layout.states):
                most = max(most, row[_U(3 * opaque(state))])
            row[_U(layout.own)] = scale / 2 if scale * scale * most >= 1 else 0.0
        elif (count < row[_U(3 * index + 1)]) | (count > row[_U(3 * index + 2)]):
            if scale < 1:
                row[_U(layout.own)] = min(1.0, max(2 * scale, 1 / math.sqrt(count + 1)))
        else:
            continue
        part = tables.states[_U(index)]
        whole = narrower or part.blocks_stop - part.blocks_start == tables.states[_U(layout.states)].blocks_stop
        state = layout.states if whole else index
        centre(layout, tables, work, place, state, np.bool_(True))
        wait(work.run[0], work.status, work.waiting, place, state, whole)
        if whole:
            return


@inlined
def _change(run: np.record, row: np.ndarray, registers: np.ndarray, state: int, change: float) -> bool:
    """Change a count and its total, and return whether either has left its range."""
    count, total = row[_U(3 * state)] + change, registers[_U(state), 0] + change
    row[_U(3 * state)], registers[_U(state), 0] = count, total
    if rarely((total < registers[_U(state), 1]) | (total > registers[_U(state), 2])):
        widen_shared(run)
        return True
    return (count < row[_U(3 * state + 1)]) | (count > row[_U(3 * state + 2)])


@inlined
def _attempt(
    layout: Layout, tables: Tables, work: Work, total: float, patience: float, stream: np.ndarray
) -> tuple[bool, int, int]:
    """Make attempts until some range needs setting. Return whether it is that of the time, and the last two places."""
    run, rows, registers, groups, members = work.run[0], work.rows, work.registers, work.groups, work.members
    time, until, lowest, highest, mean_wait = run.time, run.until, run.lowest, run.highest, 1 / total
    place, target, attempts, leaves = 0, 0, 0, False
    while not leaves and attempts < 2**12:
        time += exponential(stream) * mean_wait
        if rarely(not time < until):
            time = until
            break
        attempts, draw = attempts + 1, uniform(stream)
        if len(rows) > _FEW_PLACES:
            coming = rows[_U(block_at(groups, members, lowest, highest, draw * total)[0] >> layout.shift)]
            for entry in range(0, min(len(coming), 32) + 7, 8):
                prefetch(coming, opaque(entry))
            turn = _U(run.turn & (AHEAD - 1))
            draw, work.ahead[turn], run.turn = work.ahead[turn], draw, run.turn + 1
        block, ceiling = block_at(groups, members, lowest, highest, draw * total)
        place = target = block >> layout.shift
        row, draw = rows[_U(place)], uniform(stream) * ceiling
        index = first = (block - (place << layout.shift)) * layout.block
        for other in range(first, first + layout.block - 1):
            index += draw >= row[_U(layout.own + 2 + 2 * opaque(other))]
        event, gap = tables.events[_U(index)], row[_U(layout.own + 2 + 2 * index)] - draw
        if gap <= 0:
            continue
        if gap > row[_U(layout.own + 3 + 2 * index)]:
            if event.reads_beyond:
                run.time = time
                look_beyond(layout, tables, work, place)
            rate, is_sound = rate_now(tables, registers, event, row)
            if rarely(not is_sound):
                report(run, BAD_RATE, event, place)
                break
            if gap > rate:
                row[_U(layout.own + 1)] += 1
                run.misses += event.reads_beyond
                leaves = (row[_U(layout.own + 1)] > patience) | (run.misses > run.patience)
                continue
        if event.kind != LOCAL:
            target = draw_target(tables.link_starts, tables.links, event.links, layout.even, place, stream)
            source, row = row, rows[_U(target)]
            if event.kind == CONTACT and row[3 * event.receiver] == 0:
                continue
            if event.kind == MOVE:
                if event.settles.result != NONE:
                    run.time = time
                    look_beyond(layout, tables, work, target)
                    chance = value_of(tables.steps, event.settles, registers, row)
                    if rarely(not -ROUNDING <= chance <= HIGHEST_CHANCE):
                        report(run, BAD_CHANCE, event, target)
                        break
                    if uniform(stream) >= chance:
                        continue
                count, far = 3 * event.actor, row
                source[count], far[count] = source[count] - 1, far[count] + 1
                leaves = (source[count] < source[count + 1]) | (far[count] > far[count + 2])
                continue
        for entry in range(tables.changes.shape[1]):
            change = tables.changes[_U(index), _U(opaque(entry))]
            leaves |= _change(run, row, registers, change[0], float(change[1]))
    run.time = time
    run.effort += attempts * (1 + 8 * layout.reads_linked)
    return time >= until, place, target
