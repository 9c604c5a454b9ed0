"""What a set of class 1 connections asks of the host and of the link."""

from __future__ import annotations

import icefield_native as native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from icefield.connections.io import IoConnection

_US_PER_S = 1_000_000
# Preamble, Ethernet header with a tag, IP, UDP, the items' headers, FCS and gap.
_FRAME_OVERHEAD = 8 + 18 + 20 + 8 + 18 + 4 + 12
_BITS_PER_BYTE = 8


class Load:
    """Rates are for each second. Connections that share a multicast stream count it once."""

    def __init__(self, connections: Sequence[IoConnection]) -> None:
        streams = {
            each.request.inputs if each.request.is_multicast else each: each for each in connections
        }.values()
        consumed = [(each.asked.o_to_t.rpi_us, each.asked.o_to_t.size) for each in connections]
        produced = [(_shortest_interval_us(each), each.asked.t_to_o.size) for each in streams]
        self.packets = sum([_US_PER_S // interval_us for interval_us, _ in consumed + produced])
        self.bits_in = _bits(consumed)
        self.bits_out = _bits(produced)

        # The PRUs take the shortest RPIs, on a board that has them.
        rpis_us = sorted([each.asked.t_to_o.rpi_us for each in streams if _can_be_timed(each)])
        self.timed_packets = sum(
            [_US_PER_S // rpi_us for rpi_us in rpis_us[: native.DIRECT_TIMED_PRODUCERS]]
        )


def _shortest_interval_us(connection: IoConnection) -> int:
    """A triggered stream may send as often as its inhibit time allows."""
    return connection.request.inhibit_us or connection.asked.t_to_o.rpi_us


def _can_be_timed(connection: IoConnection) -> bool:
    return (
        connection.asked.trigger == native.ENGINE_CYCLIC
        and connection.asked.t_to_o.rpi_us <= native.DIRECT_TIMED_MAX_RPI_US
        and connection.request.inputs.size <= native.DIRECT_TIMED_MAX_DATA_SIZE
    )


def _bits(streams: list[tuple[int, int]]) -> int:
    return sum(
        [
            (size + _FRAME_OVERHEAD) * _BITS_PER_BYTE * (_US_PER_S // interval_us)
            for interval_us, size in streams
        ]
    )
