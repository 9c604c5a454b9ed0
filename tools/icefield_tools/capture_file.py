"""Reads pcap and pcapng. The common libraries give times as floats, which lose nanoseconds."""

import gzip
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

LINK_ETHERNET = 1
NS_PER_S = 1_000_000_000
MAX_TIME_NS = 2**32 * NS_PER_S - 1  # what a classic pcap file can hold

_GZIP = b"\x1f\x8b"
_MAX_BLOCK_BYTES = 1 << 24

# draft-ietf-opsawg-pcap.
_PCAP_MICROSECONDS, _PCAP_NANOSECONDS = 0xA1B2C3D4, 0xA1B23C4D
_PCAP_HAS_FCS = 1 << 26
_PCAP_FCS_WORDS_SHIFT = 28

# draft-ietf-opsawg-pcapng.
_SECTION = b"\x0a\x0d\x0d\x0a"
_BYTE_ORDER_MAGIC = 0x1A2B3C4D
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_OPTION_RESOLUTION, _OPTION_FCS_BYTES, _OPTION_OFFSET = 9, 13, 14
_RESOLUTION_IS_BINARY = 0x80


class CaptureError(ValueError):
    """The file cannot be used."""


class CutOffError(CaptureError):
    """The frames up to here were good."""


class Record(NamedTuple):
    time_ns: int
    link_type: int
    data: bytes
    missing: int  # bytes that the capture's snap length left out


@dataclass
class _Interface:
    link_type: int
    ticks_per_s: int = 1_000_000
    offset_s: int = 0
    fcs_bytes: int = 0

    def record(self, ticks: int, data: bytes, original_length: int) -> Record:
        time_ns = ticks * NS_PER_S // self.ticks_per_s + self.offset_s * NS_PER_S
        if not 0 <= time_ns <= MAX_TIME_NS:
            raise CaptureError("has a time outside the years 1970 to 2106")
        missing = max(original_length - len(data), 0)
        length = len(data) if missing else max(len(data) - self.fcs_bytes, 0)
        return Record(time_ns, self.link_type, data[:length], missing)


def read_records(path: str | Path) -> Iterator[Record]:
    """In the file's order, which may be gzipped. An FCS that the file declares is removed."""
    count = 0
    with open(path, "rb") as raw:
        is_zipped = raw.peek(len(_GZIP)).startswith(_GZIP)
        file = cast(BinaryIO, gzip.GzipFile(fileobj=raw)) if is_zipped else raw
        try:
            magic = file.read(4)
            order = _byte_order(magic, _PCAP_MICROSECONDS) or _byte_order(magic, _PCAP_NANOSECONDS)
            if magic == _SECTION or order:
                for record in _read_pcap(file, magic, order) if order else _read_pcapng(file):
                    yield record
                    count += 1
                return
        except CaptureError as error:
            raise CaptureError(f"{path}: frame {count + 1} {error}") from None
        except (struct.error, IndexError, EOFError, zlib.error, gzip.BadGzipFile):
            raise CutOffError(f"{path} is damaged or cut off after {count} frames") from None
    raise CaptureError(f"{path} is neither pcap nor pcapng")


def _byte_order(raw: bytes, magic: int) -> str | None:
    return next((order for order in "<>" if raw == struct.pack(order + "I", magic)), None)


def _read_exactly(file: BinaryIO, length: int) -> bytes:
    if not 0 <= length <= _MAX_BLOCK_BYTES or len(data := file.read(length)) < length:
        raise struct.error
    return data


def _read_pcap(file: BinaryIO, magic: bytes, order: str) -> Iterator[Record]:
    (link,) = struct.unpack(order + "16xI", file.read(20))
    interface = _Interface(link & 0xFFFF)
    if _byte_order(magic, _PCAP_NANOSECONDS):
        interface.ticks_per_s = NS_PER_S
    if link & _PCAP_HAS_FCS:
        interface.fcs_bytes = 2 * (link >> _PCAP_FCS_WORDS_SHIFT)
    while header := file.read(16):
        seconds, fraction, length, original_length = struct.unpack(order + "4I", header)
        ticks = seconds * interface.ticks_per_s + fraction
        yield interface.record(ticks, _read_exactly(file, length), original_length)


def _read_pcapng(file: BinaryIO) -> Iterator[Record]:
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
            yield interfaces[number].record(high << 32 | low, body[20 : 20 + size], original_size)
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
