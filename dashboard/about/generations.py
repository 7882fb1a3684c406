"""A life cycle's events as a table, and its equations."""

from collections.abc import Iterator

from ...systems.dispersal import Kernel
from ...systems.library.life_cycles.beetles import Beetles
from ...systems.library.life_cycles.incidence import Incidence
from ...systems.library.life_cycles.matrix import MatrixPopulation
from ...systems.library.life_cycles.parasitoids import Parasitoids
from ...systems.library.life_cycles.stage_spread import StageSpread
from ...systems.life_cycle.rules import LifeEvent, rules_of
from ...systems.life_cycle.system import LifeCycleSystem
from .stated import Stated, stated_for

EVENT_HEADINGS = ("Event", "Change", "Chance or mean", "Dispersal")
_SEEN = {
    "count": "{} here",
    "linked": "{} in linked places",
    "overall": "the overall density of {}",
    "layer": "the layer {}",
    "noise": "the noise {}",
    "area": "the area",
    "time": "the time",
}
_ANY = Stated(
    ["n_i ( t + 1 ) =  Σ_j U_ij n_j  + Σ_j F_ij n_j"],
    "n is the density of each state at one census. U holds the chances of the transitions from state j to state i, and "
    "F the means of the broods, both as the table gives them at that census. Dispersers count where they land.",
    (),
)
_ONE_PER_PATCH = Stated(
    ["p_i ( t + 1 ) =  Σ_j U_ij p_j"],
    "p is the chance that a place is in each state. U holds the chances of going from state j to state i, or of "
    "staying. The equations take the places as independent.",
    (),
)
_PUBLISHED = {
    MatrixPopulation.events: Stated(
        ["n ( t + 1 ) =  ( U + F ) n ( t )"],
        "n holds the density of each stage. With a ceiling, the result is scaled down wherever its sum would pass K. "
        "In a year with the standard normal number z, F is multiplied by exp(σz − σ²/2), and a stage's total survival "
        "s becomes s + v min(s, 1 − s) tanh(z).",
        (),
    ),
    StageSpread.events: Stated(
        [
            "S_t+1 ( x ) =  w S_t ( x )  + ∫ k ( x − y ) φ A_t ( y )  exp [ − c A_t ( y ) ] d y",
            "A_t+1 ( x ) =  γ S_t ( x )  + σ A_t ( x )",
        ],
        "S and A are the densities of seedlings and adults at x, and k is the distribution of the seeds' jumps.",
        (),
    ),
    Parasitoids.events: Stated(
        ["N_t+1 =  λ N_t exp ( − a P_t )", "P_t+1 =  N_t [ 1 − exp ( − a P_t ) ]"],
        "N and P are the densities of hosts and parasitoids in one cell. A share μ of each then moves next door.",
        (),
    ),
    Beetles.events: Stated(
        [
            "L_t+1 =  b A_t exp ( − c_el L_t − c_ea A_t )",
            "P_t+1 =  ( 1 − μ_l ) L_t",
            "A_t+1 =  P_t exp ( − c_pa A_t )  + ( 1 − μ_a ) A_t",
        ],
        "L, P and A are the densities of larvae, pupae and adults.",
        (),
    ),
    Incidence.events: Stated(
        ["p_i ( t + 1 ) =  C_i ( 1 − p_i )  + ( 1 − E_i ) p_i", "S_i =  Σ_j≠i p_j A_j exp ( − α d_ij )"],
        "p is the chance that patch i is occupied, A its area, and d a distance. It is colonised with the chance "
        "C = S² / (S² + y²), and empties with the chance E = min(1, e / Aˣ).",
        (),
    ),
}


@stated_for.register
def _(system: LifeCycleSystem) -> Stated:
    """A subclass with events of its own no longer has the published equations."""
    return _PUBLISHED.get(type(system).events, _ONE_PER_PATCH if system.one_per_patch else _ANY)


def event_rows(system: LifeCycleSystem) -> Iterator[tuple[str, str, str, str]]:
    """Yield the cells under `EVENT_HEADINGS` for each event."""
    for event in rules_of(system).events:
        before, after = system.states[event.before], system.states[event.after]
        change = f"{before} leaves young as {after}" if event.is_brood else f"{before} → {after}"
        yield event.name, change, _value(event), _dispersal(event)


def _value(event: LifeEvent) -> str:
    what = "mean" if event.is_brood else "chance"
    if not event.value.inputs:
        return f"{what} {event.value.constants[0]:.4g}"
    seen = sorted(event.value.inputs, key=lambda one: (list(_SEEN).index(one.kind), one.name))
    if seen[0].kind == "count":  # the area is then most likely that of a density
        seen = [one for one in seen if one.kind != "area"]
    return f"{what} that depends on " + " and ".join(_SEEN[one.kind].format(one.name) for one in seen)


def _dispersal(event: LifeEvent) -> str:
    if isinstance(event.dispersal, Kernel):
        return f"jumps of about {float(f'{event.dispersal.scale:.2g}'):g}"
    return "to a linked place" if event.dispersal else "none"
