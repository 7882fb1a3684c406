import functools
import math
import subprocess
import sys
from typing import ClassVar

import numpy as np
import pytest
import sympy
from random_rules import random_system

from mesa_ecology import InputError, LatticeSystem, PairEvent, Reach, SiteEvent, approximate, parameter
from mesa_ecology.systems.catalogue import COMMANDS

SYSTEMS = {name: entry.system() for name, entry in COMMANDS.items() if issubclass(entry.system, LatticeSystem)}


class Awkward(LatticeSystem):
    """Rates that need plain numbers, a layer, clashing symbols, and names that mean something in LaTeX."""

    states = ("bare $ground", "a_b")
    environment: ClassVar = {"rain": 0.7}
    warmth: float = parameter(0.4, "goes into math.exp", symbol="w")
    first: float = parameter(0.3, "a rate", symbol="t")
    second: float = parameter(1.3, "another", symbol="t")

    def events(self):
        def grow(near):
            return self.first * near.layer["rain"] * np.where(near.overall["a_b"] > 0.5, 1, near["a_b"] ** 2)

        yield SiteEvent("grow", "bare $ground", "a_b", rate=grow)
        yield SiteEvent("die", "a_b", "bare $ground", rate=self.second * math.exp(self.warmth))


class Seeds(LatticeSystem):
    states = ("empty", "plant")
    radius: float = 2.0
    seeds: float = 3.0

    def events(self):
        reach = Reach(self.radius)
        yield PairEvent("sow", ("plant", "empty"), ("plant", "plant"), rate=self.seeds, reach=reach)
        yield SiteEvent("die", "plant", "empty", rate=lambda near: 1 + near.within(reach)["plant"] * near["plant"])


def assert_matches_the_numbers(system, method, written_for=None, **options):
    equations, rng = approximate(system, method, **options), np.random.default_rng(1)
    formulas = approximate(written_for or system, method, **options).formulas()
    states, symbols = system.states, formulas.symbols
    values = formulas.values | {
        one: getattr(system, name) for name, one in symbols.items() if name in dict(vars(system))
    }
    upper = np.triu_indices(len(states))
    ways = np.where(upper[0] == upper[1], 1, 2)
    for _ in range(3):
        time = rng.uniform(0, 10)
        state = rng.dirichlet(np.ones(len(states) if method == "mean_field" else len(ways)))
        change = equations.derivative_at(state, time)
        point = dict(zip((symbols[one] for one in states), equations.kinds_of(state), strict=True))
        expected = dict(zip(point, equations.kinds_of(change), strict=True))
        if method == "pair":
            pairs = [symbols[states[a], states[b]] for a, b in zip(*upper, strict=True)]
            point |= dict(zip(pairs, state / ways, strict=True))
            expected |= dict(zip(pairs, change / ways, strict=True))
            point |= {one: quotient.xreplace(point) for one, quotient in formulas.definitions.items()}
        point |= values | {sympy.Symbol("t", real=True): time}
        point = {one: sympy.Float(value) for one, value in point.items()}
        found = {variable: float(side.xreplace(point)) for variable, side in formulas.changes.items()}
        assert found == pytest.approx(expected, rel=1e-10, abs=1e-12)


@pytest.mark.parametrize("method", ["mean_field", "pair"])
@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.slow
def test_formulas_of_built_in_systems_give_the_numerical_right_hand_side(name, method):
    system = SYSTEMS[name]
    if name == "savanna" or (system.discrete_time and method == "pair"):
        with pytest.raises(InputError, match=r"no short formula|synchronous"):
            approximate(system, method).formulas()
    else:
        assert_matches_the_numbers(system, method)


@pytest.mark.parametrize("method", ["mean_field", "pair"])
def test_formulas_hold_at_other_values_of_the_parameters(method):
    system = SYSTEMS["predator-prey"].replace(lattice="hex")
    assert_matches_the_numbers(system.replace(mixing=0.7, conversion=0.3, predation=2.2), method, written_for=system)
    seasons = SYSTEMS["epidemic"].replace(seasonality=0.2, lattice="ring")
    assert_matches_the_numbers(seasons.replace(seasonality=0.6, period=3), method, written_for=seasons)


@pytest.mark.parametrize("method", ["mean_field", "pair"])
@pytest.mark.slow
def test_formulas_of_systems_that_they_were_not_written_for(method):
    assert_matches_the_numbers(random_system(1, "ring"), method)
    assert_matches_the_numbers(Awkward(), method, layers={"rain": 0.2})


def test_a_reach_has_a_mean_field_formula():
    assert_matches_the_numbers(Seeds(), "mean_field")


def test_the_contact_process_reads_as_in_a_textbook():
    formulas = approximate(SYSTEMS["contact"], "mean_field").formulas()
    birth, death, empty, occupied = (formulas.symbols[name] for name in ("birth", "death", "empty", "occupied"))
    assert formulas.changes[occupied] == birth * empty * occupied - death * occupied
    assert [equation.rhs for equation in formulas] == list(formulas.changes.values())


def test_what_is_taken_for_granted_is_said_and_names_stay_text():
    formulas = approximate(Awkward(), "mean_field").formulas()
    assert formulas.notes == ("warmth = 0.4 is put in as a number.",)
    assert len({formulas.symbols["first"], formulas.symbols["second"], sympy.Symbol("t", real=True)}) == 3
    assert r"\mathrm{bare\ \$ground}" in formulas.latex()
    assert approximate(SYSTEMS["epidemic"], "pair").formulas().notes == ("They hold while seasonality is 0.",)


class Births(LatticeSystem):
    states = ("empty", "a")
    b: float = 20.0
    death: float = 0.5

    def events(self):
        yield SiteEvent("birth", "empty", "a", self.birth)
        yield SiteEvent("death", "a", "empty", self.death)


class Guarded(Births):
    def birth(self, near):
        try:
            return math.log(self.b * near["a"])
        except ValueError:
            return 0.0


class Cached(Births):
    @functools.cached_property
    def product(self):
        return self.b * self.death

    def birth(self, near):
        return self.product * near.share["a"]


class WorkedOutEarlier(Births):
    _product: float

    def model_post_init(self, context):
        self._product = self.b * self.death

    def birth(self, near):
        return self._product * near.share["a"]


class WarmAndLate(WorkedOutEarlier):
    environment: ClassVar = {"heat": 25.0}

    def birth(self, near):
        return self._product * np.where(near.layer["heat"] > 10, near.time > 5, 0)


class AtZero(WorkedOutEarlier):
    b: float = 0.0
    _product: float

    def model_post_init(self, context):
        self._product = 1 + self.b


class LookedUp(Births):
    def birth(self, near):
        return {20.0: 2.0}[self.b]


@pytest.mark.parametrize(
    ("kind", "numbers"),
    [
        (Cached, []),
        *((kind, ["b"]) for kind in (Guarded, AtZero, LookedUp)),
        *((kind, ["b", "death"]) for kind in (WorkedOutEarlier, WarmAndLate)),
    ],
)
def test_a_field_is_a_symbol_only_where_the_formula_then_follows_it(kind, numbers):
    assert [note.split()[0] for note in approximate(kind(), "mean_field").formulas().notes] == numbers
    other = kind(**{name: 3.0 for name in ("b", "death") if name not in numbers})
    assert_matches_the_numbers(other, "mean_field", written_for=kind())


def with_births(rate):
    return type("Own", (Births,), {"birth": rate, "__module__": __name__})(b=1.5)


def test_decimals_in_an_exponent_and_a_season_times_a_share_in_reach_have_formulas():
    assert_matches_the_numbers(with_births(lambda self, near: np.exp(-0.37 * self.b * near["a"])), "mean_field")
    seasonal = with_births(lambda self, near: near.within(Reach(2))["a"] * (near.time % 12 < 6))
    assert_matches_the_numbers(seasonal, "mean_field")


def test_a_small_number_leaves_no_crumbs():
    formulas = approximate(with_births(lambda self, near: 0.00001 + near.share["a"]), "mean_field").formulas()
    a, empty, death = (formulas.symbols[name] for name in ("a", "empty", "death"))
    expected = empty * (sympy.Rational(1, 100_000) + a) - death * a
    assert sympy.expand((formulas.changes[a] - expected).subs(empty, 1 - a)) == 0


def test_clashing_names_lists_and_composite_symbols():
    class Clashing(LatticeSystem):
        states = ("S", "v")
        environment: ClassVar = {"rain": 0.7}
        v: float = parameter(0.4, "named like a state", symbol="σ²")
        rain: float = parameter(0.3, "named like a layer", symbol="1/Λ")
        deaths: tuple[float, float] = (1.0, 2.0)

        def events(self):
            yield SiteEvent("up", "S", "v", lambda near: self.v / self.rain * near.layer["rain"])
            yield SiteEvent("down", "v", "S", self.deaths[1])

    formulas = approximate(Clashing(), "mean_field").formulas()
    assert [formulas.values[formulas.symbols[name]] for name in ("v", "rain", "layers[rain]")] == [0.4, 0.3, 0.7]
    assert formulas.symbols["ρ_v"] in formulas.changes and formulas.notes == ("deaths is put in as numbers.",)
    assert "/(1/Λ)" in str(formulas) and r"{\sigma}{}^2" in formulas.latex() and formulas.latex().isascii()


def test_what_has_no_formulas_says_why():
    with pytest.raises(InputError, match="all sites to be alike"):
        approximate(SYSTEMS["contact"], "pair", destroyed=0.2).formulas()
    with pytest.raises(InputError, match="correlation has no formulas"):
        approximate(SYSTEMS["contact"], "correlation").formulas()


@pytest.mark.slow
def test_sympy_is_loaded_only_for_formulas():
    script = (
        "import sys, mesa_ecology as m; m.approximate(m.ContactSystem(), 'pair').equilibrium(); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "scipy" in loaded
    assert "sympy" not in loaded
