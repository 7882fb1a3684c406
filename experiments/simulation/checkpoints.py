"""Saving a model, and loading it to go on exactly as it would have."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, overload

import numpy as np

from ...earlier_releases.stored_files import as_stored, upgraded_model_state, upgraded_record
from ...models.core.base import EcologyModel, call_of
from ...models.core.options import CODE_OPTIONS, Seed
from ...models.core.resolving import own_keywords
from ...models.core.state import missing_code, restore_state, state_of
from ...models.lattice import LatticeModel
from ...models.life_cycle import LifeCycleModel
from ...models.metapopulation import MetapopulationModel
from ...models.records.encoding import decoded, encoded, is_storable
from ...systems.catalogue import own_name
from ...systems.errors import InputError, warn
from ...systems.lattice.setup import FOUND_IN_MAPS
from ...systems.lattice.system import LatticeSystemT
from ...systems.life_cycle.system import LifeCycleSystemT
from ...systems.metapopulation.system import MetapopulationSystemT
from ...systems.parameters.keys import Key
from ...systems.tables.files.text import read_bytes
from ..recipes.definition import Definition
from ..recipes.given_values import as_given, is_file, is_json, restored
from ..recipes.source import Source
from ..storage.files import read_stamped, require_free, stamp, whole_file

ModelT = TypeVar("ModelT", bound=EcologyModel)

_KIND = "mesa-ecology checkpoint"
_VERSION = 2
_DAMAGE = (ValueError, KeyError, IndexError, TypeError, EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error)


def save_checkpoint(model: EcologyModel, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a model, its generators and its collected data to an `.npz` file, with no pickle."""
    write_checkpoint(model, Path(path), {}, overwrite)


def write_checkpoint(model: EcologyModel, path: Path, further: Mapping[str, np.ndarray], overwrite: bool) -> None:
    """Write a checkpoint with further arrays in the same file, so that they are always of the same moment."""
    source = Source.of_model(model)
    require_free(path.parent, [path.name], overwrite)
    facts, arrays = state_of(model)
    arrays |= further
    recipe = {"model": source.system_name, "class": source.model.__name__, "engine": model.engine, "seed": model.seed}
    recipe |= {"parameters": Definition.of(model).parameters, "call": _stored_call(model, source)}
    if files := _files_of_call(model):
        recipe["files"] = files
    header = stamp(_KIND, _VERSION) | recipe | {"rules": source.rules_digest(model.system), "state": facts}
    contents: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), dtype=np.uint8), **arrays}
    path.parent.mkdir(parents=True, exist_ok=True)
    # As np.savez_compressed does, but at the quickest level: a stopped run may have only seconds left.
    with whole_file(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in contents.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def _stored_call(model: EcologyModel, source: Source) -> dict[str, Any] | None:
    """Return what a class with its own `__init__` was called with. Code is left out, and has to be given again."""
    if (call := call_of(model)) is None:
        return None
    definition = Definition.of(
        model, {name: one for name, one in call.given.items() if Key.parse(name).name in source.fields}
    )
    stored, parameters = definition.stored(), definition.parameters
    for name, value in call.given.items():
        if name in own_keywords(type(model)) and name not in (*CODE_OPTIONS, "scenario") and is_storable(value):
            stored[name] = value
        elif name in ("rng", "engine"):
            stored[name] = model.seed if name == "rng" else model.engine
        elif name == "scenario" and name not in parameters:
            stored |= {key: parameters[key] for key in getattr(value, "__dict__", ()) if key in parameters}
    return {name: encoded(value, name) for name, value in stored.items()}


def _files_of_call(model: EcologyModel) -> dict[str, object]:
    """Return the plain keywords of a call that names files, for a class that opens them itself."""
    if (call := call_of(model)) is None or not any(map(is_file, call.given.values())):
        return {}
    return {name: as_given(value) for name, value in call.given.items() if is_json(as_given(value))}


def further_arrays(path: Path, prefix: str) -> dict[str, np.ndarray]:
    """Return the arrays whose names start so, from a checkpoint that has been loaded and so is whole."""
    with np.load(path, allow_pickle=False) as archive:
        return {name: archive[name] for name in archive.files if name.startswith(prefix)}


@overload
def load_checkpoint(path: str | Path, *, system: type[ModelT], rng: Seed = None, **code: object) -> ModelT: ...
@overload
def load_checkpoint(
    path: str | Path, *, system: LatticeSystemT | type[LatticeSystemT], rng: Seed = None, **code: object
) -> LatticeModel[LatticeSystemT]: ...
@overload
def load_checkpoint(
    path: str | Path, *, system: MetapopulationSystemT | type[MetapopulationSystemT], rng: Seed = None, **code: object
) -> MetapopulationModel[MetapopulationSystemT]: ...
@overload
def load_checkpoint(
    path: str | Path, *, system: LifeCycleSystemT | type[LifeCycleSystemT], rng: Seed = None, **code: object
) -> LifeCycleModel[LifeCycleSystemT]: ...
@overload
def load_checkpoint(
    path: str | Path, *, system: str | None = None, rng: Seed = None, **code: object
) -> EcologyModel: ...
def load_checkpoint(path: str | Path, *, system: object = None, rng: Seed = None, **code: object) -> EcologyModel:
    """Return the model that a checkpoint holds.

    Args:
        path: The file.
        system: Your own system or model class, if it was one. A file never runs code that it names.
            A built-in model's class may be given too, which tells an editor what comes back.
        rng: A seed, to go on as an independent branch and not as the saved model would.
        **code: The `agent_classes` and reporters that the model had, and any keywords of your class that hold code.
    """
    data = io.BytesIO(read_bytes(Path(path)))
    try:
        if not zipfile.is_zipfile(data):
            raise InputError("it is not a whole .npz file")
        data.seek(0)
        with np.load(data, allow_pickle=False) as archive:
            arrays = dict(archive)
        text = arrays.pop("header").tobytes().decode()
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged, or is not a checkpoint: {error}.") from None
    header = upgraded_record(read_stamped(text, {_KIND: _VERSION}, path), own_name)
    if missing := {"model", "parameters", "engine", "seed", "rules", "state"} - header.keys():
        raise InputError(f"{path} is damaged: its header has no {missing.pop()!r}.")
    source = Source.named(str(header["model"]), system, path)
    if source.system is not None and (saved := header.get("class", source.model.__name__)) != source.model.__name__:
        warn(
            f"{path} was saved from your class {saved}, and goes on without its methods. "
            "To keep them, give that class as system."
        )
        header["call"] = None
    if unknown := {name for name in code if name not in CODE_OPTIONS and source.owner(name) != "subclass"}:
        raise InputError(f"A checkpoint holds its own parameters, so {unknown.pop()!r} cannot be given. Use change().")
    model = _rebuilt(source, header, code, path)
    try:
        facts = upgraded_model_state(header["state"])
        if not (lack := missing_code(model, facts)):
            restore_state(model, facts, arrays)
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if lack:
        raise InputError(f"{path}: {lack}")
    if header["rules"] != source.rules_digest(model.system):
        raise InputError(f"The rules of {source.name} are not those that {path} was saved with.")
    if rng is not None:
        model.reset_rng(rng)
    return model


def _rebuilt(source: Source, header: Mapping[str, Any], code: Mapping[str, object], path: str | Path) -> EcologyModel:
    """Build the saved model at its start. A subclass may set some keywords itself, so it first gets only its own."""
    parameters, engine = header["parameters"], header["engine"]
    if (call := header.get("call")) is None:
        return source.build(parameters, rng=header["seed"], engine=engine, **code)
    given = {name: decoded(value) for name, value in call.items()}
    problem = "its parameters differ."
    files = {name: restored(value) for name, value in header.get("files", {}).items()}
    # A default may be drawn by chance, or read from a file. And a class may open a map's file itself.
    for keywords in (given, given | parameters, *([given | files] if files else [])):
        try:
            model = source.build(keywords, **code)
        except (ValueError, TypeError, LookupError, AttributeError, OSError) as error:
            problem = str(error) if keywords is given else problem
            continue
        model.seed = header["seed"]
        _restore_place(model, source, parameters)
        if (as_stored(Definition.of(model).parameters, parameters), model.engine) == (parameters, engine):
            return model
    raise InputError(f"{source.name} no longer builds the model that {path} was saved from: {problem}")


def _restore_place(model: EcologyModel, source: Source, parameters: Mapping[str, object]) -> None:
    """Give back what reading the maps' files found, which a subclass that is called with their arrays cannot know."""
    found = {name: parameters[name] for name in FOUND_IN_MAPS if name in parameters and source.owner(name) == "setup"}
    if found and getattr(model.setup, "georeference", None) is None:
        vars(model)["setup"] = model.setup.replace(**found)
