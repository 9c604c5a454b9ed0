"""Finds the class 1 connections in a capture, and measures each direction of each."""

import socket
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from icefield_tools.bench import packets
from icefield_tools.bench.intervals import NS_PER_US
from icefield_tools.bench.plugfest import Measurement, Test
from icefield_tools.bench.report import Report
from icefield_tools.bench.series import Series
from icefield_tools.capture_file import CaptureError, CutOffError, Record, read_records
from icefield_tools.errors import CommandError

MAX_STREAMS = 4096

GRANTED, GIVEN, GUESSED = "granted", "given", "median"
O_TO_T, T_TO_O = "O->T", "T->O"


@dataclass
class Stream:
    source: str
    destination: str
    connection_id: int
    granted: packets.Granted | None
    series: Series = field(default_factory=lambda: Series(None))

    @property
    def direction(self) -> str | None:
        if self.granted is None:
            return None
        return T_TO_O if self.granted.is_from_adapter else O_TO_T

    def __str__(self) -> str:
        name = f"{self.source} -> {self.destination}, ID 0x{self.connection_id:08x}"
        return f"{name}, {self.direction}" if self.direction else name

    def measure(self, given_api_us: float | None) -> tuple[Measurement, str]:
        """Also tells where the API is from."""
        if self.granted is not None:
            return Measurement.of(self.series, self.granted.api_us), GRANTED
        if given_api_us is not None:
            return Measurement.of(self.series, given_api_us), GIVEN
        median_ns = statistics.median(self.series.intervals_ns() or [0])
        return Measurement.of(self.series, round(median_ns / NS_PER_US, 1)), GUESSED


class Capture:
    def __init__(self, path: Path) -> None:
        self.streams: list[Stream] = []
        self.warning = ""
        self._frames = 0
        self._unknown_links: set[int] = set()
        self._grants: dict[tuple[bytes, int], packets.Granted] = {}
        self._current: dict[tuple[bytes, bytes, int], Stream] = {}
        try:
            for record in read_records(path):
                self._read(record)
        except CutOffError as error:
            self.warning = str(error)
        except CaptureError as error:
            raise CommandError(str(error)) from None
        if self._unknown_links and not self.streams:
            raise CommandError(
                f"{path} is of link type {min(self._unknown_links)}; "
                "capture on an Ethernet interface"
            )
        if not self.streams:
            raise CommandError(
                self.warning or f"{path} has no class 1 packet among its {self._frames} frames"
            )

    def _read(self, record: Record) -> None:
        self._frames += 1
        if record.link_type not in packets.LINK_TYPES:
            self._unknown_links.add(record.link_type)
        elif ip := packets.read_ip(record.data, record.link_type):
            for granted in packets.grants_in(ip):
                self._grants[granted.source, granted.connection_id] = granted
            if packet := packets.io_packet_in(ip):
                self._stream_of(packet).series.add(record.time_ns, packet.sequence_number)

    def _stream_of(self, packet: packets.IoPacket) -> Stream:
        """An ID with another grant, or whose sequence starts again, is another connection."""
        key = packet.source, packet.destination, packet.connection_id
        granted = self._grants.get((packet.source, packet.connection_id))
        stream = self._current.get(key)
        if stream is not None and not stream.series.starts_again(packet.sequence_number):
            stream.granted = stream.granted or granted  # inputs may overtake the reply
            if stream.granted == granted:
                return stream
        if len(self.streams) == MAX_STREAMS:
            raise CommandError(f"the capture has more than {MAX_STREAMS} streams; filter it first")
        addresses = socket.inet_ntoa(packet.source), socket.inet_ntoa(packet.destination)
        stream = self._current[key] = Stream(*addresses, packet.connection_id, granted)
        self.streams.append(stream)
        return stream


def judge_capture(path: Path, api_us: float | None, tests: Sequence[Test], report: Report) -> None:
    """Only the user knows what traffic there was, so each test's limits are tried."""
    capture = Capture(path)
    if capture.warning:
        report.add("warning", capture.warning, f"warning: {capture.warning}")
    for number, stream in enumerate(capture.streams, 1):
        measured, origin = stream.measure(api_us)
        title = f"{stream}, API {measured.api_us:.10g} us ({origin})"
        verdicts = report.judge(title, f"stream{number}", measured, tests)
        if stream.direction != O_TO_T:
            report.failures += sum(not verdict.passes for verdict in verdicts)
        result = {
            "source": stream.source,
            "destination": stream.destination,
            "connection_id": stream.connection_id,
            "direction": stream.direction,
            "api_from": origin,
            "repeats": stream.series.repeats,
            **measured.as_json(),
            "verdicts": [verdict.as_json() for verdict in verdicts],
        }
        report.append("streams", result)
