"""The hook through which a view gets the equations' answers for its model."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd
import solara

from ...experiments.comparing.conditions import Conditions
from ...experiments.comparing.prediction import Prediction, chosen_methods
from ...experiments.comparing.previews import Preview, preview
from ...experiments.recipes.source import Source
from ...experiments.simulation.summary import averaged_from
from ...experiments.storage.user_code import UserCode
from ...experiments.workers import background
from ...experiments.workers.packing import packed
from ...models.core.base import EcologyModel, record_of
from ...models.records.record import Phase

_FIRST_FIT = 100  # a fitted method is measured this long after the last change, and again as that time doubles
_REST = 0.2  # seconds without a step
_questions: WeakKeyDictionary[EcologyModel, tuple[Phase, Conditions, str]] = WeakKeyDictionary()
_last_shown: WeakKeyDictionary[EcologyModel, dict[str, tuple[Preview, int]]] = WeakKeyDictionary()


def usual_methods(model: EcologyModel) -> list[str]:
    """Return the methods that are shown unless others are chosen."""
    return [method.method for method in chosen_methods(model.system, None)[:3]]


def use_previews(model: EcologyModel, methods: Sequence[str] | None) -> dict[str, Preview | None]:
    """Return each method's preview, or None while it is being solved; the view is drawn again when it arrives."""
    chosen = chosen_methods(model.system, usual_methods(model) if methods is None else methods)
    futures = _requests(model, chosen)
    answers = {method.method: _result(futures.get(method.method), method) for method in chosen}
    pending = [future for name, future in futures.items() if answers[name] is None]
    use_redraw_at_rest(model, lambda: any(future.done() for future in pending))
    asked = tuple(futures.values())
    # When the settings move on, work that has not begun is dropped; a tab that still wants it asks again.
    solara.use_effect(lambda: partial(_drop, asked), [asked])
    return answers


def with_earlier_courses(model: EcologyModel, previews: dict[str, Preview | None]) -> dict[str, Preview]:
    """Return the previews. One that is being solved again has its last course, up to the change that outdated it."""
    changes, known = record_of(model).changes, _last_shown.setdefault(model, {})
    for method, answer in previews.items():
        if answer is not None:
            known[method] = answer, len(changes)
        elif method in known:
            last, seen = known[method]
            if last.course is not None and seen < len(changes):
                course = last.course[last.course["time"] <= changes[seen].time]
                known[method] = Preview(Prediction(method, last.prediction.fitted), course, None), len(changes)
    return {method: known[method][0] for method in previews if method in known}


def data_with_curves(model: EcologyModel, methods: Sequence[str]) -> pd.DataFrame:
    """Return the run's data, with columns such as `prey_pair` as far as each method is solved. It waits for them."""
    data, chosen = record_of(model).frame(), chosen_methods(model.system, methods)
    futures = _requests(model, chosen)
    for method in chosen:
        if future := futures.get(method.method):
            with suppress(CancelledError, TimeoutError):
                future.exception(background.PATIENCE)
        if (answer := _result(future, method)) and answer.course is not None:
            curves = answer.course.set_index("time").reindex(data["time"])
            for column in curves:
                data[f"{column}_{method.method}"] = curves[column].to_numpy()
    return data


def _requests(model: EcologyModel, chosen: Sequence[Any]) -> dict[str, Any]:
    changed = int(record_of(model).phases[-1].time)
    spans = (model.steps - changed) // _FIRST_FIT
    fit_at = changed + _FIRST_FIT * 2 ** int(math.log2(spans)) if spans > 0 else 0
    return {
        method.method: _request(model, method.method, fit_at if method.fitted else 0)
        for method in chosen
        if fit_at or not method.fitted
    }


def _drop(futures: Sequence[Any]) -> None:
    for future in futures:
        future.cancel()


def use_redraw_at_rest(model: EcologyModel, outdated: Callable[[], bool]) -> None:
    """Draw a view again when it is outdated and the model is paused.

    While the model plays, its next frame does that. Two threads that both keep drawing make Solara give up.
    """
    _, set_redraws = solara.use_state(0)
    latest = solara.use_ref(outdated)
    latest.current = outdated

    def watch(cancelled: threading.Event) -> None:
        steps = model.steps
        while not cancelled.wait(_REST):
            if steps == model.steps and latest.current():
                set_redraws(lambda count: count + 1)
            steps = model.steps

    solara.use_thread(watch, dependencies=[model], intrusive_cancel=False)


def _request(model: EcologyModel, method: str, fit_at: int) -> Any:
    record, source = record_of(model), Source.of_model(model)
    if model not in _questions or _questions[model][0] is not record.phases[-1]:
        conditions = Conditions.of(model)
        phases = [
            (phase.system.as_json(), phase.row, phase.restarted, phase.new_terrain) for phase in conditions.phases
        ]
        terrains = [terrain and terrain.digest for terrain in dict.fromkeys(conditions.terrains)]
        _questions[model] = (
            record.phases[-1],
            conditions,
            repr((phases, conditions.setup.as_json(), conditions.ignored, terrains)),
        )
    _, conditions, text = _questions[model]

    def work() -> Any:
        means = {}
        if fit_at:
            data = pd.DataFrame(
                record.columns(model.observed, averaged_from(None, [conditions.phases[-1].time], fit_at))
            )
            means = {str(name): mean for name, mean in data.mean().items()} | dict.fromkeys(model.extinctions, 0.0)
        return partial(preview, packed(conditions, UserCode([source.system_type])), method, means)

    return background.request((source, text, method, fit_at and (fit_at, model.seed, model.engine)), work)


def _result(future: Any, method: Any) -> Preview | None:
    if future is None:
        note = f"it is fitted once the run has gone {_FIRST_FIT} steps unchanged"
        return Preview(Prediction(method.method, method.fitted, note=note), None, None)
    if not future.done() or future.cancelled():
        return None
    if (error := future.exception()) is None:
        return future.result()
    return Preview(Prediction(method.method, method.fitted, note=f"no answer: {error}"), None, None)
