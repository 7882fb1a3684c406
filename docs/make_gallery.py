"""Draws the pictures of library.md: each model at its defaults."""

from pathlib import Path

from PIL import Image

from mesa_ecology.experiments.figures.drawing import draw_scene
from mesa_ecology.experiments.figures.scenes import scene_of
from mesa_ecology.experiments.figures.style import new_figure
from mesa_ecology.experiments.recipes.source import Source
from mesa_ecology.systems.catalogue import LATTICE_LIBRARY, LIBRARY, LIFE_CYCLE_LIBRARY

FOLDER = Path(__file__).parent / "images" / "library"
UNTIL = 100

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in LIBRARY:
        model = Source.of(name).build({}, rng=1)
        path = FOLDER / f"{name}.png"
        if name in LIFE_CYCLE_LIBRARY:  # their titles are longer, and a line of cells has labelled axes
            model.run_for(model.setup.default_until)
            figure = new_figure(4.6, 4)
            draw_scene(figure.subplots(), scene_of(model), f"t = {model.steps}")
        else:
            model.run_for(UNTIL)
            figure = new_figure(3.8, 3.7)
            draw_scene(figure.add_axes((0.4 / 3.8, 0.4 / 3.7, 3 / 3.8, 3 / 3.7)), scene_of(model), f"t = {UNTIL}")
            figure.set_layout_engine("none")
        figure.savefig(path, dpi=100)
        Image.open(path).convert("RGB").quantize(32 if name in LATTICE_LIBRARY else 64).save(path, optimize=True)
