"""Individuals invade more slowly than their equation, whatever the kernel."""

from scipy import stats

from mesa_ecology import Invasion, compare

measured = [0.1, 0.2, 0.2, 0.4, 0.5, 0.7, 0.9, 1.3, 1.9, 3.8]
for name, kernel in {"Laplace": "laplace", "logistic": stats.logistic(scale=0.7), "measured": measured}.items():
    model = Invasion(kernel=kernel, front_only=True, rng=1)
    model.run_for(3000)
    row = compare(model).table.iloc[0]
    print(f"{name}: {row.speed_ratio:.2f} ({row.speed_ratio_low:.2f} to {row.speed_ratio_high:.2f}) of {row.speed:.2f}")
