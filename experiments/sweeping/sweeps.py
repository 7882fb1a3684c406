"""A grid of parameter values times replicates, which loses nothing when it is cut short."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ...models.core.base import whole_seed
from ...systems.errors import InputError
from ..comparing.prediction import chosen_methods
from ..storage.files import csv_bytes, png_bytes, write_files
from ..storage.scenario import Scenario, gather
from ..storage.sources import Source
from ..workers.packing import packed
from ..workers.pool import Runner, Task, task_runner
from ..workers.progress import progress_bar
from .plan import Point, canonical, plan
from .store import Store, begin, locked, require_same_experiment
from .tables import SweepTables
from .tasks import approximate_point, simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sweep(SweepTables):
    """The results of a sweep: `runs`, `summary`, `failures` and `seed`."""

    def plot(self) -> "Figure":
        """Draw the simulation's points over the approximations' curves, or heat maps for two parameters."""
        from .figure import sweep_figure

        return sweep_figure(self)


def sweep(
    model: Any,
    vary: Mapping[str, Any] | None = None,
    *,
    replicates: int | None = None,
    until: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    methods: Sequence[str] | None = None,
    transient: float | None = None,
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
        replicates: Runs per combination; 1 by default.
        out: A folder that keeps each run as it finishes. The same call then does only what is missing.
        workers: Local processes; by default one per core. With 1, the work is done in this process.
        executor: Any `concurrent.futures` executor to use instead.
        scheduler: The address of a Dask scheduler to use instead.
    """
    settings = {"until": until, "seed": seed, "engine": engine, "methods": methods, "transient": transient}
    source, scenario = gather(model, system, parameters, vary=vary and dict(vary), replicates=replicates, **settings)
    scenario, points = plan(source, scenario)
    folder = None if out is None else Path(out)
    with task_runner(workers, executor, scheduler) as runner, locked(folder) as stored:
        if scenario.seed is None:
            scenario = scenario.replace(seed=stored.seed if stored else whole_seed(None))
        if folder is not None and stored is not None:
            require_same_experiment(folder, stored, scenario)
        work = _Work(source, scenario, points, Store(folder), runner, progress)
        missing = sum(1 for _ in work.missing_runs())
        if folder is not None:
            begin(folder, scenario)
        result = work.finish(missing)
        if folder is not None:
            _write(folder, result)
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
        self._source, self._scenario, self._points, self._store = source, scenario, points, store
        self._runner, self._progress = runner, progress
        self._package, self._seed = packed(source, scenario.parameters), scenario.seed or 0
        self._replicates = range(scenario.replicates or 1)
        self._failures: list[dict[str, Any]] = []
        self._quantities: dict[str, None] = {}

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
                elif stored.get("rules") != point.rules:
                    raise InputError(
                        f"The folder holds a different experiment: the rules of {scenario.model} have changed since "
                        "its runs were made. Choose another folder."
                    )

    def finish(self, missing: int) -> Sweep:
        self._do("Runs", self.missing_runs(), missing)
        by_point = [(point, self._runs_of(point)) for point in self._points]
        names, tasks = [], []
        for point, runs in by_point:
            lasting = runs.loc[~runs["extinct"].astype(bool)] if len(runs) else runs
            means = {
                str(name): mean for name, mean in lasting.mean(numeric_only=True).dropna().items() if name != "seed"
            }
            if len(runs) and not len(lasting):
                means = dict.fromkeys(runs.columns, 0.0)
            # Fitted methods depend on the runs, so the name does too.
            names.append(
                f"{point.key}-equations-"
                + hashlib.sha256(canonical([self._scenario.methods, means]).encode()).hexdigest()[:12]
            )
            if len(runs) and self._scenario.methods != () and self._store.get(names[-1]) is None:
                work = partial(approximate_point, self._package, point.values, self._scenario.methods, means)
                tasks.append(((names[-1], point, {}), work))
        self._do("Equations", iter(tasks), len(tasks))
        varied = tuple(self._scenario.vary)
        summary = [
            _cells(point) | self._summarised(runs) | (self._store.get(name) or {}).get("results", {})
            for name, (point, runs) in zip(names, by_point, strict=True)
        ]
        finished = [runs for _, runs in by_point if len(runs)]
        system, _ = self._source.resolve({**self._scenario.parameters, **self._points[0].values})
        failures = pd.DataFrame(self._failures, columns=[*varied, "replicate", "seed", "error"])
        return Sweep(
            runs=pd.concat(finished, ignore_index=True)
            if finished
            else pd.DataFrame(columns=[*varied, "replicate", "seed"]),
            summary=pd.DataFrame(summary),
            failures=failures.astype({"replicate": "Int64", "seed": "Int64"}).sort_values(
                [*varied, "replicate"], ignore_index=True
            ),
            seed=self._seed,
            varied=varied,
            quantities=tuple(self._quantities),
            methods={method.method: method.fitted for method in chosen_methods(system, self._scenario.methods)},
        )

    def _do(self, label: str, tasks: Iterator[Task], count: int) -> None:
        if not count:
            return
        with progress_bar(label, count, self._progress) as advance:
            for (name, point, which), piece, error in self._runner(tasks):
                if error is None:
                    self._store.put(name, {"values": point.values, **which, "rules": point.rules, **piece})
                else:
                    self._failures.append(_cells(point) | which | {"error": f"{type(error).__name__}: {error}"})
                advance(1)

    def _runs_of(self, point: Point) -> pd.DataFrame:
        columns: dict[str, list[Any]] = {}
        for replicate in self._replicates:
            if (piece := self._store.get(f"{point.key}-{replicate}")) is not None:
                self._quantities |= dict.fromkeys(piece["quantities"])
                for name, value in (_cells(point) | {"replicate": replicate, "seed": piece["seed"]}).items():
                    columns.setdefault(name, []).append(value)
                for name, value in piece["results"].items():
                    name = f"{name}_simulated" if name in point.values else name
                    columns.setdefault(name, []).append(np.nan if value is None else value)
        return pd.DataFrame(columns)

    def _summarised(self, runs: pd.DataFrame) -> dict[str, Any]:
        row: dict[str, Any] = {"runs": len(runs)}
        for name in [name for name in self._quantities if name in runs]:
            values = runs[name].dropna().to_numpy(dtype=float)
            mean = values.mean() if len(values) else np.nan
            error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
            reach = stdtrit(len(values) - 1, 0.975) * error
            row |= {name: mean, f"{name}_se": error, f"{name}_ci_low": mean - reach, f"{name}_ci_high": mean + reach}
        return row | {share: runs[share].to_numpy().mean() if len(runs) else np.nan for share in ("extinct", "settled")}


def _cells(point: Point) -> dict[str, Any]:
    """Return the varied values as cells of a table; lists and maps become JSON text."""
    return {
        name: json.dumps(value) if isinstance(value, list | dict) else value for name, value in point.values.items()
    }
