"""A ring supervisor's states. Ports are 0 and 1, and 1 and 2 on the wire and in its reports."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from ipaddress import IPv4Address

from icefield_sim.scheduler import MS, US, Alarm, Scheduler

from . import frames
from .bridge import PORTS, Bridge
from .frames import Kind, Message, Station

BLOCKED_PORT = 1
ANNOUNCE_INTERVAL_NS = 1000 * MS
SIGN_ON_RETRY_NS = 60_000 * MS
NEIGHBOR_TIMEOUT_NS = 100 * MS
NEIGHBOR_TRIES = 3


class Role(Enum):
    SILENT = "silent"
    BACKUP = "backup"
    FAULT = "fault"
    PARTIAL_FAULT = "partial fault"
    NORMAL = "normal"


_ACTIVE = (Role.FAULT, Role.PARTIAL_FAULT, Role.NORMAL)


@dataclass(frozen=True)
class Settings:
    precedence: int = 0
    beacon_interval_us: int = 400
    beacon_timeout_us: int = 1960
    vlan_id: int = 0


class Supervisor:
    """It starts silent, with port 2 blocked. `report` is told each thing that it decides."""

    def __init__(
        self,
        scheduler: Scheduler,
        station: Station,
        settings: Settings,
        reaction_ns: int,
        report: Callable[[str], object] = lambda text: None,
    ) -> None:
        self.station = station
        self.settings = settings
        self.role = Role.SILENT
        self.fault_count = 0
        self.participants: list[Station] = []
        self.last_active: list[Station | None] = [None, None]
        self.bridge = Bridge(scheduler, station.mac, reaction_ns, self._trap, self._on_link)
        self.bridge.reconfigure(BLOCKED_PORT)
        self._scheduler = scheduler
        self._report = report

        self._sequence_id = 0
        self._first_valid_beacon = 0  # one sent before a fault proves nothing
        self._heard_since_ns: dict[int, int] = {}  # by port, while Beacons keep coming
        self._leader: Message | None = None  # as a backup, the active supervisor's last Beacon
        self._signed_on: list[Station] = []
        self._requests: dict[int, list[int]] = {}  # by port, while its neighbour has not answered

        self._next_beacon = Alarm(scheduler, self._send_beacons)
        self._next_announce = Alarm(scheduler, self._announce)
        self._next_sign_on = Alarm(scheduler, self._start_sign_on)
        self._next_request = Alarm(scheduler, self._ask_neighbors)
        self._start_over = Alarm(scheduler, self.start)
        self._timeouts = [Alarm(scheduler, partial(self._on_timeout, port)) for port in PORTS]

    @property
    def is_active(self) -> bool:
        return self.role in _ACTIVE

    @property
    def is_about_to_start(self) -> bool:
        return self._start_over.time_ns is not None

    @property
    def awaits_sign_on(self) -> bool:
        return self._next_sign_on.time_ns is not None

    def start(self) -> None:
        self._forget()
        self._enter(Role.FAULT, "starts as the active supervisor")
        self._next_announce.set_after(2 * self._timeout_ns)

    def stop(self) -> None:
        """Send no more Beacons, and leave the ring open here."""
        self._forget()
        self._enter(Role.SILENT, "stops supervising")

    def configure(self, settings: Settings) -> None:
        wait_ns = 2 * self._timeout_ns
        self.settings = settings
        if self.is_active:
            self.stop()
            self._start_over.set_after(wait_ns)

    def flush_tables(self, learning_update: bool) -> None:
        self._send_on_both(frames.RING_GROUP, Kind.FLUSH_TABLES, bytes([learning_update]))

    # Changes of role.

    @property
    def _timeout_ns(self) -> int:
        if self._leader is None:
            return self.settings.beacon_timeout_us * US
        return int(frames.BEACON_BODY.unpack_from(self._leader.body)[3]) * US

    def _forget(self) -> None:
        self._leader = None
        self._heard_since_ns.clear()
        self._requests.clear()
        self._first_valid_beacon = self._sequence_id + 1
        self.participants = []
        self.last_active = [None, None]
        alarms = (self._next_beacon, self._next_announce, self._next_sign_on, self._start_over)
        for alarm in (*alarms, *self._timeouts):
            alarm.cancel()

    def _enter(self, role: Role, cause: str) -> None:
        self.role = role
        is_open = role in (Role.FAULT, Role.BACKUP)
        self.bridge.reconfigure(None if is_open else BLOCKED_PORT)
        self._report(f"{cause}; port {BLOCKED_PORT + 1} is {'open' if is_open else 'blocked'}")
        if self.is_active:
            self._send_beacons()

    def _close_ring(self) -> None:
        self.last_active = [None, None]
        self._requests.clear()
        self._enter(Role.NORMAL, "its Beacons return on both ports")
        self._announce()
        self._start_sign_on()

    def _open_ring(self, cause: str) -> None:
        self.fault_count += 1
        self._heard_since_ns.clear()
        self._first_valid_beacon = self._sequence_id + 1
        self._next_sign_on.cancel()
        self._enter(Role.FAULT, cause)
        self._announce()
        self._send_on_both(frames.RING_GROUP, Kind.LOCATE_FAULT)
        self._check_neighbors()

    # Sending.

    def _send(
        self,
        port: int,
        destination: bytes,
        kind: Kind,
        body: bytes = b"",
        answers: Message | None = None,
    ) -> None:
        self._sequence_id += 1
        names_port = destination == frames.NEIGHBOR_GROUP or kind == Kind.SIGN_ON
        message = Message(
            destination,
            self.station,
            kind,
            port + 1 if names_port else 0,
            answers.sequence_id if answers else self._sequence_id,
            body,
            self._leader.vlan_id if self._leader else self.settings.vlan_id,
        )
        self.bridge.send_urgently(message.encode(), port)

    def _send_on_both(self, destination: bytes, kind: Kind, body: bytes = b"") -> None:
        for port in PORTS:
            self._send(port, destination, kind, body)

    @property
    def _ring_state(self) -> int:
        return frames.RING_NORMAL if self.role == Role.NORMAL else frames.RING_FAULT

    def _send_beacons(self) -> None:
        ours = self.settings
        body = frames.BEACON_BODY.pack(
            self._ring_state, ours.precedence, ours.beacon_interval_us, ours.beacon_timeout_us
        )
        self._send_on_both(frames.BEACON_GROUP, Kind.BEACON, body)
        self._next_beacon.set_after(ours.beacon_interval_us * US)

    def _announce(self) -> None:
        for port in PORTS:
            if port != self.bridge.blocked_port:
                self._send(port, frames.RING_GROUP, Kind.ANNOUNCE, bytes([self._ring_state]))
        self._next_announce.set_after(ANNOUNCE_INTERVAL_NS)

    def _send_status(self, subject: int, bad_port: int) -> None:
        if self._leader is not None:
            good_port = 1 - bad_port
            body = bytes([subject | 1 << good_port])
            self._send(good_port, self._leader.sender.mac, Kind.STATUS, body)

    # Receiving.

    def _trap(self, frame: bytes, port: int) -> bool:
        if frame[:6] == frames.LEARNING_GROUP:
            return self.is_active
        message = frames.decode(frame)
        if message is None:
            return False
        is_ours = message.destination in (frames.NEIGHBOR_GROUP, self.station.mac)
        handler = {
            Kind.BEACON.value: self._on_beacon,
            Kind.NEIGHBOR_CHECK_REQUEST: self._on_request,
            Kind.NEIGHBOR_CHECK_RESPONSE: self._on_response,
            Kind.STATUS: self._on_status if is_ours else None,
            Kind.LOCATE_FAULT: self._on_locate_fault,
            Kind.SIGN_ON: self._on_sign_on if is_ours else None,
        }.get(message.kind)
        if handler is not None and (self.role != Role.SILENT or self.is_about_to_start):
            handler(message, port)
        if self.role == Role.BACKUP and not is_ours and message.sender != self.station:
            self.bridge.send_urgently(frame, 1 - port)
        return True

    def _on_link(self, port: int) -> None:
        if self.bridge.taps[port].link:
            return
        if self.role == Role.BACKUP:
            self._send_status(0, port)
        elif self.role in (Role.NORMAL, Role.PARTIAL_FAULT):
            self._open_ring(f"link lost on port {port + 1}")
        elif self.role == Role.FAULT:
            self._locate(port, self.station)

    def _on_beacon(self, beacon: Message, port: int) -> None:
        if beacon.sender == self.station:
            if self.is_active and beacon.sequence_id >= self._first_valid_beacon:
                self._on_own_beacon(port)
            return
        ours = (self.settings.precedence, self.station.mac)
        if self.role != Role.BACKUP and _rank(beacon) > ours:
            self._forget()
            self._enter(Role.BACKUP, "hears a higher rank, and becomes a backup")
        leader = self._leader
        if self.role != Role.BACKUP or (
            leader and beacon.sender != leader.sender and _rank(beacon) < _rank(leader)
        ):
            return
        if leader and (leader.sender, leader.body[0]) != (beacon.sender, beacon.body[0]):
            self._requests.clear()
            self.bridge.reconfigure(None)
        self._leader = beacon
        self._hear(port)
        if _rank(beacon) > ours:
            self._start_over.cancel()
        else:
            self._start_over.set_by(self._scheduler.now_ns + self._timeout_ns)

    def _hear(self, port: int) -> None:
        self._heard_since_ns.setdefault(port, self._scheduler.now_ns)
        self._timeouts[port].set_after(self._timeout_ns)

    def _on_own_beacon(self, port: int) -> None:
        self._hear(port)
        heard_for_ns = self._scheduler.now_ns - self._heard_since_ns[port]
        if self.role != Role.NORMAL and len(self._heard_since_ns) == len(PORTS):
            self._close_ring()
        elif self.role == Role.FAULT and heard_for_ns >= self._timeout_ns:
            self._enter(Role.PARTIAL_FAULT, f"its Beacons return on port {port + 1} alone")

    def _on_timeout(self, port: int) -> None:
        if self._heard_since_ns.pop(port, None) is None:
            return
        if self.role in (Role.NORMAL, Role.PARTIAL_FAULT):
            self._open_ring(f"Beacons ceased on port {port + 1}")
        elif self.role == Role.BACKUP:
            self.bridge.reconfigure(None)
            if not self._heard_since_ns:
                self._start_over.set_after(self._timeout_ns)

    # Locating a fault.

    def _locate(self, port: int, station: Station) -> None:
        if self.last_active[port] != station:
            self.last_active[port] = station
            address = IPv4Address(station.ip)
            self._report(f"the last active node on port {port + 1} is {address}")

    def _on_status(self, status: Message, port: int) -> None:
        if not self.is_active or status.body[0] & frames.BOTH_PORTS_GOOD == frames.BOTH_PORTS_GOOD:
            return
        if self.role == Role.NORMAL:
            name = "Neighbor_Status" if status.body[0] & frames.NEIGHBOR_STATUS else "Link_Status"
            self._open_ring(f"{name} arrives on port {port + 1}")
        self._locate(port, status.sender)

    def _on_locate_fault(self, message: Message, port: int) -> None:
        if self._leader is not None and message.sender == self._leader.sender:
            self._check_neighbors()

    def _check_neighbors(self) -> None:
        self._requests = {port: [] for port in PORTS if self.bridge.taps[port].link}
        for port in set(PORTS) - set(self._requests):
            self._blame(0, port)
        self._ask_neighbors()

    def _ask_neighbors(self) -> None:
        for port, asked in list(self._requests.items()):
            if len(asked) == NEIGHBOR_TRIES:
                del self._requests[port]
                self._blame(frames.NEIGHBOR_STATUS, port)
            else:
                self._send(port, frames.NEIGHBOR_GROUP, Kind.NEIGHBOR_CHECK_REQUEST)
                asked.append(self._sequence_id)
                self._next_request.set_after(NEIGHBOR_TIMEOUT_NS)

    def _blame(self, subject: int, port: int) -> None:
        if self.is_active:
            self._locate(port, self.station)
        else:
            self._send_status(subject, port)

    def _on_request(self, request: Message, port: int) -> None:
        body = bytes([request.source_port])
        self._send(port, frames.NEIGHBOR_GROUP, Kind.NEIGHBOR_CHECK_RESPONSE, body, request)

    def _on_response(self, response: Message, port: int) -> None:
        if response.sequence_id in self._requests.get(port, ()) and response.body[0] == port + 1:
            del self._requests[port]

    # Listing the participants.

    def _start_sign_on(self) -> None:
        self._signed_on = [self.station]
        self._send_sign_on(frames.NEIGHBOR_GROUP)

    def _send_sign_on(self, destination: bytes) -> None:
        body = frames.encode_participants([self.station])
        self._send(1 - BLOCKED_PORT, destination, Kind.SIGN_ON, body)
        self._next_sign_on.set_after(SIGN_ON_RETRY_NS)

    def _on_sign_on(self, message: Message, port: int) -> None:
        listed = frames.decode_participants(message.body)
        if self._leader is not None:
            self._pass_sign_on(message, listed, 1 - port, self._leader.sender)
        elif self.role == Role.NORMAL and self.awaits_sign_on:
            self._signed_on += listed[1:]
            if message.destination == self.station.mac:
                self._send_sign_on(message.sender.mac)  # the list was full before that node
                return
            self._next_sign_on.cancel()
            self.participants = self._signed_on
            self._report(f"Sign_On returns with {len(self.participants)} participants")

    def _pass_sign_on(
        self, message: Message, listed: list[Station], port: int, leader: Station
    ) -> None:
        has_room = len(listed) < frames.MAX_PARTICIPANTS
        onward = replace(
            message,
            destination=frames.NEIGHBOR_GROUP if has_room else leader.mac,
            sender=Station(self.station.mac, message.sender.ip),
            source_port=port + 1,
            body=frames.encode_participants([*listed, self.station] if has_room else listed),
        )
        self.bridge.send_urgently(onward.encode(), port)


def _rank(beacon: Message) -> tuple[int, bytes]:
    return beacon.body[1], beacon.sender.mac
