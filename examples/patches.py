"""How deadly must one patch be to wipe out a pest? That depends on whether migrants need an empty cell."""

from mesa_ecology import PatchMigration, approximate, compare

for movement in ("vacancy", "free"):
    model = PatchMigration(cells=10_000, death=(1, 0.3), movement=movement, rng=1)
    model.run_for(3000)
    print(f"{movement} movement: extinct above {approximate(model.system).extinction_threshold(patch=0):.3f}")
    print(compare(model).table[["patch_1", "patch_1_simulated", "patch_2", "patch_2_simulated"]])
