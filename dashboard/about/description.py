"""What a page knows of its model."""

from dataclasses import dataclass, field
from typing import Any

from ...experiments.recipes.source import Source
from ...systems.catalogue import COMMANDS


@dataclass(frozen=True)
class Preset:
    """Parameters that show one phenomenon, and what to look for."""

    name: str
    look_for: str
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Page:
    """A model's page. It opens with its first preset.

    Attributes:
        target: How a script names the model.
    """

    label: str
    target: str
    source: Source
    rules: str
    presets: tuple[Preset, ...]

    @property
    def path(self) -> str:
        """Its address on the server. That of a user's own system names no file."""
        return self.target if self.target in COMMANDS else "own"
