"""The fast engine of patch competition: Gillespie's method on the number of patches that each species holds."""

import numpy as np

from ..systems.competition import CompetitionSystem
from .compiled.compiling import kernel
from .compiled.randomness import exponential, new_stream, uniform
from .counts import EVENTS_PER_CALL, CountEngine, pick

_LOTTERY, _WEIGHTED_LOTTERY, _MASS_ACTION = range(3)
_RULES = {"lottery": _LOTTERY, "weighted_lottery": _WEIGHTED_LOTTERY, "mass_action": _MASS_ACTION}


class FastCompetition(CountEngine):
    """Patches are alike, so counts are the whole state. The last count is of the empty patches."""

    def __init__(self, system: CompetitionSystem, counts: np.ndarray, rng: np.random.Generator) -> None:
        super().__init__(system.columns, counts, int(counts.sum()))
        self._rng = rng
        self.adopt(system)

    def set_states(self, states: np.ndarray) -> None:
        self.counts = np.append(states, self.counts.sum() - states.sum())

    def adopt(self, system: CompetitionSystem) -> None:
        self._rule, empty = _RULES[system.colonisation], system.count
        dispersal = system.entries("dispersal") / self._size
        self._species = np.array([system.entries("settlement"), dispersal, system.entries("extinction")])
        self._takeover = system.entries("takeover")
        # Each event as (holder before, holder after), in the order in which the kernel fills their rates.
        self._handovers = np.array(
            [
                event
                for k in range(empty)
                for event in [(empty, k), (k, empty), *((k, stronger) for stronger in range(k))]
            ]
        )
        self._rates = np.zeros(len(self._handovers))

    def advance(self) -> None:
        left, most = 1.0, max(1, EVENTS_PER_CALL // len(self._handovers))
        tables = self._species, self._takeover, self._rule, self._handovers, self._rates
        while left > 0:
            left = _run(self.counts, *tables, left, most, new_stream(self._rng))


@kernel
def _run(
    counts: np.ndarray,
    species: np.ndarray,
    takeover: np.ndarray,
    rule: int,
    events: np.ndarray,
    rates: np.ndarray,
    duration: float,
    most_events: int,
    stream: np.ndarray,
) -> float:
    """Run for `duration`, and return the time left if the events run out. `species` rows: α, f/patches, δ."""
    empty = len(counts) - 1
    for _ in range(most_events):
        all_dispersers = 0.0
        for k in range(empty):
            all_dispersers += species[1, k] * counts[k]
        event, total, stronger_dispersers = 0, 0.0, 0.0
        for k in range(empty):
            dispersers = species[1, k] * counts[k]
            chance = dispersers / all_dispersers if dispersers > 0 else 0.0
            pressure = chance if rule == _LOTTERY else dispersers * (chance if rule == _WEIGHTED_LOTTERY else 1.0)
            rates[event], rates[event + 1] = species[0, k] * pressure * counts[empty], species[2, k] * counts[k]
            total += rates[event] + rates[event + 1]
            event += 2
            for i in range(k):
                attackers = species[1, i] * counts[i]
                rates[event] = takeover[i, k] * attackers**2 / stronger_dispersers * counts[k] if attackers > 0 else 0.0
                total += rates[event]
                event += 1
            stronger_dispersers += dispersers
        duration -= exponential(stream) / total if total > 0 else duration
        if duration <= 0:
            return 0.0
        event = pick(rates, uniform(stream) * total)
        counts[events[event, 0]] -= 1
        counts[events[event, 1]] += 1
    return duration
