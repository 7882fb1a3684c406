"""Kimura, Kawasaki, Takasu and Shigesada: how much chance slows an invasion, and which chance."""

from typing import Any

import numpy as np
import pandas as pd

from ...approximations.invasion import IntegroDifference
from ...systems.invasion import InvasionSystem
from ...systems.palette import COLOURS
from ..comparing.comparison import Z_95
from ..figures.style import label, new_figure, shared_legend
from .averaged_runs import averaged_run
from .findings import Claim, Exhibit, Findings, Lab

TITLE = "Kimura, Kawasaki, Takasu and Shigesada: stochastic invasion"
_BURN_IN = 200
_NOISES: dict[str, dict[str, Any]] = {
    "Poisson broods": {"offspring": "poisson"},
    "binomial broods": {},
    "least-variance broods": {"offspring": "least_variance"},
    "no noise in reproduction": {"reproduction_noise": False},
    "no noise in dispersal (Poisson)": {"offspring": "poisson", "dispersal_noise": False},
}
_HARDLY = 0.07  # a change of the speed ratio, as a share of C_D, that counts as small


def reproduce(lab: Lab) -> Findings:
    """The speed against capacity, the two sources of noise, and the Allee effect."""
    capacities = lab.effort((5, 10, 30, 100, 300), (5, 10, 20, 30, 50, 100, 300, 1000))
    by_capacity = _ratios(lab, [{"growth": r, "capacity": k} for r in (0.2, 0.5, 1.0, 2.0) for k in capacities])
    by_noise = _ratios(
        lab, [{"growth": r, "capacity": 10, **noise} for r in (0.2, 1.0) for noise in _NOISES.values()], 4
    )
    by_noise = by_noise[["growth", "capacity", "speed", "ratio", "ratio_se"]].assign(noise=[*_NOISES] * 2)
    allee, mimics = _allee(lab, by_capacity.loc[by_capacity["growth"] == 1])
    ratio, usual = (
        by_noise.set_index(["growth", "noise"])["ratio"].to_dict(),
        by_capacity.loc[by_capacity["capacity"] == 30, "ratio"],
    )
    span = by_capacity["ratio"]
    claims = [
        Claim(
            "The speed falls to 70–80% of C_D: at K = 30",
            f"{usual.min():.2f} to {usual.max():.2f}",
            0.7 <= usual.mean() <= 0.8,
        ),
        Claim(
            "The speed falls to 70–80% of C_D: at any capacity",
            f"{span.min():.2f} to {span.max():.2f} for K from {capacities[0]} to {capacities[-1]}",
            bool(span.between(0.7, 0.8).all()),
        ),
    ]
    for growth in (1.0, 0.2):
        least, poisson = ratio[growth, "least-variance broods"], ratio[growth, "Poisson broods"]
        ours = f"{least:.3f} with the least variance, {poisson:.3f} with Poisson broods (small means under {_HARDLY})"
        claims.append(
            Claim(
                f"Noise in reproduction hardly changes the speed: r = {growth:g}", ours, abs(least - poisson) < _HARDLY
            )
        )
    dispersal, births = ratio[1.0, "no noise in reproduction"], ratio[1.0, "no noise in dispersal (Poisson)"]
    ours = f"Noise in dispersal alone gives {dispersal:.2f}, and noise in reproduction alone {births:.2f}"
    claims.append(Claim("Only noise in dispersal slows the front", ours, 1 - births < _HARDLY))
    return [_capacity_exhibit(by_capacity), _noise_exhibit(by_noise), allee], [*claims, mimics]


def _ratios(lab: Lab, cases: list[dict[str, Any]], longer: int = 1) -> pd.DataFrame:
    settings = {
        "model": "invasion",
        "front_only": True,
        "transient": _BURN_IN,
        "until": _BURN_IN + longer * lab.effort(2000, 30_000),
    }
    frame = pd.DataFrame(
        [
            case | run
            for case, run in zip(cases, lab.simulate(averaged_run, [settings | case for case in cases]), strict=True)
        ]
    )
    smooth = [_speed(growth=case["growth"]) for case in cases]
    return frame.assign(ratio=frame["speed"] / smooth, ratio_se=frame["speed_se"] / smooth)


def _speed(**fields: Any) -> float:
    return IntegroDifference(InvasionSystem(**fields)).speed()


def _capacity_exhibit(data: pd.DataFrame) -> Exhibit:
    figure = new_figure(7.5, 5)
    axes = figure.subplots()
    axes.axhspan(0.7, 0.8, color="0.92", label="the paper's 70–80%")
    for (growth, rows), colour, marker in zip(data.groupby("growth"), (*COLOURS[:3], COLOURS[4]), "os^D", strict=True):
        axes.errorbar(
            rows["capacity"], rows["ratio"], Z_95 * rows["ratio_se"], color=colour, marker=marker, label=f"r = {growth}"
        )
    axes.set(xscale="log", ylim=(0.4, 1))
    label(axes, "capacity K", "speed / C_D")
    shared_legend(figure)
    return Exhibit("capacity", "The front's speed over the equation's, with 95% intervals.", figure, data)


def _noise_exhibit(data: pd.DataFrame) -> Exhibit:
    figure = new_figure(10, 3.6)
    for axes, (growth, rows) in zip(figure.subplots(1, 2, sharey=True), data.groupby("growth"), strict=True):
        bars = axes.barh(rows["noise"], rows["ratio"], xerr=Z_95 * rows["ratio_se"], color=COLOURS[0])
        axes.bar_label(bars, fmt="%.3f", padding=3)
        axes.set_xlim(0, 1)
        label(axes, "speed / C_D", "", f"r = {growth}, K = 10")
    return Exhibit(
        "noise", "Each source of noise, weakened or switched off alone. With neither, the ratio is 1.", figure, data
    )


def _allee(lab: Lab, simulated: pd.DataFrame) -> tuple[Exhibit, Claim]:
    shares = np.geomspace(3e-6, 0.2, lab.effort(8, 16))
    ratios = np.array(lab.map(_speed, [{"capacity": 1, "allee": share} for share in shares])) / _speed()
    matching = np.exp(np.interp(simulated["ratio"], ratios[::-1], np.log(shares[::-1]), left=np.nan, right=np.nan))
    simulated = simulated.assign(allee_share=matching, allee=matching * simulated["capacity"])
    figure = new_figure(11, 4.4)
    speeds, thresholds = figure.subplots(1, 2)
    speeds.semilogx(shares, ratios, color=COLOURS[1], label="equation with an Allee threshold")
    speeds.plot(1 / simulated["capacity"], simulated["ratio"], "ko", label="simulation, placed at 1/K")
    thresholds.loglog(simulated["capacity"], simulated["allee"], "ko-")
    label(speeds, "threshold a / K", "speed / C_D", "r = 1")
    label(thresholds, "capacity K", "threshold a", "The threshold that gives the simulation's speed")
    shared_legend(figure)
    data = pd.concat(
        [
            pd.DataFrame({"source": "equation", "allee_share": shares, "ratio": ratios}),
            simulated.assign(source="simulation"),
        ]
    )
    ours = ", ".join(f"a = {row['allee']:.2g} at K = {row['capacity']:g}" for row in simulated.to_dict("records"))
    claim = Claim("An Allee effect in the equation mimics the slowdown", ours, bool(np.isfinite(matching).all()))
    return Exhibit(
        "allee", "An Allee threshold slows the equation's front as chance slows the individuals'.", figure, data
    ), claim
