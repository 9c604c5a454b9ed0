"""Capture files. The common libraries give times as floats, which cannot hold nanoseconds."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

from .wiring import MAX_FRAME_BYTES, Frame

NS_PER_S = 1_000_000_000
MAX_TIME_NS = 2**32 * NS_PER_S - 1
"""What a classic pcap file can hold."""

_LINK_ETHERNET = 1
_SNAP_LENGTH = 65535
_MAX_BLOCK_BYTES = 1 << 24

# draft-ietf-opsawg-pcap.
_PCAP_MICROSECONDS, _PCAP_NANOSECONDS = 0xA1B2C3D4, 0xA1B23C4D
_PCAP_VERSION = (2, 4)
_PCAP_HAS_FCS = 1 << 26
_PCAP_FCS_WORDS_SHIFT = 28

# draft-ietf-opsawg-pcapng.
_SECTION = b"\x0a\x0d\x0d\x0a"
_BYTE_ORDER_MAGIC = 0x1A2B3C4D
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_OPTION_RESOLUTION, _OPTION_FCS_BYTES, _OPTION_OFFSET = 9, 13, 14
_RESOLUTION_IS_BINARY = 0x80


class CaptureError(ValueError):
    """The file cannot be played."""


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


@dataclass
class _Interface:
    link_type: int
    ticks_per_s: int = 1_000_000
    offset_s: int = 0
    fcs_bytes: int = 0

    def packet(self, ticks: int, data: bytes, original_length: int) -> Packet:
        if self.link_type != _LINK_ETHERNET:
            raise CaptureError(f"is of link type {self.link_type}, and not Ethernet")
        if len(data) < original_length:
            raise CaptureError(
                f"was cut to {len(data)} of its {original_length} bytes in capturing"
            )
        if len(data) > MAX_FRAME_BYTES:
            raise CaptureError(f"has {len(data)} bytes; the limit is {MAX_FRAME_BYTES}")
        start_ns = ticks * NS_PER_S // self.ticks_per_s + self.offset_s * NS_PER_S
        if not 0 <= start_ns <= MAX_TIME_NS:
            raise CaptureError("has a time outside the years 1970 to 2106")
        return Packet(start_ns, data[: max(len(data) - self.fcs_bytes, 0)])


def read_capture(path: str | Path) -> list[Packet]:
    """Reads pcap or pcapng, in the file's order. An FCS that the file declares is removed."""
    packets: list[Packet] = []
    with open(path, "rb") as file:
        magic = file.read(4)
        order = _byte_order(magic, _PCAP_MICROSECONDS) or _byte_order(magic, _PCAP_NANOSECONDS)
        if magic != _SECTION and order is None:
            raise CaptureError(f"{path} is neither pcap nor pcapng")
        try:
            for packet in _read_pcap(file, magic, order) if order else _read_pcapng(file):
                packets.append(packet)
        except CaptureError as error:
            raise CaptureError(f"{path}: frame {len(packets) + 1} {error}") from None
        except (struct.error, IndexError):
            raise CaptureError(
                f"{path} is damaged or cut off after {len(packets)} frames"
            ) from None
    return packets


def _byte_order(raw: bytes, magic: int) -> str | None:
    return next((order for order in "<>" if raw == struct.pack(order + "I", magic)), None)


def _read_exactly(file: BinaryIO, length: int) -> bytes:
    if not 0 <= length <= _MAX_BLOCK_BYTES or len(data := file.read(length)) < length:
        raise struct.error
    return data


def _read_pcap(file: BinaryIO, magic: bytes, order: str) -> Iterator[Packet]:
    (link,) = struct.unpack(order + "16xI", file.read(20))
    interface = _Interface(link & 0xFFFF)
    if _byte_order(magic, _PCAP_NANOSECONDS):
        interface.ticks_per_s = NS_PER_S
    if link & _PCAP_HAS_FCS:
        interface.fcs_bytes = 2 * (link >> _PCAP_FCS_WORDS_SHIFT)
    while header := file.read(16):
        seconds, fraction, length, original_length = struct.unpack(order + "4I", header)
        ticks = seconds * interface.ticks_per_s + fraction
        yield interface.packet(ticks, _read_exactly(file, length), original_length)


def _read_pcapng(file: BinaryIO) -> Iterator[Packet]:
    interfaces: list[_Interface] = []
    raw_kind, order = _SECTION, "<"
    while raw_kind:
        raw_length, start = _read_exactly(file, 4), _read_exactly(file, 4)
        if raw_kind == _SECTION:
            interfaces, order = [], _byte_order(start, _BYTE_ORDER_MAGIC) or "?"
        kind, length = struct.unpack(order + "II", raw_kind + raw_length)
        body = (start + _read_exactly(file, length - 12))[:-4]
        if kind == _INTERFACE:
            interfaces.append(_read_interface(body, order))
        elif kind in (_PACKET, _OLD_PACKET):
            layout = order + ("5I" if kind == _PACKET else "H2x4I")
            number, high, low, size, original_size = struct.unpack_from(layout, body)
            yield interfaces[number].packet(high << 32 | low, body[20 : 20 + size], original_size)
        elif kind == _SIMPLE_PACKET:
            raise CaptureError("has no time")
        raw_kind = file.read(4)


def _read_interface(body: bytes, order: str) -> _Interface:
    interface = _Interface(*struct.unpack_from(order + "H", body))
    offset = 8
    while offset < len(body):
        code, length = struct.unpack_from(order + "HH", body, offset)
        value = body[offset + 4 : offset + 4 + length]
        if code == _OPTION_RESOLUTION:
            base = 2 if value[0] & _RESOLUTION_IS_BINARY else 10
            interface.ticks_per_s = base ** (value[0] & ~_RESOLUTION_IS_BINARY)
        elif code == _OPTION_FCS_BYTES:
            interface.fcs_bytes = value[0]
        elif code == _OPTION_OFFSET:
            (interface.offset_s,) = struct.unpack(order + "q", value)
        offset += 4 + length + -length % 4
    return interface
