"""Predators and prey as habitat is destroyed. The predators go first."""

import numpy as np

from mesa_ecology import PredatorPrey, compare, sweep

result = sweep(
    PredatorPrey, {"destroyed": [0, 0.2, 0.4, 0.6, 0.8]}, size=100, replicates=2, until=800, methods=[], seed=1
)
print(result.summary[["destroyed", "prey", "predator", "extinct"]])
result.plot().savefig("habitat_loss.png")

# A map instead of a share: a round reserve. A file works too, as habitat="reserve.asc".
rows, columns = np.indices((120, 120))
model = PredatorPrey(habitat=np.hypot(rows - 60, columns - 60) < 55, boundary="closed", rng=1)
model.run_for(1000)
# The pair equations take the map into account. The correlation closure does not, and says so.
print(compare(model, ["pair", "correlation"]).table[["method", "prey", "prey_simulated", "note"]])
