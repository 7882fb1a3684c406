"""A metapopulation's events in some places, as kernels see them. This is data: numba compiles nothing for it."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...systems.lattice.expressions import Op
from ...systems.lattice.rules import ROUNDING
from ...systems.metapopulation.rules import Rule, Rules
from ...systems.places.places import Places
from .link_tables import LinkTables
from .programs import Product, Registers

LOCAL, MOVE, CONTACT = range(3)
NONE = 2**32 - 1
PACKED_STATES, PACKED_CHANGE = 8, 2**12  # the most with which one patch's counts fit in two words
MOST_CONTACTS_PER_LINK = 4.0  # in a unit of time. Beyond it, too many may fall on places that they cannot change.
BLOCK = 8  # events whose bounds are kept together
PACKED_EVENTS, _DIRECT_EVENTS = 48, 16

_PROGRAM = np.dtype([("start", "u4"), ("stop", "u4"), ("result", "u4")])
EVENT = np.dtype(
    [
        ("coefficient", "f8"),  # the rate is this, times each of the next four that is not NONE
        ("column", "u4"),  # an entry in the place's row
        ("actor", "u4"),  # the count of a state
        ("partner", "u4"),  # and of another
        ("rate", _PROGRAM),
        ("settles", _PROGRAM),
        ("needs_start", "u4"),  # in `Tables.needs`
        ("needs_stop", "u4"),
        ("kind", "u4"),
        ("links", "u4"),  # the table from which the far place is drawn
        ("receiver", "u4"),  # the state that a contact must find there
        ("rule", "u4"),
        ("reads_time", "?"),
        ("reads_beyond", "?"),  # the time, or any other place
        ("rounding", "f8"),  # a rate no further below 0 is 0
    ],
    align=True,
)
# A rate as a coefficient times entries in the row, and the entries that bound it. The scale of 1 stands for none.
PRODUCT = np.dtype(
    [("coefficient", "f8"), *((name, "u4") for name in ("column", "actor", "partner", "most_actors", "most_partners"))],
    align=True,
)
STATE = np.dtype(
    [
        ("steps_start", "u4"),  # the steps and the blocks of events to bound again when its count leaves its range
        ("steps_stop", "u4"),
        ("blocks_start", "u4"),
        ("blocks_stop", "u4"),
        ("room", "u4"),  # where a row holds how far `linked` may yet fall and rise; NONE if no rate reads that
        ("total_is_read", "?"),
    ],
    align=True,
)


class Layout(NamedTuple):
    """The shape of the tables.

    A place's row holds each state's count with the ends of its range, its fixed values, and the room of each `linked`.
    From `own` on come the scale of its ranges and its misses, and then for each event the running total of the upper
    bounds in its block, and its lower bound.

    Attributes:
        block: The events in a block.
        shift: A block in a place is numbered `place << shift | block`.
        spontaneous: Whether anything can happen in an empty place.
        packed: Whether it is one patch whose counts can be packed into two words.
        direct: Whether every rate is a product of counts, so that a row need hold no bounds.
    """

    states: int
    own: int
    block: int
    shift: int
    even: bool
    reads_time: bool
    reads_linked: bool
    spontaneous: bool
    one_per_patch: bool
    packed: bool
    direct: bool


class Tables(NamedTuple):
    """All that kernels only read.

    Attributes:
        events: Filled up to whole blocks, and one more, with events of rate 0.
        products: Only for the direct method, as are `net_changes`, by event and state.
        changes: For each event, pairs of a state and its change, filled up with changes of 0.
        needs: Pairs of a state and the least count, beyond one that acts.
        states: One more than there are: the last stands for all together.
        blocks: Lists of blocks, for `states`.
        steps: The programs.
    """

    events: np.ndarray
    products: np.ndarray
    net_changes: np.ndarray
    changes: np.ndarray
    needs: np.ndarray
    states: np.ndarray
    blocks: np.ndarray
    steps: np.ndarray
    link_starts: np.ndarray
    links: np.ndarray


class Compiled(NamedTuple):
    """The tables, with the first values of the registers and the fixed columns of the rows."""

    layout: Layout
    tables: Tables
    registers: np.ndarray
    columns: list[np.ndarray]


def _products(events: np.ndarray, one: int) -> np.ndarray:
    products = np.zeros(len(events), PRODUCT)
    products["coefficient"], products["column"] = events["coefficient"], np.minimum(events["column"], one)
    for name in ("actor", "partner"):
        states = events[name].astype(np.int64)
        products[name], products[f"most_{name}s"] = np.minimum(3 * states, one), np.minimum(3 * states + 2, one)
    return products


def compile_rules(rules: Rules, places: Places, may_be_direct: bool = True) -> Compiled:
    """Return the tables of some rules in some places."""
    return _Compiler(rules, places).compiled(may_be_direct)


class _Compiler:
    def __init__(self, rules: Rules, places: Places) -> None:
        self.rules, self.places, self.registers = rules, places, Registers(rules, places)
        self.steps: list[tuple[int, ...]] = []
        self.needs: list[tuple[int, int]] = []
        self.reads: list[int] = []  # for each event, as in `Registers.reads`

    def compiled(self, may_be_direct: bool) -> Compiled:
        rules, places, registers, count = self.rules, self.places, self.registers, len(self.rules.states)
        terms = [
            (number, term, self._contacts(rule, term))
            for number, rule in enumerate(rules.events)
            if not rule.settles or places.links.count
            for term in registers.terms(registers.of(rule.rate), apart=len(places) > 1)
            if term.fixed.any()
        ]
        seen = [registers.of(rule.settles) for rule in rules.events if rule.settles]
        seen += [one for _, term, contacts in terms if contacts is None for one in term.factors + term.divisors]
        reads, numbers = registers.reads_of(seen), [number for number, _, _ in terms]
        linked = [state for state in range(count) if reads >> registers.first_linked + state & 1]
        self.links = LinkTables(places.links, bool(linked))

        events, net = np.zeros(len(terms) + BLOCK + len(terms) // BLOCK, EVENT), rules.net_changes[numbers]
        events["column"] = events["actor"] = events["partner"] = NONE
        events["rate"]["result"] = events["settles"]["result"] = NONE
        for event, term in zip(events, terms, strict=False):
            self._fill(event, *term)
        packed = len(places) == 1 and count <= PACKED_STATES and len(terms) <= PACKED_EVENTS
        packed = packed and np.abs(net).max(initial=0) <= PACKED_CHANGE
        direct = may_be_direct and not packed and len(terms) <= _DIRECT_EVENTS and self._are_products(events)
        blocks = 1 if packed or direct else max(1, -(-len(terms) // BLOCK))
        block = max(1, -(-len(terms) // blocks))
        events = events[: blocks * block + 1]
        changes = np.zeros((len(events), np.count_nonzero(net, axis=1).max(initial=1), 2), np.int64)
        for row, changed in enumerate(map(np.flatnonzero, net)):
            changes[row, : len(changed)] = np.column_stack([changed, net[row, changed]])

        states, lists = self._dependants(events[:-1], block, bool(linked))
        first_room = 3 * count + len(registers.columns)
        states["room"][linked] = first_room + 2 * np.arange(len(linked))
        states["total_is_read"][:count] = [reads >> state & 1 for state in range(count)]
        values = np.zeros((len(registers.nodes), 4))
        for register, fixed in registers.fixed.items():
            values[register, :3] = 0 if fixed.ndim else fixed
        layout = Layout(
            states=count,
            own=first_room + 2 * len(linked),
            block=block,
            shift=(blocks - 1).bit_length(),
            even=places.links.matrix is None,
            reads_time=bool(events["reads_time"].any()),
            reads_linked=bool(linked),
            spontaneous=any(not rules.events[number].before for number in numbers),
            one_per_patch=rules.one_per_patch,
            packed=bool(packed),
            direct=direct,
        )
        needs, steps = np.array(self.needs, np.uint32).reshape(-1, 2), np.array(self.steps, np.uint32).reshape(-1, 5)
        products = _products(events[: block * direct], layout.own)
        net_changes = np.vstack([net, np.zeros((2, count))]) if direct else np.zeros((0, 0))
        tables = Tables(events, products, net_changes, changes, needs, states, lists, steps, *self.links.arrays())
        return Compiled(layout, tables, values, registers.columns)

    def _are_products(self, events: np.ndarray) -> bool:
        fixed = [events["coefficient"], *(column[self.places.habitat] for column in self.registers.columns)]
        has_programs = (events["rate"]["result"] != NONE).any() or (events["settles"]["result"] != NONE).any()
        return not (has_programs or self.needs) and all(((one >= 0) & (one < np.inf)).all() for one in fixed)

    def _contacts(self, rule: Rule, rate: Product) -> sparse.csr_array | None:
        """Return the rate along each link, if the event is a sum of contacts from places in some one state.

        The source then makes the contact, which changes the target if that is in the right state. The process is the
        same, and no sum over links needs keeping.
        """
        matrix, first = self.places.links.matrix, self.registers.first_linked
        if not self.rules.one_per_patch or matrix is None or rate.divisors or len(rate.factors) != 1:
            return None
        fixed = np.broadcast_to(rate.fixed, len(self.places))[matrix.indices]
        if not (first <= rate.factors[0] < self.registers.first_count and (fixed >= 0).all()):
            return None
        rates = sparse.csr_array((matrix.data * fixed, matrix.indices, matrix.indptr), shape=matrix.shape, copy=True)
        return rates if rates.data.mean() <= MOST_CONTACTS_PER_LINK else None

    def _fill(self, event: np.void, number: int, rate: Product, contacts: sparse.csr_array | None) -> None:
        rule, registers, places = self.rules.events[number], self.registers, self.places
        actor, extent = (rule.before[0], np.array(1.0)) if rule.before else (NONE, places.areas)
        if contacts is not None:
            event["kind"], event["receiver"], event["links"] = CONTACT, actor, self.links.for_drawing(contacts)
            actor, rate = rate.factors[0] - registers.first_linked, Product(np.asarray(contacts.sum(axis=1)), [], [])
        elif rule.settles:
            event["kind"], event["links"], extent = MOVE, self.links.for_moves(), places.links.leaving
            if rule.settles.inputs or rule.settles.constants != (1.0,):
                event["settles"] = self._program(registers.of(rule.settles))
        with np.errstate(all="ignore"):
            fixed = registers.constant(np.where(extent > 0, rate.fixed * extent, 0))
        if registers.fixed[fixed].ndim:
            event["coefficient"], event["column"] = 1, registers.column_of(fixed)
        else:
            event["coefficient"] = registers.fixed[fixed]
        event["actor"], event["rule"], event["rounding"] = actor, number, ROUNDING * max(1, extent.max())

        reads, factors = registers.reads_of(rate.factors + rate.divisors), list(rate.factors)
        if counts := [one for one in factors if 0 <= one - registers.first_count < len(self.rules.states)]:
            event["partner"] = counts[0] - registers.first_count
            factors.remove(counts[0])
        if factors or rate.divisors:
            result = functools.reduce(
                functools.partial(registers.applied, Op.MULTIPLY), factors or [registers.constant(1.0)]
            )
            result = functools.reduce(functools.partial(registers.applied, Op.DIVIDE), rate.divisors, result)
            event["rate"] = self._program(result)
        event["reads_time"], event["reads_beyond"] = reads >> registers.time & 1, reads % 2**registers.first_count > 0
        event["needs_start"] = len(self.needs)
        needs = {(state, rule.before.count(state)) for state in rule.before[1:]}
        self.needs += sorted(needs if factors or rate.divisors else needs - {(int(event["partner"]), 1)})
        event["needs_stop"] = len(self.needs)
        for state in {actor, *rule.before} - {NONE}:
            reads |= 1 << registers.first_count + state
        self.reads.append(reads)

    def _program(self, result: int) -> tuple[int, int, int]:
        start = len(self.steps)
        self.steps += self.registers.steps_for([result])
        return start, len(self.steps), result

    def _dependants(self, events: np.ndarray, block: int, always_all: bool) -> tuple[np.ndarray, np.ndarray]:
        count, results = len(self.rules.states), events["rate"]["result"].reshape(-1, block)
        every, lists = tuple(range(len(results))), []
        reads = [functools.reduce(int.__or__, self.reads[one * block : (one + 1) * block], 0) for one in every]

        @functools.cache
        def entry(blocks: tuple[int, ...]) -> tuple[int, ...]:
            start, own = len(self.steps), results[list(blocks)]
            self.steps += self.registers.steps_for(own[own != NONE].tolist())
            lists.extend(blocks)
            return start, len(self.steps), len(lists) - len(blocks), len(lists), NONE, False

        states = np.array([entry(every)] * (count + 1), STATE)
        for state in range(0 if always_all or len(every) == 1 else count):
            blocks = tuple(one for one in every if reads[one] >> self.registers.first_count + state & 1)
            if 2 * len(blocks) <= len(every):
                states[state] = entry(blocks)
        return states, np.array(lists, np.uint32)
