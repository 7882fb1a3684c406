"""Mesa's own space view of a small agent model, beside this package's components.

Run it with: solara run examples/mesa_space_view.py
"""

from mesa.visualization import SolaraViz, SpaceRenderer
from mesa.visualization.components import AgentPortrayalStyle

from mesa_ecology import PredatorPrey
from mesa_ecology.dashboard import ComparisonTable, TimeChart, model_params


def portray(agent):
    if agent.state == "prey":
        return AgentPortrayalStyle(color="#56B4E9", marker="o", size=40)
    return AgentPortrayalStyle(color="#D55E00", marker="^", size=60)


model = PredatorPrey(size=20, engine="agents", rng=1)
renderer = SpaceRenderer(model, backend="matplotlib").render(agent_portrayal=portray)
components: list = [TimeChart, ComparisonTable]
page = SolaraViz(model, renderer, components, model_params=model_params(model), name="Prey and predators")
