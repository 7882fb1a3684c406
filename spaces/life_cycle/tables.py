"""A life cycle's rules as arrays that kernels read, and the arrays that they work in."""

from typing import NamedTuple

import numpy as np

from ...systems.lattice.expressions import Input, Op
from ...systems.life_cycle.rules import LifeCycleRules, LifeEvent
from ...systems.places.places import Places

COUNT, BY_PLACE, OVERALL, TIME, NOISE, FIXED = range(6)
STAYS = -1
_AT_ONCE = 256  # places for which a program is run together
_SOURCES = {"count": COUNT, "overall": OVERALL, "time": TIME, "noise": NOISE}


class EventTables(NamedTuple):
    """The events in the order of their first states.

    Attributes:
        firsts: For each state its first event, and then the number of events.
        mover: For each event, its row among those that disperse, or `STAYS`.
        rest: As in `LifeCycleRules`.
        starts: For each event where its program starts in `steps`, and then the end of the last.
        steps: An operation, or -1 less the number of an input.
        constants: The number that a step pushes, if it is one.
        sources: For each input, where it comes from.
        which: For each input, its state, or its row among those that are `BY_PLACE`.
        extent: What a total is divided by to give `here.overall`.
    """

    firsts: np.ndarray
    after: np.ndarray
    is_brood: np.ndarray
    mover: np.ndarray
    rest: np.ndarray
    starts: np.ndarray
    steps: np.ndarray
    constants: np.ndarray
    sources: np.ndarray
    which: np.ndarray
    extent: float


class HeldPlaces(NamedTuple):
    """The places that hold anybody, in rising order; their counts by state; and each state's total."""

    places: np.ndarray
    counts: np.ndarray
    totals: np.ndarray


class Arrivals(NamedTuple):
    """The next generation while it is made. It is all zeros between generations, and so takes little memory.

    Attributes:
        counts: By place and state.
        is_listed: Which places anybody has come to.
        listed: Those places, in no order.
        length: How many they are.
    """

    counts: np.ndarray
    is_listed: np.ndarray
    listed: np.ndarray
    length: np.ndarray

    @classmethod
    def among(cls, places: int, states: int) -> "Arrivals":
        """Return them empty."""
        counts, listed = np.zeros((places, states), np.int64), np.zeros(places, np.int64)
        return cls(counts, np.zeros(places, dtype=bool), listed, np.zeros(1, np.int64))


class CompiledCycle:
    """Some rules in some places.

    Attributes:
        events: In the order of the tables.
        movers: Those of them that disperse.
        by_place: The inputs that Python looks up for each place.
        inputs: The value of each input, where it is `FIXED`; kernels write the others.
        stack: Room for running a program, and two further rows.
        made: By event, about how many it has added in the latest generation.
    """

    def __init__(self, rules: LifeCycleRules, places: Places) -> None:
        self.events = events = sorted(rules.events, key=lambda event: event.before)
        moves = np.array([event.dispersal is not None and len(places) > 1 for event in events], dtype=bool)
        self.movers: list[LifeEvent] = [event for event, does in zip(events, moves, strict=True) if does]
        fixed = {one: _fixed_value(one, places) for one in rules.inputs if one.kind not in _SOURCES}
        self.by_place = [one for one, value in fixed.items() if value is None]
        self.inputs = np.array([fixed.get(one) or 0.0 for one in rules.inputs], dtype=float)
        sources = [_SOURCES.get(one.kind, BY_PLACE if one in self.by_place else FIXED) for one in rules.inputs]
        which = [self._number_of(one, rules) for one in rules.inputs]
        steps = [step for event in events for step in event.value.program]
        codes = np.array([-1 - rules.inputs.index(one) if isinstance(one, Input) else one for one in steps], np.int64)
        constants = np.zeros(len(steps))
        constants[codes == Op.CONSTANT] = [number for event in events for number in event.value.constants]
        deepest = max((len(event.value.program) for event in events), default=1)
        self.stack, self.made = np.zeros((deepest + 2, min(len(places), _AT_ONCE))), np.zeros(len(events))
        self.tables = EventTables(
            np.searchsorted([event.before for event in events], np.arange(len(rules.states) + 1)).astype(np.int64),
            np.array([event.after for event in events], np.int64),
            np.array([event.is_brood for event in events], dtype=bool),
            np.where(moves, np.cumsum(moves) - 1, STAYS).astype(np.int64),
            np.array(rules.rest, np.int64),
            np.cumsum([0, *(len(event.value.program) for event in events)], dtype=np.int64),
            codes,
            constants,
            np.array(sources, np.int64),
            np.array(which, np.int64),
            float(rules.extent(places)),
        )

    def _number_of(self, one: Input, rules: LifeCycleRules) -> int:
        if one.kind in ("count", "overall"):
            return rules.states.index(one.name)
        return self.by_place.index(one) if one in self.by_place else 0


def _fixed_value(one: Input, places: Places) -> float | None:
    if one.kind == "linked":
        return None if places.links.count else 0.0
    values = places.areas if one.kind == "area" else places.layers[one.name]
    return float(values[0]) if values.min() == values.max() else None
