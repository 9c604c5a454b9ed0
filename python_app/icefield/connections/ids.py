"""Connection IDs that differ from those of the last run."""

from __future__ import annotations

import os

from icefield.cip.types import UINT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from icefield.settings import Settings

_INCARNATION = "incarnation"
_HALF_BITS = 16
_HALF_MODULUS = 1 << _HALF_BITS


class ConnectionIds:
    """The upper half counts starts, from a random number if none is stored."""

    def __init__(self, settings: Settings) -> None:
        last = settings.get(_INCARNATION) or os.urandom(UINT.size)
        self._incarnation = int.from_bytes(last, "little") % (_HALF_MODULUS - 1) + 1
        settings.put(_INCARNATION, UINT.encode(self._incarnation))
        self._number = 0

    def allocate(self, in_use: list[int]) -> int:
        while True:
            self._number = (self._number + 1) % _HALF_MODULUS
            candidate = self._incarnation << _HALF_BITS | self._number
            if candidate not in in_use:
                return candidate
