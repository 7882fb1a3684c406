"""Three species that beat each other in a circle. Space keeps all three alive."""

from typing import ClassVar

from mesa_ecology import LatticeModel, LatticeSystem, PairEvent, Rate, animate, compare, parameter


class RockPaperScissors(LatticeSystem):
    """Each species overgrows a neighbour of the species that it beats."""

    states: ClassVar[tuple[str, ...]] = ("rock", "paper", "scissors")

    rock_wins: Rate = parameter(2.0, "rate at which rock overgrows scissors; the others' is 1", slider=(0, 5))

    def events(self):
        contests = ("rock", "scissors", self.rock_wins), ("paper", "rock", 1), ("scissors", "paper", 1)
        for winner, loser, rate in contests:
            yield PairEvent(f"{winner} beats {loser}", (winner, loser), (winner, winner), rate=rate / self.degree)


if __name__ == "__main__":
    model = LatticeModel(RockPaperScissors(), size=150, rng=1)
    model.run_for(1000)
    # The most aggressive species is not the commonest: it feeds its own predator.
    print(compare(model, ["mean_field"]).simulated)
    animate(model, "rock_paper_scissors.gif", frames=20, overwrite=True)
