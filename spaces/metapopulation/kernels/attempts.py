"""The kernel: attempts at bounds of the rates, each kept with the chance of the true rate over its bound.

This is thinning (Lewis and Shedler 1979) as in the rejection method of Thanh, Priami and Zunino (2014). Every input of
a rate has a range, and the bounds hold while all keep to theirs. Attempts then come as a Poisson process, and those
that are kept have exactly the true rates. A draw under the lower bound is kept without working the rate out. When an
input leaves its range, the bounds that depend on it are set again before the next attempt; as waiting times have no
memory, that changes nothing about the process.
"""

import math

import numpy as np

from ....systems.lattice.checks import HIGHEST_CHANCE
from ....systems.lattice.rules import ROUNDING
from ...compiled.compiling import inlined, kernel
from ...compiled.processor import opaque, rarely
from ...compiled.randomness import uniform
from ..link_tables import far_end, link_at
from ..tables import CONTACT, LOCAL, MOVE, NONE, Layout, Tables
from .bounding import bound_place, report
from .choosing import FEW_PLACES, event_by_bounds, fetch_ahead
from .direct import attempt_directly
from .groups import Groups, address_of, draw_attempts
from .one_patch import expected_attempts, skim
from .ranges import centre, narrow_shared, renew, wait, widen_shared
from .rates import look_beyond, rate_now, value_of
from .work import BAD_CHANCE, BAD_RATE, Work

_U = np.uint64


@kernel
def run_steps(
    shape: tuple,
    read: tuple,
    groups: tuple,
    written: tuple,
    seeds: np.ndarray,
    history: np.ndarray,
    effort: int,
    least_skim: float,
) -> int:
    """Take a step for each four words of `seeds`, and return how many are done. Their counts go into any `history`.

    It returns early at a fault, when a state is crowded, between steps after `effort`, and within one after twice that.
    Called again, it goes on as if it had not returned. One patch is skimmed if its ranges will last `least_skim`
    attempts.
    """
    layout, tables, work = Layout(*shape), Tables(*read), Work(Groups(*groups), *written)
    run, rows = work.run[0], work.rows
    whole = tables.states[layout.states]
    patience = 16.0 + (whole.steps_stop - whole.steps_start + len(tables.events)) / 2
    run.effort, run.crowded = 0, False
    if not run.under_way:
        run.step = 0
    while 4 * run.step < len(seeds) and run.effort < effort:
        stream = seeds[4 * run.step : 4 * run.step + 4]
        if not run.under_way:
            run.under_way, run.renew, run.time, run.scale = True, True, 0.0, 1.0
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
                if layout.packed and expected_attempts(layout, tables, work) > least_skim:
                    skim(layout, tables, work, patience, stream)
                elif not run.regroup and run.next == run.drawn and run.are_last:
                    run.time = run.until
                else:
                    if run.regroup or run.next == run.drawn:
                        draw_attempts(run, work.groups.groups, work.ahead, stream)
                        run.effort += run.drawn * (1 + 8 * layout.reads_linked)
                        if len(rows) > FEW_PLACES:
                            fetch_ahead(layout, tables, work)
                    if layout.direct:
                        place, target = attempt_directly(layout, tables, work)
                    else:
                        place, target = _attempt(layout, tables, work, patience, stream)
                narrower = not layout.direct and rows[_U(place), _U(layout.own + 1)] > patience
                if run.time >= run.until:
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
def _attempt(layout: Layout, tables: Tables, work: Work, patience: float, stream: np.ndarray) -> tuple[int, int]:
    """Make the attempts that are drawn until some range needs setting, and return the last two places."""
    run, rows, registers, (groups, members, pages, _) = work.run[0], work.rows, work.registers, work.groups
    place, target, leaves, turn, drawn = 0, 0, False, run.next, run.drawn
    while not leaves and turn < drawn:
        attempt, turn = work.ahead[_U(turn)], turn + 1
        run.time = attempt.time
        if rarely(attempt.position >= groups[attempt.group].size):
            continue
        block = np.int64(members[_U(address_of(pages, np.int64(attempt.group), np.int64(attempt.position)))])
        place = target = block >> layout.shift
        row = rows[_U(place)]
        index = event_by_bounds(layout, row, block, attempt.draw)
        event, gap = tables.events[_U(index)], row[_U(layout.own + 2 + 2 * index)] - attempt.draw
        if gap <= 0:
            continue
        if gap > row[_U(layout.own + 3 + 2 * index)]:
            if event.reads_beyond:
                look_beyond(layout, tables, work, place)
            rate, is_sound = rate_now(tables, registers, event, row)
            if rarely(not is_sound):
                report(run, np.int64(BAD_RATE), event, place)
                break
            if gap > rate:
                row[_U(layout.own + 1)] += 1
                run.misses += event.reads_beyond
                leaves = (row[_U(layout.own + 1)] > patience) | (run.misses > run.patience)
                continue
        if event.kind != LOCAL:
            entry, draw = link_at(tables.link_starts, event.links, layout.even, place, attempt.link)
            target = far_end(tables.links, entry, draw)
            source, row = row, rows[_U(target)]
            if event.kind == CONTACT and row[3 * event.receiver] == 0:
                continue
            if event.kind == MOVE:
                if event.settles.result != NONE:
                    look_beyond(layout, tables, work, target)
                    chance = value_of(tables.steps, event.settles, registers, row)
                    if rarely(not -ROUNDING <= chance <= HIGHEST_CHANCE):
                        report(run, np.int64(BAD_CHANCE), event, target)
                        break
                    if uniform(stream) >= chance:
                        continue
                count, far = 3 * event.actor, row
                source[count], far[count] = source[count] - 1, far[count] + 1
                leaves = (source[count] < source[count + 1]) | (far[count] > far[count + 2])
                continue
        for part in range(tables.changes.shape[1]):
            change = tables.changes[_U(index), _U(opaque(part))]
            leaves |= _change(run, row, registers, change[0], float(change[1]))
    run.next = turn
    return place, target  # pyright: ignore[reportReturnType]
