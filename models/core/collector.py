"""Mesa's `DataCollector`, made quick for rows of plain numbers."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import mesa


class RowCollector(mesa.DataCollector):
    """Collects `model.observed`, and any reporters of the user's.

    Mesa deep-copies each value of each row, which takes longer than a step of a small or quiet model.
    """

    def __init__(
        self,
        columns: Sequence[str],
        model_reporters: Mapping[str, Any] | None,
        agent_reporters: Mapping[str, Any] | None,
    ) -> None:
        own = {column: partial(_latest, column) for column in columns}
        super().__init__({**own, **(model_reporters or {})}, agent_reporters)

    def collect(self, model: Any) -> None:
        if self.agent_reporters or self.agenttype_reporters or len(self.model_reporters) != len(model.observed):
            return super().collect(model)
        for column, value in model.observed.items():
            self.model_vars[column].append(value)
        if (times := getattr(self, "_collection_steps", None)) is not None:  # newer Mesa's batch_run reads these
            times.append(model.time)
        return None


def _latest(column: str, model: Any) -> float:
    return model.observed[column]
