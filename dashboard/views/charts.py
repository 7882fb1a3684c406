"""Each system's live charts: a still layer with the axes and the theory, and a moving one with the simulation."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial, singledispatch
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ...experiments.comparing.previews import COLONY_HORIZON, HORIZON, Preview
from ...experiments.figures.line_styles import LineStyle, line_style, starred
from ...experiments.figures.prominence import prominent
from ...experiments.figures.scenes import Profile, StateProfiles
from ...models import Invasion, LifeCycleModel, PatchMigration, StageStructured
from ...models.core.base import EcologyModel, record_of
from ...models.in_places import ModelInPlaces
from ...models.registry import kind_of
from ...systems.palette import COLOURS, state_colours
from ...systems.parameters.typed_values import show_value
from .svg import Frame, legend, round_range

SIMULATION = LineStyle("currentColor", ())
LAST_RUN = LineStyle("#B0B0B0", ())
_MOST_PANELS = 3
_LONGEST_LABEL = 32
_TRAIL = 300
Previews = Mapping[str, Preview]
_last_runs: WeakKeyDictionary[EcologyModel, dict[str, np.ndarray]] = WeakKeyDictionary()


class Chart(NamedTuple):
    """The `still` parts are drawn only when the frame or the theory has changed."""

    frame: Frame
    still: Sequence[Callable[[], str]]
    moving: list[str]


class Charts(NamedTuple):
    """Charts under one title, with their legend."""

    title: str
    panels: list[Chart]
    keys: str


def is_colony(model: EcologyModel) -> bool:
    """Tell whether a run starts in a part of its cells, so that it has a front as well as densities."""
    return kind_of(model.system).room_to_spread(model) is not None


def followed_columns(model: EcologyModel) -> tuple[str, ...]:
    """Return the columns that the charts and the table read."""
    return (*model.system.columns, "front") if is_colony(model) else model.system.columns


def keep_last_run(model: EcologyModel, earlier: EcologyModel) -> None:
    """Show an earlier model's run behind this one's. If that took no step, the run before it stays."""
    if earlier.steps:
        columns = record_of(earlier).columns(("time", *followed_columns(earlier)))
        _last_runs[model] = {name: np.array(values) for name, values in columns.items()}
    elif earlier in _last_runs:
        _last_runs[model] = _last_runs[earlier]


def _change_labels(model: EcologyModel, start: float, stop: float) -> dict[float, str]:
    moments: dict[float, dict[str, str]] = {}
    for change in record_of(model).changes:
        if start <= change.time <= stop:
            label = "sites set" if change.name == "states" else f"{change.name} = {show_value(change.after)}"
            moments.setdefault(change.time, {})[change.name] = label if len(label) <= _LONGEST_LABEL else change.name
    return {time: ", ".join(labels.values()) for time, labels in moments.items()}


def _rows(model: EcologyModel, columns: tuple[str, ...], since: int) -> list[np.ndarray]:
    return [np.array(values) for values in record_of(model).columns(columns, since).values()]


def _shown(model: EcologyModel, most: int) -> tuple[str, ...]:
    columns = model.system.columns
    if isinstance(model, ModelInPlaces):  # where one state is empty, the others say how much
        columns = tuple(model.system.populations) or columns
    if len(columns) <= most:
        return columns
    recent = pd.DataFrame(record_of(model).columns(columns, max(0, model.steps - _TRAIL)))
    return tuple(prominent(columns, recent if len(recent) else pd.DataFrame([model.observed]), most))


def _courses(previews: Previews) -> dict[str, Any]:
    return {method: preview.course for method, preview in previews.items() if preview.course is not None}


def _keys(previews: Previews, has_last_run: bool) -> str:
    methods = [
        (starred(method, preview.prediction.fitted), line_style(method))
        for method, preview in previews.items()
        if preview.course is not None
    ]
    if has_last_run:
        methods.append(("last run", LAST_RUN))
    return legend([("simulation", SIMULATION), *methods])


def _span(*arrays: np.ndarray) -> tuple[float, float]:
    values = np.concatenate(arrays)
    values = values[np.isfinite(values)]
    return round_range(values.min(), values.max()) if len(values) else (0.0, 1.0)


def _window(now: int, widest: int) -> tuple[int, int]:
    """Return the stretch of time to show. It doubles up to the widest, and then moves on by halves."""
    if now <= widest:
        return 0, next(math.ceil(widest / share) for share in (8, 4, 2, 1) if now <= widest / share)
    start = (math.ceil(2 * now / widest) - 2) * widest // 2
    return start, start + widest


def time_charts(model: EcologyModel, previews: Previews) -> Charts:
    """Return each column against time. Beyond the solved horizon, an equation is its long-run average."""
    title, columns = "Densities over time", _shown(model, _MOST_PANELS)
    if kind_of(model.system).has_front:
        title, columns = "The two fronts", ("front",)
    elif is_colony(model):
        title, columns = "The front, and densities over all the cells", ("front", *_shown(model, _MOST_PANELS - 1))
    spreads = kind_of(model.system).has_front or is_colony(model)
    discrete = model.system.discrete_time
    start, stop = _window(model.steps, HORIZON if not discrete else COLONY_HORIZON if spreads else 80)
    panels, last_run = [], _last_runs.get(model, {})
    edition = id(last_run) if last_run else 0, len(record_of(model).changes)
    for column in columns:
        times, values = _rows(model, ("time", column), start)
        curves, before = {}, last_run.get(column, np.zeros(0))[start : stop + 1]
        for method, course in _courses(previews).items():
            if column not in course:  # the front of a run that has only now become a colony
                continue
            solved = course[column].to_numpy()[start : stop + 1]
            level = previews[method].prediction.mean.get(column, math.nan)
            curves[method] = np.append(solved, np.full(stop + 1 - start - len(solved), level))
        frame = Frame(
            "generation" if discrete else "time",
            column,
            (start, stop),
            _span(values, before, *curves.values()),
            edition=edition,
            height=290 // len(columns),
        )
        steps = np.arange(start, stop + 1)
        still = [partial(frame.line, steps, curve, line_style(method)) for method, curve in curves.items()]
        if len(before):
            still.insert(0, partial(frame.line, steps[: len(before)], before, LAST_RUN, 1.3))
        still.append(partial(_marks, frame, model, labelled=not panels))
        panels.append(Chart(frame, still, [frame.line(times, values, SIMULATION, 1.3)]))
    return Charts(title, panels, _keys(previews, columns[0] in last_run))


def _marks(frame: Frame, model: EcologyModel, labelled: bool) -> str:
    labels = _change_labels(model, *frame.x_range)
    return frame.marks(labels if labelled else dict.fromkeys(labels, ""))


def profile_chart(model: EcologyModel, scene: Profile, previews: Previews) -> Charts:
    """Return the individuals' profile over the equation's wave."""
    waves = {method: one.chart[model.steps] for method, one in previews.items() if model.steps in (one.chart or ())}
    reach = np.abs(np.concatenate([scene.edges, *(wave.index for wave in waves.values())])).max()
    reach = round_range(0, max(reach, 20))[1]
    top = max(2 * model.system.capacity, 10)
    frame = Frame("position", "density", (-reach, reach), (0, round_range(0, top)[1]), height=290)
    lines = [frame.line(wave.index, wave, line_style(method)) for method, wave in waves.items()]
    keys = legend([(method, line_style(method)) for method in waves], [("individuals", COLOURS[0])])
    return Charts(
        f"{scene.title}, t = {model.steps}",
        [Chart(frame, [], [frame.bars(scene.edges, scene.density, COLOURS[0]), *lines])],
        keys,
    )


def state_profiles_chart(model: EcologyModel, scene: StateProfiles) -> Charts:
    """Return each state's density along a line of cells."""
    frame = Frame("position", "density", (0, scene.edges[-1]), _span(np.zeros(1), scene.density.ravel()), height=290)
    middles = (scene.edges[1:] + scene.edges[:-1]) / 2
    styles = [LineStyle(colour, ()) for colour in scene.key.values()]
    lines = [frame.line(middles, density, style) for density, style in zip(scene.density.T, styles, strict=True)]
    return Charts(f"{scene.title}, t = {model.steps}", [Chart(frame, [], lines)], legend(swatches=scene.key.items()))


@singledispatch
def theory_chart(model: EcologyModel, previews: Previews) -> Charts:
    """Return the chart that places the run in its theory: by default the phase plane of the two main populations."""
    columns = _shown(model, 2)
    if len(columns) == 1:
        return _change_chart(model, previews, columns[0])
    xs, ys = _rows(model, columns, max(0, model.steps - _TRAIL))
    # A life cycle may grow without end, and its equations' far future would then dwarf the run.
    end = min(500, _window(model.steps, 640)[1]) if isinstance(model, LifeCycleModel) else 500
    courses = {
        method: [course[column].to_numpy()[:end] for column in columns] for method, course in _courses(previews).items()
    }
    ranges = [_span(values, *(course[axis] for course in courses.values())) for axis, values in enumerate((xs, ys))]
    frame = Frame(columns[0], columns[1], ranges[0], ranges[1], 380, 195, edition=(end,))
    moving = [frame.line(xs, ys, SIMULATION, 1.2), frame.dots(xs[-1:], ys[-1:], SIMULATION.colour, 8)]
    still = [partial(frame.line, x, y, line_style(method), 1) for method, (x, y) in courses.items()]
    return Charts("Phase plane", [Chart(frame, still, moving)], "")


def _change_chart(model: EcologyModel, previews: Previews, column: str) -> Charts:
    """With one density, the phase plane is its change against itself."""
    since = int(record_of(model).phases[-1].time)  # the jump at a change is not the rules' doing
    times, values = _rows(model, ("time", column), max(since, model.steps - _TRAIL))
    later = {method: course.loc[course["time"] >= since, column] for method, course in _courses(previews).items()}
    courses = {method: course.to_numpy()[:200] for method, course in later.items() if len(course)}
    changes = [np.diff(values) / np.maximum(np.diff(times), 1), *map(np.diff, courses.values())]
    frame = Frame(
        column, "change in one step", _span(values, *courses.values()), _span(np.zeros(1), *changes), 380, 195
    )
    still = [partial(frame.line, course[:-1], np.diff(course), line_style(name)) for name, course in courses.items()]
    return Charts("Phase plane", [Chart(frame, still, [frame.dots(values[:-1], changes[0], SIMULATION.colour, 3)])], "")


@theory_chart.register
def _(model: PatchMigration, previews: Previews) -> Charts:
    curves = next((preview.chart for preview in previews.values() if preview.chart is not None), None)
    deaths, colours = model.system.entries("death"), state_colours(model.system.columns)
    across = f"death rate in patch_{deaths.argmax() + 1}" if isinstance(model.system.death, tuple) else "death rate"
    now = np.array([model.observed[column] for column in colours])
    heights = _span(np.zeros(1), now, np.zeros(1) if curves is None else curves.to_numpy().ravel())
    frame = Frame(across, "steady density", (0, max(1.0, 1.25 * deaths.max())), heights, 380, 180)
    styles = {name: LineStyle(colour, ()) for name, colour in colours.items()}
    still = [] if curves is None else [partial(frame.line, curves.index, curves[name], styles[name]) for name in styles]
    points = [
        frame.dots([deaths.max()], [density], colour, 11) for density, colour in zip(now, colours.values(), strict=True)
    ]
    return Charts(
        "Steady state (lines) and the run now (points)", [Chart(frame, still, points)], legend(swatches=colours.items())
    )


@theory_chart.register
def _(model: StageStructured, previews: Previews) -> Charts:
    orbits = next((preview.chart for preview in previews.values() if preview.chart is not None), None)
    fecundity, totals = model.system.fecundity, sum(_rows(model, model.system.columns, max(0, model.steps - 15)))
    totals = np.atleast_1d(totals)
    heights = _span(np.zeros(1), totals, np.zeros(1) if orbits is None else orbits["total"].to_numpy())
    frame = Frame(
        "fecundity", "juveniles + adults", (min(5, fecundity or 5), max(1000, fecundity)), heights, 380, 195, True
    )
    still = [] if orbits is None else [partial(frame.dots, orbits["fecundity"], orbits["total"], "#999", 1.2)]
    recent = [
        frame.dots(np.full(len(totals), fecundity), totals, COLOURS[5], 4),
        frame.dots([fecundity], totals[-1:], COLOURS[1], 9),
    ]
    return Charts("Orbit diagram, with the latest generations", [Chart(frame, still, recent)], "")


@theory_chart.register
def _(model: Invasion, previews: Previews) -> Charts:
    times, fronts = _rows(model, ("time", "front"), 0)
    lags = [
        np.interp(times, *course[["time", "front"]].T.to_numpy(), right=np.nan) - fronts
        for course in _courses(previews).values()
    ]
    frame = Frame(
        "generation",
        "distance behind the wave",
        _window(min(model.steps, 320), 320),
        _span(np.zeros(1), *lags),
        380,
        195,
    )
    return Charts("The lag", [Chart(frame, [], [frame.line(times, lag, SIMULATION) for lag in lags])], "")
