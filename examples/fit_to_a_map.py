"""Recover two rates from one map. Runners and seeds both raise a plant's cover, but only runners make clumps."""

import numpy as np
import pandas as pd

from mesa_ecology import ClonalPlant, LatticeModel, pattern_reporters, patterns, sweep

# The "field map" is simulated here, so that the answer is known. A file works too: patterns("plants.tif", 1).
truth = {"runners": 1.5, "seeds": 0.4}
field = LatticeModel(ClonalPlant(runners=truth["runners"], seeds=truth["seeds"]), size=300, rng=1)
field.run_for(40)
statistics = ["cover", "moran"]
observed = pd.Series(patterns(field, "plant").summary)[statistics].astype(float)

rng = np.random.default_rng(1)
candidates = pd.DataFrame({"runners": rng.uniform(0.5, 2.5, 150), "seeds": rng.uniform(0.1, 1.2, 150)})
reporters = pattern_reporters("plant", statistics)
result = sweep(
    ClonalPlant,
    points=candidates,
    size=100,
    until=40,
    collect_every=10,
    transient=20,
    methods=[],
    seed=2,
    model_reporters=reporters,
)

# Approximate Bayesian computation: keep the candidates whose patterns are nearest to the map's.
simulated = result.summary[[f"plant_{name}" for name in statistics]].set_axis(statistics, axis=1)
distance = (((simulated - observed) / simulated.std()) ** 2).sum(axis=1)
nearest = candidates.loc[distance.nsmallest(6).index]
for name, rate in truth.items():
    low, high = nearest[name].min(), nearest[name].max()
    print(f"{name}: {nearest[name].mean():.2f}, from {low:.2f} to {high:.2f}; the true rate is {rate}")
print("Both within a quarter:", all(abs(nearest[name].mean() / rate - 1) < 0.25 for name, rate in truth.items()))
