"""A DLR supervisor to test nodes with. It shares no code with them, and is no product."""

from .supervisor import Role, Settings, Supervisor

__all__ = ["Role", "Settings", "Supervisor"]
