"""The thesis's figures of stationary values against each rate. They all draw on one set of simulations."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ....approximations.lattice.matsuoka import isolated_share
from ....models import ContactProcess, PredatorPrey
from ....systems.palette import COLOURS
from ...comparing.comparison import compare_quietly
from ...figures.line_styles import SIMULATION_COLOUR
from ...figures.style import label, method_line, new_figure, shared_legend
from ..findings import Claim, Exhibit, Findings, Lab

_SYMBOLS = {"prey_birth": "β", "conversion": "b", "starvation": "δ", "mixing": "ν", "death": "δ"}
_SPATIAL = ["mean_field", "pair", "pair_matsuoka", "correlation"]
_EXPONENTS = ["gamma_n", "gamma_m", "gamma_d", "gamma_e"]
_MEASURED = ["prey_near_predator", "prey_near_empty", "isolated_non_prey"]
_QUICK = {
    "prey_birth": (0.1, 1 / 3, 1),
    "conversion": (0.1, 0.3, 0.6),
    "starvation": (0.1, 1 / 3, 1),
    "mixing": (0, 0.25, 1),
}
_FULL = {
    "prey_birth": (0.05, 0.1, 0.15, 0.2, 1 / 3, 0.45, 0.6, 0.8, 1),
    "conversion": (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1),
    "starvation": (0.05, 0.1, 0.15, 0.2, 1 / 3, 0.45, 0.6, 0.8, 1),
    "mixing": (0, 0.05, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2),
}
Panel = Callable[[Axes, pd.DataFrame], None]


def reproduce(lab: Lab) -> Findings:
    """Figs. 2, 4, 5a, 10, 11, 13, 14, 17 to 23, 26 to 31, and 33 to 36."""
    values, settings = lab.effort(_QUICK, _FULL), {"size": lab.effort(150, 300), "until": lab.effort(1200, 4000)}
    mixed = _sweep(lab, PredatorPrey, values, settings)
    unmixed = _sweep(
        lab,
        PredatorPrey,
        {name: values[name] for name in list(values)[:3]},
        settings | {"mixing": 0, "methods": _SPATIAL},
    )
    deaths = {"death": np.linspace(0.25, 3, lab.effort(6, 12)).tolist()}
    ring = _sweep(lab, ContactProcess, deaths, {"until": settings["until"]})
    where = f" On {settings['size']} × {settings['size']}, one rate changed from the defaults in each column."
    cycles = " Lines are time averages, and bands the range of a cycle, cut to the panel."

    def densities(methods: list[str]) -> dict[str, Panel]:
        return {name: _density_panel(name, methods) for name in ("prey", "predator")}

    local = {
        "prey beside a site": _statistics_panel(
            {"prey_near_predator": "q(prey | predator)", "prey_near_empty": "q(prey | empty)"}
        )
    }
    exact = {
        "q(prey | predator)": _statistics_panel({"prey_near_predator": "simulation", "equation_47": "1 − z^(1/n)"})
    }
    return [
        _exhibit(
            "fig2",
            "Fig. 2: the contact process on a ring of 3,000 sites, β = 5.",
            ring,
            {"occupied": _density_panel("occupied", _SPATIAL)},
        ),
        _exhibit(
            "fig4-23",
            f"Figs. 4, 10, 11, 13, 14, 17, 18 and 20 to 23: the mean field and pairs.{where}{cycles}",
            mixed,
            densities(_SPATIAL),
        ),
        _exhibit("fig5a-19", f"Figs. 5a and 19: no mixing.{where}{cycles}", unmixed, densities(_SPATIAL)),
        _exhibit(
            "fig26-36",
            f"Figs. 26, 31 and 33 to 36: the changed exponents.{where}{cycles}",
            mixed,
            densities([*_EXPONENTS, "correlation"]),
        ),
        _exhibit("fig27", f"Fig. 27: local densities of prey.{where}", mixed, local),
        _exhibit("fig28", f"Fig. 28: the same with no mixing.{where}", unmixed, local),
        _exhibit("fig29", f"Fig. 29: the four exponents.{where}", mixed, {"exponent": _exponent_panel}),
        _exhibit("fig30", f"Fig. 30: equation (47) against the simulation.{where}", mixed, exact),
    ], _claims(mixed, ring)


def _point(model: Any, until: int, methods: Any = None, **keywords: Any) -> pd.DataFrame:
    built = model(engine="fast", **keywords)
    built.run_for(until)
    report = compare_quietly(built, methods, None)
    table = report.table.assign(exponent=[getattr(one.equations, "exponent", np.nan) for one in report.predictions])
    if model is ContactProcess:
        return table
    means = report.series.loc[report.series["time"] >= report.transient, _MEASURED].mean()
    return table.assign(
        **{name: means[name] for name in _MEASURED},
        equation_47=1 - isolated_share(built.system) ** (1 / built.system.degree),
    )


def _sweep(lab: Lab, model: Any, values: dict[str, Any], settings: dict[str, Any]) -> pd.DataFrame:
    """Return a row for each varied rate, value and method. The default point is shared among the rates."""
    defaults = model.system_type.describe()
    cases = {
        (name, value): () if value == defaults[name].default else ((name, value),)
        for name in values
        for value in values[name]
    }
    distinct = list(dict.fromkeys(cases.values()))
    tables = dict(
        zip(
            distinct,
            lab.simulate(_point, [{"model": model, **settings, **dict(change)} for change in distinct]),
            strict=True,
        )
    )
    return pd.concat(
        [tables[change].assign(varied=name, value=value) for (name, value), change in cases.items()], ignore_index=True
    )


def _density_panel(column: str, methods: list[str]) -> Panel:
    def draw(axes: Axes, rows: pd.DataFrame) -> None:
        for method in methods:
            if len(own := rows.loc[rows["method"] == method]):
                line = method_line(method, own["fitted"].iloc[0])
                axes.plot(own["value"], own[column], **line)
                ends = [own[["value", f"{column}_{end}"]].dropna().to_numpy() for end in ("min", "max")]
                band = PolyCollection(
                    [np.vstack([ends[0], ends[1][::-1]])], color=line["color"], alpha=0.1, linewidth=0
                )
                axes.add_collection(band, autolim=False)  # a wide cycle would squash everything else
        axes.plot(
            rows["value"], rows[f"{column}_simulated"], "o", color=SIMULATION_COLOUR, markersize=4, label="simulation"
        )

    return draw


def _statistics_panel(names: dict[str, str]) -> Panel:
    def draw(axes: Axes, rows: pd.DataFrame) -> None:
        for (column, name), colour, look in zip(
            names.items(), (SIMULATION_COLOUR, COLOURS[1]), ("o-", "x--"), strict=True
        ):
            axes.plot(rows["value"], rows[column], look, color=colour, markersize=5, linewidth=1, label=name)

    return draw


def _exponent_panel(axes: Axes, rows: pd.DataFrame) -> None:
    for method in _EXPONENTS:
        own = rows.loc[rows["method"] == method]
        axes.plot(own["value"], own["exponent"], marker=".", **method_line(method, own["fitted"].iloc[0]))


def _exhibit(name: str, caption: str, data: pd.DataFrame, panels: dict[str, Panel]) -> Exhibit:
    varied = list(dict.fromkeys(data["varied"]))
    figure = new_figure(2.7 * len(varied) + 3, 2.7 * len(panels) + 1.3)
    for (title, draw), row in zip(
        panels.items(), figure.subplots(len(panels), len(varied), squeeze=False, sharey="row"), strict=True
    ):
        for rate, axes in zip(varied, row, strict=True):
            draw(axes, data.loc[data["varied"] == rate])
            label(axes, f"{rate} {_SYMBOLS[rate]}", title * (axes is row[0]))
    shared_legend(figure)
    return Exhibit(name, caption, figure, data)


def _claims(mixed: pd.DataFrame, ring: pd.DataFrame) -> list[Claim]:
    by_mixing = mixed.loc[mixed["varied"] == "mixing"]
    default = by_mixing.loc[by_mixing["value"] == 1].set_index("method").to_dict("index")
    fitted, plain = default["gamma_m"], default["mean_field"]
    unmixed = by_mixing.loc[by_mixing["value"] == 0].set_index("method").to_dict("index")["pair_matsuoka"]
    at_one = mixed.loc[mixed["varied"] != "mixing"]
    gap = (at_one["prey_near_predator"] - at_one["prey_near_empty"]).abs().median()
    on_ring = (ring["occupied"] - ring["occupied_simulated"]).abs().groupby(ring["method"]).mean()
    worst = mixed[["prey_error", "predator_error"]].abs().max(axis=1).groupby(mixed["method"]).median()
    paired = default["pair_matsuoka"]
    return [
        Claim(
            "On the ring, pairs predict better than the mean field",
            f"Mean gap {on_ring['pair']:.3f} against {on_ring['mean_field']:.3f}",
            on_ring["pair"] < on_ring["mean_field"],
        ),
        Claim("γ_m = 2.75 (to within 0.05)", f"{fitted['exponent']:.3f}", abs(fitted["exponent"] - 2.75) < 0.05),
        Claim(
            "23% of the sites without prey have none beside them",
            f"{fitted['isolated_non_prey']:.1%}",
            abs(fitted["isolated_non_prey"] - 0.23) < 0.005,
        ),
        Claim(
            "γ_m predicts the prey far better than the mean field, and the predators worse",
            f"Prey {fitted['prey_error']:+.1%} against {plain['prey_error']:+.1%}; "
            f"predators {fitted['predator_error']:+.1%} against {plain['predator_error']:+.1%}",
            abs(fitted["prey_error"]) < abs(plain["prey_error"]) / 2
            and abs(fitted["predator_error"]) > abs(plain["predator_error"]),
        ),
        Claim(
            "Mixing makes the pair approximation's predators more accurate",
            f"Off by {unmixed['predator_error']:+.1%} at ν = 0, {paired['predator_error']:+.1%} at ν = 1",
            abs(paired["predator_error"]) < abs(unmixed["predator_error"]),
        ),
        Claim(
            "At ν = 1, q(prey | predator) and q(prey | empty) are close (within 0.01)",
            f"Median difference {gap:.4f}",
            gap < 0.01,
        ),
        Claim(
            "Equation (47), q(prey | predator) = 1 − z^(1/n), is exact",
            f"{fitted['equation_47']:.3f} against {fitted['prey_near_predator']:.3f} in the simulation",
            abs(fitted["equation_47"] - fitted["prey_near_predator"]) < 0.005,
        ),
        Claim(
            "γ_N, which needs no simulation, improves on the mean field",
            f"Median error of the worse density: γ_N {worst['gamma_n']:.0%}, mean field {worst['mean_field']:.0%}; "
            f"the correlation closure has {worst['correlation']:.1%}",
            worst["gamma_n"] < worst["mean_field"],
        ),
    ]
