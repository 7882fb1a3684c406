"""A grid of parameter values times replicates, which loses nothing when it is cut short."""

import hashlib
import html
import itertools
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...models.core.costs import LONG_WAIT, announce_wait
from ...systems.errors import warn
from ..comparing.comparison import checked_budget
from ..comparing.prediction import RAISE_THE_BUDGET, chosen_methods
from ..recipes.request import Command, gather
from ..recipes.scenario import Scenario
from ..storage.files import png_bytes, versions
from ..storage.folder import OutputFolder, csv_files, output_folder
from ..workers.packing import packed
from ..workers.pool import Runner, Task, task_runner
from ..workers.progress import progress_bar
from .labels import canonical
from .plan import SweepPlan, SweepPoint, plan
from .pooling import Pool
from .provenance import compare_code, mixed_releases, release_of
from .store import OUTPUTS, Store, begin, earlier_sweep, require_same_experiment
from .tables import Piece, SweepTables, TableMaker
from .tasks import approximate_point, simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SWEEP = Command(
    "sweep",
    (
        *("until", "seed", "engine", "methods", "transient", "changes"),
        *("vary", "points", "replicates", "labels", "earlier_versions"),
    ),
)
_UNLIKE_REPLICATES = (
    "Replicates ended with different parameters, or were last changed at different times. The equations follow the "
    "first replicate of each point."
)
_WARMING_UP = 2  # the first tasks wait for workers to start and for numba, so they say little of the rest


class Sweep(SweepTables):
    """The results of a sweep: `runs`, `summary`, `failures`, `seed` and `warnings`."""

    def plot(self) -> "Figure":
        """Draw the simulation's points over the approximations' curves, or heat maps for two parameters."""
        from .figure import sweep_figure

        return sweep_figure(self)

    def _repr_html_(self) -> str:
        shown = [*self.varied, self.column("runs")]
        shown += [column for name in self.quantities for column in (name, self.column(f"{name}_se"))]
        table = self.summary.reindex(columns=[*shown, self.column("extinct")])
        notes = [*self.warnings, *[f"{len(self.failures)} runs failed: see failures."] * bool(len(self.failures))]
        paragraphs = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
        paragraphs += (
            f"<p>The seed was {self.seed}. <code>summary</code> has the equations too, <code>runs</code> has every "
            "run, and <code>plot()</code> draws them.</p>"
        )
        return table.to_html(index=False, max_rows=30, float_format="{:.4g}".format, border=0) + paragraphs


def sweep(
    model: Any,
    vary: Mapping[str, Any] | None = None,
    *,
    points: pd.DataFrame | str | Path | Mapping[str, Sequence[Any]] | None = None,
    replicates: int | None = None,
    until: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    methods: Sequence[str] | None = None,
    transient: float | None = None,
    changes: Sequence[Mapping[str, Any]] | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    system: Any = None,
    progress: bool = True,
    time_budget: float | None = None,
    **parameters: Any,
) -> Sweep:
    """Run every combination of the varied values, `replicates` times each.

    A run's seed comes from the sweep's seed, its varied values and its replicate number, so no result depends on the
    order of work, on the workers, or on what else is in the sweep.

    Args:
        model: A model's name or class, a stated system, or the path of a scenario file or of an earlier run.json.
        vary: The values of each varied parameter. A name like "death[0]" varies one entry.
        points: A table with a column for each of some parameters. Each row is run, with each combination of `vary`.
        replicates: Runs per combination; 1 by default.
        until: The length of each run.
        seed: Makes the sweep repeatable. It is drawn and recorded if not given.
        engine: "agents", "fast", or by default "auto".
        methods: The approximations to solve at each point; by default all but `linear_noise` and `master`.
        transient: The time to drop before averaging; by default the first quarter.
        changes: Changes to make in each run, such as `[{"time": 100, "death": 2}]`.
        out: A folder that keeps each run as it finishes. The same call then does only what is missing.
        workers: Local processes; by default one per core. With 1, the work is done in this process.
        executor: Any `concurrent.futures` executor to use instead.
        scheduler: The address of a Dask scheduler to use instead.
        system: Your own system or model class, when `model` is a file that was made for it.
        progress: Show a bar on a terminal.
        time_budget: The seconds of processor time that each method may take at each point; 60 by default.
        **parameters: The model's keywords that do not vary.

    Returns:
        A `Sweep`, with a row for each of its `runs`, and for each point in its `summary`.

    Example:
        >>> sweep("contact", {"birth": [4, 5]}, until=50, methods=[], workers=1).summary["birth"].tolist()
        [4.0, 5.0]
    """
    options = {"until": until, "seed": seed, "engine": engine, "methods": methods, "transient": transient}
    options |= {"vary": vary and dict(vary), "points": points, "replicates": replicates, "changes": changes}
    request = gather(SWEEP, model, system, parameters, options | {"time_budget": time_budget})
    budget = checked_budget(request.settings.get("time_budget"))
    with output_folder(out, "sweep", OUTPUTS, overwrite=True) as folder:
        planned = plan(request, earlier := earlier_sweep(folder))
        if folder and earlier:
            require_same_experiment(folder.path, request.source, earlier, Scenario(**planned.record))
        with task_runner(workers, executor, scheduler, max(point.bytes_needed for point in planned.points)) as runner:
            work = _Work(planned, Store(folder and folder.path), runner, budget, progress)
            missing = sum(1 for _ in work.missing_runs())
            if folder:
                begin(folder, planned.record)
            result = work.finish(missing)
        if folder:
            _write(folder, result)
    for message in result.warnings:
        warn(message)
    if len(result.failures):
        warn(f"{len(result.failures)} runs or predictions failed; see failures. First: {result.failures.iloc[0, -1]}")
    return result


def _write(folder: OutputFolder, result: Sweep) -> None:
    folder.remove("failures.csv")
    failures = {"failures": result.failures} if len(result.failures) else {}
    folder.write(csv_files({"runs": result.runs, "summary": result.summary, **failures}))
    folder.write({"sweep.png": png_bytes(result.plot())})


class _Work:
    """Does what the store lacks, and gathers what it has."""

    def __init__(self, planned: SweepPlan, store: Store, runner: Runner, time_budget: float, progress: bool) -> None:
        self._plan, self._recipe, self._store = planned, planned.recipe, store
        self._points = list({point.key: point for point in planned.points}.values())  # a table may repeat a row
        self._runner, self._time_budget, self._progress = runner, time_budget, progress
        self._package = packed(planned.recipe, planned.recipe.source.user_code())
        self._code, self._replicates = planned.recipe.source.code_fingerprint(), range(planned.replicates)
        self._failures: list[tuple[SweepPoint, dict[str, Any]]] = []
        self._warnings: dict[str | None, None] = {}
        if any(change.time >= self._recipe.until for change in self._recipe.changes):
            self._warnings[f"The runs end at t = {self._recipe.until}, so changes from then on are not made."] = None

    def missing_runs(self) -> Iterator[Task]:
        for point, replicate in itertools.product(self._points, self._replicates):
            name, seed = f"{point.key}-{replicate}", point.seed(self._recipe.seed, replicate)
            if (stored := self._store.get(name)) is None:
                label = name, point, {"replicate": replicate, "seed": seed}
                yield label, partial(simulate, self._package, point.values, seed)
            else:
                self._warnings[compare_code(self._recipe.source.name, stored, point.rules, self._code)] = None

    def finish(self, missing: int) -> Sweep:
        self._do("Runs", self.missing_runs(), missing)
        methods, names, tasks, first_runs, releases = self._recipe.methods, [], [], [], set()
        for point in self._points:
            pool = Pool(self._pieces(point))
            first_runs += [pool.first] if pool.first else []
            releases |= pool.releases
            self._warnings |= pool.warnings
            if pool.are_unlike and methods != ():
                self._warnings[_UNLIKE_REPLICATES] = None
            # Fitted methods depend on the runs, and all on the budget and the release, so the name does too.
            pooled = pool.summary()
            told = canonical([methods, *pooled, self._time_budget, versions()["mesa-ecology"]])
            names.append(f"{point.key}-equations-{hashlib.sha256(told.encode()).hexdigest()[:12]}")
            if pool.first and methods != () and self._store.get(names[-1]) is None:
                seed, budget = pool.first["seed"], self._time_budget
                work = partial(approximate_point, self._package, point.values, seed, pooled, budget)
                tasks.append(((names[-1], point, {}), work))
        self._do("Equations", iter(tasks), len(tasks))
        self._warnings[mixed_releases(releases, release_of(versions()))] = None
        return self._result(TableMaker(self._plan.varied, first_runs, with_release=len(releases) > 1), names)

    def _result(self, tables: TableMaker, equations: list[str]) -> Sweep:
        varied = self._plan.varied
        replicate, seed, error = tables.ours(dict.fromkeys(("replicate", "seed", "error")))
        runs = [tables.runs(point, self._pieces(point)) for point in self._points]
        summaries = map(tables.summary, self._points, runs, map(self._store.get, equations))
        by_key = {point.key: row for point, row in zip(self._points, summaries, strict=True)}
        if any(RAISE_THE_BUDGET in str(cell) for row in by_key.values() for cell in row.values()):
            self._warnings[f"Some equations ran out of time, as their notes say: {RAISE_THE_BUDGET}."] = None
        finished = [frame for frame in runs if len(frame)] or [pd.DataFrame(columns=[*varied, replicate, seed])]
        failures = pd.DataFrame(
            [point.cells | tables.ours(failure) for point, failure in self._failures],
            columns=[*varied, replicate, seed, error],
        )
        methods = chosen_methods(self._recipe.definition.system, self._recipe.methods)
        return Sweep(
            runs=pd.concat(finished, ignore_index=True),
            summary=pd.DataFrame([by_key[point.key] for point in self._plan.points]),
            failures=failures.astype({replicate: "Int64", seed: "Int64"}).sort_values(
                [*varied, replicate], ignore_index=True
            ),
            seed=self._recipe.seed,
            warnings=tuple(filter(None, self._warnings)),
            varied=varied,
            quantities=tuple(tables.quantities),
            methods={method.method: method.fitted for method in methods},
            names=tables.names,
            is_grid="points" not in self._plan.record,
        )

    def _do(self, label: str, tasks: Iterator[Task], count: int) -> None:
        if not count:
            return
        started, announced = time.monotonic(), False
        with progress_bar(label, count, self._progress) as advance:
            for done, ((name, point, which), piece, error) in enumerate(self._runner(tasks), 1):
                if error is None:
                    self._store.put(
                        name, {"values": point.cells, **which, "rules": point.rules, "code": self._code, **piece}
                    )
                else:
                    self._failures.append((point, which | {"error": f"{type(error).__name__}: {error}"}))
                advance(1)
                if done <= _WARMING_UP:
                    started = time.monotonic()
                elif not announced and (spent := time.monotonic() - started) > LONG_WAIT / 4:
                    left = spent / (done - _WARMING_UP) * (count - done)
                    announced = announce_wait("This sweep will take about", left)

    def _pieces(self, point: SweepPoint) -> Iterator[Piece]:
        return filter(None, (self._store.get(f"{point.key}-{replicate}") for replicate in self._replicates))
