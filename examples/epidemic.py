"""An epidemic with waning immunity.

Run this file, or: mesa-ecology run examples/epidemic.py:Epidemic --infection 3
"""

from typing import ClassVar

from mesa_ecology import LatticeModel, LatticeSystem, Mixing, PairEvent, SiteEvent, compare


class Epidemic(LatticeSystem):
    """The infected pass the disease to their neighbours, recover, and in time lose their immunity."""

    states: ClassVar[tuple[str, ...]] = ("susceptible", "infected", "immune")
    start: ClassVar[dict[str, float]] = {"infected": 0.1}

    infection: float = 4.0
    recovery: float = 1.0
    waning: float = 0.2
    mixing: float = 0.0

    def events(self):
        yield PairEvent(
            "infect",
            ("infected", "susceptible"),
            ("infected", "infected"),
            rate=lambda near: self.infection / near.total,
        )
        yield SiteEvent("recover", "infected", "immune", rate=self.recovery)
        yield SiteEvent("wane", "immune", "susceptible", rate=self.waning)
        yield Mixing(self.mixing)


if __name__ == "__main__":
    model = LatticeModel(Epidemic(mixing=1), size=150, rng=1)
    model.run_for(600)
    report = compare(model)
    print(report.table[["method", "infected", "infected_simulated", "infected_error"]])
    report.plot().savefig("epidemic.png")
