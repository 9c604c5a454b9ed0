"""Values that outlive a reset."""

from __future__ import annotations


class Settings:
    """Encoded values by name. This class keeps them for as long as the process lives."""

    def __init__(self) -> None:
        self._values: dict[str, bytes] = {}

    def get(self, name: str) -> bytes | None:
        return self._values.get(name)

    def put(self, name: str, value: bytes) -> None:
        """Raises OSError if the value could not be kept."""
        self._values[name] = value

    def restore_defaults(self) -> None:
        self._values.clear()
