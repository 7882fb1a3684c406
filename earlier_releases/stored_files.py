"""What earlier releases stored, brought to today's form as it is read. docs/formats.md describes each version."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from .names import FIELDS_SINCE_0_2

_OUTCOME = ("engine", "extinct", "extinction_time", "settled")
_WITH_OTHER_DRAWS = {"lattices": ("0.1",), "patches": ("0.1", "0.2"), "stages": ("0.1", "0.2")}
_COMMANDS_SINCE_0_2 = (
    *("patch-network", "quasi-cycles", "coupled-cycles", "towns", "network-epidemic", "trade-off"),
    *("matrix", "stage-spread", "parasitoids", "beetles", "incidence"),
)


def upgraded_record(record: dict[str, Any], own_name: Callable[[str], str]) -> dict[str, Any]:
    """Return a run.json, or a checkpoint's header, with today's keys. `own_name` marks a name as a user's class."""
    if record.get("model") in _COMMANDS_SINCE_0_2 and _release_in(record.get("versions")) == "0.2":
        return record | {"model": own_name(record["model"])}  # the name was the user's own
    if record["format_version"] > 1:
        return record
    if "command" in record:  # a measurement, which did not list its files
        drawn = record.get("drawn")
        files = [f"branches_{method}.csv" for method in drawn] if isinstance(drawn, list) else []
        return {key: value for key, value in record.items() if key != "drawn"} | {"files": files}
    if isinstance(record.get("model"), str):  # there was no library, so a name like "life" was the user's own
        return record | {"model": own_name(record["model"])}
    return record


def _release_in(versions: object) -> str:
    return ".".join(str(versions.get("mesa-ecology")).split(".")[:2]) if isinstance(versions, Mapping) else ""


def rerun_warning(path: object, version: int | None, versions: Mapping[str, str] | None, kind: str) -> str | None:
    """Return what to say before a kind's fast engine repeats a record, given its format's version and its packages'."""
    release = "0.1" if version == 1 else _release_in(versions)
    if release in _WITH_OTHER_DRAWS.get(kind, ()):
        return f"{path} is from release {release}, whose fast {kind} drew other numbers. It gives a new run."
    return None


def upgraded_model_state(facts: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `state` in a checkpoint's header with the collector's later keys, which version 1 lacks."""
    return {"agenttype_reporters": {}, "agenttype_records": {}, "tables": {}, **facts}


def upgraded_sweep_run(run: dict[str, Any]) -> dict[str, Any] | None:
    """Return a stored run of a sweep with today's keys; None if it must be done again.

    Version 1 had one flat row, in which a state that had one of our names was lost.
    """
    if "quantities" not in run:
        return run
    results, names = dict(run["results"]), run["quantities"]
    if set(names) & {*_OUTCOME, *(f"{name}_se" for name in names)}:
        return None
    averages = {name: [results.pop(name), results.pop(f"{name}_se")] for name in names}
    outcome = {name: results.pop(name) for name in _OUTCOME}
    return run | {"averages": averages, "outcome": outcome, "results": results, "versions": {"mesa-ecology": "0.1.0"}}


def unrecorded_in_sweep(parameters: Mapping[str, Any]) -> set[str]:
    """Return the fields of a set-up that a stored sweep may not have recorded.

    Release 0.1 gave no map a place, and release 0.2 knew fewer coordinate systems.
    """
    place = parameters.get("georeference")
    return {"georeference"} if not (isinstance(place, list | tuple) and place[-1]) else set()


def as_stored(fields: Mapping[str, Any], stored: Collection[str] = ()) -> dict[str, Any]:
    """Return a model's fields without those that came after release 0.2, unless they are in use or are `stored`."""
    return {key: one for key, one in fields.items() if one is not None or key in stored or key not in FIELDS_SINCE_0_2}


def as_digested(setup: Mapping[str, Any], assumed_system: str) -> dict[str, Any]:
    """Return a set-up as release 0.2 took its digest, which gave a table of longitudes no coordinate system."""
    fields = as_stored(setup)
    if (place := fields.get("georeference")) and place[-1] == assumed_system:
        fields["georeference"] = [place[0], ""]
    return fields
