"""Asking for a system's events with symbols in its fields, and finding the fields for which that gives its rates."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.events import Mixing, Neighbours
from ...systems.lattice.expressions import Input, Symbol
from ...systems.lattice.rules import RuleTable, Symbols
from ...systems.lattice.system import LatticeSystem
from ...systems.lattice.varying import Form

Counts = tuple[int, ...]
Traced = tuple[list[dict[Counts, object]], object]
"""For each event its rate by the number of neighbours in each state; and the rate of mixing."""
_PROBES = np.array([0.13, 0.47, 0.89])  # values of the time, the layers and the shares, at which rates are compared


@dataclass(frozen=True, eq=False)
class FieldSymbol(Symbol):
    """A field's symbol, which can also answer `if self.field`."""

    is_zero: bool = False
    asked: list[bool] = field(default_factory=list)

    def __bool__(self) -> bool:  # pyright: ignore[reportIncompatibleMethodOverride]
        self.asked.append(True)
        return not self.is_zero


def as_symbols(system: LatticeSystem, names: list[str]) -> dict[str, FieldSymbol]:
    """Return a symbol for each field named. To a program, a field is a time with a name: one number for all sites."""
    return {name: FieldSymbol((Input("time", name),), is_zero=getattr(system, name) == 0) for name in names}


def traced(system: LatticeSystem, rules: RuleTable, fields: Mapping[str, FieldSymbol]) -> Traced:
    """Return the rates with these symbols in place of the fields' values."""
    states, beyond, symbolic = system.states, Symbols(system), system.model_copy(update=fields)
    for cached in vars(symbolic).keys() - type(system).model_fields.keys():
        del vars(symbolic)[cached]
    events = list(symbolic.events())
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


def free_fields(system: LatticeSystem, rules: RuleTable, numeric: list[str]) -> list[str]:
    """Return those of some fields that can be symbols.

    Code that needs a plain number may raise an error, but may also catch it, or use a value worked out earlier. So
    the rates must agree with the plain ones, at the present values and with each free field moved a little.
    """
    present = _numbers(traced(system, rules, {}), system)
    moved = {name: list(_moved(system, rules, name)) for name in numeric}

    def agree(names: list[str]) -> bool:
        try:
            found = traced(system, rules, as_symbols(system, names))
            cases = [(system, present), *(case for name in names for case in moved[name])]
            return all(np.allclose(_numbers(found, one), plain, 1e-9, 1e-12, equal_nan=True) for one, plain in cases)
        except Exception:  # whatever a user's code does when it needs a plain number
            return False

    if agree(numeric):
        return numeric
    free: list[str] = []
    for name in numeric:
        free = [*free, name] if agree([*free, name]) else free
    return free


def _moved(system: LatticeSystem, rules: RuleTable, name: str) -> Iterator[tuple[LatticeSystem, np.ndarray]]:
    """Yield the system with another value of one field, and its rates, if a value nearby is allowed."""
    value = getattr(system, name)
    nearby = (value + 1, value - 1) if isinstance(value, int) else (0.99 * value, 1.01 * value)
    for other in filter(None, nearby if value else ()):  # at 0, `if self.field` chooses other rules
        with contextlib.suppress(InputError, ArithmeticError, ValueError, IndexError):
            changed = system.replace(**{name: other})
            yield changed, _numbers(traced(changed, rules, {}), changed)
            return


def _numbers(found: Traced, system: LatticeSystem) -> np.ndarray:
    """Return every rate at each probe, with a system's values for the fields' symbols."""

    def at_probes(rate: Any) -> np.ndarray:
        if not isinstance(rate, Symbol):
            return np.full(len(_PROBES), rate, dtype=float)
        form = Form(0, np.zeros(1, int), rate.program, np.array([rate.constants], dtype=float), frozenset())
        inputs = {one: getattr(system, one.name) if one.kind == "time" and one.name else _PROBES for one in form.inputs}
        return np.broadcast_to(form.values(inputs)[..., 0], _PROBES.shape)

    tables, mixing = found
    with np.errstate(all="ignore"):
        return np.array([at_probes(rate) for rate in (mixing, *(rate for table in tables for rate in table.values()))])
