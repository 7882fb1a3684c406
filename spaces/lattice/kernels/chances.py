"""A synchronous system's chances, sorted so that a site's key and one random byte nearly always give its next state.

A *case* is a state with all the neighbourhoods in which its events have the same chances. A *key* is a state with the
counts of those neighbours that tell its cases apart. Whatever a key does not tell (layers, a reach, or counts for
which there was no room) leaves a range of chances, and a byte that falls in that range decides nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from ....systems.lattice.checks import HIGHEST_CHANCE
from ....systems.lattice.rules import ROUNDING, RuleTable
from ...compiled.compiling import inlined, kernel
from ..grid import Grid
from .programs import Programs, rate_here

UNDECIDED = 0x80
_MOST_KEYS = 4096  # at 256 bytes each


class Chances(NamedTuple):
    """The tables of a synchronous step. An *entry* is one event in one case.

    Attributes:
        keys_per_state: A key is this times the site's state, plus its `terms`.
        terms: A neighbour's code, a site's state, and what each such neighbour adds to such a site's key. By code.
        outcomes: The next state by key and random byte, or `UNDECIDED`.
        members: Each key with each case that it can stand for, by key.
        only_case: For each key, its case; or -1 if it has several.
        digits: For each code, what a neighbour adds to the signature of a neighbourhood.
        signatures: Those of all neighbourhoods, rising.
        rows: The rule table's row for each signature.
        case_of: By state and row.
        first: The entries of case c are `first[c]` up to `first[c + 1]`.
        entries: A row of the rule table, a transition, and the state that it leads to.
        limits: The lowest and highest chance of each entry in this step.
    """

    keys_per_state: int
    terms: np.ndarray
    outcomes: np.ndarray
    members: np.ndarray
    only_case: np.ndarray
    digits: np.ndarray
    signatures: np.ndarray
    rows: np.ndarray
    case_of: np.ndarray
    first: np.ndarray
    entries: np.ndarray
    limits: np.ndarray


def sort_chances(table: RuleTable) -> Chances:
    """Return the tables. The limits of chances that vary, and the outcomes, are still to be filled in."""
    states, base = len(table.states), int(table.counts[0].sum()) + 1
    case_of, key_of = np.zeros((2, states, len(table.counts)), dtype=np.int64)
    terms, entries, first, width = [], [], [0], 1
    for state in range(states):
        own = [(column, one.new_centre) for column, one in enumerate(table.transitions) if one.centre == state]
        examples, cases = _cases(table, [column for column, _ in own])
        case_of[state] = cases + len(first) - 1
        for row in examples.tolist():
            entries += [(row, column, after) for column, after in own]
            first.append(len(entries))
        for place, code in enumerate(_telling_codes(table.counts, cases, _MOST_KEYS // (states + 1))):
            terms.append((code, state, base**place))
            key_of[state] += table.counts[:, code] * base**place
            width = max(width, base ** (place + 1))
    key_of += width * np.arange(states)[:, None]
    members = np.stack(np.divmod(np.unique(key_of * len(first) + case_of), len(first)), axis=1)
    only_case = np.full(states * width, -1, dtype=np.int64)
    only_case[members[:, 0]] = np.where(np.bincount(members[:, 0])[members[:, 0]] == 1, members[:, 1], -1)
    digits = base ** np.arange(states + 2, dtype=np.int64)  # the limit on a rule table's size keeps these in 63 bits
    signatures, listed = table.counts @ digits, np.array(entries, dtype=np.int64).reshape(-1, 3)
    return Chances(
        width,
        np.array(sorted(terms), dtype=np.int64).reshape(-1, 3),
        np.zeros((states * width + 1) * 256, dtype=np.uint8),  # the last key is that of cells which are no site
        members,
        only_case,
        digits,
        np.sort(signatures),
        np.argsort(signatures),
        case_of,
        np.array(first, dtype=np.int64),
        listed,
        np.repeat(table.rates[listed[:, 0], listed[:, 1]], 2).reshape(-1, 2),
    )


def _cases(table: RuleTable, columns: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return one row for each distinct set of chances of these transitions, and which set each row has."""
    cases = np.zeros(len(table.counts), dtype=np.int64)
    for column in columns:
        kinds = np.unique(table.rates[:, column], return_inverse=True)[1]
        for form in (form for form in table.forms if form.column == column):
            numbers: dict[bytes, int] = {}
            found = [numbers.setdefault(constants.tobytes(), len(numbers)) for constants in form.constants]
            kinds[form.rows] = kinds.max() + 1 + np.array(found)
        cases = np.unique(cases * (kinds.max() + 1) + kinds, return_inverse=True)[1]
    return np.unique(cases, return_index=True)[1], cases


def _telling_codes(counts: np.ndarray, cases: np.ndarray, most_keys: int) -> list[int]:
    """Choose, one at a time, the neighbours' code whose count leaves the least doubt about the case."""
    base, size = int(counts[0].sum()) + 1, int(cases.max()) + 1

    def doubt(keys: np.ndarray) -> float:  # the conditional entropy, times the number of rows
        alone, together = (np.unique(one, return_counts=True)[1] for one in (keys, keys * size + cases))
        return 0.0 if len(alone) == len(together) else float(alone @ np.log(alone) - together @ np.log(together))

    chosen, keys = [], np.zeros(len(cases), dtype=np.int64)
    while doubt(keys) and base ** (len(chosen) + 1) <= most_keys:
        others = [code for code in range(counts.shape[1]) if code not in chosen]
        chosen.append(min(others, key=lambda code: doubt(keys * base + counts[:, code])))
        keys = keys * base + counts[:, chosen[-1]]
    return chosen


@inlined
def is_possible(chance: float) -> bool:
    """Tell whether a number can be a rate."""
    return (chance >= -ROUNDING) & (chance < math.inf)


@kernel
def fill_outcomes(grid_parts: tuple, program_parts: tuple, chance_parts: tuple, uniform: np.ndarray) -> bool:
    """Work out the `uniform` entries, which vary with the step but not the site, and then the outcomes of every key.

    Return whether every chance is sure to be possible.
    """
    grid, programs, chances = Grid(*grid_parts), Programs(*program_parts), Chances(*chance_parts)
    for entry in uniform:
        chance = rate_here(grid, programs, chances.entries[entry, 0], chances.entries[entry, 1], np.int64(0))
        chances.limits[entry, 0], chances.limits[entry, 1] = chance, chance
    all_sound = True
    for member in range(len(chances.members)):
        key, case = chances.members[member, 0], chances.members[member, 1]
        line = chances.outcomes[256 * key : 256 * key + 256]
        fresh = member == 0 or chances.members[member - 1, 0] != key
        low, high, done, sound = 0.0, 0.0, 0, True
        for entry in range(chances.first[case], chances.first[case + 1]):
            sound &= is_possible(chances.limits[entry, 0]) & is_possible(chances.limits[entry, 1])
            high += max(chances.limits[entry, 1], 0.0)
        if not (sound and high <= HIGHEST_CHANCE):  # then each such site is worked out, and a bad chance is reported
            _mark(line, 0, 256, UNDECIDED, fresh)
            all_sound = False
            continue
        high = 0.0
        for entry in range(chances.first[case], chances.first[case + 1] + 1):
            start, stop, after = min(math.ceil(256 * high), 256), 256, key // chances.keys_per_state
            if entry < chances.first[case + 1]:  # past the last, the site stays as it is
                low, high = low + max(chances.limits[entry, 0], 0.0), high + max(chances.limits[entry, 1], 0.0)
                stop, after = max(start, min(math.floor(256 * low), 256)), chances.entries[entry, 2]
            _mark(line, done, start, UNDECIDED, fresh)
            _mark(line, start, stop, after, fresh)
            done = stop
    return all_sound


@inlined
def _mark(line: np.ndarray, start: int, stop: int, outcome: int, fresh: bool) -> None:
    """Give some bytes an outcome. Where another case of the same key gave a different one, they decide nothing."""
    part, code = line[start:stop], np.uint8(outcome)
    for i in range(len(part)):
        part[i] = code if fresh | (part[i] == code) else np.uint8(UNDECIDED)
