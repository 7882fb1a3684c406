"""Exact continuous time for agents: each has a Poisson clock, and the next to ring acts."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from random import Random
from typing import Protocol

from ..systems.errors import InputError

Action = tuple[float, Callable[[], object]]


class Actor(Protocol):
    """Anything that does things at given rates."""

    def actions(self) -> Sequence[Action]:
        """Return each thing that it tries, as (rate, method). A method may find that it cannot, and do nothing."""
        ...


class Clocks:
    """Runs actors' actions in the order of their exponential waiting times.

    Rates are read at the start of a step, after the actor's own action, and on `wind`. Waiting times have no memory,
    so drawing them afresh at those moments is exact, and nothing is carried from one step to the next.
    """

    def __init__(self, random: Random) -> None:
        self._random = random
        self._now = math.inf
        self._queue: list[tuple[float, int, Actor, float]] = []
        self._ticket_of: dict[Actor, int] = {}
        self._tickets = itertools.count()
        self._errands: list[Callable[[], object]] = []

    @property
    def elapsed(self) -> float:
        """The time since the step began; 0 between steps."""
        return self._now if self._now < math.inf else 0.0

    def __reduce__(self) -> tuple[type["Clocks"], tuple[Random]]:
        return Clocks, (self._random,)  # between steps, no clock is running

    def run(self, actors: Iterable[Actor], steady: Action | None = None) -> None:
        """Let these actors, and any that start meanwhile, act for one unit of time.

        `steady` is one more action, whose rate is constant and which neither starts nor stops a clock.
        """
        self._now, self._queue, self._ticket_of = 0.0, [], {}
        for actor in actors:
            self.wind(actor)
        queue, ticket_of, uniform = self._queue, self._ticket_of, self._random.random
        rate, act = steady or (0.0, object)
        steady_due = self._random.expovariate(rate) if rate else math.inf
        while True:
            due = queue[0][0] if queue else 1.0
            while steady_due < due:
                act()
                steady_due -= math.log(1.0 - uniform()) / rate
            if not queue:
                break
            self._now, ticket, actor, total = heapq.heappop(queue)
            if ticket_of.get(actor) == ticket:
                self._act(actor, total)
                while self._errands:
                    self._errands.pop()()
                if ticket_of.get(actor) == ticket:
                    self.wind(actor)
        self._now, self._ticket_of = math.inf, {}

    def wind(self, actor: Actor) -> None:
        """Start an actor's clock afresh, because another has changed its rates."""
        if self._now == math.inf:
            return
        total = 0.0
        for rate, method in actor.actions():
            if not 0 <= rate < math.inf:
                name = f"{type(actor).__name__}.{getattr(method, '__name__', method)}"
                raise InputError(f"The rate of {name} must be a finite number, at least 0; got {rate!r}.")
            total += rate
        if total and (due := self._now - math.log(1.0 - self._random.random()) / total) < 1:
            ticket = self._ticket_of[actor] = next(self._tickets)
            heapq.heappush(self._queue, (due, ticket, actor, total))
        elif actor in self._ticket_of:
            del self._ticket_of[actor]

    def start(self, actor: Actor) -> None:
        """Start a newborn's clock. Its rates are read once the current action is over and it is fully built."""
        if self._now < math.inf:
            ticket = self._ticket_of[actor] = next(self._tickets)
            heapq.heappush(self._queue, (self._now, ticket, actor, 0.0))

    def soon(self, errand: Callable[[], object]) -> None:
        """Do something as soon as the current action is over, if there is one."""
        if self._now < math.inf:
            self._errands.append(errand)

    def stop(self, actor: Actor) -> None:
        """Stop the clock of an actor that has died."""
        self._ticket_of.pop(actor, None)

    def _act(self, actor: Actor, total: float) -> None:
        if not total:  # a newborn, waiting for its first reading
            return
        actions = actor.actions()
        draw, chosen, reached = self._random.random() * total, None, 0.0
        for rate, method in actions:
            reached += rate
            if chosen is None and draw < reached:
                chosen = method
        if reached != total:
            raise InputError(
                f"The rates in {type(actor).__name__}.actions() changed while it waited, which would make the run "
                "inexact. Give the largest rate there, and let the method do nothing with the remaining chance."
            )
        if chosen is not None:
            chosen()
