"""The parts of a model's description, as HTML in which every word of the user's is escaped."""

import inspect
import itertools
from collections.abc import Iterable
from html import escape
from typing import cast

from ...approximations.registry import approximate, methods_of
from ...experiments.workers.packing import unpacked
from ...models.registry import kind_of
from ...systems.base import System
from ...systems.errors import InputError
from ...systems.lattice.events import PairEvent, SiteEvent
from ...systems.lattice.rules import checked_events
from ...systems.lattice.system import LatticeSystem
from ...systems.life_cycle.system import LifeCycleSystem
from ...systems.metapopulation.events import LocalEvent, Move, listed
from ...systems.metapopulation.system import MetapopulationSystem
from .description import Page
from .generations import EVENT_HEADINGS, event_rows
from .stated import ASSUMPTIONS, PAPERS, stated_for

DERIVED = {"mean_field": "The mean field", "pair": "The pair approximation", "ode": "The differential equations"}
_TERMS = {
    "mean_field": "ρ is the share of sites in a state.",
    "pair": "ρ with two states is the share of neighbouring pairs in those states, and q(b|a) = ρ(a,b) / ρ(a) is the "
    "chance that a neighbour of a is b.",
}


def rules(page: Page, system: System) -> str:
    """Return the rules in words, each event of a stated system, and the meaning of each symbol."""
    parts = ["<h3>Rules</h3>", paragraph(page.rules)]
    if kind_of(system).has_sites:
        events, mixing = checked_events(cast("LatticeSystem", system))
        rows = [_event(event) for event in events]
        if mixing:
            rows.append(("mixing", "two neighbours swap", f"{mixing:.3g}"))
        parts.append(_table(("Event", "Change", "Chance per step" if system.discrete_time else "Rate"), rows))
    elif page.source.states_its_rules and isinstance(system, LifeCycleSystem):
        parts.append(_table(EVENT_HEADINGS, event_rows(system)))
    elif page.source.states_its_rules:
        rows = map(_event_in_places, cast("MetapopulationSystem", system).events())
        parts.append(_table(("Event", "Change", "Rate"), rows))
    symbols = [
        (info.symbol or name, f"{name}: {info.meaning}" if info.meaning else name, _shown(getattr(system, name)))
        for name, info in system.describe().items()
        if (info.symbol or float in info.kinds) and getattr(system, name) is not None
    ]
    if symbols:
        parts.append(_table(("Symbol", "Meaning", "Now"), symbols))
    return "".join(parts)


def stated(system: System) -> str:
    """Return the equations of a system that is not on a lattice."""
    from .mathml import stated_equation  # sympy takes a second to import

    found = stated_for(system)
    return "".join(map(stated_equation, found.equations)) + paragraph(found.terms) if found else ""


def derived(package: bytes, method: str, **places: object) -> str:
    """Return the equations of a packed system, or why it has none. This can take seconds."""
    from .mathml import derived_equations

    try:
        formulas = approximate(unpacked(package), method, **places).formulas()
    except InputError as error:
        return paragraph(f"There are no formulas. {error}")
    notes = [note for note in formulas.notes if note not in map(str, formulas.legend)]
    return "".join(derived_equations(formulas)) + paragraph(" ".join([_TERMS.get(method, ""), *notes]).strip())


def background(page: Page, system: System) -> str:
    """Return what each method assumes, things to try, and the source."""
    methods = [(name, ASSUMPTIONS.get(name, method.meaning)) for name, method in methods_of(system).items()]
    tries = [(preset.name, preset.look_for) for preset in page.presets]
    tries.append(("Chance", "Run it again with another seed. What stays the same?"))
    parts = ["<h3>What each method assumes</h3>", _list(methods)]
    if kind_of(system).has_sites:
        parts.append(paragraph("Only the mean field and the pairs are written out, and with no destroyed habitat."))
    parts += ["<h3>Things to try</h3>", _list(tries), "<h3>Source</h3>"]
    if page.target in PAPERS:
        parts.append(paragraph(f"After {PAPERS[page.target]}."))
    return "".join(parts) + f"<pre>{escape(_code(system))}</pre>"


def paragraph(text: str) -> str:
    """Return plain text as a paragraph."""
    return f"<p>{escape(text)}</p>"


def _event(event: SiteEvent | PairEvent) -> tuple[str, str, str]:
    rate = "see the source" if callable(event.rate) else f"{float(event.rate):.3g}"
    if isinstance(event, SiteEvent):
        return event.name, f"{event.before} → {event.after}", rate
    if not callable(event.rate) and event.reach is None:
        rate += " per pair"
    return event.name, f"{' + '.join(event.before)} → {' + '.join(event.after)}", rate


def _event_in_places(event: LocalEvent | Move) -> tuple[str, str, str]:
    rate = "see the equations" if callable(event.rate) else f"{float(event.rate):.3g}"
    if isinstance(event, Move):
        return event.name, f"{event.state} → a linked place", rate
    before, after = (" + ".join(listed(states)) or "nothing" for states in (event.before, event.after))
    return event.name, f"{before} → {after}", rate if event.before or callable(event.rate) else f"{rate} per unit area"


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return "(" + ", ".join(map(_shown, value)) + ")"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _code(system: System) -> str:
    found = stated_for(system)
    own = list(itertools.takewhile(lambda base: base is not kind_of(system).system_type, type(system).__mro__))
    try:
        return "\n\n".join(map(inspect.getsource, (found and found.agents) or own))
    except (OSError, TypeError):
        return "The code is in no file that can be read."


def _table(heads: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return "<table><tr>" + "".join(f"<th>{head}</th>" for head in heads) + f"</tr>{body}</table>"


def _list(entries: Iterable[tuple[str, str]]) -> str:
    return "<ul>" + "".join(f"<li><b>{escape(name)}.</b> {escape(text)}</li>" for name, text in entries) + "</ul>"
