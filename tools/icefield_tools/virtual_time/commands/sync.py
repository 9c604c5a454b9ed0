"""Synchronise a line of nodes to a PTP grandmaster, and measure each node's error.

The measurement begins when every node says that it is synchronised.

example:
  icefield sim sync --nodes 10 --ppm 100 --seconds 60
"""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from icefield_sim.capture import write_pcap
from icefield_tools.arguments import add_json_flag, integer
from icefield_tools.virtual_time.grandmaster import S
from icefield_tools.virtual_time.options import Progress, add_parameters_flag, parameters_of
from icefield_tools.virtual_time.sync_line import MAX_NODES, Accuracy, Layout, SyncLine

MAX_PPM = 500
MAX_SECONDS = 3600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--nodes", type=integer(1, MAX_NODES), default=Layout.nodes, metavar="N", help="default 10")
    add(
        "--ppm",
        type=integer(0, MAX_PPM),
        default=Layout.ppm,
        metavar="P",
        help="how far the oscillators may be off (default 100)",
    )
    add("--seconds", type=integer(1, MAX_SECONDS), default=20, metavar="S", help="default 20")
    add("--one-step", action="store_true", help="the grandmaster sends no Follow_Up")
    add("--no-traffic", action="store_true", help="leave out the cross traffic")
    add("--seed", type=int, default=0, metavar="N", help="of the oscillators and the traffic")
    add("--capture", type=Path, metavar="FILE", help="write the last node's first cable as pcap")
    add_parameters_flag(parser)
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    layout = Layout(
        arguments.nodes,
        arguments.ppm,
        not arguments.one_step,
        not arguments.no_traffic,
        parameters_of(arguments),
        arguments.seed,
    )
    progress = Progress()
    line: SyncLine = SyncLine(
        layout, lambda: progress.show(f"{line.scheduler.now_ns // S} s simulated")
    )
    pins = line.nodes[-1].ports[0]
    if arguments.capture:
        arguments.capture.open("ab").close()  # fail now, and not after the run
        pins.record()
    try:
        locked_s = round(line.lock() / S, 2)
        nodes = line.measure(arguments.seconds * S)
    finally:
        progress.clear()
    if arguments.capture:
        frames = (frame for frame in pins.sent() + pins.received() if frame.good)
        write_pcap(arguments.capture, sorted(frames, key=lambda frame: frame.start_ns))
    residence_ns = (min(line.sync_corrections_ns), max(line.sync_corrections_ns))
    if arguments.json:
        facts = {"locked_after_s": locked_s, "sync_residence_ns": residence_ns}
        print(json.dumps(facts | {"nodes": [asdict(node) for node in nodes]}))
    else:
        print(f"All nodes are synchronised after {locked_s} s.")
        print("A Sync spends {:,} to {:,} ns in the line's switches.\n".format(*residence_ns))
        print("node  oscillator  path delay  mean error  worst error", *map(_row, nodes), sep="\n")


def _row(node: Accuracy) -> str:
    return (
        f"{node.node:4}  {node.oscillator_ppm:+6.1f} ppm  {node.path_delay_ns:7} ns"
        f"  {node.mean_error_ns:+7} ns  {node.worst_error_ns:8} ns"
    )
