"""What the stack needs from a board."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from icefield.cip.model import CipObject
    from icefield.errors import StartError
    from icefield.net.reactor import Reactor
    from icefield.options import Options
    from icefield.stack import Stack


class Link:
    duplex_is_guessed = False  # the partner does not negotiate, so only the speed was sensed

    def __init__(
        self, is_up: bool, speed_mbps: int, full_duplex: bool, auto_negotiate: bool
    ) -> None:
        self.is_up = is_up
        self.speed_mbps = speed_mbps  # 0 if unknown
        self.full_duplex = full_duplex
        self.auto_negotiate = auto_negotiate


class Port:
    label = ""
    mac = bytes(6)
    is_twisted_pair = True
    modes: Sequence[tuple[int, bool]] = ()  # the (Mbit/s, full duplex) that can be forced

    def link(self) -> Link:
        raise NotImplementedError

    def counters(self) -> dict[str, int]:
        """Totals that never wrap, named as in objects/ethernet_link.py. An absent one is 0."""
        raise NotImplementedError

    def force(self, mode: tuple[int, bool] | None) -> None:
        """One of `modes`, or None to negotiate. Called at each start too, if there are modes."""
        raise NotImplementedError


class Board:
    """A board lives as long as the process. A stack lives until the next reset."""

    # The EDS is written from these, with no board at hand.
    NAME = ""
    PORT_COUNT = 1
    MIN_RPI_US = 1000
    MAX_PACKETS_PER_S = 2000  # of class 1, both ways together
    OBJECTS: Sequence[type[CipObject]] = ()  # the classes that `attach` adds

    has_digital_io = False

    ports: Sequence[Port]
    interface: str  # the Linux interface that the sockets use
    serial_number: int
    host_name = ""
    give_up: Callable[[StartError], None]  # the runtime sets it, for hardware that fails later

    def __init__(self, options: Options, reactor: Reactor) -> None:
        """Raise StartError if the board cannot be used."""

    def attach(self, stack: Stack) -> None:
        """Add the board's objects, and call `stack.set_ip` once there is an address."""
        raise NotImplementedError

    def close(self) -> None:
        """The process is ending."""

    def read_digital_inputs(self) -> int:
        """Bit 0 is the first input."""
        raise NotImplementedError

    def write_digital_outputs(self, bits: int) -> None:
        raise NotImplementedError
