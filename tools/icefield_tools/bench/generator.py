"""Sends background traffic on one interface, in real time."""

import socket
import time
from collections.abc import Iterable
from pathlib import Path

from icefield_tools.bench.traffic import Station, TimedFrame, Traffic
from icefield_tools.errors import CommandError

_NS_PER_S = 1_000_000_000
_ARP_TABLE = Path("/proc/thread-self/net/arp")
_ARP_IS_COMPLETE = 0x2


class Generator:
    def __init__(self, interface: str) -> None:
        self._interface = interface
        self.sent = self.worst_lateness_ns = 0  # in the last `play`
        try:
            socket.if_nametoindex(interface)
            self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        except PermissionError:
            raise CommandError("background traffic needs root, or CAP_NET_RAW") from None
        except OSError:
            raise CommandError(f"there is no interface {interface!r}") from None
        self._socket.bind((interface, 0))

    def close(self) -> None:
        self._socket.close()

    def traffic_between(self, our_address: str, adapter_address: str) -> Traffic:
        """After a session has been opened, so that Linux knows the adapter's MAC address."""
        sender = Station(self._socket.getsockname()[4], socket.inet_aton(our_address))
        for line in _ARP_TABLE.read_text().splitlines()[1:]:
            address, _, flags, mac, _, interface = line.split()
            is_known = int(flags, 16) & _ARP_IS_COMPLETE
            if is_known and (address, interface) == (adapter_address, self._interface):
                adapter = Station(bytes.fromhex(mac.replace(":", "")), socket.inet_aton(address))
                return Traffic(sender, adapter)
        raise CommandError(
            f"{adapter_address} is no neighbour on {self._interface}, so background traffic would "
            "not reach it; name the interface that it is cabled to"
        )

    def play(self, frames: Iterable[TimedFrame]) -> None:
        """After a stall of ours, those that are due go back to back."""
        start_ns = time.monotonic_ns()
        self.sent = self.worst_lateness_ns = 0
        for time_ns, frame in frames:
            wait_ns = start_ns + time_ns - time.monotonic_ns()
            if wait_ns > 0:
                time.sleep(wait_ns / _NS_PER_S)
            self._socket.send(frame)
            self.sent += 1
            self.worst_lateness_ns = max(self.worst_lateness_ns, -wait_ns)
