"""A rule table's rates that see more than the neighbours: their values, and their limits over a range of inputs."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .evaluation import Interval, bound, evaluate
from .expressions import Input, Program
from .layers import Layer

_MOST_BOXES = 400  # into which the range of one program's inputs is cut


class Span(NamedTuple):
    """The values that an input can take, as intervals. Limits taken piece by piece are tighter.

    Attributes:
        least_positive: Where it is a share of whole sites, no value lies between 0 and this.
        points: If there are only a few values, they.
        pieces: Into how many equal parts the range is worth cutting.
    """

    low: float
    high: float
    least_positive: float = 0.0
    points: tuple[float, ...] = ()
    pieces: int = 1

    @classmethod
    def of_layer(cls, layer: Layer) -> "Span":
        """Return the values of a layer."""
        return cls(*layer.limits, points=tuple(layer.values[~np.isnan(layer.values)].tolist()), pieces=16)

    @functools.lru_cache(maxsize=256)  # noqa: B019  a span is a small value
    def cut(self, coarseness: int) -> Interval:
        """Return the pieces' lower and upper ends; fewer of them at a higher `coarseness`."""
        if 0 < len(self.points) * coarseness <= 16:
            return np.array(self.points), np.array(self.points)
        if self.low == self.high or coarseness > 64:
            return np.array([self.low]), np.array([self.high])
        start = min(max(self.low, self.least_positive), self.high) if self.least_positive else self.low
        edges = np.linspace(start, self.high, max(self.pieces // coarseness, 1) + 1)
        if 0 < 2 * start < edges[1]:  # quotients such as p / (p + q) are bounded by the ratio of a piece's ends
            count = math.ceil(math.log2(edges[1] / start) / coarseness)
            edges = np.append(np.geomspace(start, edges[1], count + 1), edges[2:])
        if self.low < start:
            return np.append(0, edges[:-1]), np.append(0, edges[1:])
        return edges[:-1], edges[1:]


Box = Mapping[Input, Span]


@dataclass(frozen=True, eq=False)
class Form:
    """The neighbourhoods in which one event's rate has one program.

    Attributes:
        column: The event's place in the rule table.
        rows: The neighbourhoods' places.
        constants: The program's numbers, by row and then in its order.
        present: The states that are sure to be on the lattice when this event happens.
    """

    column: int
    rows: np.ndarray
    program: Program
    constants: np.ndarray
    present: frozenset[str]

    @property
    def inputs(self) -> tuple[Input, ...]:
        """What it sees."""
        return tuple(dict.fromkeys(step for step in self.program if isinstance(step, Input)))

    def values(self, inputs: Mapping[Input, ArrayLike]) -> np.ndarray:
        """Return the rates. The inputs' axes come first, and then one for the rows."""
        wide = {one: np.asarray(inputs[one], dtype=float)[..., None] for one in self.inputs}
        rates = evaluate(self.program, self.constants.T, wide)
        return np.broadcast_to(rates, (*rates.shape[:-1], len(self.rows)))

    def limits(self, box: Box) -> Interval:
        """Return the lowest and highest rate in each row while the inputs keep to the box, or wider limits."""
        spans, coarseness = list(self.spans(box)), 1
        while math.prod(len(span.cut(coarseness)[0]) for span in spans) > _MOST_BOXES:
            coarseness *= 2
        inputs, axes = {}, tuple(range(len(spans)))
        for axis, (one, span) in enumerate(zip(self.inputs, spans, strict=True)):
            shape = (-1, *[1] * (len(spans) - axis))
            low, high = span.cut(coarseness)
            inputs[one] = low.reshape(shape), high.reshape(shape)
        low, high = (
            np.broadcast_to(end, (*np.broadcast_shapes(end.shape[:-1], [1] * len(axes)), len(self.rows)))
            for end in bound(self.program, self.constants.T, inputs)
        )
        return low.min(axis=axes), high.max(axis=axes)

    def spans(self, box: Box) -> Iterator[Span]:
        """Yield the span of each input. The event's own sites keep their states' densities above 0."""
        for one in self.inputs:
            span = box[one]
            if one.kind == "overall" and one.name in self.present and span.low < span.least_positive:
                span = span._replace(low=span.least_positive, high=max(span.high, span.least_positive))
            yield span


def whole_range(
    inputs: tuple[Input, ...], sites: int, layers: Mapping[str, Layer], times: tuple[float, float]
) -> dict[Input, Span]:
    """Return all that the inputs can be during some time, on a lattice with this many habitable sites."""

    def span(one: Input) -> Span:
        if one.kind == "layer":
            return Span.of_layer(layers[one.name])
        if one.kind == "time":
            return Span(*times, pieces=4)
        return Span(0.0, 1.0, 1 / sites if one.stencil is None else float(one.stencil.weights.min()), pieces=8)

    return {one: span(one) for one in inputs}
