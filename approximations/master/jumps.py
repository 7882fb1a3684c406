"""Each event in each place, or along each link, as a jump of the counts with a rate."""

import numpy as np

from ...systems.lattice.checks import HIGHEST_CHANCE
from ...systems.lattice.evaluation import bound
from ...systems.lattice.rules import ROUNDING
from ...systems.metapopulation.rules import Rules
from ...systems.places.places import Places
from ...systems.places.rules import Expression

_FOR_EVER = 1e12


class Jumps:
    """The ways in which counts can change. Counts are arrays by configuration, place and state.

    Attributes:
        changes: What each jump adds to the counts.
    """

    def __init__(self, rules: Rules, places: Places) -> None:
        self.rules, self.places = rules, places
        self._links, self._habitable = places.links.written_out().tocoo(), np.flatnonzero(places.habitat)
        changes = [np.zeros((0, len(places), len(rules.states)), dtype=np.int64)]
        for rule, net in zip(rules.events, rules.net_changes, strict=True):
            count = self._links.nnz if rule.settles else len(self._habitable)
            change = np.zeros((count, *changes[0].shape[1:]), dtype=np.int64)
            if rule.settles:
                change[np.arange(count), self._links.row, rule.before[0]] = -1
                change[np.arange(count), self._links.col, rule.before[0]] = 1
            else:
                change[np.arange(count), self._habitable] = net
            changes.append(change)
        self.changes = np.concatenate(changes)

    def rates(self, counts: np.ndarray, time: float | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the rate of each jump, and which configurations have an impossible one, which counts as 0.

        If `time` is None, a rate that depends on it says only whether the jump can ever happen.
        """
        inputs = self.rules.inputs_at(counts, self.places, time or 0.0)
        rates, unsound = [np.zeros((len(counts), 0))], np.zeros(len(counts), dtype=bool)

        def checked(expression: Expression, where: np.ndarray, asked: np.ndarray, highest: float) -> np.ndarray:
            if time is None and any(one.kind == "time" for one in expression.inputs):
                spans = {one: (at, at + _FOR_EVER * (one.kind == "time")) for one, at in inputs.items()}
                values = np.clip(bound(expression.program, map(np.array, expression.constants), spans)[1], 0, 1)
            else:
                values = expression.at(inputs)
            values = np.broadcast_to(values, counts.shape[:2])[:, where]
            sound = np.isfinite(values) & (values >= -ROUNDING) & (values <= highest)
            unsound[(asked & ~sound).any(axis=1)] = True
            return np.where(asked & sound, np.maximum(values, 0), 0)

        for rule, needs in zip(self.rules.events, self.rules.needs, strict=True):
            where = self._links.row if rule.settles else self._habitable
            able = (counts[..., needs > 0] >= needs[needs > 0]).all(axis=-1)[:, where]
            actors = counts[:, where, rule.before[0]] if rule.before else self.places.areas[where]
            rate = checked(rule.rate, where, able, np.inf) * actors
            if rule.settles:
                rate *= self._links.data * checked(rule.settles, self._links.col, rate > 0, HIGHEST_CHANCE)
            rates.append(rate)
        return np.concatenate(rates, axis=1), unsound

    def require_sound(self, counts: np.ndarray, time: float) -> None:
        """Raise `InputError`, naming the event, for the first of some configurations that has an impossible rate."""
        for one in counts[:1]:
            self.rules.require_sound(one, self.places, time)
