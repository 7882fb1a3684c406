"""Kimura, Kawasaki, Takasu and Shigesada: how much chance slows an invasion, and which chance."""

from collections.abc import Iterator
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
from .judging import agrees, mimics, slight

TITLE = "Kimura, Kawasaki, Takasu and Shigesada: stochastic invasion"
_BURN_IN = 200
_GROWTHS = (0.2, 0.5, 1.0, 2.0)
_CAPACITY = 30  # the paper gives no parameters; here the speed is the 70–80% that it reports
_NARROW, _WIDE = "binomial broods of at most 3", "binomial broods of at most 100"
_BOTH, _DISPERSAL, _BIRTHS = "binomial broods of at most 10", "noise in dispersal alone", "noise in reproduction alone"
_NOISES: dict[str, dict[str, Any]] = {
    _NARROW: {"trials": 3},
    _BOTH: {},
    _WIDE: {"trials": 100},
    _DISPERSAL: {"reproduction_noise": False},
    _BIRTHS: {"dispersal_noise": False},
}
_WHERE = "Last paragraph"


def reproduce(lab: Lab) -> Findings:
    """The speed against capacity, the two sources of noise, and the Allee effect."""
    capacities = lab.effort((5, 10, 30, 100, 300), (5, 10, 20, 30, 50, 100, 300, 1000))
    cases = [{"growth": r, "capacity": k} for r in _GROWTHS for k in capacities]
    judged = [case for case in cases if case["growth"] == 1 or case["capacity"] == _CAPACITY]
    by_capacity, by_noise = _ratios(lab, judged), _noises(lab, 1.0)
    usual = by_capacity.loc[by_capacity["capacity"] == _CAPACITY, "ratio"]
    falls = Claim(
        "Chance lowers the speed to about 70–80% of C_D",
        f"{usual.min():.2f} to {usual.max():.2f} at K = {_CAPACITY}, for r from 0.2 to 2. The paper gives no K",
        agrees(usual.mean(), 0.75, 0.05),
        _WHERE,
    )
    curve, matched = _allee(lab, by_capacity.loc[by_capacity["growth"] == 1])
    allee = Claim(
        "An Allee effect in the equation can stand for chance (with a threshold below one individual per unit length)",
        ", ".join(f"a = {row['allee']:.2g} at K = {row['capacity']:g}" for row in matched.to_dict("records")),
        mimics(curve["ratio"], matched["allee"]),
        f"{_WHERE}, which raises it and gives no result",
    )

    def exhibits() -> Iterator[Exhibit]:
        rest = _ratios(lab, [case for case in cases if case not in judged])
        yield _capacity_exhibit(pd.concat([by_capacity, rest]).sort_values(["growth", "capacity"]))
        yield _noise_exhibit(pd.concat([_noises(lab, 0.2), by_noise]))
        yield _allee_exhibit(curve, matched)

    return Findings([falls, *_noise_claims(dict(zip(_NOISES, by_noise["ratio"], strict=True))), allee], exhibits())


def _noises(lab: Lab, growth: float) -> pd.DataFrame:
    found = _ratios(lab, [{"growth": growth, "capacity": _CAPACITY, **noise} for noise in _NOISES.values()], 4)
    return found.filter(["growth", "capacity", "speed", "ratio", "ratio_se"]).assign(noise=list(_NOISES))


def _noise_claims(ratio: dict[str, float]) -> list[Claim]:
    delay, setting = 1 - ratio[_BOTH], f"of C_D, at r = 1 and K = {_CAPACITY}"
    return [
        Claim(
            "The variance of the binomial broods hardly changes the speed (by under a third of the delay)",
            f"{ratio[_NARROW]:.3f} with broods of at most 3, and {ratio[_WIDE]:.3f} with at most 100, {setting}",
            slight(ratio[_NARROW] - ratio[_WIDE], delay),
            _WHERE,
        ),
        Claim(
            "Noise in dispersal accounts for most of the delay (two thirds)",
            f"Alone it gives {ratio[_DISPERSAL]:.2f}, and both noises {ratio[_BOTH]:.2f}, {setting}",
            slight(ratio[_DISPERSAL] - ratio[_BOTH], delay),
            "English abstract",
        ),
        Claim(
            "Only noise in dispersal delays the front (without it, under a third of the delay is left)",
            f"Noise in reproduction alone gives {ratio[_BIRTHS]:.2f}, and both noises {ratio[_BOTH]:.2f}, {setting}",
            slight(1 - ratio[_BIRTHS], delay),
            _WHERE,
        ),
    ]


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
        label(axes, "speed / C_D", "", f"r = {growth}, K = {_CAPACITY}")
    return Exhibit(
        "noise", "Each source of noise, weakened or switched off alone. With neither, the ratio is 1.", figure, data
    )


def _allee(lab: Lab, simulated: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the equation's speed against the threshold, and the simulations with the thresholds that match them."""
    shares = np.geomspace(3e-6, 0.2, lab.effort(8, 16))
    ratios = np.array(lab.solve(_speed, [{"capacity": 1, "allee": share} for share in shares.tolist()])) / _speed()
    matching = np.exp(np.interp(simulated["ratio"], ratios[::-1], np.log(shares[::-1]), left=np.nan, right=np.nan))
    curve = pd.DataFrame({"allee_share": shares, "ratio": ratios})
    return curve, simulated.assign(allee_share=matching, allee=matching * simulated["capacity"])


def _allee_exhibit(curve: pd.DataFrame, simulated: pd.DataFrame) -> Exhibit:
    figure = new_figure(11, 4.4)
    speeds, thresholds = figure.subplots(1, 2)
    speeds.semilogx(curve["allee_share"], curve["ratio"], color=COLOURS[1], label="equation with an Allee threshold")
    speeds.plot(1 / simulated["capacity"], simulated["ratio"], "ko", label="simulation, placed at 1/K")
    thresholds.loglog(simulated["capacity"], simulated["allee"], "ko-")
    label(speeds, "threshold a / K", "speed / C_D", "r = 1")
    label(thresholds, "capacity K", "threshold a", "The threshold that gives the simulation's speed")
    shared_legend(figure)
    data = pd.concat([curve.assign(source="equation"), simulated.assign(source="simulation")])
    return Exhibit(
        "allee", "An Allee threshold slows the equation's front as chance slows the individuals'.", figure, data
    )
