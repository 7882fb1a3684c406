"""The rates of a metapopulation as steps on registers, in which equal parts are shared and fixed parts worked out."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...systems.lattice.evaluation import evaluate
from ...systems.lattice.expressions import Input, Op
from ...systems.metapopulation.rules import Rules
from ...systems.places.places import Places
from ...systems.places.rules import Expression

COUNT, COLUMN, GIVEN = range(Op.WHERE + 1, Op.WHERE + 4)  # steps beside those of `Op`; the last is never run


class Node(NamedTuple):
    """How one register is filled: by an operation on others, from a place's row, or by the kernel itself."""

    op: int
    operands: tuple[int, ...]


class Product(NamedTuple):
    """A rate as a factor that never changes, by place or for all, times some registers and over others."""

    fixed: np.ndarray
    factors: list[int]
    divisors: list[int]


class Registers:
    """All the values that rates need. The first are each state's total, the time, and each state's `linked`.

    Attributes:
        fixed: The registers that never change, with one value or with one for each place.
        reads: For each register, those of the kernel's own and the counts on which it depends, as bits.
        columns: The values by place that a place's row must hold, after its counts.
    """

    def __init__(self, rules: Rules, places: Places) -> None:
        self._rules, self._places, states = rules, places, len(rules.states)
        self.time, self.first_linked, self.first_count = states, states + 1, 2 * states + 1
        self.nodes = [Node(GIVEN, ())] * self.first_count + [Node(COUNT, (state,)) for state in range(states)]
        self.reads = [1 << register for register in range(len(self.nodes))]
        self.fixed: dict[int, np.ndarray] = {}
        self.columns: list[np.ndarray] = []
        self._known: dict[object, int] = {}

    def of(self, expression: Expression) -> int:
        """Return the register of an expression."""
        stack, constants, known = [], iter(expression.constants), self._known
        for step in expression.program:
            if isinstance(step, Input):
                stack.append(known.get(step) or known.setdefault(step, self._input(step)))
            elif step is Op.CONSTANT:
                value = next(constants)
                stack.append(known.get(value) or known.setdefault(value, self.constant(value)))
            else:
                operands = step.operands
                stack[-operands:] = [self.applied(step, *stack[-operands:])]
        return stack[0]

    def constant(self, values: np.ndarray | float) -> int:
        """Return a new register for one value, or for one in each place."""
        values = np.asarray(values, dtype=float)
        if values.ndim and ((own := values[self._places.habitat]) == own[0]).all():
            values = np.array(own[0])
        self.fixed[len(self.nodes)] = values
        return self._added(Node(COLUMN if values.ndim else GIVEN, ()), 0)

    def applied(self, op: Op, *operands: int) -> int:
        """Return the register of an operation on others."""
        if (register := self._known.get(node := Node(op, operands))) is None:
            if all(operand in self.fixed for operand in operands):
                program = (*[Op.CONSTANT] * len(operands), op)
                register = self.constant(evaluate(program, [self.fixed[operand] for operand in operands], {}))
            else:
                register = self._added(node, self.reads_of(operands))
            self._known[node] = register
        return register

    def reads_of(self, registers: Iterable[int]) -> int:
        """Return all that some registers depend on, as bits."""
        reads = 0
        for register in registers:
            reads |= self.reads[register]
        return reads

    def terms(self, register: int, apart: bool) -> list[Product]:
        """Return a rate as products. With `apart`, a sum is split if each term is a count or `linked`, or is fixed."""
        whole = self._product(register)
        if not apart or whole.divisors or len(whole.factors) != 1 or self.nodes[whole.factors[0]].op != Op.ADD:
            return [whole]
        terms = [term for part in self.nodes[whole.factors[0]].operands for term in self.terms(part, apart)]
        for term in terms:
            is_plain = all(one >= self.first_linked and self.nodes[one].op in (GIVEN, COUNT) for one in term.factors)
            if term.divisors or len(term.factors) > 1 or not is_plain or not (term.fixed >= 0).all():
                return [whole]
        with np.errstate(all="ignore"):
            return [term._replace(fixed=term.fixed * whole.fixed) for term in terms]

    def _product(self, register: int) -> Product:
        """Split a rate into factors. Only the outermost are reordered, so a difference of exactly 0 stays so."""
        op, operands = self.nodes[register]
        if register in self.fixed:
            return Product(self.fixed[register], [], [])
        if op not in (Op.MULTIPLY, Op.DIVIDE):
            return Product(np.array(1.0), [register], [])
        left, right = self._product(operands[0]), self._product(operands[1])
        with np.errstate(all="ignore"):
            if op == Op.MULTIPLY:
                return Product(left.fixed * right.fixed, left.factors + right.factors, left.divisors + right.divisors)
            if operands[1] in self.fixed:
                return left._replace(fixed=left.fixed / right.fixed)
        return left._replace(divisors=[*left.divisors, operands[1]])

    def column_of(self, register: int) -> int:
        """Return where in a place's row a register that is fixed by place lies."""
        if not self.nodes[register].operands:
            self.nodes[register] = Node(COLUMN, (3 * len(self._rules.states) + len(self.columns),))
            self.columns.append(self.fixed[register])
        return self.nodes[register].operands[0]

    def steps_for(self, results: Iterable[int]) -> list[tuple[int, ...]]:
        """Return the steps that fill some registers: each an operation, its register, and three operands."""
        needed, waiting = set(), list(results)
        while waiting:
            if (register := waiting.pop()) not in needed and (op := self.nodes[register].op) != GIVEN:
                needed.add(register)
                if op == COLUMN:
                    self.column_of(register)
                elif op != COUNT:
                    waiting += self.nodes[register].operands
        return [(self.nodes[one].op, one, *self.nodes[one].operands, 0, 0)[:5] for one in sorted(needed)]

    def _added(self, node: Node, reads: int) -> int:
        self.nodes.append(node)
        self.reads.append(reads)
        return len(self.nodes) - 1

    def _input(self, given: Input) -> int:
        places, links = self._places, self._places.links
        if given.kind == "time":
            return self.time
        if given.kind in ("area", "layer"):
            return self.constant(places.layers[given.name] if given.name else places.areas)
        state = self._rules.states.index(given.name)
        count = self.first_count + state
        if given.kind == "count":
            return count
        if given.kind == "overall":
            extent = self.constant(places.habitable if self._rules.one_per_patch else places.total_area)
            return self.applied(Op.DIVIDE, state if places.habitable > 1 else count, extent)
        if not links.count:
            return self.constant(0.0)
        if links.matrix is not None:
            return self.first_linked + state
        elsewhere = self.applied(Op.MAXIMUM, self.applied(Op.SUBTRACT, state, count), self.constant(0.0))
        return self.applied(Op.MULTIPLY, self.constant(links.even), elsewhere)
