"""Mesa's `DataCollector`, made quick for rows of plain numbers."""

from collections.abc import Callable, Mapping, Sequence, Sized
from functools import partial
from typing import Any

import mesa
import pandas as pd

BYTES_PER_VALUE = 32  # a float, and its place in a list


class RowCollector(mesa.DataCollector):
    """Collects `model.observed`, and any reporters of the user's.

    Mesa deep-copies each value of each row, which takes longer than a step of a small or quiet model.
    """

    _collection_steps: list[float] | None = None  # newer Mesa has these, and its batch_run reads them

    def __init__(
        self,
        columns: Sequence[str],
        observe: Callable[[Any], None],
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        agenttype_reporters: Mapping[type, Mapping[str, Any]] | None = None,
        tables: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self._observe = observe  # brings a model's `observed` up to date
        own = {column: partial(_latest, column) for column in columns}
        by_type = {kind: _picklable(reporters) for kind, reporters in (agenttype_reporters or {}).items()}
        super().__init__({**own, **(model_reporters or {})}, _picklable(agent_reporters or {}), by_type, tables)

    def collect(self, model: Any) -> None:
        """Add a row at the user's own wish. It has the time of the last step, and the state as it is now."""
        self._observe(model)
        self.add_row(model)

    def add_row(self, model: Any) -> None:
        """Add the row that the model has just observed."""
        observed, times = model.observed, self._collection_steps
        if not self.has_only(observed):
            super().collect(model)
            if times:
                times[-1] = observed["time"]
            return
        columns = self.model_vars
        for column, value in observed.items():
            columns[column].append(value)
        if times is not None:
            times.append(observed["time"])

    def has_only(self, columns: Sized) -> bool:
        """Tell whether the user has added no reporter to the model's own columns."""
        return not (self.agent_reporters or self.agenttype_reporters or len(self.model_reporters) != len(columns))

    def add_rows(self, columns: Mapping[str, list[float]]) -> None:
        """Add several rows of the model's own columns."""
        for column, values in columns.items():
            self.model_vars[column].extend(values)
        if self._collection_steps is not None:
            self._collection_steps.extend(columns["time"])

    def redo_row(self, model: Any) -> None:
        """Collect the last row again, if it is of the present time."""
        if self.model_vars["time"][-1] == model.observed["time"]:
            for values in (*self.model_vars.values(), self._collection_steps):
                if values:
                    values.pop()
            self.add_row(model)

    def _validate_model_reporter(self, name: str, reporter: Any, model: Any) -> None:
        if isinstance(reporter, partial):  # Mesa 3.4 would call it without the model
            self._validated = True
        else:
            super()._validate_model_reporter(name, reporter, model)


def further_frames(collector: mesa.DataCollector) -> dict[str, pd.DataFrame]:
    """Return what is not a column of the model's: the agents' records and the tables."""
    frames = {"agents": collector.get_agent_vars_dataframe().reset_index()} if collector.agent_reporters else {}
    for kind in collector.agenttype_reporters:
        frames[f"agents_{kind.__name__}"] = collector.get_agenttype_vars_dataframe(kind).reset_index()
    return frames | {f"table_{name}": collector.get_table_dataframe(name) for name in collector.tables}


def histories(collector: mesa.DataCollector) -> list[list[Any]]:
    """Return the lists of a collector that grow with each row."""
    times = vars(collector).get("_collection_steps")
    return [*collector.model_vars.values(), *([] if times is None else [times])]


def _latest(column: str, model: Any) -> float:
    return model.observed[column]


def _attribute(name: str, agent: mesa.Agent) -> object:
    return getattr(agent, name, None)


def _picklable(reporters: Mapping[str, Any]) -> dict[str, Any]:
    """Mesa turns an attribute's name into a local function, which pickle refuses."""
    return {name: partial(_attribute, one) if isinstance(one, str) else one for name, one in reporters.items()}
