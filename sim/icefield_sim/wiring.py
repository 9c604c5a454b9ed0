"""Ports, taps, cables and the frames that cross them."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import TYPE_CHECKING, Any

from .native import ffi, lib

if TYPE_CHECKING:
    from .simulation import Simulation

FCS_BYTES = 4
MAX_FRAME_BYTES: int = lib.SIM_MAX_FRAME_BYTES - FCS_BYTES
PREAMBLE_BYTES = 7
GAP_BITS = 96


class LinkMode(IntFlag):
    DOWN = lib.SIM_LINK_DOWN
    HALF_10 = lib.SIM_10_HALF
    FULL_10 = lib.SIM_10_FULL
    HALF_100 = lib.SIM_100_HALF
    FULL_100 = lib.SIM_100_FULL
    ANY = HALF_10 | FULL_10 | HALF_100 | FULL_100


class CableState(IntEnum):
    GOOD = lib.SIM_CABLE_GOOD
    SILENT = lib.SIM_CABLE_SILENT
    """Frames are lost, and the link stays up."""
    BROKEN = lib.SIM_CABLE_BROKEN
    """The receiving end loses its link."""


@dataclass(frozen=True, slots=True)
class Frame:
    start_ns: int
    """The first bit of the preamble, at the MII pins."""
    end_ns: int
    data: bytes
    fcs: bytes
    """The last four bytes, whatever they are."""
    good: bool
    """Whole bytes, no receive error and a valid FCS."""


class Port:
    """One end of a cable."""

    def __init__(self, simulation: Simulation, pointer: Any) -> None:
        self.simulation = simulation
        self.pointer = pointer

    @property
    def link(self) -> LinkMode:
        return LinkMode(lib.sim_port_link(self.pointer))

    def record(self, *, sent: bool = True, received: bool = True) -> None:
        """From now on, keep the frames that pass the pins."""
        if sent:
            lib.sim_port_record(self.pointer, lib.SIM_SENT)
        if received:
            lib.sim_port_record(self.pointer, lib.SIM_RECEIVED)

    def sent(self) -> list[Frame]:
        """The recorded frames that have left since the last call."""
        return self._take(lib.SIM_SENT)

    def received(self) -> list[Frame]:
        """The recorded frames that have arrived since the last call."""
        return self._take(lib.SIM_RECEIVED)

    def _take(self, direction: int) -> list[Frame]:
        frames = []
        taken = self.simulation.frame_buffer
        while lib.sim_port_take(self.pointer, direction, taken):
            octets = ffi.buffer(taken.data, taken.length)[:]
            data, fcs = octets[:-FCS_BYTES], octets[-FCS_BYTES:]
            frames.append(Frame(taken.start_ns, taken.end_ns, data, fcs, taken.good))
        return frames


class Tap(Port):
    """A cable end that sends and receives whole frames. It neither defers nor backs off."""

    receive = Port.received

    def send(
        self,
        frame: bytes,
        at_ns: int = 0,
        *,
        fcs: bool = True,
        pad: bool = True,
        error_at: int | None = None,
        odd_nibble: bool = False,
        gap_bits: int = GAP_BITS,
        preamble: int = PREAMBLE_BYTES,
    ) -> None:
        """Queue a frame, to leave at `at_ns` or as soon after as it can.

        Without `fcs` the bytes go out as they are. The receiver sees RX_ER in place of byte
        `error_at`. `gap_bits` is the least gap before this frame.
        """
        flags = (
            (0 if fcs else lib.SIM_SEND_NO_FCS)
            | (0 if pad else lib.SIM_SEND_NO_PADDING)
            | (0 if error_at is None else lib.SIM_SEND_RX_ERROR)
            | (lib.SIM_SEND_ODD_NIBBLE if odd_nibble else 0)
        )
        options = ffi.new("struct sim_send_options *", (flags, preamble, gap_bits, error_at or 0))
        if not lib.sim_tap_send_with(self.pointer, at_ns, bytes(frame), len(frame), options):
            raise ValueError(
                f"a tap queues up to {lib.SIM_MAX_QUEUED_FRAMES} frames of up to {MAX_FRAME_BYTES}"
                " bytes, within 100 days"
            )

    @property
    def backlog(self) -> int:
        """How many frames have not yet left in full."""
        return int(lib.sim_tap_backlog(self.pointer))

    def set_abilities(self, abilities: LinkMode, negotiates: bool = True) -> None:
        """Restart the link. A tap that does not negotiate is forced to the best of `abilities`."""
        lib.sim_tap_set_abilities(self.pointer, abilities, negotiates)


class Cable:
    def __init__(self, a: Port, b: Port, pointer: Any) -> None:
        self.a = a
        self.b = b
        self._pointer = pointer

    def set(self, a_to_b: CableState, b_to_a: CableState) -> None:
        lib.sim_cable_set(self._pointer, a_to_b, b_to_a)

    def cut(self) -> None:
        self.set(CableState.BROKEN, CableState.BROKEN)

    def remove(self) -> None:
        """Frees its ports for another cable."""
        if not lib.sim_disconnect(self._pointer):
            raise ValueError("cut the cable, and let both ends lose their link, before removing it")
        del self._pointer

    def silence(self) -> None:
        self.set(CableState.SILENT, CableState.SILENT)

    def restore(self) -> None:
        self.set(CableState.GOOD, CableState.GOOD)
