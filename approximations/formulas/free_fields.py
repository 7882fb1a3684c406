"""Asking for a system's events with symbols in its fields, and finding the fields for which that gives its rates."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...systems.base import System, SystemT
from ...systems.lattice.events import Mixing, Neighbours
from ...systems.lattice.expressions import Input, Symbol
from ...systems.lattice.rules import RuleTable, Symbols
from ...systems.lattice.system import LatticeSystem
from ...systems.lattice.varying import Form

Counts = tuple[int, ...]
Traced = tuple[list[dict[Counts, object]], object]
"""For each event its rate by the number of neighbours in each state; and the rate of mixing."""
Trace = Callable[[Any], list[object]]
"""Gives all the rates of a system, whose fields may be symbols."""
# Where rates are compared
_SHARES = np.array([0.02, 0.13, 0.31, 0.47, 0.68, 0.89, 0.99])
_TIMES = np.array([0.13, 0.71, 7.3, 61.7, 209.3, 1433.1, 95_077.9])


@dataclass(frozen=True, eq=False)
class FieldSymbol(Symbol):
    """A field's symbol, which can also answer `if self.field`."""

    is_zero: bool = False
    asked: list[bool] = field(default_factory=list)

    def __bool__(self) -> bool:  # pyright: ignore[reportIncompatibleMethodOverride]
        self.asked.append(True)
        return not self.is_zero


def as_symbols(system: System, names: list[str]) -> dict[str, FieldSymbol]:
    """Return a symbol for each field named. To a program, a field is a time with a name: one number for all sites."""
    return {name: FieldSymbol((Input("time", name),), is_zero=getattr(system, name) == 0) for name in names}


def with_symbols(system: SystemT, fields: Mapping[str, FieldSymbol]) -> SystemT:
    """Return the system with these symbols in place of the fields' values."""
    symbolic = system.model_copy(update=fields)
    for cached in vars(symbolic).keys() - type(system).model_fields.keys():
        del vars(symbolic)[cached]
    return symbolic


def traced(system: LatticeSystem, rules: RuleTable) -> Traced:
    """Return the rates of a lattice system, whose fields may be symbols."""
    states, beyond = system.states, Symbols(system)
    events = list(system.events())
    mixing = sum(event.rate for event in events if isinstance(event, Mixing))
    tables: list[dict[Counts, object]] = []
    for column, event in enumerate(one for one in events if not isinstance(one, Mixing)):
        tables.append({})
        rows = rules.counts[:, : len(states)].tolist()
        for counts, ways in zip(rows, rules.ways[:, column].tolist(), strict=True):
            near = Neighbours(dict(zip(states, counts, strict=True)), 0, beyond)
            rate = 0 if not ways else event.rate(near) if callable(event.rate) else event.rate
            tables[-1][tuple(counts)] = rate
    return tables, mixing


def free_fields(system: System, trace: Trace, numeric: list[str], layers: Mapping[str, float]) -> list[str]:
    """Return those of some fields that can be symbols.

    Code that needs a plain number may raise an error, but may also catch it, or use a value worked out earlier. So
    the rates must agree with the plain ones, at the present values and with each free field moved a little.
    """
    present = _numbers(trace(with_symbols(system, {})), system, layers)
    moved = {name: list(_moved(system, trace, name, layers)) for name in numeric}

    def agree(names: list[str]) -> bool:
        try:
            found = trace(with_symbols(system, symbols := as_symbols(system, names)))
            movable = [name for name, one in symbols.items() if not (one.is_zero and one.asked)]  # noted as being 0
            cases = [(system, present), *(case for name in movable for case in moved[name])]
            return all(
                np.allclose(_numbers(found, one, layers), plain, 1e-9, 1e-12, equal_nan=True) for one, plain in cases
            )
        except Exception:  # whatever a user's code does when it needs a plain number
            return False

    if agree(numeric):
        return numeric
    free: list[str] = []
    for name in numeric:
        free = [*free, name] if agree([*free, name]) else free
    return free


def _moved(system: System, trace: Trace, name: str, layers: Mapping[str, float]) -> Iterator[tuple[System, np.ndarray]]:
    """Yield the system with another value of one field, and its rates, if a value nearby is allowed."""
    value = getattr(system, name)
    nearby = (value + 1, value - 1) if isinstance(value, int) else (0.99 * value, 1.01 * value, 0.01)
    for other in filter(None, nearby):  # at 0, `if self.field` chooses other rules
        try:
            changed = system.replace(**{name: other})
            rates = _numbers(trace(with_symbols(changed, {})), changed, layers)
        except Exception:  # the user never gave that value, so their code need not take it
            continue
        yield changed, rates
        return


def _numbers(rates: list[object], system: System, layers: Mapping[str, float]) -> np.ndarray:
    """Return every rate at some times and shares, with a system's values for the fields' symbols."""

    def value_of(one: Input) -> Any:
        if one.kind == "time":
            return getattr(system, one.name) if one.name else _TIMES[:, None]
        return layers[one.name] if one.kind == "layer" else _SHARES

    def at_probes(rate: Any) -> np.ndarray:
        if isinstance(rate, Symbol):
            form = Form(0, np.zeros(1, int), rate.program, np.array([rate.constants], dtype=float), frozenset())
            rate = form.values({one: value_of(one) for one in form.inputs})[..., 0]
        return np.broadcast_to(np.asarray(rate, dtype=float), (len(_TIMES), len(_SHARES)))

    with np.errstate(all="ignore"):
        return np.array([at_probes(rate) for rate in rates])
