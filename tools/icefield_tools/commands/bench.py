"""Measure any adapter: its intervals beside this machine's floor, round trips, and load.

With no address it starts the demo device, and measures its start and its memory too.

examples:
  icefield bench
  icefield bench 192.168.1.10 --input 100 --output 150 --config 151 --rpi-ms 2 --connections 0
"""

import argparse
import json
import sys
from typing import Any

from icefield_tools import io_options
from icefield_tools.arguments import add_json_flag, integer, positive, uint
from icefield_tools.bench import local, remote
from icefield_tools.bench.floor import measure_floor
from icefield_tools.bench.intervals import describe
from icefield_tools.scanner.forward_open import assembly_path
from icefield_tools.scanner.session import Session
from icefield_tools.scanner.statuses import RefusedError

DEFAULT_RPIS_MS = (1.0, 0.2)
MAX_SECONDS = 100
MAX_CONNECTIONS = 256


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("address", nargs="?", help="the adapter (default: start the demo)")
    add("--runtime", choices=("micropython", "cpython"), help="of that demo")
    add("--seconds", type=positive(MAX_SECONDS), default=5, metavar="S", help="for each test: 5")
    add("--rpi-ms", type=io_options.milliseconds, action="append", metavar="MS", help="1 and 0.2")
    add("--connections", type=integer(0, MAX_CONNECTIONS), default=32, metavar="N", help="32")
    add("--input-only", type=uint, default=198, metavar="N", help="their heartbeat point: 198")
    io_options.add_connection_arguments(parser)
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    report = Report(arguments)
    if arguments.address:
        report.timing(arguments.address)
        report.load(arguments.address, "")
    else:
        with local.start_demo(arguments.runtime) as device:
            report.add("start_ms", device.start_ms, f"start to first reply: {device.start_ms} ms")
            report.timing(local.ADDRESS)
            report.memory(device)
        with local.start_demo(arguments.runtime, local.COLLECTING_DEMO):
            report.load(local.ADDRESS, " and a garbage collection every 5 ms")
    if arguments.json:
        print(json.dumps(report.results))


class Report:
    """Each line shows as soon as it is known; with --json, on standard error."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments = arguments
        self.results: dict[str, Any] = {"intervals": []}

    def add(self, name: str, result: object, line: str) -> None:
        self.results[name] = result
        self._show(line)

    def _show(self, line: str) -> None:
        print(line, file=sys.stderr if self._arguments.json else sys.stdout, flush=True)

    def timing(self, address: str) -> None:
        with Session(address) as session:
            for rpi_ms in self._arguments.rpi_ms or DEFAULT_RPIS_MS:
                self.results["intervals"].append(self._intervals(session, rpi_ms))
            result = remote.measure_round_trip(session, self._arguments.seconds)
        line = "explicit round trip: median {median_us} us, 99 % {p99_us} us"
        self.add("round_trip", result, line.format_map(result))

    def _intervals(self, session: Session, rpi_ms: float) -> dict[str, object]:
        asked = io_options.describe(session, self._arguments, rpi_ms)
        try:
            adapter = remote.measure_intervals(session, asked, self._arguments.seconds)
        except RefusedError as error:
            self._show(f"RPI {asked.rpi_us} us: {error}")
            return {"rpi_us": asked.rpi_us, "refused": str(error)}
        self._show(f"RPI {asked.rpi_us} us, adapter: {describe(adapter)}")
        floor = measure_floor(asked.rpi_us, self._arguments.seconds)
        self._show(f"RPI {asked.rpi_us} us, floor:   {describe(floor)}")
        return {**adapter, "floor": floor}

    def load(self, address: str, extra: str) -> None:
        arguments = self._arguments
        if not arguments.connections:
            return
        path = assembly_path(arguments.config, arguments.input_only, arguments.input)
        with Session(address) as session:
            owner = io_options.describe(session, arguments, remote.LOAD_RPI_US / 1000)
            try:
                result = remote.measure_load(
                    session, owner, path, arguments.connections, arguments.seconds
                )
            except RefusedError as error:
                self.add("load", {"refused": str(error)}, f"load: a connection was {error}")
                return
        line = (
            "{connections} connections at {rpi_us} us, with {explicit_requests} explicit requests"
            + extra
            + ": {timeouts} time-outs, longest interval {max_us:.0f} us"
        )
        self.add("load", result, line.format_map(result))

    def memory(self, device: local.LocalDevice) -> None:
        with Session(local.ADDRESS) as session:
            asked = io_options.describe(session, self._arguments, DEFAULT_RPIS_MS[0])
        result = local.measure_memory(device, asked)
        line = (
            "resident: {resident_kb} kB after {cycles} connections, {after_10x_kb} after 10 x more"
        )
        self.add("memory", result, line.format_map(result))
