"""Draws the pictures of library.md: each model at its defaults."""

from pathlib import Path

from PIL import Image

from mesa_ecology.experiments.figures.drawing import draw_scene
from mesa_ecology.experiments.figures.scenes import scene_of
from mesa_ecology.experiments.figures.style import new_figure
from mesa_ecology.experiments.recipes.source import Source
from mesa_ecology.systems.catalogue import LATTICE_LIBRARY, LIBRARY

FOLDER = Path(__file__).parent / "images" / "library"
UNTIL = 100

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in LIBRARY:
        model = Source.of(name).build({}, rng=1)
        model.run_for(UNTIL)
        figure, path = new_figure(3.8, 3.7), FOLDER / f"{name}.png"
        draw_scene(figure.add_axes((0.4 / 3.8, 0.4 / 3.7, 3 / 3.8, 3 / 3.7)), scene_of(model), f"t = {UNTIL}")
        figure.set_layout_engine("none")
        figure.savefig(path, dpi=100)
        Image.open(path).convert("RGB").quantize(32 if name in LATTICE_LIBRARY else 64).save(path, optimize=True)
