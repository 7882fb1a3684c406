"""What cannot be derived from a system's rules: the papers, the equations off the lattice, and what methods assume."""

from functools import singledispatch
from typing import NamedTuple

from ...agents import competition, invasion, patches, stages
from ...systems.base import System
from ...systems.competition import CompetitionSystem
from ...systems.invasion import InvasionSystem
from ...systems.patches import PatchSystem
from ...systems.stages import StageSystem

PAPERS = {
    "predator-prey": "Pascual, Roy and Franc (2002), and Matsuoka (2007)",
    "contact": "Harris (1974)",
    "patches": "Tainaka, Yokoi, Nakagiri and Sato",
    "competition": "Kamide",
    "invasion": "Kimura, Kawasaki, Takasu and Shigesada",
    "stages": "Mazaki and Takeuchi, and Neubert and Caswell (2000)",
    "forest-gaps": "Kubo, Iwasa and Furumoto (1996)",
    "drylands": "Kéfi et al. (2007)",
    "mussel-bed": "Guichard et al. (2003)",
    "host-parasite": "Keeling (2000)",
    "savanna": "Staver and Levin (2012)",
    "life": "Conway's game",
    "patch-network": "Hanski and Ovaskainen (2000)",
    "quasi-cycles": "McKane and Newman (2005)",
    "coupled-cycles": "Rosenzweig and MacArthur (1963)",
    "towns": "Keeling and Rohani (2008)",
    "network-epidemic": "Mesa's example of a virus on a network",
    "trade-off": "Tilman (1994)",
    "matrix": "Caswell (2001), and Morris and Doak (2002)",
    "stage-spread": "Neubert and Caswell (2000)",
    "parasitoids": "Hassell, Comins and May (1991)",
    "beetles": "Costantino et al. (1997)",
    "incidence": "Hanski (1994)",
}

_EXPONENT = "The mean field, but a predator has no prey beside it with chance (1 − prey) to a power, which is "
ASSUMPTIONS = {
    "mean_field": "Sites are independent, as if the lattice were stirred. It fails wherever there are clumps.",
    "pair": "A site's neighbours are independent, given that site. It sees clumps, but only small ones.",
    "correlation": "Fluctuations are Gaussian, and pairs are correlated at every distance. It fails near extinction.",
    "block": "A small block of sites is followed in full, and what lies around it is inferred from the block.",
    "pair_matsuoka": "As pair, but the rate of hunting is averaged without regard to the known neighbour.",
    "gamma_n": _EXPONENT + "worked out from the parameters.",
    "gamma_m": _EXPONENT + "fitted to the simulation's sites with no prey beside them.",
    "gamma_d": _EXPONENT + "fitted to the simulation's prey beside predators.",
    "gamma_e": _EXPONENT + "fitted so that the prey match the simulation's.",
    "ode": "Numbers are so large that chance averages out, so nothing dies out by bad luck.",
    "linear_noise": "Fluctuations are small and Gaussian, around the differential equations. It fails near extinction.",
    "master": "Nothing is approximated, but every possible set of counts is listed, so individuals must be few.",
    "map": "The area is so large that chance averages out.",
    "integro_difference": "Density is smooth, so even a fraction of an individual can breed ahead of the front.",
}


class Stated(NamedTuple):
    """A system's equations as `stated_equation` reads them, what their variables mean, and any agent classes."""

    equations: list[str]
    terms: str
    agents: tuple[type, ...]


_MOVEMENT = {"vacancy": "( m_kj X_k E_j − m_jk X_j E_k )", "free": "( m_kj X_k − m_jk X_j )"}
_SETTLING = {"lottery": "α_i F_iN", "weighted_lottery": "α_i F_iN f_i p_i", "mass_action": "α_i f_i p_i"}


@singledispatch
def stated_for(system: System) -> Stated | None:
    """Return the equations of a system that is not on a lattice, for the options that it has."""
    return None


@stated_for.register
def _(system: PatchSystem) -> Stated:
    return Stated(
        [f"d·X_j/d·t =  X_j ( r_j E_j − μ_j )  + Σ_k {_MOVEMENT[system.movement]}", "E_j =  S_j − X_j"],
        "X and E are the occupied and the empty cells of patch j, as shares of all cells.",
        (patches.Resident,),
    )


@stated_for.register
def _(system: CompetitionSystem) -> Stated:
    return Stated(
        [
            f"d·p_i/d·t =  {_SETTLING[system.colonisation]} ( 1 − Σ_k p_k )  − δ_i p_i  "
            "+ Σ_k>i F_i,k−1 s_ik f_i p_i p_k  − Σ_k<i F_k,i−1 s_ki f_k p_k p_i",
            "F_ik =  f_i·p_i/Σ_j≤k·f_j·p_j",
        ],
        "p is the share of patches that species i holds. Species 1 is the strongest, and N here is the weakest.",
        (competition.Patch,),
    )


@stated_for.register
def _(system: InvasionSystem) -> Stated:
    return Stated(
        ["n_t+1 ( x ) =  ∫ k ( x − y ) n_t ( y )  exp [ r ( 1 − n_t·(·y·)/K ) ] d y"],
        "n is the density at x in generation t, and k the jumps' distribution. Nothing breeds where n is below a.",
        (invasion.Disperser,),
    )


@stated_for.register
def _(system: StageSystem) -> Stated:
    return Stated(
        ["n_1 ( t + 1 ) =  σ_1 ( 1 − γ ) n_1  + φ n_2", "n_2 ( t + 1 ) =  σ_1 γ n_1  + σ_2 n_2"],
        "n₁ and n₂ are the densities of juveniles and adults. "
        f"The regulated rate, {system.regulated}, is multiplied by exp(−ε₁n₁ − ε₂n₂).",
        (stages.Juvenile, stages.Adult),
    )
