"""The figure of a comparison, made for each kind of system."""

import contextlib
import math
import textwrap
from collections.abc import Mapping
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...approximations.lattice.correlation import Correlation
from ...approximations.life_cycle.map import LifeCycleMap
from ...approximations.results import SolverError
from ...approximations.solvers.budget import OutOfTimeError, time_limit
from ...systems.base import System
from ...systems.errors import InputError
from ...systems.invasion import InvasionSystem
from ...systems.lattice.system import LatticeSystem
from ...systems.life_cycle.system import LifeCycleSystem
from ...systems.metapopulation.system import MetapopulationSystem
from ...systems.palette import COLOURS, state_colours
from ...systems.stages import StageSystem
from ..figures.drawing import draw_arrival, draw_layer, draw_scene
from ..figures.line_styles import SIMULATION_COLOUR, starred
from ..figures.prominence import prominent
from ..figures.scenes import CORRELATION_DISTANCES, Mosaic, layer_picture
from ..figures.style import label, method_line, new_figure, plain, shared_legend
from ..simulation.summary import has_speed
from .compared_run import ComparedRun
from .correlations import correlations_in
from .spectra import spectra_of

_MOST_PANELS = 4
_MOST_MARKS = 50
_EARLY = 300  # the stretch of time in which transients can be told apart
_HATCHES = ("", "////", "....", "xxxx")


def comparison_figure(report: ComparedRun) -> Figure:
    """Return the figure, with the report's warnings above it."""
    figure = _draw(report.system, report)
    shared_legend(figure, 7 if any(one.sd for one in report.predictions) else 5)
    if report.warnings:
        figure.suptitle(plain(textwrap.fill(" ".join(report.warnings), 150)), color="#A03000", fontsize=10)
    return figure


@singledispatch
def _draw(system: System, report: ComparedRun) -> Figure:
    figure = new_figure(12, 6.5)
    _state_and_courses(figure, report)
    return figure


@_draw.register
def _(system: MetapopulationSystem, report: ComparedRun) -> Figure:
    names, late = _shown(report), report.series.loc[report.series["time"] >= report.transient]
    names = [name for name in names if late[name].nunique() > 1 and any(one.sd.get(name) for one in report.predictions)]
    try:
        spectra = spectra_of(late, system.columns, report.predictions)
    except InputError:
        spectra = None  # the run is too short
    if spectra is None or not names or not any(one.fluctuations for one in report.predictions):
        return _draw.dispatch(System)(system, report)
    figure = new_figure(12, 9.3)
    top, bottom = _areas(figure, 2, height_ratios=(6.5, 2.8))
    _state_and_courses(top, report)
    for name, axes in zip(names, bottom.subplots(1, len(names), squeeze=False)[0], strict=True):
        axes.semilogy(spectra[f"{name}_simulated"], color="0.6", linewidth=1.1, label="simulation")
        axes.semilogy(spectra[f"{name}_linear_noise"], **method_line("linear_noise"))
        axes.set_xlim(0, spectra.index[-1])
        label(axes, "angular frequency (2π / period)", "power" * (name == names[0]), f"Spectrum of {name}")
    return figure


@_draw.register
def _(system: LatticeSystem, report: ComparedRun) -> Figure:
    assert isinstance(report.scene, Mosaic)
    layers = report.scene.layers
    rows = math.ceil(len(layers) / _MOST_PANELS)
    heights = (5.2, 3.8, *[2.7] * rows)
    figure = new_figure(13, sum(heights))
    top, bottom, *below = _areas(figure, len(heights), height_ratios=heights)
    places = [area for row in below for area in _areas(row, 1, _MOST_PANELS)]
    for area, (name, layer) in zip(places, layers.items(), strict=False):
        draw_layer(
            area.add_axes((0.08, 0.05, 0.68, 0.82)), name, layer_picture(layer, system.lattice), report.scene.aspect
        )
    left, right = _areas(top, 1, 2, width_ratios=(1, 1.8))
    # Placed by hand: the layout misjudges a picture of fixed shape, and pushes its title off the top.
    _last_state(left.add_axes((0.04, 0.14, 0.92, 0.78)), report)
    _time_courses(right, report)
    correlations, errors = bottom.subplots(1, 2, width_ratios=(1, 1.7))
    _correlations(correlations, system, report)
    _errors(errors, report)
    return figure


@_draw.register
def _(system: StageSystem, report: ComparedRun) -> Figure:
    figure = new_figure(12, 6.5)
    panels = figure.subplot_mosaic(
        [["plane", "juveniles"], ["plane", "adults"], ["errors", "adults"]], height_ratios=(2, 1, 1)
    )
    series, late = report.series, report.series.loc[report.series["time"] >= report.transient]
    shown = int(min(report.end, 60) if report.changes.empty else min(report.end, report.changes["time"].max() + 60))
    early = series.loc[series["time"] <= shown]
    panels["plane"].plot(late["juveniles"], late["adults"], ".", color=SIMULATION_COLOUR, markersize=3, alpha=0.4)
    for method, course in report.courses(np.arange(max(report.end + 1, report.transient + 3000))).items():
        colour = method_line(method)["color"]
        panels["plane"].plot(
            *course[["juveniles", "adults"]][-2000:].T.to_numpy(),
            ".",
            color=colour,
            markersize=7 if course["adults"][-200:].round(6).nunique() < 20 else 2,
        )
        for name in system.columns:
            panels[name].plot(course["time"][: shown + 1], course[name][: shown + 1], **method_line(method))
    label(panels["plane"], "juveniles", "adults", "Attractors: simulation (black) and map")
    for name in system.columns:
        panels[name].plot(early["time"], early[name], ".-", color=SIMULATION_COLOUR, linewidth=0.8, label="simulation")
        _mark_changes(panels[name], report)
        label(panels[name], "generation", name, "The first generations" if name == "juveniles" else "")
    _errors(panels["errors"], report)
    return figure


@_draw.register
def _(system: InvasionSystem, report: ComparedRun) -> Figure:
    figure = new_figure(12, 7)
    panels = figure.subplot_mosaic([["profile", "profile"], ["fronts", "speeds"]])
    _last_state(panels["profile"], report)
    courses = report.courses(np.arange(report.end + 1))
    for prediction in report.predictions:
        if prediction.path and prediction.method in courses and (wave := prediction.path.last_variables) is not None:
            wave = wave[wave > system.capacity / 1000]
            panels["profile"].plot(wave.index, wave.to_numpy(), **method_line(prediction.method))
    fronts = {method: course.set_index("time")["front"] for method, course in courses.items()}
    _fronts(panels["fronts"], report, fronts, "position of the front")
    _speeds(panels["speeds"], report)
    return figure


@_draw.register
def _(system: LifeCycleSystem, report: ComparedRun) -> Figure:
    if report.arrival is None or not has_speed(system, report.simulated.index):
        return _draw.dispatch(System)(system, report)
    is_plane = report.arrival.ndim == 2
    figure = new_figure(12, 9 if is_plane else 7)
    top, bottom = _areas(figure, 2, height_ratios=(1.7 if is_plane else 1, 1))
    if isinstance(report.scene, Mosaic):
        state, arrival = top.subplots(1, 2)
        draw_arrival(arrival, report.arrival, report.scene.aspect)
    else:
        state = top.subplots()
    _last_state(state, report)
    fronts, speeds = bottom.subplots(1, 2)
    _fronts(fronts, report, _fronts_of_colony(report), "distance of the front from the start")
    _speeds(speeds, report)
    return figure


def _fronts_of_colony(report: ComparedRun) -> dict[str, pd.Series]:
    """Equations that start again at a change have lost the cells of the first start, so only a plain run has these."""
    fronts, is_changed = {}, (report.changes.loc[report.changes["name"] != "rng", "time"] > 0).any()
    for prediction in () if is_changed else report.predictions:
        if isinstance(equations := prediction.equations, LifeCycleMap):
            with contextlib.suppress(SolverError, InputError, OutOfTimeError), time_limit(report.time_budget):
                fronts[prediction.method] = equations.fronts(np.arange(report.end + 1))
    return fronts


def _fronts(axes: Axes, report: ComparedRun, predicted: Mapping[str, pd.Series], meaning: str) -> None:
    axes.plot(report.series["time"], report.series["front"], color=SIMULATION_COLOUR, label="simulation")
    for method, fronts in predicted.items():
        axes.plot(fronts.index, fronts.to_numpy(), **method_line(method))
    _mark_changes(axes, report)
    label(axes, "generation", meaning, "The two fronts" if predicted else "The front")


def _speeds(axes: Axes, report: ComparedRun) -> None:
    found = report.simulated.loc["speed"]
    speeds = {"simulation": found["mean"], **{p.method: p.mean.get("speed", np.nan) for p in report.predictions}}
    reach = [np.nan_to_num(found["ci_high"] - found["mean"]), *[np.nan] * len(report.predictions)]
    heights = np.nan_to_num(list(speeds.values()))
    bars = axes.bar(list(speeds), heights, 0.5, color=COLOURS[:2], yerr=reach, capsize=6)
    texts = ["none" if np.isnan(speed) else f"{speed:.3f}" for speed in speeds.values()]
    axes.bar_label(bars, texts, padding=3)
    axes.margins(y=0.15)
    label(axes, "", "distance per generation", "Speed, with its 95% interval")


def _areas(whole: Any, *grid: int, **ratios: Any) -> Any:
    return whole.subfigures(*grid, **ratios)


def _state_and_courses(area: Any, report: ComparedRun) -> None:
    left, right = _areas(area, 1, 2, width_ratios=(1, 1.6))
    scene, errors = left.subplots(2, height_ratios=(2.2, 1))
    _last_state(scene, report)
    _errors(errors, report)
    _time_courses(right, report)


def _shown(report: ComparedRun) -> list[str]:
    return prominent(report.system.columns, report.series, _MOST_PANELS)


def _mark_changes(axes: Axes, report: ComparedRun) -> None:
    times = report.changes.loc[report.changes["name"] != "rng", "time"].unique()
    for time in times[times > 0][-_MOST_MARKS:]:
        axes.axvline(time, color="0.3", linestyle=":", linewidth=1, label="a change")


def _last_state(axes: Axes, report: ComparedRun) -> None:
    draw_scene(axes, report.scene, f"t = {report.end:g}")


def _time_courses(area: Any, report: ComparedRun) -> None:
    """Draw a row for each column: the early time course, and beside it the whole run."""
    series, names = report.series, _shown(report)
    end = report.end
    spans = [_EARLY, end] if end > 2 * _EARLY and report.changes.empty else [end]
    horizon = min(end, 10_000 + max(report.changes["time"], default=0))
    times = np.union1d(np.linspace(0, min(spans[0], horizon), 601), np.linspace(0, horizon, 1001))
    times = np.unique(times.round()) if report.system.discrete_time else times
    courses, fitted = report.courses(times), {p.method: p.fitted for p in report.predictions}
    rows = area.subplots(
        len(names), len(spans), squeeze=False, sharex="col", sharey="row", width_ratios=[2, 1][: len(spans)]
    )
    for name, row in zip(names, rows, strict=True):
        for axes, span in zip(row, spans, strict=True):
            # Among many methods the simulation must stand out; beside one, it must not hide it.
            look = {"color": SIMULATION_COLOUR, "zorder": 3} if len(courses) > 4 else {"color": "0.6"}
            axes.plot(series["time"], series[name], linewidth=1.1, label="simulation", **look)
            for method, course in courses.items():
                axes.plot(course["time"], course[name], **method_line(method, fitted[method]))
            _levels(axes, report, name)
            axes.axvspan(report.transient, max(end, 1), color="0.93", zorder=0, label="averaged")
            _mark_changes(axes, report)
            axes.set_xlim(0, max(span, 1))
            title = "" if name != names[0] else "The whole run" if span == end else "The start"
            if title and axes is row[0] and len(names) < len(report.system.columns):
                title += f": the {len(names)} that matter most of {len(report.system.columns)}"
            label(axes, "time" if name == names[-1] else "", name if axes is row[0] else "", title)


def _levels(axes: Axes, report: ComparedRun, name: str) -> None:
    """Draw the long run of the methods that follow chance, which have no curves."""
    span = max(report.changes["time"], default=0), max(report.end, 1)
    for one in (one for one in report.predictions if one.sd):
        line, mean, reach = method_line(one.method), one.long_run[name], 2 * one.sd[name]
        if not one.fluctuations:
            axes.plot(span, [mean, mean], **line)
        elif reach:
            band = {"color": line["color"], "alpha": 0.18, "linewidth": 0, "label": f"{one.method}: ± 2 sd"}
            low, high = max(mean - reach, 0), mean + reach
            # Matplotlib 3.9 cannot put a fill_between of a subfigure into the figure's legend.
            axes.fill([*span, *span[::-1]], [low, low, high, high], **band)


def _errors(axes: Axes, report: ComparedRun) -> None:
    predictions, names = [one for one in report.predictions if not one.fluctuations], _shown(report)
    states = getattr(report.system, "states", ())
    colours, width = state_colours(states if set(names) <= set(states) else report.system.columns), 0.8 / len(names)
    keys = []
    for place, name in enumerate(names if len(predictions) else ()):
        mean, standard_error = (report.simulated.to_dict("index")[name][key] for key in ("mean", "se"))
        errors = 100 * np.array([prediction.error(name, mean) for prediction in predictions])
        spread = np.abs((100 + errors) * standard_error / (mean or np.nan))
        positions = np.arange(len(predictions)) + (place - (len(names) - 1) / 2) * width
        style = {"color": colours[name], "hatch": _HATCHES[place], "edgecolor": "0.25", "linewidth": 0.5}
        keys.append(axes.bar(positions, np.nan_to_num(errors), width, yerr=np.nan_to_num(spread), **style))
        axes.bar_label(
            keys[-1], ["n/a" if np.isnan(error) else f"{error:+.1f}" for error in errors], fontsize=8, padding=2
        )
    axes.axhline(0, color=SIMULATION_COLOUR, linewidth=0.8)
    axes.set_xticks(
        range(len(predictions)),
        [starred(one.method.replace("pair_", "pair_\n"), one.fitted) for one in predictions],
        fontsize=9,
    )
    axes.use_sticky_edges = False
    axes.margins(y=0.25)
    axes.set_xlim(-0.6, max(len(predictions), 1) - 0.4)
    if keys:
        axes.legend(keys, map(plain, names), loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=1.2)
    windowed = [one.method for one in predictions if one.windowed]
    which = "All" if len(windowed) == len(predictions) else ", ".join(windowed)
    remark = f"{which}: averaged over the run's own rows, not the long run" if windowed else ""
    label(axes, textwrap.fill(remark, 70), "error (%)", "How far each time average is off")


def _correlations(axes: Axes, system: LatticeSystem, report: ComparedRun) -> None:
    assert isinstance(report.scene, Mosaic) and report.scene.sites is not None
    measured, predicted = correlations_in(report.scene.sites, system, CORRELATION_DISTANCES)[1:], None
    for prediction in report.predictions:
        if prediction.mean and not prediction.windowed and isinstance(prediction.equations, Correlation):
            with contextlib.suppress(SolverError, OutOfTimeError), time_limit(report.time_budget):
                predicted = prediction.equations.correlations(CORRELATION_DISTANCES)[1:]
    colours, keys = state_colours(system.states), {}
    for name, marker in zip(_shown(report), "os^D", strict=False):
        colour = colours[name] if name != "empty" else "0.5"
        (keys[plain(name)],) = axes.plot(measured["distance"], measured[name], marker, color=colour, markersize=5)
        if predicted is not None:
            axes.plot(predicted["distance"], predicted[name], color=colour)
    axes.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    axes.legend(keys.values(), keys, frameon=False)
    label(
        axes,
        "distance (sites)",
        "correlation",
        "Clumping: last state (points)" + ("" if predicted is None else " and closure (lines)"),
    )
