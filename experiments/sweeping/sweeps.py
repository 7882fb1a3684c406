"""A grid of parameter values times replicates, which loses nothing when it is cut short."""

import hashlib
import html
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...models.core.costs import LONG_WAIT, announce_wait
from ...models.core.options import whole_seed
from ...systems.errors import warn
from ..comparing.prediction import chosen_methods
from ..storage.files import csv_bytes, png_bytes, versions, write_files
from ..storage.scenario import Scenario, gather
from ..storage.sources import Source
from ..workers.packing import packed
from ..workers.pool import Runner, Task, task_runner
from ..workers.progress import progress_bar
from .labels import canonical
from .plan import Point, plan
from .pooling import Pool
from .provenance import compare_code, mixed_releases, release_of
from .store import Store, begin, locked, require_same_experiment
from .tables import Piece, SweepTables, TableMaker
from .tasks import approximate_point, simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    **parameters: Any,
) -> Sweep:
    """Run every combination of the varied values, `replicates` times each.

    A run's seed comes from the sweep's seed, its varied values and its replicate number, so no result depends on the
    order of work, on the workers, or on what else is in the sweep. Arguments not listed here are as for `run`.

    Args:
        vary: The values of each varied parameter. A name like "death[0]" varies one entry.
        points: A table with a column for each of some parameters. Each row is run, with each combination of `vary`.
        replicates: Runs per combination; 1 by default.
        out: A folder that keeps each run as it finishes. The same call then does only what is missing.
        workers: Local processes; by default one per core. With 1, the work is done in this process.
        executor: Any `concurrent.futures` executor to use instead.
        scheduler: The address of a Dask scheduler to use instead.
    """
    settings = {"until": until, "seed": seed, "engine": engine, "methods": methods, "transient": transient}
    source, scenario = gather(
        model,
        system,
        parameters,
        vary=vary and dict(vary),
        points=points,
        replicates=replicates,
        changes=changes,
        **settings,
    )
    scenario, planned = plan(source, scenario)
    folder = None if out is None else Path(out)
    with (
        task_runner(workers, executor, scheduler, max(point.bytes_needed for point in planned)) as runner,
        locked(folder) as stored,
    ):
        if scenario.seed is None:
            scenario = scenario.replace(seed=stored.seed if stored else whole_seed(None))
        if folder is not None and stored is not None:
            require_same_experiment(folder, source, stored, scenario)
        work = _Work(source, scenario, planned, Store(folder), runner, progress)
        missing = sum(1 for _ in work.missing_runs())
        if folder is not None:
            begin(folder, scenario)
        result = work.finish(missing)
        if folder is not None:
            _write(folder, result)
    for message in result.warnings:
        warn(message)
    if len(result.failures):
        warn(f"{len(result.failures)} runs or predictions failed; see failures. First: {result.failures.iloc[0, -1]}")
    return result


def _write(folder: Path, result: Sweep) -> None:
    write_files(folder, {"runs.csv": csv_bytes(result.runs), "summary.csv": csv_bytes(result.summary)})
    if len(result.failures):
        write_files(folder, {"failures.csv": csv_bytes(result.failures)})
    else:
        (folder / "failures.csv").unlink(missing_ok=True)
    write_files(folder, {"sweep.png": png_bytes(result.plot())})


class _Work:
    """Does what the store lacks, and gathers what it has."""

    def __init__(
        self, source: Source, scenario: Scenario, points: list[Point], store: Store, runner: Runner, progress: bool
    ) -> None:
        self._source, self._scenario, self._rows, self._store = source, scenario, points, store
        self._points = list({point.key: point for point in points}.values())  # a table may repeat a row
        self._runner, self._progress = runner, progress
        self._changes = [change for change in scenario.changes if change["time"] < (scenario.until or 0)]
        self._package = packed((source, scenario.parameters, self._changes), source.user_code())
        self._code, self._seed = source.code_fingerprint(), scenario.seed or 0
        self._replicates = range(scenario.replicates or 1)
        self._failures: list[tuple[Point, dict[str, Any]]] = []
        self._warnings: dict[str | None, None] = {}
        if len(self._changes) < len(scenario.changes):
            self._warnings[f"The runs end at t = {scenario.until}, so changes from then on are not made."] = None

    def missing_runs(self) -> Iterator[Task]:
        scenario = self._scenario
        for point in self._points:
            for replicate in self._replicates:
                name, seed = f"{point.key}-{replicate}", point.seed(self._seed, replicate)
                if (stored := self._store.get(name)) is None:
                    settings = scenario.engine, seed, scenario.until or 0, scenario.transient
                    yield (
                        (name, point, {"replicate": replicate, "seed": seed}),
                        partial(simulate, self._package, point.values, *settings),
                    )
                else:
                    self._warnings[compare_code(scenario.model, stored, point.rules, self._code)] = None

    def finish(self, missing: int) -> Sweep:
        self._do("Runs", self.missing_runs(), missing)
        names, tasks, first_runs, releases = [], [], [], set()
        for point in self._points:
            pool = Pool(self._pieces(point))
            first_runs += [pool.first] if pool.first else []
            releases |= pool.releases
            self._warnings |= pool.warnings
            if pool.are_unlike and self._scenario.methods != ():
                self._warnings[_UNLIKE_REPLICATES] = None
            # Fitted methods depend on the runs, and all on the release, so the name does too.
            told = [self._scenario.methods, *pool.summary()]
            digest = hashlib.sha256(canonical([*told, versions()["mesa-ecology"]]).encode()).hexdigest()
            names.append(f"{point.key}-equations-{digest[:12]}")
            if pool.first and self._scenario.methods != () and self._store.get(names[-1]) is None:
                settings = (
                    self._scenario.until or 0,
                    self._scenario.transient,
                    self._scenario.engine,
                    pool.first["seed"],
                )
                work = partial(approximate_point, self._package, point.values, *told, *settings)
                tasks.append(((names[-1], point, {}), work))
        self._do("Equations", iter(tasks), len(tasks))
        self._warnings[mixed_releases(releases, release_of(versions()))] = None
        return self._result(TableMaker(self._scenario.varied, first_runs, with_release=len(releases) > 1), names)

    def _result(self, tables: TableMaker, equations: list[str]) -> Sweep:
        varied = tuple(self._scenario.varied)
        replicate, seed, error = tables.ours(dict.fromkeys(("replicate", "seed", "error")))
        runs = [tables.runs(point, self._pieces(point)) for point in self._points]
        summaries = map(tables.summary, self._points, runs, map(self._store.get, equations))
        by_key = {point.key: row for point, row in zip(self._points, summaries, strict=True)}
        finished = [frame for frame in runs if len(frame)] or [pd.DataFrame(columns=[*varied, replicate, seed])]
        failures = pd.DataFrame(
            [point.cells | tables.ours(failure) for point, failure in self._failures],
            columns=[*varied, replicate, seed, error],
        )
        system, _ = self._source.resolve({**self._scenario.parameters, **self._points[0].values})
        return Sweep(
            runs=pd.concat(finished, ignore_index=True),
            summary=pd.DataFrame([by_key[point.key] for point in self._rows]),
            failures=failures.astype({replicate: "Int64", seed: "Int64"}).sort_values(
                [*varied, replicate], ignore_index=True
            ),
            seed=self._seed,
            warnings=tuple(filter(None, self._warnings)),
            varied=varied,
            quantities=tuple(tables.quantities),
            methods={method.method: method.fitted for method in chosen_methods(system, self._scenario.methods)},
            names=tables.names,
            is_grid=not self._scenario.table,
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

    def _pieces(self, point: Point) -> Iterator[Piece]:
        return filter(None, (self._store.get(f"{point.key}-{replicate}") for replicate in self._replicates))
