"""Show timed I/O: a scanner on port 1 of one simulated board, whose PRUs send the inputs.

Writes what each port sent to port1.pcap and port2.pcap. Python is stopped for 50 ms in the middle.

examples:
  icefield sim io --rpi-us 100 --out result
  icefield sim io --rpi-us 100 --connections 8 --line-rate 1518 --out result
  icefield sim io --targets
"""

import argparse
import json
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from icefield_native import ENGINE_MAX_DATA_SIZE

from icefield_sim.capture import PcapWriter
from icefield_sim.scheduler import MS, US
from icefield_tools.arguments import add_json_flag, integer
from icefield_tools.errors import CommandError
from icefield_tools.virtual_time.io_bench import PORTS, IoBench
from icefield_tools.virtual_time.io_trial import (
    PYTHON_STOP_NS,
    Scenario,
    Timing,
    run_scenario,
    targets,
)
from icefield_tools.virtual_time.options import Progress, add_parameters_flag, parameters_of

DEFAULT_DURATION_NS = 200 * MS
LEAST_INTERVALS = 20
MAX_RPI_US = 10_000_000
MAX_DURATION_MS = 600_000
MAX_CONNECTIONS = 32
FRAME_SIZES = (64, 1518)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--rpi-us", type=integer(1, MAX_RPI_US), default=100, metavar="US", help="default: 100")
    add(
        "--connections",
        type=integer(1, MAX_CONNECTIONS),
        default=1,
        metavar="N",
        help="an owner, and the rest input only (default: 1)",
    )
    add("--io-size", type=integer(1, ENGINE_MAX_DATA_SIZE), default=1, metavar="N", help="bytes: 1")
    add("--duration-ms", type=integer(1, MAX_DURATION_MS), metavar="MS", help="default: 200")
    add(
        "--stop-python-ms",
        type=integer(0, MAX_DURATION_MS),
        default=PYTHON_STOP_NS // MS,
        metavar="MS",
        help="default: 50",
    )
    add(
        "--line-rate",
        type=integer(*FRAME_SIZES),
        default=0,
        metavar="BYTES",
        help="fill both links with frames of this size, which pass through",
    )
    either = parser.add_mutually_exclusive_group().add_argument
    either("--out", type=Path, metavar="DIR", help="for the captures; made if it is missing")
    either("--targets", action="store_true", help="run 1 and 8 connections, idle and at line rate")
    add_parameters_flag(parser)
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    results = []
    for scenario in _scenarios(arguments):
        timings = _run(scenario, arguments)
        results.append({**asdict(scenario), "inputs": [asdict(each) for each in timings]})
        if not arguments.json:
            print(_describe(scenario, timings), flush=True)
        if any(each.is_timed and not each.meets_target for each in timings):
            results[-1]["missed"] = True
    if arguments.json:
        print(json.dumps(results if arguments.targets else results[0]))
    if arguments.targets and any("missed" in each for each in results):
        raise CommandError("a target is missed")


def _scenarios(arguments: argparse.Namespace) -> list[Scenario]:
    rpi_us = arguments.rpi_us
    duration_ns = (arguments.duration_ms or 0) * MS or max(
        DEFAULT_DURATION_NS, LEAST_INTERVALS * rpi_us * US
    )
    if arguments.targets:
        return list(targets(rpi_us, duration_ns))
    stop_ns = arguments.stop_python_ms * MS
    return [Scenario(rpi_us, duration_ns, arguments.connections, stop_ns, arguments.line_rate)]


def _run(scenario: Scenario, arguments: argparse.Namespace) -> list[Timing]:
    progress = Progress()
    with ExitStack() as stack:
        stack.callback(progress.clear)
        bench = stack.enter_context(IoBench(arguments.io_size, parameters_of(arguments)))
        if arguments.out:
            arguments.out.mkdir(parents=True, exist_ok=True)
            paths = [arguments.out / f"port{port + 1}.pcap" for port in PORTS]
            writers = [stack.enter_context(PcapWriter(path)) for path in paths]
            bench.frame_handlers.append(
                lambda port, frame: writers[port].write(frame.start_ns, frame.data)
            )
        return run_scenario(bench, scenario, lambda part: progress.show(f"{part:.0%} simulated"))


def _describe(scenario: Scenario, timings: list[Timing]) -> str:
    lines = [str(scenario)]
    for sender, is_timed in (("the PRUs", True), ("the engine", False)):
        if group := [each for each in timings if each.is_timed == is_timed]:
            lines.append(f"  {len(group)} sent by {sender}: {_summarise(group, scenario)}")
    return "\n".join(lines)


def _summarise(timings: list[Timing], scenario: Scenario) -> str:
    error_ns = max(each.worst_interval_error_ns for each in timings)
    lateness_ns = max(each.worst_lateness_ns for each in timings)
    text = (
        f"{sum(each.frames for each in timings)} frames, {sum(each.lost for each in timings)} lost;"
        f" interval error up to {error_ns / US:.2f} us, lateness up to {lateness_ns / US:.2f} us"
    )
    if not timings[0].is_timed:
        return text
    figure = "lateness" if scenario.traffic_size else "error"
    verdict = "met" if all(each.meets_target for each in timings) else "MISSED"
    return f"{text}\n  target, {figure} within {timings[0].limit_ns / US:.2f} us: {verdict}"
