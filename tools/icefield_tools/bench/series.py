"""The arrivals of one stream of packets."""

from array import array
from itertools import pairwise

from icefield_tools.bench.intervals import NS_PER_US

_SEQUENCE_RANGE = 2**32
_MAX_STEP_BACK = 16  # a longer one is a new start, and no repeat


class Series:
    """It takes 16 bytes a packet. One that repeats or comes after a later one is only counted."""

    def __init__(self, api_us: float | None) -> None:
        self.api_us = api_us
        self.times_ns = array("q")
        self.numbers = array("q")  # of the sequence, from 0 and without wrapping
        self.repeats = 0
        self._last_number = 0

    def __len__(self) -> int:
        return len(self.times_ns)

    def starts_again(self, sequence_number: int) -> bool:
        step_back = (self._last_number - sequence_number) % _SEQUENCE_RANGE
        return bool(self.numbers) and _MAX_STEP_BACK < step_back <= _SEQUENCE_RANGE // 2

    def add(self, time_ns: int, sequence_number: int) -> None:
        step = (sequence_number - self._last_number) % _SEQUENCE_RANGE
        if self.numbers and (step == 0 or step >= _SEQUENCE_RANGE - _MAX_STEP_BACK):
            self.repeats += 1
            return
        is_new_start = self.starts_again(sequence_number)
        self._last_number = sequence_number
        self.times_ns.append(time_ns)
        self.numbers.append(self.numbers[-1] + (1 if is_new_start else step) if self.numbers else 0)

    @property
    def lost(self) -> int:
        return self.numbers[-1] + 1 - len(self) if self.numbers else 0

    def intervals_ns(self) -> list[int]:
        return [later - earlier for earlier, later in pairwise(self.times_ns)]

    def lateness_ns(self) -> list[int]:
        """Of each packet, on the grid of the API that the earliest one lies on."""
        api_ns = round((self.api_us or 0) * NS_PER_US)
        offsets = [ns - n * api_ns for ns, n in zip(self.times_ns, self.numbers, strict=True)]
        earliest = min(offsets, default=0)
        return [offset - earliest for offset in offsets]
