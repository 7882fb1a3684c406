"""The probabilities of the listed configurations in time."""

import itertools
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import BDF, DOP853

from ..results import SolverError
from ..solvers.budget import check_budget
from ..solvers.forced import Forcing
from .elimination import in_blocks
from .listing import Listing

_FEW_JUMPS = 1.5  # from the busiest configuration, for each entry of a block; beyond it, implicit steps are quicker
_NEGLIGIBLE = 1e-10  # a probability


def mean_course(
    listing: Listing, values: np.ndarray, times: np.ndarray, start: float, forcing: Forcing | None
) -> np.ndarray:
    """Return the means of some values, which have a row for each configuration, at rising times after `start`."""

    def generator(time: float) -> tuple[sparse.csc_array, np.ndarray]:
        rates, unsound = listing.rates(start + time)
        return sparse.csc_array(rates.T - sparse.diags_array(rates.sum(axis=1))), unsound

    def slope(time: float, law: np.ndarray) -> np.ndarray:
        check_budget()
        if forcing is None:
            return first @ law
        rates, unsound = listing.jumps.rates(listing.counts, start + time)
        listing.jumps.require_sound(listing.counts[unsound & (law > _NEGLIGIBLE)], start + time)
        flows = rates[listing.sources, listing.kinds] * law[listing.sources]
        return np.bincount(listing.targets, flows, len(law)) - np.bincount(listing.sources, flows, len(law))

    first, law = generator(0.0)[0], listing.start
    means = np.tile(law @ values, (len(times), 1))
    options: dict[str, Any] = {"rtol": 1e-9, "atol": 1e-13, "max_step": forcing.longest_step if forcing else np.inf}
    widest = max(block.stop - block.start for block in in_blocks(listing.rates()[0])[1])
    is_stiff = -first.diagonal().min() * min(times[-1], 30 * options["max_step"]) > _FEW_JUMPS * max(widest, 32) ** 2
    if is_stiff:
        options["jac"] = (lambda time, _: generator(time)[0]) if forcing else first
    breaks = forcing.jumps(start, start + times[-1]) - start if forcing else []
    for begin, end in itertools.pairwise(np.unique([0, *breaks, times[-1]])):
        solver = (BDF if is_stiff else DOP853)(slope, begin, law, end, **options)
        while solver.status == "running":
            if failure := solver.step():
                raise SolverError(f"master: the integration failed: {failure}")
            if len(passed := np.flatnonzero((times > solver.t_old) & (times <= solver.t))):
                between = solver.dense_output()
                for some in np.array_split(passed, len(passed) // 50 + 1):
                    means[some] = between(times[some]).T @ values
        law = solver.y
    return np.maximum(means, 0)
