"""One browser tab's model, kept within bounds, with every failure turned into a message."""

import math
import threading
from pathlib import Path
from typing import Any

import mesa
from mesa.visualization.utils import force_update

from ...models import Invasion
from ...models.core.base import EcologyModel, is_mid_step
from ...models.core.options import whole_seed
from ...spaces.lattice.grid import lattice_shape
from ...systems.errors import InputError
from ...systems.parameters.fields import ParameterInfo
from .controls import adjustable, slider_range
from .pace import Pace
from .pages import Page

MOST_SITES = 250_000
MOST_STEPS = 20_000
MOST_GENERATIONS = 300  # of an invasion, which grows without end
_MOST_INDIVIDUALS = 2_000_000
_MOST_ENTRIES = 8
_BEYOND_SLIDER = 10


class Desk:
    """A tab's settings, and the model built from them.

    Attributes:
        problem: What went wrong last, or "".
    """

    def __init__(self, page: Page) -> None:
        self.page, self.preset, self.seed = page, page.presets[0], 1
        self.parameters: dict[str, Any] = dict(self.preset.parameters)
        self.problem, self.closed = "", False
        self.pace = Pace()
        self._lock = threading.Lock()
        self.model: EcologyModel = self._build(self.parameters, self.seed)

    def apply(self, parameters: dict[str, Any], seed: Any) -> bool:
        """Start again with these settings, or keep the present ones and say why."""
        try:
            seed = whole_seed(seed)
            model = self._build(parameters, seed)
        except InputError as error:
            self.problem = f"{error} The earlier settings still hold."
            return False
        with self._lock:
            self.model, self.parameters, self.seed, self.problem = model, parameters, seed, ""
        return True

    def step(self) -> None:
        """Take a step, unless the run is at its limit."""
        self.pace.wait()
        with self._lock:
            model = self.model
            limit = MOST_GENERATIONS if isinstance(model, Invasion) else MOST_STEPS
            if model.steps >= limit or (isinstance(model, Invasion) and len(model.positions) > _MOST_INDIVIDUALS):
                self.problem = "This run has reached the dashboard's limit. Press Reset, or go further with its script."
            elif not is_mid_step(model):
                try:
                    model.step()
                except Exception as error:  # users' rules and memory can fail in any way, and the page must go on
                    self.problem = f"The run stopped: {error}"

    def _build(self, parameters: dict[str, Any], seed: int) -> EcologyModel:
        source = self.page.source
        fields = adjustable(source)
        if isinstance(parameters.get("initial"), str | list) and Path in fields["initial"].kinds:
            raise InputError("initial takes densities here, written as name=0.1,other=0.2.")  # never the server's files
        for name in {key.partition("[")[0] for key in parameters} & {"layers", "habitat"} - fields.keys():
            raise InputError(f"{name} cannot be set on the dashboard; use a script.")
        system, setup = source.resolve(parameters)
        values = vars(setup) | vars(system)
        for name, info in fields.items():
            _require_modest(info, values[name])
        if len(system.columns) > _MOST_ENTRIES and not hasattr(system, "states"):
            raise InputError(f"On the dashboard, shares or dispersal may have at most {_MOST_ENTRIES} entries.")
        if "size" in values and math.prod(shape := lattice_shape(system.lattice, setup.size, False)) > MOST_SITES:
            side = int(MOST_SITES ** (1 / len(shape)) + 1e-6)
            raise InputError(
                f"size: the dashboard shows a {system.lattice} lattice up to a side of {side}; lower it first."
            )
        return source.build(parameters, rng=seed, engine="fast")


def _require_modest(info: ParameterInfo, value: Any) -> None:
    """A typed rate of a million would make one step take hours."""
    if isinstance(value, tuple):
        for item in value:
            _require_modest(info, item)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        top = _BEYOND_SLIDER * max(map(abs, slider_range(info)))
        if abs(value) > top:
            raise InputError(f"{info.name} may be at most {top:g} on the dashboard; a script has no such limit.")


class Session(mesa.Model):
    """What `SolaraViz` plays, steps and resets. Its reset builds a new one, which starts the desk's model again."""

    def __init__(self, desk: Desk, fresh: bool = False, **kwargs: Any) -> None:
        super().__init__(rng=0)
        self.desk = desk
        if not fresh:
            desk.apply(desk.parameters, desk.seed)
            force_update()

    def step(self) -> None:
        self.steps = 0  # SolaraViz's own count is hidden, and a change in it would cost a message a frame
        self.running = not self.desk.closed  # which ends the play loop of a tab that has gone
        if self.running:
            self.desk.step()
