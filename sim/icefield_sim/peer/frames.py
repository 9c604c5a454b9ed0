"""DLR frames, as a supervisor writes and reads them. Fields are big-endian."""

import struct
from dataclasses import dataclass
from enum import IntEnum

BEACON_GROUP = bytes.fromhex("01216c000001")
NEIGHBOR_GROUP = bytes.fromhex("01216c000002")
RING_GROUP = bytes.fromhex("01216c000003")
LEARNING_GROUP = bytes.fromhex("01216c000005")

RING_NORMAL, RING_FAULT = 1, 2
BOTH_PORTS_GOOD = 0b11
NEIGHBOR_STATUS = 0x80
MAX_PARTICIPANTS = 148

BEACON_BODY = struct.Struct(">BBII")  # ring state, precedence, interval and time-out in us
_PARTICIPANT = struct.Struct(">6sI")
_COUNT = struct.Struct(">H")

_VLAN_TYPE = b"\x81\x00"
_PRIORITY_7 = 0xE000
_VLAN_ID_MASK = 0x0FFF
_SIGNATURE = b"\x80\xe1\x02\x01"  # EtherType, sub-type and version
_HEADER = struct.Struct(">6s6s2sH4sBBII")
_MIN_FRAME_BYTES = 60


class Kind(IntEnum):
    BEACON = 1
    NEIGHBOR_CHECK_REQUEST = 2
    NEIGHBOR_CHECK_RESPONSE = 3
    STATUS = 4
    LOCATE_FAULT = 5
    ANNOUNCE = 6
    SIGN_ON = 7
    FLUSH_TABLES = 9


@dataclass(frozen=True)
class Station:
    mac: bytes
    ip: int


@dataclass(frozen=True)
class Message:
    destination: bytes
    sender: Station
    kind: int
    source_port: int
    sequence_id: int
    body: bytes
    vlan_id: int

    def encode(self) -> bytes:
        addresses = (self.destination, self.sender.mac)
        tag = (_VLAN_TYPE, _PRIORITY_7 | self.vlan_id)
        fields = (self.kind, self.source_port, self.sender.ip, self.sequence_id)
        return _HEADER.pack(*addresses, *tag, _SIGNATURE, *fields) + self.body


def decode(frame: bytes) -> Message | None:
    """None for anything but a tagged DLR frame."""
    if len(frame) < _MIN_FRAME_BYTES or frame[12:14] != _VLAN_TYPE or frame[16:20] != _SIGNATURE:
        return None
    destination, mac, _, tag, _, kind, port, ip, sequence_id = _HEADER.unpack_from(frame)
    body = frame[_HEADER.size :]
    return Message(
        destination, Station(mac, ip), kind, port, sequence_id, body, tag & _VLAN_ID_MASK
    )


def encode_participants(stations: list[Station]) -> bytes:
    entries = (_PARTICIPANT.pack(station.mac, station.ip) for station in stations)
    return _COUNT.pack(len(stations)) + b"".join(entries)


def decode_participants(body: bytes) -> list[Station]:
    count = min(_COUNT.unpack_from(body)[0], (len(body) - _COUNT.size) // _PARTICIPANT.size)
    entries = body[_COUNT.size : _COUNT.size + count * _PARTICIPANT.size]
    return [Station(*entry) for entry in _PARTICIPANT.iter_unpack(entries)]
