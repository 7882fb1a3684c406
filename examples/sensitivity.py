"""Which rates decide the cover of dryland plants? Sobol' indices with SALib, which needs `pip install SALib`."""

import pandas as pd
from SALib.analyze import sobol
from SALib.sample.sobol import sample

from mesa_ecology import sweep

ranges = {"establishment": [0.6, 1.0], "death": [0.05, 0.15], "regeneration": [0.0001, 0.001]}
problem = {"num_vars": len(ranges), "names": list(ranges), "bounds": list(ranges.values())}
design = pd.DataFrame(sample(problem, 32, calc_second_order=False, seed=1), columns=pd.Index(ranges))

result = sweep("drylands", points=design, size=40, until=80, methods=[], seed=1)

# The summary keeps the design's order, as SALib needs.
indices = sobol.analyze(problem, result.summary["plant"].to_numpy(), calc_second_order=False, seed=1)
total = pd.DataFrame({"total effect": indices["ST"], "± (95%)": indices["ST_conf"]}, index=pd.Index(ranges))
print(total.round(2))
print("The cover depends least on", total["total effect"].idxmin())
result.plot().savefig("sensitivity.png")
