"""Finding, before a run meets them, the inputs at which a rate is negative, has no bound, or is no chance."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from .expressions import Input
from .rules import ROUNDING, RuleTable
from .varying import Box, Form, Span

_SAMPLES = 300
HIGHEST_CHANCE = 1 + 1e-9


def require_sound_rates(table: RuleTable, box: Box, synchronous: bool = False) -> None:
    """Raise `InputError`, with an example, if some inputs in the box give a rate that cannot be one."""
    high = table.limits(box)[1]
    for form in table.forms:
        _search(table, form, box)
    require_bounded(table, high)
    for state in range(len(table.states)) if synchronous else ():
        own = [transition.centre == state for transition in table.transitions]
        if high[:, own].sum(axis=1).max() > HIGHEST_CHANCE:
            _search_chances(table, state, box)


def require_bounded(table: RuleTable, high: np.ndarray) -> None:
    """Raise `InputError` if an upper limit from `RuleTable.limits` is infinite."""
    for column in np.flatnonzero(~np.isfinite(high).all(axis=0)):
        raise unbounded_rate(table.transitions[column].name)


def bad_rate(table: RuleTable, column: int, row: int, rate: float, inputs: Mapping[Input, float]) -> InputError:
    """Return the error for a rate that is negative or not finite."""
    return impossible_rate(table.transitions[column].name, rate, _circumstances(table, row, inputs))


def impossible_rate(event: str, rate: float, circumstances: str) -> InputError:
    """Return that error for any kind of system."""
    if rate < 0:
        way_out = "Use np.maximum(rate, 0), or other parameters."
    else:
        way_out = "Keep the divisor from 0, or use np.where; a rate needs a bound, such as np.minimum(rate, most)."
    return InputError(f"Event {event!r}: its rate is {rate:.4g} {circumstances}. {way_out}")


def unbounded_rate(event: str) -> InputError:
    """Return the error for a rate whose upper limit is infinite."""
    return InputError(
        f"Event {event!r}: no bound can be found for its rate, and an exact run needs one. "
        "Give it one with np.minimum(rate, most)."
    )


def bad_chances(table: RuleTable, state: int, row: int, total: float, inputs: Mapping[Input, float]) -> InputError:
    """Return the error for chances of one site that sum past 1."""
    names = " and ".join(repr(transition.name) for transition in table.transitions if transition.centre == state)
    return InputError(
        f"With synchronous updating a rate is a chance per step, but at a site in the state {table.states[state]!r} "
        f"those of {names} sum to {total:.4g} {_circumstances(table, row, inputs)}. Lower them, or use "
        'updating="continuous".'
    )


def _circumstances(table: RuleTable, row: int, inputs: Mapping[Input, float]) -> str:
    counts = zip((*table.states, "destroyed"), table.counts[row].tolist(), strict=False)
    neighbours = ", ".join(f"{count} {state}" for state, count in counts if count) or "none"
    values = " and ".join(f"{one} is {value:.4g}" for one, value in inputs.items())
    return f"when {values} (neighbours: {neighbours})" if values else f"(neighbours: {neighbours})"


def _samples(spans: Mapping[Input, Span]) -> dict[Input, np.ndarray]:
    """Return possible inputs, many of them at the ends of their ranges. Shares of one whole sum to at most 1."""
    rng, values = np.random.default_rng(0), {}
    for one, span in spans.items():
        ends = np.concatenate(span.cut(1))
        inside = rng.choice(span.points, _SAMPLES) if span.points else rng.choice(ends, _SAMPLES)
        values[one] = np.where(rng.random(_SAMPLES) < 1 / 3, inside, rng.choice([span.low, span.high], _SAMPLES))
    possible = np.ones(_SAMPLES, dtype=bool)
    for whole in {(one.kind, one.stencil) for one in spans if one.kind in ("overall", "within")}:
        possible &= sum(values[one] for one in spans if (one.kind, one.stencil) == whole) <= 1 + 1e-12
    return {one: drawn[possible] for one, drawn in values.items()}


def _search(table: RuleTable, form: Form, box: Box) -> None:
    inputs = _samples(dict(zip(form.inputs, form.spans(box), strict=True)))
    rates = form.values(inputs)
    for sample, place in np.argwhere(~(np.isfinite(rates) & (rates >= -ROUNDING)))[:1]:
        example = {one: float(values[sample]) for one, values in inputs.items()}
        raise bad_rate(table, form.column, int(form.rows[place]), float(rates[sample, place]), example)


def _search_chances(table: RuleTable, state: int, box: Box) -> None:
    own = [transition.centre == state for transition in table.transitions]
    forms = [form for form in table.forms if own[form.column]]
    inputs = _samples({one: span for form in forms for one, span in zip(form.inputs, form.spans(box), strict=True)})
    totals = np.tile(np.nansum(table.rates[:, own], axis=1), (len(next(iter(inputs.values()), [0])), 1))
    for form in forms:
        totals[:, form.rows] += form.values(inputs)
    if totals.max(initial=0) > HIGHEST_CHANCE:
        sample, row = np.unravel_index(totals.argmax(), totals.shape)
        example = {one: float(values[sample]) for one, values in inputs.items()}
        raise bad_chances(table, state, int(row), float(totals.max()), example)
