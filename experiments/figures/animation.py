"""A run as an animated GIF, for slides."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from ...models.core.base import EcologyModel
from ...systems.errors import InputError
from ..storage.files import require_free, write_files
from ..workers.progress import progress_bar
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
    if not (1 <= frames <= _MOST_FRAMES and every >= 1 and 0 < fps <= 50):
        raise InputError(f"An animation needs 1 to {_MOST_FRAMES} frames, every of at least 1, and fps from 0 to 50.")
    require_free(path.parent, [path.name], overwrite)
    write_files(path.parent, {path.name: gif_bytes(model, frames, every, fps)})


def gif_bytes(model: EcologyModel, frames: int, every: int, fps: float = 12, progress: bool = False) -> bytes:
    """Run a model on, and return the animation."""
    from .drawing import animation_frames

    scenes = [(model.time, scene_of(model))]
    with progress_bar("Simulating", frames * every, progress) as advance:
        for _ in range(frames):
            model.run_for(every)
            scenes.append((model.time, scene_of(model)))
            advance(every)
    pictures = [Image.fromarray(np.asarray(frame)).convert("RGB").quantize(128) for frame in animation_frames(scenes)]
    buffer = io.BytesIO()
    pictures[0].save(buffer, "GIF", save_all=True, append_images=pictures[1:], duration=round(1000 / fps), loop=0)
    return buffer.getvalue()
