"""Means over good and bad years: quadrature for standard normal numbers, verified on what it is to integrate."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite_e, legendre

from ...systems.errors import InputError
from ...systems.lattice.evaluation import run_program
from ...systems.lattice.expressions import Input, Op
from ...systems.places.rules import Expression
from ..results import SolverError
from .switches import JUMPS, KINKS

WIDEST = 12  # standard deviations
_PRECISION = 1e-12
_MOST_PANELS = 5000
_MOST_NODES = 2_000_000
_HERMITE_NODES = (2, 4, 6, 8, 12, 16, 24, 32, 48)
_OTHER_YEARS = np.array([-1.3, 0.0, 0.9])  # the other noises' values while the rule for one is chosen

Rule = tuple[np.ndarray, np.ndarray]
Integrand = Callable[[np.ndarray], np.ndarray]
"""From the values of a noise to a row for each, with a column for each case that a rule must get right."""


class Years(NamedTuple):
    """A rule for the mean of one expression.

    Attributes:
        noise: The value of each noise at each node.
        is_rough: Whether a threshold in the noise moves with something else, so that no nodes can be laid round it.
    """

    noise: Mapping[Input, np.ndarray]
    weights: np.ndarray
    is_rough: bool


def years_of(event: str, expression: Expression, cases: Mapping[Input, np.ndarray]) -> Years | None:
    """Return the rule for an expression that reads noise. `cases` has some values of its other inputs, a list each."""
    if not (noises := [one for one in expression.inputs if one.kind == "noise"]):
        return None
    switches = _switches(expression)
    is_rough = any(len(seen) > 1 for seen in switches)
    known = {one: values[: 1 if is_rough else None, None] for one, values in cases.items()}

    def rule_for(noise: Input) -> Rule:
        def integrand(nodes: np.ndarray) -> np.ndarray:
            values = expression.at({**known, **dict.fromkeys(noises, _OTHER_YEARS), noise: nodes[:, None, None]})
            return values.reshape(len(nodes), -1)

        try:
            rule = normal_rule(integrand, 0.25 if is_rough and len(noises) == 1 else 1.0)
        except SolverError as error:
            raise SolverError(f"Event {event!r}: {error}") from None
        return rule if any(noise in seen for seen in switches) else _fewer_nodes(integrand, rule)

    rules = [rule_for(noise) for noise in noises]
    if math.prod(len(nodes) for nodes, _ in rules) > _MOST_NODES:
        raise InputError(
            f"Event {event!r} reads {len(noises)} noises, too many to average over. A sum of noises is itself normal, "
            "so one can stand for it."
        )
    nodes = np.meshgrid(*(nodes for nodes, _ in rules), indexing="ij")
    weights = functools.reduce(np.multiply.outer, (weights for _, weights in rules)).ravel()
    return Years(dict(zip(noises, map(np.ravel, nodes), strict=True)), weights / weights.sum(), is_rough)


def normal_rule(integrand: Integrand, width: float = 1.0) -> Rule:
    """Return nodes and weights for a mean over a standard normal number. Panels are halved round jumps and kinks."""

    def sums(starts: np.ndarray, width: float) -> np.ndarray:
        nodes, weights = _panels(starts, width)
        values = integrand(nodes.ravel()).reshape(*nodes.shape, -1)
        return (np.where(np.isfinite(values), values, 0) * weights[..., None]).sum(axis=1)

    starts, found = np.arange(-WIDEST, WIDEST, width), []
    parts = np.abs(sums(starts, width))
    sizes = np.maximum(parts.sum(axis=0), 1e-6 * parts[:, 0].sum())
    has_mean = parts[[0, -1]].sum(axis=0) <= 1e-9 * sizes
    if not has_mean[0]:
        raise SolverError("its mean over the noise rests on years too rare to count. Let it vary less with the noise.")
    while len(starts):
        if len(starts) > _MOST_PANELS:
            raise SolverError("it changes too often with the noise for its mean to be worked out.")
        halves = sums(starts, width / 2) + sums(starts + width / 2, width / 2)
        is_poor = (np.abs(sums(starts, width) - halves) > _PRECISION * sizes)[:, has_mean].any(axis=1) & (width > 1e-13)
        found.append(_panels(starts[~is_poor], width))
        starts, width = np.append(starts[is_poor], starts[is_poor] + width / 2), width / 2
    nodes, weights = (np.concatenate(part).ravel() for part in zip(*found, strict=True))
    return nodes, weights


def _panels(starts: np.ndarray, width: float) -> Rule:
    nodes, weights = _lobatto()
    nodes = starts[:, None] + width * (1 + nodes) / 2
    return nodes, weights * width / 2 * np.exp(-(nodes**2) / 2) / math.sqrt(math.tau)


@functools.cache
def _lobatto(count: int = 7) -> Rule:
    """This rule has nodes at both ends, so no jump can hide beside one."""
    polynomial = legendre.Legendre.basis(count - 1)
    nodes = np.array([-1, *polynomial.deriv().roots(), 1])
    return nodes, 2 / (count * (count - 1) * polynomial(nodes) ** 2)


def _fewer_nodes(integrand: Integrand, rule: Rule) -> Rule:
    """Return the smallest Gauss-Hermite rule that agrees with another, or else that one."""
    values = integrand(rule[0])
    usable = np.isfinite(values).all(axis=0)
    wanted, sizes = rule[1] @ values[:, usable], rule[1] @ np.abs(values[:, usable])
    allowed = 100 * _PRECISION * np.maximum(sizes, 1e-6 * sizes[:1].sum())
    for nodes, weights in map(hermite_e.hermegauss, _HERMITE_NODES if usable.any() else ()):
        if (np.abs(weights @ integrand(nodes)[:, usable] / weights.sum() - wanted) <= allowed).all():
            return nodes, weights / weights.sum()
    return rule


def _switches(expression: Expression) -> list[frozenset[Input]]:
    """Return all that each jump or kink depends on, for those that depend on a noise."""
    found = []

    def follow(op: Op, *operands: frozenset[Input]) -> frozenset[Input]:
        seen = frozenset().union(*operands)
        if op in JUMPS + KINKS and any(one.kind == "noise" for one in seen):
            found.append(seen)
        return seen

    inputs = {one: frozenset([one]) for one in expression.inputs}
    constants = [frozenset[Input]()] * len(expression.constants)
    run_program(expression.program, constants, inputs, {op: functools.partial(follow, op) for op in Op})
    return found
