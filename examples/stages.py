"""More offspring turn a steady population into a cycling one, and then a chaotic one."""

from mesa_ecology import StageStructured, approximate, bifurcations, compare

print(bifurcations(StageStructured().system, "fecundity", (5, 1000)))
for fecundity in (50, 150, 700):
    model = StageStructured(fecundity=fecundity, area=100_000, rng=1)
    model.run_for(2000)
    row = compare(model).table.iloc[0]
    exponent = approximate(model.system).lyapunov_exponent()
    print(f"φ = {fecundity}: {row.behaviour}, Lyapunov {exponent:+.2f}, mean off by {row.juveniles_error:+.1%}")
