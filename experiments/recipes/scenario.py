"""The keys of a scenario, whether a TOML file, an earlier run.json or a call gives them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from ...systems.errors import InputError, unknown_name
from ...systems.lattice.setup import MAPS
from ...systems.parameters.fields import Count, Parameters, Rate
from ...systems.parameters.keys import Key
from ...systems.tables.files.formats import names_a_file
from ..storage.points import read_points
from .source import Source


class Scenario(Parameters):
    """What to run, before any of it is checked against the model. docs/formats.md describes each key."""

    model: str
    parameters: dict[str, Any] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)  # what a subclass chose itself, and is not given again
    engine: Literal["auto", "agents", "fast"] = "auto"
    seed: Annotated[int, Field(ge=0)] | None = None
    until: Count | None = None
    transient: Rate | None = None
    methods: tuple[str, ...] | None = None
    vary: dict[str, Any] = Field(default_factory=dict)
    points: dict[str, list[Any]] | str = Field(default_factory=dict)
    labels: dict[str, str] = Field(default_factory=dict)
    replicates: Count | None = None
    changes: tuple[dict[str, Any], ...] = ()
    rules: str | None = None
    needs: tuple[str, ...] = ()
    earlier_versions: tuple[dict[str, str], ...] = ()

    @classmethod
    def from_stored(cls, keys: Mapping[str, Any], origin: object) -> "Scenario":
        """Return the scenario in a file's keys."""
        keys = dict(keys)
        if unknown := keys.keys() - cls.model_fields.keys():
            message = unknown_name("key", unknown.pop(), cls.model_fields)
            raise InputError(f"{origin}: {message} A model's own go under [parameters].")
        if isinstance(names := keys.get("defaults"), list) and isinstance(every := keys.get("parameters"), dict):
            keys["defaults"] = {name: value for name, value in every.items() if name in names}
            keys["parameters"] = {name: value for name, value in every.items() if name not in names}
        try:
            return cls(**keys)
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None

    @property
    def table(self) -> dict[str, list[Any]]:
        """The columns of `points`, once a file that it names has been read."""
        return {} if isinstance(self.points, str) else self.points

    @property
    def varied(self) -> dict[str, list[Any]]:
        """The values of each parameter that varies: the table's, and then the grid's."""
        return self.table | self.vary

    def beside(self, path: Path, source: Source) -> "Scenario":
        """Return it with the files that it names taken to lie beside its own."""

        def located(keywords: Mapping[str, Any]) -> dict[str, Any]:
            return {key: _beside(path, source, key, value) for key, value in keywords.items()}

        vary = {
            key: [_beside(path, source, key, value) for value in values] if isinstance(values, list) else values
            for key, values in self.vary.items()
        }
        return self.replace(
            parameters=located(self.parameters),
            changes=list(map(located, self.changes)),
            vary=vary,
            points=points_beside(path, source, self.points),
        )


def points_beside(path: Path, source: Source, points: dict[str, list[Any]] | str) -> dict[str, list[Any]]:
    """Read the points that a file holds or names. The maps among them lie beside the file that names them."""
    if isinstance(points, str):
        path = path.parent / points
        points = read_points(path)
    return {key: [_beside(path, source, key, value) for value in values] for key, values in points.items()}


def map_entries(keywords: Mapping[str, Any], source: Source) -> dict[str, Any]:
    """Return the keywords that can be maps, with each layer under a key of its own."""
    entries = {}
    for key, value in keywords.items():
        if Key.parse(key).name in MAPS and source.kind.takes_maps and source.owner(key) != "system":
            layers = value if key == "layers" and isinstance(value, Mapping) else None
            entries |= {key: value} if layers is None else {f"layers[{name}]": one for name, one in layers.items()}
    return entries


def _beside(path: Path, source: Source, key: str, value: Any) -> Any:
    """Read the names of maps, matrices and files of distances relative to the scenario file."""
    if Key.parse(key).name == "layers" and source.owner(key) != "system" and source.kind.takes_maps:
        if key == "layers" and isinstance(value, dict):
            return {layer: _beside(path, source, f"layers[{layer}]", one) for layer, one in value.items()}
        return str(path.parent / value) if isinstance(value, str) and names_a_file(value) else value
    info = source.fields.get("initial" if key == "states" else key)
    if info is None or not isinstance(value, str):
        return value
    names_a_map = info.kinds & {Path, Any} and Path(value).suffix
    takes_rows = info.kinds & {tuple, list} and str not in info.kinds
    names_a_matrix = takes_rows and names_a_file(value)
    return str(path.parent / value) if names_a_map or names_a_matrix else value
