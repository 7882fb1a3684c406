"""A weaker competitor that disperses well enough drives out the stronger."""

from mesa_ecology import PatchCompetition, approximate, bifurcations, compare

model = PatchCompetition(patches=10_000, rng=1)
model.run_for(10_000)
print(compare(model).table[["species_1", "species_1_simulated", "species_2", "species_2_simulated"]])
print("Growth when rare:", approximate(model.system).invasion_rates().to_dict())
print(bifurcations(model.system, "dispersal[1]", (1, 3), points=10))
