"""Which rules a block can take, how large it may be, and what larger ones would give."""

from numbers import Integral

import numpy as np
import pandas as pd

from ...systems.errors import InputError
from ...systems.lattice.geometry import dimensions
from ...systems.lattice.rules import NO_PARTNER, RuleTable
from ...systems.lattice.system import LatticeSystem
from .layout import symmetries

MOST_CONFIGURATIONS = 300_000
USUAL_WORK = 100_000
"""Of the default block: its patterns, times its sites, times their neighbours."""
_SEASONAL_WORK = 1000  # seasons never come to rest, so all of a long run has to be integrated
_LONGEST_SIDE = 18


def require_within_its_scope(system: LatticeSystem, rules: RuleTable) -> None:
    """Refuse what the closure cannot describe."""
    if system.discrete_time:
        raise InputError('block: it takes events one at a time, and not synchronous steps. Use "mean_field".')
    if any(rules.reaches) or any(one.kind == "within" for one in rules.inputs):
        raise InputError('block: it follows nearest neighbours, and these rules reach further. Use "pair".')


def chosen_side(system: LatticeSystem, rules: RuleTable, kinds: int, block: object) -> int:
    """Return the number of sites along the block's side: the user's if it fits, or else the largest that is quick."""
    axes = dimensions(system.lattice)
    fitting = [side for side in range(2, _LONGEST_SIDE + 1) if max(kinds, 2) ** side**axes <= MOST_CONFIGURATIONS]
    site = f"{kinds} kinds of site (each state on each kind of ground)"
    if block is not None and (isinstance(block, bool) or not isinstance(block, Integral) or int(block) < 2):
        raise InputError(f"block must be a whole number of sites along a side, at least 2; got {block!r}.")
    if not fitting or (block is not None and int(block) not in fitting):
        way_out = f"Use block={fitting[-1]} or less." if fitting else 'Use "pair".'
        raise InputError(
            f"block: with {site}, a block of side {block or 2} on the {system.lattice} lattice has more than "
            f"{MOST_CONFIGURATIONS:,} configurations, which is the limit. {way_out}"
        )
    if block is not None:
        return int(block)

    def work(side: int) -> float:
        return kinds**side**axes / len(symmetries(system.lattice, side)) * side**axes * system.degree

    if work(2) > USUAL_WORK:
        raise InputError(
            f"block: with {site}, even the smallest block is slow. "
            'Ask for it with approximate(system, "block", block=2), or use "pair".'
        )
    most = USUAL_WORK
    if any(one.kind == "time" for one in rules.inputs):
        most = _SEASONAL_WORK
    elif any(one.partner != NO_PARTNER and one.new_centre != one.centre for one in rules.transitions):
        most /= 2  # an event that changes its first site needs a further rate for each partner outside
    return max((side for side in fitting if work(side) <= most), default=2)


def smaller_side(system: LatticeSystem, side: int) -> int:
    """Return the side of the next smaller block. On the ring it is half as long, since one site changes little."""
    return side // 2 if dimensions(system.lattice) == 1 else side - 1


def extrapolated(densities: pd.Series, change: pd.Series) -> pd.Series:
    """Return the densities of an endless block, given their change from the next smaller one.

    If each further size changes them at most half as much as the last did, and the same way, then between none and all
    of that change is still to come. This is the middle of that range, stopped where a state would run out.
    """
    values, steps = np.append(densities, 1 - densities.sum()), np.append(change, -change.sum())
    falling = steps < -1e-12
    return densities + change * max(np.min(values[falling] / -steps[falling], initial=0.5), 0)
