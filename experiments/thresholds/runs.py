"""The runs behind a threshold: how large and long each is, and what is kept of it."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...models.changes import make_change
from ...models.core.base import EcologyModel, extinct_in
from ...models.core.changing import step_seconds
from ...models.core.costs import SECONDS_PER_EVENT, SECONDS_PER_STEP
from ...models.kinds.change import Change
from ...models.kinds.lattice import on_lattice
from ...models.lattice import present_rules
from ...systems.errors import InputError, gathering_warnings
from ...systems.lattice.geometry import dimensions
from ..recipes.recipe import Recipe
from ..simulation.loop import advance
from ..simulation.observers import Course
from ..simulation.summary import forcing_in
from ..storage.user_code import is_users_module
from ..workers.packing import packed, unpacked
from ..workers.pool import Runner
from .starts import Start

OCTAVES = 8
FULL_RUNS = 46  # the allowance is shared among about so many runs of full size
_ATTEMPTS_PER_SECOND = 1.8e8  # a fixed rate of exchange, so that no result depends on the machine
_ATTEMPTS_PER_STEP = 5000  # what a step costs on a lattice of any size
_SHORTEST = 64
_SEASONS = 64  # the last six doublings of a run are read
_FEWEST_SITES, _MOST_SITES = 2500, 16_000_000
_TRIAL_SITES = 16_384
_LEVEL = 0.06  # a log density that falls by less than this, as time grows fourfold, has levelled off
_QUIET = {"neighbourhoods": False, "collect_every": 1_000_000}


@dataclass(frozen=True)
class Plan:
    """The length of a run, about how many sites it has, and the least length that may still be halved.

    Attributes:
        is_local: Whether rates see only the neighbours. Otherwise chance may move the whole population as one.
    """

    length: int
    sites: float
    least: float
    is_local: bool

    def shortened(self) -> "Plan":
        """Return the plan of half the length at the same cost, if that is still long enough to read."""
        return replace(self, length=self.length // 2, sites=2 * self.sites) if self.length >= self.least else self


@dataclass(frozen=True)
class Run:
    """One run from a dense start.

    Attributes:
        means: The population's mean density in each doubling of time, up to `length`.
        left: The number of individuals at the end.
    """

    value: float
    length: int
    sites: int
    means: np.ndarray
    left: int

    @property
    def times(self) -> np.ndarray:
        """The middle of each doubling."""
        return 0.75 * self.length / 2.0 ** np.arange(OCTAVES)[::-1]

    def fall(self, earlier: int = 0) -> float:
        """Return the drop in log density over the last fourfold of time, or over one so many doublings earlier."""
        before, after = self.means[-3 - earlier], self.means[-1 - earlier]
        return math.log(before / after) if before > 0 and after > 0 else math.inf

    def bend(self, earlier: int = 0) -> float:
        """Return the curvature of log density against log time, which is positive where the decline slows."""
        fall = self.fall(earlier)
        return self.fall(earlier + 2) - fall if math.isfinite(fall) else -math.inf

    @property
    def is_level(self) -> bool:
        """Whether its density has stopped falling, as far as the noise in so many individuals lets one tell."""
        return self.left > 0 and self.fall() < _LEVEL + 1 / math.sqrt(self.left)

    @property
    def persists(self) -> bool:
        """Whether the density has levelled off, or is doing so."""
        return self.is_level or (self.left > 0 and self.bend() > 0)

    @property
    def has_dwindled(self) -> bool:
        """Whether it is dying away, and has already lost much of its early density."""
        return not self.persists and (self.left == 0 or self.means[-1] < 0.6 * self.means[0])


class Simulator:
    """Makes runs at values of one parameter. Each has its own seed, which depends on its place in the order.

    Attributes:
        start: How the runs begin.
        fixed_size: Whether the user or a map has set the lattice's size.
    """

    def __init__(
        self, recipe: Recipe, parameter: str, seconds: float, runner: Runner, move_bar: Callable[[int], None]
    ) -> None:
        self.start, self.warnings = Start(), dict[str, None]()
        self.fixed_size = bool(recipe.source.kind.maps(recipe.definition.setup)) or not recipe.leaves_open("size")
        self._recipe, self._parameter, self._seconds = recipe, parameter, seconds
        self._runner, self._move_bar, self._numbers = runner, move_bar, itertools.count()
        self._package = packed(recipe, recipe.source.user_code())

    def plan(self, value: float) -> Plan:
        """Share the allowance between length and size. Both grow with it, so errors of both kinds shrink."""
        with gathering_warnings():
            model = on_lattice(self._recipe.build(self._values(value, _TRIAL_SITES), seed=0), "threshold")
        attempts = (step_seconds(model) - SECONDS_PER_STEP) / SECONDS_PER_EVENT["fast"]
        pace = max(attempts / math.prod(model.shape), 1e-6)  # attempts per site and step: the system's own clock
        work = self._seconds * _ATTEMPTS_PER_SECOND
        each = work / FULL_RUNS
        is_local = present_rules(model).is_local
        stretch = 0.7 if is_local else 0.25  # a population that moves as one takes more sites to quiet
        length = max(_SHORTEST, round(min(stretch * work ** (1 / 3) / pace, each / (2 * _ATTEMPTS_PER_STEP))))
        least = _SHORTEST
        if forcing := forcing_in(model):
            length, least = self._in_whole_seasons(length, forcing.period)
        return Plan(length, (each / length - _ATTEMPTS_PER_STEP) / pace, least, is_local)

    def recipe_of_runs(self) -> Recipe:
        """Return the recipe of a small run from their start, for the equations."""
        values = self._values(0, _TRIAL_SITES)
        del values[self._parameter]
        return replace(self._recipe, keywords={**self._recipe.keywords, **values})

    def _in_whole_seasons(self, length: int, period: float | None) -> tuple[int, float]:
        """Return a length whose doublings span whole periods, or a bad season would be read as a decline."""
        if period is None:
            self.warnings["The rates change with time and never repeat, so a threshold may not mean much."] = None
            return length, _SHORTEST
        shortest = _SEASONS * period * 2 ** max(math.ceil(-math.log2(period)), 0)
        if shortest > 2 * length:
            said = f"Each run spans {_SEASONS} periods of the rates, which takes longer than the allowance."
            self.warnings[said] = None
        return round(shortest * 2 ** max(round(math.log2(length / shortest)), 0)), 2 * shortest - 1

    def runs(self, values: Sequence[float], population: str, plan: Plan | None = None, kept: float = 1) -> list[Run]:
        """Run once at each value, with the share `kept` of the population's start. With no plan, at half size."""
        return [found[population] for found in self.runs_of_all(values, [population], plan, kept)]

    def runs_of_all(
        self, values: Sequence[float], populations: Sequence[str], plan: Plan | None = None, kept: float = 1
    ) -> list[dict[str, Run]]:
        """As `runs`, but follow several populations."""
        tasks = []
        for place, value in enumerate(map(float, values)):
            own = plan or self.plan(value)
            keywords = self._values(value, own.sites if plan else own.sites / 2)
            entropy = np.random.SeedSequence([self._recipe.seed, next(self._numbers)])
            seed = int(entropy.generate_state(1, np.uint64)[0] >> 16)
            changes = [Change(0, newcomers=self.start.newcomers)]
            changes += [Change(0, thin={populations[0]: 1 - kept})] if kept < 1 else []
            tasks.append(
                (place, partial(_simulate, self._package, keywords, seed, changes, value, populations, own.length))
            )
        found = {}
        for place, result, error in self._runner(tasks):
            if error is not None:
                raise error
            found[place] = result
            self._move_bar(1)
        for place in sorted(found):
            self.warnings |= dict.fromkeys(found[place][1])
        return [found[place][0] for place in sorted(found)]

    def _values(self, value: float, sites: float) -> dict[str, Any]:
        source = self._recipe.source
        values = {**self.start.keywords, self._parameter: value}
        if not is_users_module(source.model.__module__):  # a class of the user's may read its own data
            values |= {name: quiet for name, quiet in _QUIET.items() if source.owner(name) == "setup"}
        if not self.fixed_size:
            side = min(max(sites, _FEWEST_SITES), _MOST_SITES) ** (
                1 / dimensions(self._recipe.definition.system.lattice)
            )
            values["size"] = 2 * round(side / 2)  # some lattices need an even side
        return values


class _UntilExtinct(Course):
    def after_steps(self, model: EcologyModel) -> bool:
        super().after_steps(model)
        return not model.steps % 16 and set(self.columns) <= set(extinct_in(model))


def _simulate(
    package: bytes,
    values: Mapping[str, Any],
    seed: int,
    changes: Sequence[Change],
    value: float,
    populations: Sequence[str],
    length: int,
) -> tuple[dict[str, Run], list[str]]:
    course, observer = np.zeros((length + 1, len(populations))), _UntilExtinct(populations)
    with gathering_warnings() as said:
        model = unpacked(package).build(values, seed)
        for change in changes:
            make_change(model, change)
        course[0] = [model.observed[name] for name in populations]
        advance(model, length, observers=[observer])
    if model.steps < length and not set(populations) <= set(extinct_in(model)):
        raise InputError(
            f"{type(model).__name__} set running to False at t = {model.steps}, but threshold needs runs of "
            f"{length} steps."
        )
    course[1 : model.steps + 1] = observer.values
    edges, sites = length / 2.0 ** np.arange(OCTAVES + 1)[::-1], model.habitable_sites
    found = {}
    for name, densities in zip(populations, course.T, strict=True):
        totals = np.interp(edges, np.arange(length + 1), cumulative_trapezoid(densities, initial=0))
        found[name] = Run(value, length, sites, np.diff(totals) / np.diff(edges), round(densities[-1] * sites))
    return found, said
