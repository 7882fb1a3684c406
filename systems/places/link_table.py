"""Links as users give them: a matrix, a table of edges, or a networkx graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..errors import InputError, warn
from ..parameters.labels import column_order
from ..parameters.packed_arrays import pack_numbers, unpack_numbers
from ..reading.headed_table import HeadedTable, text_of
from ..tables.columns import table_of
from ..tables.matrices import labelled_matrix, needs_reading
from .patch_table import PatchTable, read_patches
from .places import numbers_of, unknown_patch

_ENDS = (("source", "target"), ("from", "to"), ("origin", "destination"))


@dataclass(frozen=True, eq=False)
class LinkTable:
    """Links between the entries of a list of `nodes`.

    Attributes:
        nodes: What the links themselves say of their patches.
        by_name: Whether those are found among a model's patches by name. If not, they are its patches, in order.
        first_rows: For a table of edges, where it first names each node.
    """

    nodes: PatchTable
    by_name: bool
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    first_rows: Sequence[str] = ()

    def __deepcopy__(self, memo: object) -> "LinkTable":
        return self  # it never changes, so the copies of a model share it

    def __repr__(self) -> str:
        return f"a table of {len(self.weights):,} links"

    def among(self, names: tuple[str, ...] | None, count: int) -> np.ndarray:
        """Return each node's number among some patches."""
        nodes = self.nodes
        if not self.by_name and nodes.count != count:
            raise InputError(f"links: the matrix has {nodes.count:,} rows, but there are {count:,} places.")
        is_unnamed = names is None and nodes.count == count and nodes.names is None
        if not self.by_name or is_unnamed:
            return np.arange(count)
        own = nodes.names or tuple(map(str, range(nodes.count)))
        numbers = numbers_of(own, names, count)
        for node in np.flatnonzero(numbers < 0)[:1].tolist():
            raise unknown_patch(
                f"links: {self.first_rows[node]}" if self.first_rows else "links", own[node], names, count
            )
        return numbers

    def packed(self) -> dict[str, object]:
        """Return it as JSON holds it, and as `read_links` takes it."""
        nodes = self.nodes.packed() if self.nodes.names or self.nodes.columns else self.nodes.count
        arrays = {name: pack_numbers(getattr(self, name)) for name in ("sources", "targets", "weights")}
        return {"nodes": nodes, "by_name": self.by_name, **arrays}


def read_links(given: Any) -> LinkTable:
    """Return the links in a matrix, a table of edges or a graph, or in the file of a matrix or a table."""
    if isinstance(given, Mapping) and "by_name" in given:
        return _unpacked(given)
    if hasattr(given, "adjacency"):
        links = _of_graph(given)
    elif isinstance(given, Path) and given.suffix.lower() == ".npy":
        links = _of_matrix(_loaded(given))
    elif isinstance(given, Path | pd.DataFrame | Mapping):
        links = _of_table(given)
    else:
        links = _of_matrix(given)
    nodes = links.nodes
    for link in np.flatnonzero(~(np.isfinite(links.weights) & (links.weights >= 0)))[:1].tolist():
        raise InputError(
            f"the link from {nodes.row(int(links.sources[link]))} to {nodes.row(int(links.targets[link]))} has the "
            f"weight {links.weights[link]:g}. A weight must be a finite number, at least 0."
        )
    for link in np.flatnonzero((links.sources == links.targets) & (links.weights > 0))[:1].tolist():
        warn(f"links: {nodes.row(int(links.sources[link]))} is linked to itself, which plays no part.")
    return links


def _unpacked(packed: Mapping[str, Any]) -> LinkTable:
    try:
        nodes = packed["nodes"]
        nodes = PatchTable(nodes, None, {}) if isinstance(nodes, int) else read_patches(nodes)
        ends = np.array([unpack_numbers(packed[name]) for name in ("sources", "targets")], dtype=np.int64)
        weights = np.array(unpack_numbers(packed["weights"]), dtype=float)
        if ends.shape != (2, len(weights)) or ((ends < 0) | (ends >= nodes.count)).any():
            raise ValueError("their ends do not fit their patches")
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the stored links are damaged ({error}).") from None
    return LinkTable(nodes, bool(packed["by_name"]), ends[0], ends[1], weights)


def _loaded(path: Path) -> np.ndarray:
    try:
        return np.load(path, allow_pickle=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as an array: {error}") from None


def _of_matrix(given: Any, labels: Sequence[str] = ()) -> LinkTable:
    try:
        matrix: Any = sparse.coo_array(given if sparse.issparse(given) else np.array(given, dtype=float))
    except (TypeError, ValueError):
        matrix = None
    if matrix is None or matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        found = f"shape {matrix.shape}" if matrix is not None else repr(given)[:80]
        raise InputError(
            f"links takes a square matrix, a table with the columns source and target, or a graph; got {found}."
        )
    nodes = read_patches({"name": labels}, "the matrix") if len(labels) else PatchTable(matrix.shape[0], None, {})
    sources, targets = (ends.astype(np.int64) for ends in matrix.coords)
    return LinkTable(nodes, bool(len(labels)), sources, targets, matrix.data.astype(float))


def _of_table(given: Path | pd.DataFrame | Mapping[str, Any]) -> LinkTable:
    if not isinstance(given, Path) or table_of(given).headings:
        table = HeadedTable.of(given)
        for words in _ENDS:
            is_matrix = sum(name.lower().startswith(words[1]) for name in table.columns) > 1
            if not is_matrix and (source := table.heading(words[0])) and (target := table.heading(words[1])):
                return _of_edges(table, source, target)
    if isinstance(given, Mapping):
        raise InputError(f"a table of links needs the columns source and target; got {', '.join(map(str, given))}.")
    if isinstance(given, Path) or needs_reading(given):
        try:
            return _of_matrix(*labelled_matrix(given))
        except InputError as error:
            raise InputError(f"{error} If this is a table of links, head its columns source and target.") from None
    rows, columns = (list(map(text_of, labels)) for labels in (given.index, given.columns))
    labels = columns if isinstance(given.index, pd.RangeIndex) else rows
    is_square = len(rows) == len(columns)
    matrix = given.iloc[:, column_order("the frame", rows, columns)] if is_square else given
    return _of_matrix(matrix.to_numpy(), () if labels == list(map(str, range(len(labels)))) else labels)


def _of_edges(table: HeadedTable, source: str, target: str) -> LinkTable:
    named = np.array([list(map(text_of, table.columns[end])) for end in (source, target)], dtype=object).T
    if not len(named):
        raise InputError(f"{table.origin} has no links.")
    for place in np.flatnonzero((named == "").any(axis=1))[:1].tolist():
        raise InputError(f"{table.row(place)}: a link needs a patch at each end.")
    codes, names = pd.factorize(named.ravel())
    ends = codes.reshape(-1, 2).astype(np.int64)
    for place in np.flatnonzero(pd.DataFrame(ends).duplicated())[:1].tolist():
        raise InputError(f"{table.row(place)}: the link from {' to '.join(named[place])} is listed twice.")
    others = [name for name in table.columns if name not in (source, target)]
    if (weight := table.heading("weight")) is None and others:
        warn(f"links: {table.origin} has no column weight, so every link weighs 1, and {others[0]} is not used.")
    weights = np.ones(len(ends)) if weight is None else table.numbers(weight)
    for place in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1].tolist():
        cell = text_of(table.columns[weight or ""][place])
        raise InputError(f"{table.row(place)}: a weight must be a finite number, at least 0; got {cell or 'nothing'}.")
    first_rows = [table.row(place // 2) for place in np.unique(codes, return_index=True)[1].tolist()]
    return LinkTable(PatchTable(len(names), tuple(names), {}), True, ends[:, 0], ends[:, 1], weights, first_rows)


def _of_graph(graph: Any) -> LinkTable:
    """An edge without a direction links both ways. Nodes may have the attributes that a table has as columns."""
    number_of = {node: number for number, node in enumerate(graph)}
    frame = pd.DataFrame([attributes for _, attributes in graph.nodes(data=True)], index=pd.RangeIndex(len(number_of)))
    if "pos" in frame and not {"x", "y"} & set(frame.columns):
        positions = [np.append(place, [np.nan] * 2)[:2] for place in frame.pop("pos")]
        frame[["x", "y"]] = np.array(positions, dtype=float)
    nodes = read_patches(frame.assign(name=list(map(text_of, number_of))), "the graph")
    has_numbers = {name: values for name, values in nodes.columns.items() if not np.isnan(values).all()}
    try:
        edges = np.array(
            [
                (number_of[one], number_of[other], weight)
                for one, other, weight in graph.edges(data="weight", default=1)
            ],
            dtype=float,
        ).reshape(-1, 3)
    except (TypeError, ValueError) as error:
        raise InputError(f"the weights of the graph's edges must be numbers ({error}).") from None
    if not graph.is_directed():
        edges = np.vstack([edges, edges[:, [1, 0, 2]]])
    sources, targets = edges[:, :2].astype(np.int64).T
    return LinkTable(replace(nodes, columns=has_numbers), True, sources, targets, edges[:, 2])
