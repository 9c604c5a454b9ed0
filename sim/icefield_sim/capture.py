"""Writes capture files, with times in nanoseconds (draft-ietf-opsawg-pcap)."""

import struct
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Self

from .wiring import Frame

NS_PER_S = 1_000_000_000

_LINK_ETHERNET = 1
_SNAP_LENGTH = 65535
_PCAP_NANOSECONDS = 0xA1B23C4D
_PCAP_VERSION = (2, 4)


class Packet(NamedTuple):
    start_ns: int
    data: bytes


class PcapWriter:
    """Classic pcap with nanosecond times."""

    def __init__(self, path: str | Path) -> None:
        self._file = open(path, "wb")  # noqa: SIM115
        header = (_PCAP_NANOSECONDS, *_PCAP_VERSION, 0, 0, _SNAP_LENGTH, _LINK_ETHERNET)
        self._file.write(struct.pack("<IHHiIII", *header))
        self.count = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def write(self, start_ns: int, data: bytes) -> None:
        self._file.write(struct.pack("<4I", *divmod(start_ns, NS_PER_S), len(data), len(data)))
        self._file.write(data)
        self.count += 1


def write_pcap(path: str | Path, frames: Iterable[Frame | Packet]) -> None:
    with PcapWriter(path) as writer:
        for frame in frames:
            writer.write(frame.start_ns, frame.data)
