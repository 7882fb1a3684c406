"""A run as an animated GIF, for slides."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from ...models.core.base import EcologyModel
from ...systems.errors import InputError
from ..storage.files import require_free, write_files
from .scenes import Scene, scene_of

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
    if not (1 <= frames <= _MOST_FRAMES and every >= 1 and 0 < fps <= 50):
        raise InputError(f"An animation needs 1 to {_MOST_FRAMES} frames, every of at least 1, and fps from 0 to 50.")
    require_free(path.parent, [path.name], overwrite)
    scenes = [(model.time, scene_of(model))]
    while len(scenes) <= frames and model.running:
        model.run_for(every)
        scenes.append((model.time, scene_of(model)))
    write_files(path.parent, {path.name: gif_bytes(scenes, fps)})


def gif_bytes(scenes: list[tuple[float, Scene]], fps: float = 12) -> bytes:
    """Return the animation of some (time, scene)."""
    from .drawing import animation_frames

    pictures = [Image.fromarray(np.asarray(frame)).convert("RGB").quantize(128) for frame in animation_frames(scenes)]
    buffer = io.BytesIO()
    pictures[0].save(buffer, "GIF", save_all=True, append_images=pictures[1:], duration=round(1000 / fps), loop=0)
    return buffer.getvalue()
