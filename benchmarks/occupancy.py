"""What counting each site's occupancy adds to a step: python benchmarks/occupancy.py"""

import time

import numpy as np

from mesa_ecology import ContactProcess, PredatorPrey
from mesa_ecology.experiments.recipes.source import Source
from mesa_ecology.experiments.simulation.loop import advance
from mesa_ecology.experiments.simulation.occupancy import Occupancy

STEPS, ROUNDS = 10, 7


def main() -> None:
    """Print the time of counted steps over that of the same steps uncounted."""
    habitat = np.random.default_rng(0).random((700, 700)) < 0.95
    for what, keywords in ((ContactProcess, {"lattice": "square"}), (PredatorPrey, {}), ("life", {})):
        source, ratios = Source.of(what), []
        plain, counted = (source.build({"habitat": habitat, **keywords}, rng=1) for _ in range(2))
        tally = source.kind.tally(counted)
        assert tally is not None
        occupancy = Occupancy(counted, tally, 2000, [], transient=0)
        for _ in range(ROUNDS):
            start = time.process_time()
            plain.run_for(STEPS)
            middle = time.process_time()
            advance(counted, plain.steps, observers=[occupancy])
            ratios.append((time.process_time() - middle) / (middle - start))
        print(f"{source.name}: {np.median(ratios):.2f} times as long")


if __name__ == "__main__":
    main()
