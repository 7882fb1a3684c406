"""Stated metapopulations, as experiments see them."""

from ...systems.metapopulation.rules import rules_of
from ...systems.metapopulation.system import MetapopulationSystem
from ..metapopulation import MetapopulationModel
from .in_places import InPlaces


class Metapopulations(InPlaces):
    """Counts in places, in continuous time."""

    name = "metapopulations"
    system_type = MetapopulationSystem
    model_type = MetapopulationModel

    def rules_digest(self, system: MetapopulationSystem) -> str:
        rules = rules_of(system)
        return self.digest_of(system, rules, [(rule.before, rule.after, rule.settles is None) for rule in rules.events])
