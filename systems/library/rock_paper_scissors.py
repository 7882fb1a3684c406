"""Three species that beat each other in a circle."""

from collections.abc import Iterator
from typing import ClassVar

from ..lattice.events import PairEvent
from ..lattice.system import LatticeSystem
from ..parameters.fields import Rate, parameter


class RockPaperScissors(LatticeSystem):
    """Each species overgrows a neighbour of the species that it beats."""

    states: ClassVar[tuple[str, ...]] = ("rock", "paper", "scissors")

    rock_wins: Rate = parameter(
        2.0, "rate at which rock overgrows scissors; the others' is 1", symbol="r", slider=(0, 5)
    )

    def events(self) -> Iterator[PairEvent]:
        contests = ("rock", "scissors", self.rock_wins), ("paper", "rock", 1), ("scissors", "paper", 1)
        for winner, loser, rate in contests:
            yield PairEvent(f"{winner} beats {loser}", (winner, loser), (winner, winner), rate=rate / self.degree)
