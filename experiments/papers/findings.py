"""What a paper's experiments are given, and what they hand back."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from ..workers.pool import Runner
from ..workers.progress import progress_bar

T = TypeVar("T")
_SOLVED: dict[tuple[Callable[..., Any], str], Any] = {}


class Exhibit(NamedTuple):
    """A figure with the data that it draws."""

    name: str
    caption: str
    figure: Figure
    data: pd.DataFrame


class Claim(NamedTuple):
    """What a paper says and where, what we find, and whether the two agree."""

    claim: str
    ours: str
    holds: bool
    where: str


class Findings(NamedTuple):
    """A paper's claims, and its exhibits. These are worked out and drawn only as they are taken."""

    claims: list[Claim]
    exhibits: Iterator[Exhibit]


@dataclass(frozen=True)
class Lab:
    """How thoroughly to work, and where."""

    paper: str
    quick: bool
    seed: int
    runner: Runner
    progress: bool

    def effort(self, quick: T, full: T) -> T:
        """Return the quick or the full setting."""
        return quick if self.quick else full

    def map(self, work: Callable[..., T], cases: Iterable[dict[str, Any]]) -> list[T]:
        """Call `work(**case)` for each case on the workers, and return the results in order."""
        tasks = [(place, partial(work, **case)) for place, case in enumerate(cases)]
        results: dict[int, T] = {}
        with progress_bar(self.paper.title(), len(tasks), self.progress) as advance:
            for place, result, error in self.runner(tasks):
                if error is not None:
                    raise error
                results[place] = result
                advance(1)
        return [results[place] for place in range(len(tasks))]

    def solve(self, work: Callable[..., T], cases: Iterable[dict[str, Any]]) -> list[T]:
        """Do as `map` does for work that no seed affects, once per process.

        Cases are told apart by their `repr`, so they hold plain values and no arrays. Results are shared: change none.
        """
        keyed = [((work, repr(case)), case) for case in cases]
        if missing := {key: case for key, case in keyed if key not in _SOLVED}:
            _SOLVED.update(zip(missing, self.map(work, missing.values()), strict=True))
        return [_SOLVED[key] for key, _ in keyed]

    def simulate(self, work: Callable[..., T], cases: Iterable[dict[str, Any]]) -> list[T]:
        """Do as `map` does, giving each case an `rng` of its own."""
        return self.map(work, ({**case, "rng": self.seed << 32 | zlib.crc32(repr(case).encode())} for case in cases))
