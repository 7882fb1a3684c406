"""A rule table's rates as equations see them: at each label, and averaged over what lies in reach."""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ...systems.errors import InputError
from ...systems.lattice.evaluation import evaluate
from ...systems.lattice.expressions import Input
from ...systems.lattice.reach import Stencil
from ...systems.lattice.rules import RuleTable
from ...systems.lattice.varying import Form
from .switches import evaluate_softly, jumps_with
from .terrain import Terrain

_MOST_OUTCOMES = 500  # of the draws in reach, for one rate
_MOST_WITH_JUMPS = 10_000  # a threshold depends on more than the mean and the variance
ROUNDING = 1e-9


class InReach(NamedTuple):
    """What a stencil holds.

    Attributes:
        chances: Of each state at a site whose state is not known, by (range, label, centre's state, state).
        known: By range, the weight of the one site whose state is known.
    """

    chances: np.ndarray
    known: np.ndarray


def orderings(counts: np.ndarray) -> np.ndarray:
    """Return in how many orders the neighbours of each row can stand: the multinomial coefficients."""
    return np.rint(np.exp(gammaln(counts.sum(axis=1) + 1) - gammaln(counts + 1).sum(axis=1)))


class _Draws:
    """The shares of some states in a stencil, as independent draws from as many equal sites as give its variance.

    Where those have too many outcomes, fewer draws are pulled towards their mean, which keeps the variance.
    """

    def __init__(self, stencil: Stencil, inputs: list[Input], states: tuple[str, ...], known: int, most: float) -> None:
        self.stencil, self.inputs = stencil, inputs
        self.states = [states.index(one.name) for one in inputs]
        sites, draws = max(round(1 / (stencil.weights**2).sum()) - known, 1), 1
        while draws < sites and math.comb(draws + 1 + len(inputs), len(inputs)) <= most:
            draws += 1
        cuts = np.array(list(itertools.combinations_with_replacement(range(draws + 1), len(inputs))))
        self._counts = np.diff(cuts, prepend=0, append=draws)
        self._orderings, self._shares = orderings(self._counts), self._counts[:, :-1] / draws
        self._spread = math.sqrt(draws / sites)
        self.is_exact = draws == sites and np.ptp(stencil.weights) == 0

    def outcomes(self, around: InReach, centre: int, known_states: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the shares by (range, known state, label, outcome, input), and the chance of each outcome."""
        chances = around.chances[:, None, :, centre, None, :]
        mean, rest = chances[..., self.states], np.delete(chances, self.states, axis=-1).sum(axis=-1, keepdims=True)
        weights = self._orderings * (np.concatenate([mean, rest], axis=-1) ** self._counts).prod(axis=-1)
        drawn = self._spread * self._shares + (1 - self._spread) * mean
        is_known = np.equal.outer(range(known_states), self.states)[:, None, None]
        known = around.known.reshape(-1, 1, 1, 1, 1)
        shares, sites = known * is_known + (1 - known) * drawn, len(self.stencil.weights)
        whole = np.rint(shares * sites)  # six of twelve must be a half to the last digit, for rates that test it
        return np.where(np.abs(shares * sites - whole) < 1e-12 * whole, whole / sites, shares), weights


class _Varying:
    """One form, worked out once for each distinct set of its numbers."""

    def __init__(self, form: Form, rules: RuleTable, known: int) -> None:
        self.form, self.inputs, self.transition = form, form.inputs, rules.transitions[form.column]
        constants, which = np.unique(form.constants, axis=0, return_inverse=True)
        self.constants, self.which = list(constants.T), which.reshape(-1)
        stencils = dict.fromkeys(one.stencil for one in self.inputs if one.stencil)
        self.jumps_in_reach, self.jumps_overall = jumps_with(form, "within"), jumps_with(form, "overall")
        self.draws = [
            _Draws(
                stencil,
                [one for one in self.inputs if one.stencil == stencil],
                rules.states,
                known,
                (_MOST_WITH_JUMPS if self.jumps_in_reach else _MOST_OUTCOMES) ** (1 / len(stencils)),
            )
            for stencil in stencils
        ]


class Rates:
    """The rates of a table on a terrain.

    Args:
        rules: The table.
        terrain: It gives the layers' values.
        known_states: If rates are wanted given the state of one other site, how many states that can have.

    Attributes:
        stencils: Those that rates read with `near.within`.
    """

    def __init__(self, rules: RuleTable, terrain: Terrain, known_states: int = 0) -> None:
        self._rules, self._known_states = rules, max(known_states, 1)
        self._layers = {Input("layer", name): values[:, None, None] for name, values in terrain.values.items()}
        self._overall = {one: rules.states.index(one.name) for one in rules.inputs if one.kind == "overall"}
        self.stencils = tuple(dict.fromkeys(one.stencil for one in rules.inputs if one.stencil))
        self._fixed = np.tile(np.nan_to_num(rules.rates), (1, 1, terrain.count, 1, 1))
        self._varying: list[_Varying] = []
        for varying in (_Varying(form, rules, int(known_states > 0)) for form in rules.forms):
            if all(one.kind == "layer" for one in varying.inputs):
                self._fixed[..., varying.form.rows, varying.form.column] = self._values(varying, {**self._layers}, {})
            else:
                self._varying.append(varying)

    def at(self, overall: np.ndarray, time: float, reach: Mapping[Stencil, InReach]) -> np.ndarray:
        """Return the rates by (range, known state, label, row, transition). Without stencils the first two are 1."""
        if not self._varying:
            return self._fixed
        inputs: dict[Input, np.ndarray | float] = {one: overall[state] for one, state in self._overall.items()}
        inputs |= {**self._layers, Input("time"): time}
        axes = (len(reach[self.stencils[0]].known), self._known_states) if self.stencils else (1, 1)
        rates = np.empty((*axes, *self._fixed.shape[2:]))
        rates[...] = self._fixed
        for varying in self._varying:
            rates[..., varying.form.rows, varying.form.column] = self._values(varying, inputs, reach)
        return rates

    def _values(
        self, varying: _Varying, inputs: dict[Input, np.ndarray | float], reach: Mapping[Stencil, InReach]
    ) -> np.ndarray:
        chances = np.ones((1, 1, 1, 1))
        if varying.draws:
            parts = [
                one.outcomes(reach[one.stencil], varying.transition.centre, self._known_states) for one in varying.draws
            ]
            joint = np.indices([weights.shape[-1] for _, weights in parts]).reshape(len(parts), -1)
            for draws, (shares, weights), outcome in zip(varying.draws, parts, joint, strict=True):
                chances = chances * weights[..., outcome]
                inputs |= {one: shares[..., outcome, place, None] for place, one in enumerate(draws.inputs)}
        if varying.jumps_overall:
            values = evaluate_softly(varying.form, varying.constants, inputs)
        else:
            values = evaluate(varying.form.program, varying.constants, inputs)
        if not (values.min() >= -ROUNDING and values.max() < math.inf):
            values = self._without_the_impossible(varying, values, inputs)
        return (np.maximum(values, 0) * chances[..., None]).sum(axis=-2)[..., varying.which]

    def _without_the_impossible(
        self, varying: _Varying, values: np.ndarray, inputs: Mapping[Input, np.ndarray | float]
    ) -> np.ndarray:
        """A quotient by the density of an absent state belongs to neighbourhoods that do not occur."""
        if any(inputs[one] == 0 for one in varying.inputs if one.kind == "overall"):
            values = np.where(np.isfinite(values), values, 0)
        return checked_rates(varying.transition.name, values)


def blurred_events(rules: RuleTable) -> list[str]:
    """Return the events with a threshold on a reach that the equations can only estimate."""
    forms = (form for form in rules.forms if jumps_with(form, "within"))
    blurred = (form for form in forms if not all(one.is_exact for one in _Varying(form, rules, 0).draws))
    return list(dict.fromkeys(rules.transitions[form.column].name for form in blurred))


def checked_rates(event: str, values: np.ndarray) -> np.ndarray:
    """Return an event's rates if they are possible."""
    if (wrong := ~((values >= -ROUNDING) & (values < math.inf))).any():
        raise InputError(
            f"Event {event!r}: the rate must be a finite number, at least 0, but in the equations it reaches "
            f"{values[wrong][0]:g}. Bound it with np.maximum or np.clip."
        )
    return values
