"""Telling the init program that Python is alive (boards/icev2/init/main.c)."""

from __future__ import annotations

from icefield.boards.icev2.pins import inherited_descriptor

INTERVAL_MS = 250

_WITHOUT_WATCHDOG_MS = 60_000


class Heartbeat:
    def __init__(self) -> None:
        fd = inherited_descriptor("heartbeat")
        self._pipe = None if fd is None else open(fd, "wb", 0)  # noqa: SIM115

    def send(self, watchdog_ms: int | None) -> None:
        """Each beat says how long the outputs may stay on without another."""
        if self._pipe is not None:
            limit_ms = INTERVAL_MS + (watchdog_ms or _WITHOUT_WATCHDOG_MS)
            self._pipe.write(limit_ms.to_bytes(4, "little"))
