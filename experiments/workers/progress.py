"""A progress bar with the time left, shown only on a terminal or in a notebook."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.markup import escape
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from ...models.core.base import EcologyModel


@contextmanager
def progress_bar(label: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that moves the bar on."""
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        TextColumn("left"),
    )
    visible = shown and (console.is_terminal or console.is_jupyter)
    with Progress(*columns, console=console, transient=True, disable=not visible, speed_estimate_period=600) as bar:
        task = bar.add_task(escape(label), total=total)
        yield lambda steps: bar.advance(task, steps)


def run_with_bar(model: EcologyModel, until: int, shown: bool) -> None:
    """Run a model on, in stretches of about a tenth of a second."""
    stretch = 1
    with progress_bar("Simulating", until - model.steps, shown) as advance:
        while steps := min(stretch, until - model.steps):
            started = time.perf_counter()
            model.run_for(steps)
            advance(steps)
            stretch = 2 * steps if time.perf_counter() - started < 0.05 else steps
