"""One browser tab's model, kept within bounds, with every failure turned into a message."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import mesa
import numpy as np
from mesa.visualization.utils import force_update

from ...experiments.simulation.loop import advance
from ...models.changes import make_change, read_change
from ...models.core.base import EcologyModel, extinct_in, is_mid_step
from ...models.core.options import whole_seed
from ...models.in_places import ModelInPlaces
from ...models.kinds.change import Change
from ...models.kinds.lattice import on_lattice
from ...systems.errors import InputError, gathering_warnings, unknown_name
from ...systems.lattice.geometry import DESTROYED
from ..inputs.limits import adjustable, modest_system, most_individuals, require_no_files
from ..inputs.links import read_query, typed_value, write_query
from ..inputs.matrices import naming_stages, with_projection_split
from ..inputs.uploads import require_small_file, uploaded_habitat
from ..views.charts import keep_last_run
from ..views.space_time import remember
from .pace import Pace
from .pages import Page, Preset
from .script import script_for

MOST_STEPS = 20_000
MOST_GENERATIONS = 300  # of an invasion, which grows without end
_MOST_CHANGES = 5000
_HURRY = 0.1  # seconds of steps for each frame, on the way to a given time
_STILL_HOLD = " The earlier settings still hold."


class UploadedHabitat(NamedTuple):
    """An uploaded map."""

    name: str
    sites: np.ndarray


class PageState:
    """A tab's settings, and the model built from them.

    Attributes:
        parameters: The settings as they are now, with which a reset starts.
        problem: What went wrong last, or "".
        caution: The warnings that the last request gave, or "".
        link: The query of the address that opens these settings.
        revision: How often something was asked of it.
        order: A count of the times that it has asked for Play or Pause, and whether the last was for Play.
    """

    def __init__(self, page: Page) -> None:
        self.page, self.preset, self.seed = page, page.presets[0], 1
        self.parameters: dict[str, Any] = dict(self.preset.parameters)
        self.habitat: UploadedHabitat | None = None
        self.problem, self.link, self.closed = "", "", False
        self.caution = ""
        self.revision, self.order = 0, (0, False)
        self.pace = Pace()
        self._lock = threading.RLock()
        self._changes: list[Change] = []
        self._held, self._goal, self._link_is_bad = False, 0, False
        self.model: EcologyModel = self._build(self.parameters, self.seed, None)

    def apply(self, parameters: dict[str, Any], seed: Any) -> bool:
        """Start again with these settings, or keep the present ones and say why."""
        with self._attempt(after=_STILL_HOLD):
            self._restart(parameters, seed, self.preset, self.habitat)
        return not self.problem

    def reset(self) -> None:
        """Start again, and wait for Play or Step: Mesa's loop takes one more step after it has been stopped."""
        with self._lock:
            self.apply(self.parameters, self.seed)
            self._held = True

    def choose(self, preset: Preset) -> None:
        """Start again with a preset, on its own lattice."""
        with self._attempt(after=_STILL_HOLD):
            self._restart(dict(preset.parameters), self.seed, preset, None)

    def restarts(self, name: str) -> bool:
        """Tell whether the running model could not follow a change of this parameter."""
        system = self.model.system
        return self.page.source.owner(name) != "system" or name in (*system.fixed_in_a_run, *naming_stages(system))

    def change(self, name: str, value: object) -> None:
        """Give one parameter a value: in the running model if it can follow, and otherwise in a new run."""
        with self._attempt(after=_STILL_HOLD):
            if name == "size" and self.habitat:
                raise InputError(f"size is set by {self.habitat.name}; remove that map first.")
            parameters, model = with_projection_split(self.page.source, self.parameters | {name: value}), self.model
            system = modest_system(self.page.source, self._keywords(parameters, self.habitat))
            has_begun = model.steps or self._changes
            if not has_begun or self.restarts(name) or system.fixed_in_a_run != model.system.fixed_in_a_run:
                self._restart(parameters, self.seed, self.preset, self.habitat)
                return
            self._make(read_change({name: system.as_json()[name]}, model.steps, model.system, model.setup)[0])
            self.parameters = parameters
            self.link = self._query()

    def paint(self, sites: Sequence[tuple[int, ...]], state: str | None) -> None:
        """Give some sites a state, or destroy them with None. A site is its indices in `model.states`."""
        with self._attempt():
            model = on_lattice(self.model, "Painting")
            if state is not None and state not in model.system.states:
                raise InputError(unknown_name("state", state, model.system.states))
            code, states = DESTROYED if state is None else model.system.states.index(state), model.states
            places = dict.fromkeys(tuple(map(int, site)) for site in sites)
            for site in places:
                if len(site) != states.ndim or not all(0 <= at < n for at, n in zip(site, states.shape, strict=True)):
                    raise InputError(f"There is no site {site} on a lattice of shape {states.shape}.")
            if changed := [site for site in places if states[site] != code]:
                self._make(Change(model.steps, painted=(code, changed)))

    def upload_habitat(self, name: str, data: bytes, size: int = 0) -> None:
        """Start again on a map, which sets the lattice's size. `size` is that of a file too large to be sent."""
        with self._attempt(after=_STILL_HOLD):
            on_lattice(self.model, "A map of habitat")
            require_small_file(name, size)
            self._restart(self.parameters, self.seed, self.preset, UploadedHabitat(name, uploaded_habitat(name, data)))

    def remove_habitat(self) -> None:
        """Start again without the uploaded map."""
        with self._attempt(after=_STILL_HOLD):
            self._restart(self.parameters, self.seed, self.preset, None)

    def open_link(self, query: str) -> None:
        """Start again with the settings in an address: a preset, the values that differ from it, and a seed."""
        with self._attempt("This link cannot be opened. ", " None of its settings is used."):
            texts, fields = read_query(query), adjustable(self.page.source)
            presets = {preset.name: preset for preset in self.page.presets}
            if (name := texts.pop(self._preset_key, self.page.presets[0].name)) not in presets:
                raise InputError(unknown_name("preset", name, presets))
            seed = texts.pop("seed", 1)
            given = {key: typed_value(text, fields.get(key)) for key, text in texts.items()}
            self._restart(presets[name].parameters | given, seed, presets[name], self.habitat)
        self.link, self._link_is_bad = query, bool(self.problem)

    def script(self, methods: Sequence[str]) -> str:
        """Return the script that repeats the run so far."""
        with self._lock:
            return script_for(self.page, self.model, methods, self._changes)

    def run_to(self, text: str) -> None:
        """Play quickly up to a time, and pause there."""
        with self._attempt():
            now, digits = self.model.steps, text.strip().replace(",", "")
            if not (digits.isdecimal() and now < int(digits) <= self._last_step):
                raise InputError(f"Run to a whole time after {now}, and at most {self._last_step:,}; got {text!r}.")
            self._held, self._goal, self.order = False, int(digits), (self.order[0] + 1, True)

    def resume(self) -> None:
        """Let the model step again after a pause, with no time to stop at."""
        self._held, self._goal = False, 0

    def step(self) -> None:
        """Take a step, or several on the way to a time. It pauses there, at an extinction, and at the run's limit."""
        self.pace.wait()
        until = time.monotonic() + _HURRY
        with self._lock:
            while not self._held:
                self._take_step()
                if not self._goal or time.monotonic() > until:
                    break

    def _take_step(self) -> None:
        model = self.model
        if model.steps >= self._last_step or self._individuals > most_individuals(model.system):
            self.problem = "This run has reached the dashboard's limit. Press Reset, or go further with its script."
        elif not is_mid_step(model):
            try:
                absent = _absent(model)
                advance(model, model.steps + 1)
                remember(model)
                lost = _absent(model) - absent
                if model.steps != self._goal and not (lost and lost.intersection(extinct_in(model))):
                    return
            except Exception as error:  # users' rules and memory can fail in any way, and the page must go on
                self.problem = f"The run stopped: {error}"
        # Steps are held until someone asks for more, because the browser takes a moment to press Pause.
        self._held, self._goal, self.order = True, 0, (self.order[0] + 1, False)

    @property
    def _last_step(self) -> int:
        return MOST_GENERATIONS if self._spreads else MOST_STEPS

    @property
    def _individuals(self) -> float:
        """Their number, in a model where nothing bounds it."""
        if isinstance(self.model, ModelInPlaces):
            return self.model.states.sum()
        return self.model.observed["population"] if self._spreads else 0

    @property
    def _spreads(self) -> bool:
        return self.page.source.kind.has_front

    @property
    def _preset_key(self) -> str:
        return "preset" if self.page.source.owner("preset") == "command" else "_preset"

    @contextmanager
    def _attempt(self, before: str = "", after: str = "") -> Iterator[None]:
        with self._lock, gathering_warnings() as warnings:
            try:
                yield
                self.problem, self.caution = "", " ".join(warnings)
            except Exception as error:  # as in a step
                reason = str(error) if isinstance(error, InputError) else f"That failed ({error!r})."
                self.problem = before + reason + after
            self.revision += 1

    def _make(self, change: Change) -> None:
        if len(self._changes) >= _MOST_CHANGES:
            raise InputError(f"A run on the dashboard takes up to {_MOST_CHANGES:,} changes. Press Reset.")
        make_change(self.model, change)
        self._changes.append(change)

    def _restart(self, parameters: dict[str, Any], seed: Any, preset: Preset, habitat: UploadedHabitat | None) -> None:
        seed, parameters = whole_seed(seed), with_projection_split(self.page.source, parameters)
        model = self._build(parameters, seed, habitat)
        keep_last_run(model, self.model)
        is_new = (parameters, seed, preset) != (self.parameters, self.seed, self.preset)
        self.model, self.parameters, self.seed, self.preset, self.habitat = model, parameters, seed, preset, habitat
        self._changes = []
        self.resume()
        if is_new or self._link_is_bad:
            self.link, self._link_is_bad = self._query(), False

    def _query(self) -> str:
        settings = {} if self.preset is self.page.presets[0] else {self._preset_key: self.preset.name}
        own = {name: value for name, value in self.parameters.items() if not _is_from(self.preset, name, value)}
        return write_query(settings | own | {"seed": self.seed})

    def _keywords(self, parameters: dict[str, Any], habitat: UploadedHabitat | None) -> dict[str, Any]:
        source, presets = self.page.source, self.page.presets
        typed = {name: one for name, one in parameters.items() if not any(_is_from(p, name, one) for p in presets)}
        require_no_files(source, typed)
        keywords = dict(parameters)
        if habitat:
            keywords.pop("size", None)
            keywords["habitat"] = habitat.sites
        if source.owner("threads") == "setup":
            keywords["threads"] = 1  # the tabs share the server
        return keywords

    def _build(self, parameters: dict[str, Any], seed: int, habitat: UploadedHabitat | None) -> EcologyModel:
        keywords = self._keywords(parameters, habitat)
        modest_system(self.page.source, keywords)
        return self.page.source.build(keywords, rng=seed, engine="fast")


def _is_from(preset: Preset, name: str, value: object) -> bool:
    return name in preset.parameters and preset.parameters[name] is value


def _absent(model: EcologyModel) -> set[str]:
    populations = model.system.populations
    return {name for name, columns in populations.items() if not any(model.observed[column] for column in columns)}


class Session(mesa.Model):
    """What Mesa's buttons play, step and reset. A reset builds a new one, which starts the page's model again."""

    def __init__(self, page_state: PageState, fresh: bool = False, **kwargs: Any) -> None:
        super().__init__(rng=0)
        self.page_state = page_state
        if not fresh:
            page_state.reset()
            force_update()

    def step(self) -> None:
        self.running = not self.page_state.closed  # which ends the play loop of a tab that has gone
        if self.running:
            self.page_state.step()
