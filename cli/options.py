"""The options that several commands share."""

import itertools
import re
import time
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter, Token

from ..systems.errors import warn

_RUN = Group("The run", sort_key=1)


def option(words: str, **settings: Any) -> Parameter:
    return Parameter(help=words, group=_RUN, show_default=False, negative=(), **settings)


def _whole(_: object, tokens: Sequence[Token]) -> int:
    """Read a whole number, such as 1e6, with all its digits. A fraction is rounded, and that is said."""
    flag, text = tokens[0].keyword, tokens[0].value
    try:
        number = Fraction(int(text, 0) if text[:2].lower() in ("0x", "0o", "0b") else text)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a whole number") from None  # cyclopts adds the flag's name
    if number.denominator > 1:
        warn(f"{flag} takes a whole number, so {text} is read as {round(number)}.")
    return round(number)


def count(words: str) -> Parameter:
    return option(words, converter=_whole)


Until = Annotated[int | None, count("length of a run, in units of time or generations")]
Seed = Annotated[int | None, count("makes the result repeatable; drawn and recorded if not given")]
Engine = Annotated[str | None, option("auto, agents or fast")]
Methods = Annotated[str | None, option("approximations to compare, such as mean_field,pair; or none; default all")]
Transient = Annotated[float | None, option("time to drop before averaging; default the first quarter")]
TimeBudget = Annotated[float | None, option("seconds of processor time for each method; default 60, or inf")]
Out = Annotated[Path | None, option("folder for the results; default a new one in results/")]
Overwrite = Annotated[bool, option("replace earlier results")]
Code = Annotated[str | None, option("FILE.py:Class, when a scenario or run.json is for your own system or model")]
Workers = Annotated[int | None, count("local processes; default one per core")]


def listed(methods: str | None) -> list[str] | None:
    return None if methods is None else [] if methods == "none" else [name.strip() for name in methods.split(",")]


def new_folder(target: object) -> Path:
    name = re.sub(r"\W+", "-", Path(str(target).rpartition(":")[2]).stem)
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    candidates = (Path("results", stem + (f"-{number}" if number else "")) for number in itertools.count())
    return next(folder for folder in candidates if not folder.exists())
