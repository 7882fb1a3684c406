"""What a paper's experiments are given, and what they hand back."""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from ..workers.pool import Runner
from ..workers.progress import progress_bar

T = TypeVar("T")


class Exhibit(NamedTuple):
    """A figure with the data that it draws."""

    name: str
    caption: str
    figure: Figure
    data: pd.DataFrame


class Claim(NamedTuple):
    """What a paper says, what we find, and whether the two agree."""

    claim: str
    ours: str
    holds: bool


Findings = tuple[list[Exhibit], list[Claim]]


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

    def simulate(self, work: Callable[..., T], cases: Iterable[dict[str, Any]]) -> list[T]:
        """Do as `map` does, giving each case an `rng` of its own."""
        return self.map(work, ({**case, "rng": self.seed << 32 | zlib.crc32(repr(case).encode())} for case in cases))
