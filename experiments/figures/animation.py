"""A run as an animated GIF, for slides."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from ...models.core.base import EcologyModel
from ...systems.errors import InputError
from ..simulation.loop import Observer, advance
from ..storage.files import require_free, write_files
from .scenes import scene_of

_MOST_FRAMES = 2000


def animate(
    model: EcologyModel,
    path: str | Path,
    *,
    frames: int = 100,
    every: int = 1,
    fps: float = 12,
    overwrite: bool = False,
) -> None:
    """Run a model on, and write its present state and `frames` more, `every` steps apart, as a GIF."""
    path = Path(path)
    if not (1 <= frames <= _MOST_FRAMES and every >= 1 and every % 1 == 0 and 0 < fps <= 50):
        raise InputError(f"An animation needs 1 to {_MOST_FRAMES} frames, a whole every from 1, and fps up to 50.")
    require_free(path.parent, [path.name], overwrite)
    pictures = Frames(model, frames, every)
    advance(model, model.steps + frames * every, observers=[pictures])
    write_files(path.parent, {path.name: pictures.gif(fps)})


class Frames(Observer):
    """Keeps a model's present picture, and up to `count` more, `every` steps apart."""

    def __init__(self, model: EcologyModel, count: int, every: int) -> None:
        self._count, self._every, self._next = count, every, model.steps + every
        self._scenes = [(model.time, scene_of(model))]

    def before_steps(self, model: EcologyModel) -> float:
        return self._next - model.steps

    def after_steps(self, model: EcologyModel) -> bool:
        if model.steps >= self._next or not model.running:
            self._next += self._every
            if len(self._scenes) <= self._count:
                self._scenes.append((model.time, scene_of(model)))
        return False

    def gif(self, fps: float = 12) -> bytes:
        """Return the pictures as an animation."""
        from .drawing import animation_frames

        frames = animation_frames(self._scenes)
        first, *rest = [Image.fromarray(np.asarray(frame)).convert("RGB").quantize(128) for frame in frames]
        first.save(buffer := io.BytesIO(), "GIF", save_all=True, append_images=rest, duration=round(1000 / fps), loop=0)
        return buffer.getvalue()
