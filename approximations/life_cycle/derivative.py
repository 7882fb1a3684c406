"""The derivative of one generation, which is never written out unless it is asked for."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ...systems.life_cycle.rules import LifeEvent
from ..metapopulation.jacobian import LinearMap
from .ground import Ground


class Term(NamedTuple):
    """How an event's flux changes with one state's density: as seen in the place, along links, or overall."""

    event: LifeEvent
    kind: Literal["count", "linked", "overall"] | str
    state: int
    slope: np.ndarray


class Derivative(LinearMap):
    """A sum of terms. As a matrix, its rows and columns go state by state, and in each state place by place."""

    def __init__(self, ground: Ground, states: int, terms: Sequence[Term]) -> None:
        self.ground, self.terms, self.shape = ground, terms, (states, len(ground.sizes))
        self.size = states * len(ground.sizes)

    def only(self, terms: Sequence[Term]) -> "Derivative":
        """Return the sum of other terms."""
        return Derivative(self.ground, self.shape[0], terms)

    def applied(self, shifts: np.ndarray) -> np.ndarray:
        """Return the product with an array whose first axis is the states, and whose last is the places."""
        ground, seen, leaving = self.ground, {}, {}
        for event, kind, state, slope in self.terms:
            if (kind, state) not in seen:
                seen[kind, state] = self._seen(kind, shifts[state])
            key = event.after, ground.passages.get(event.dispersal)
            leaving[key] = leaving.get(key, 0) + slope * seen[kind, state]
        product = np.zeros(shifts.shape)
        for (state, passage), flux in leaving.items():
            product[state] += passage.linear(np.broadcast_to(flux, shifts.shape[1:])) if passage else flux
        return product

    def transposed(self, weights: np.ndarray) -> np.ndarray:
        """Return the product of the transpose with such an array."""
        ground, arriving, product = self.ground, {}, np.zeros(weights.shape)
        for event, kind, state, slope in self.terms:
            if (key := (event.after, passage := ground.passages.get(event.dispersal))) not in arriving:
                arriving[key] = passage.linear(weights[event.after], True) if passage else weights[event.after]
            part = slope * arriving[key]
            if kind == "linked":
                part = ground.linked.linear(part, True) * ground.sizes
            elif kind == "overall":
                part = part.sum(axis=-1, keepdims=True) * ground.sizes / ground.sizes.sum()
            product[state] += part
        return product

    def times(self, vectors: np.ndarray) -> np.ndarray:
        shifts = np.moveaxis(vectors.reshape(*vectors.shape[:-1], *self.shape), -2, 0)
        return np.moveaxis(self.applied(shifts), 0, -2).reshape(vectors.shape)

    def _seen(self, kind: str, shift: np.ndarray) -> np.ndarray:
        sizes = self.ground.sizes
        if kind == "linked":
            return self.ground.linked.linear(shift * sizes)
        return (shift @ sizes)[..., None] / sizes.sum() if kind == "overall" else shift
