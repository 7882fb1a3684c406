"""Whether the stored runs of a sweep came from the code and the release that it has now."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...systems.errors import InputError

_PACKAGES = ("mesa-ecology", "mesa")


def compare_code(model: str, piece: Mapping[str, Any], rules: str | None, code: Mapping[str, str] | None) -> str | None:
    """Refuse a run that other code made. Return a warning if that cannot be told."""
    then, what = piece.get("code"), None
    if piece.get("rules") != rules:
        what = f"the rules of {model} have"
    elif code is None and then is None:
        return None
    elif "code" not in piece or (then and code and then["python"] != code["python"]):
        return f"Some runs were made by another release or Python, so edits to {model} since then cannot be noticed."
    elif not (then and code) or then["code"] != code["code"]:
        what = f"the code of {model}, its agents or its reporters has"
    elif then["data"] != code["data"]:
        return f"A list, dict or array that the code of {model} reads has changed since some of the runs were made."
    if what:
        raise InputError(
            f"The folder holds a different experiment: {what} changed since its runs were made. Choose another folder."
        )
    return None


def release_of(versions: Mapping[str, str]) -> str:
    """Return the versions that decide a run's numbers, in words."""
    return ", ".join(f"{name} {versions[name]}" for name in _PACKAGES if name in versions)


def mixed_releases(releases: Iterable[str], own: str) -> str | None:
    """Return a warning if runs came from several releases."""
    found = sorted(set(releases))
    if len(found) > 1:
        return f"These runs come from different releases: {'; '.join(found)}. The column `release` tells them apart."
    if found and found != [own]:
        return f"These runs were made with {found[0]}, and this is {own}."
    return None
