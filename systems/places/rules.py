"""What the rules of all systems in places share: programs that read `here`."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..lattice.evaluation import evaluate
from ..lattice.expressions import Input, Op, Program, Symbol
from ..lattice.varying import Form
from .places import Places

_ANY = 1e100  # stands for a value without a limit, of which 0 times is still 0


class Expression(NamedTuple):
    """A rate or a chance. Its inputs are of the kinds count, area, linked, overall, layer, time and noise."""

    program: Program
    constants: tuple[float, ...]

    @classmethod
    def of(cls, value: object) -> "Expression":
        """Return that of a symbol or a number."""
        if isinstance(value, Symbol):
            return cls(value.program, value.constants)
        return cls((Op.CONSTANT,), (float(value),))  # pyright: ignore[reportArgumentType]

    @property
    def inputs(self) -> tuple[Input, ...]:
        """What it sees."""
        return tuple(dict.fromkeys(step for step in self.program if isinstance(step, Input)))

    def at(self, inputs: Mapping[Input, np.ndarray]) -> np.ndarray:
        """Return its values, with NumPy's broadcasting. Where it has none, they are NaN or infinite."""
        return evaluate(self.program, self.constants, inputs)


@dataclass(frozen=True)
class RulesInPlaces:
    """A system's events, checked. A subclass holds the events themselves."""

    states: tuple[str, ...]
    one_per_patch: bool

    def __deepcopy__(self, memo: object) -> Self:
        return self  # they never change, so the copies of a model share them

    @functools.cached_property
    def expressions(self) -> tuple[Expression, ...]:
        """All its programs."""
        raise NotImplementedError

    @functools.cached_property
    def inputs(self) -> tuple[Input, ...]:
        """All that they see."""
        return tuple(dict.fromkeys(one for expression in self.expressions for one in expression.inputs))

    @functools.cached_property
    def forms(self) -> tuple[Form, ...]:
        """Those expressions as a lattice's table holds its own, for what works on either."""
        return tuple(
            Form(column, np.zeros(1, int), one.program, np.array([one.constants], dtype=float), frozenset())
            for column, one in enumerate(self.expressions)
        )

    @property
    def uses_links(self) -> bool:
        """Whether anything moves or is seen along links."""
        return any(one.kind == "linked" for one in self.inputs)

    def extent(self, places: Places) -> float:
        """Return what a total is divided by to give `here.overall`."""
        return places.habitable if self.one_per_patch else places.total_area

    def inputs_at(
        self, counts: np.ndarray, places: Places, time: float = 0.0, noise: Mapping[str, float] | None = None
    ) -> dict[Input, np.ndarray]:
        """Return each input by place, for counts whose last axes are places and states. Noise is 0 by default."""

        def value_of(one: Input) -> np.ndarray:
            if one.kind in ("time", "noise"):
                return np.array(time if one.kind == "time" else (noise or {}).get(one.name, 0.0))
            if one.kind in ("area", "layer"):
                return places.areas if one.kind == "area" else places.layers[one.name]
            own = counts[..., self.states.index(one.name)].astype(float)
            if one.kind == "overall":
                return own.sum(axis=-1, keepdims=True) / self.extent(places)
            return places.links.from_sources(own) if one.kind == "linked" else own

        return {one: value_of(one) for one in self.inputs}

    def require_sound(self, counts: np.ndarray, places: Places, time: float) -> None:
        """Raise `InputError` if, at these counts by place and state, an event can happen and has no proper value."""
        raise NotImplementedError

    def arising(self, present: np.ndarray, places: Places | None = None) -> np.ndarray:
        """Return which states are present, or can arise from those that are."""
        while True:
            reached = present | self._made_from(present, places)
            if reached.sum() == present.sum():
                return reached
            present = reached

    def changes_among(self, present: np.ndarray, places: Places) -> np.ndarray:
        """Return, by row and state, the ways in which totals can change while only these states are present."""
        raise NotImplementedError

    def first_difference(self, other: Self) -> str:
        """Return the name of an event that is not the same in other rules."""
        raise NotImplementedError

    def _made_from(self, present: np.ndarray, places: Places | None) -> np.ndarray:
        """Return which states one event can add to while only these are present."""
        raise NotImplementedError

    def _spans(self, present: np.ndarray, places: Places | None) -> dict[Input, tuple[np.ndarray, np.ndarray]]:
        """Return the limits of each input at any time and place while only these states are present."""

        def span(one: Input) -> tuple[np.ndarray, np.ndarray]:
            if one.kind == "noise" or (one.kind in ("area", "layer") and places is None):
                return np.array(1 / _ANY if one.kind == "area" else -_ANY), np.array(_ANY)
            if places and one.kind in ("area", "layer"):
                values = (places.areas if one.kind == "area" else places.layers[one.name])[places.habitat]
                return values.min(), values.max()
            is_seen = one.kind == "time" or present[self.states.index(one.name)]
            return np.array(0.0), np.array(
                _ANY * (is_seen and not (one.kind == "linked" and places and not places.links.count))
            )

        return {one: span(one) for one in self.inputs}


def circumstances_of(seen: Mapping[Input, float], places: Places, place: int) -> str:
    """Return, for a message, what a program saw and where."""
    words = "when " + " and ".join(f"{one} is {value:.6g}" for one, value in seen.items()) if seen else ""
    return words + (f" (in {places.name_of(place)})" if seen and len(places) > 1 else "")
