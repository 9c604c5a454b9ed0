"""A PlugFest test of the virtual board, in simulated time."""

from collections.abc import Iterator
from dataclasses import replace

from icefield_native import ENGINE_MAX_DATA_SIZE

from icefield_sim.scheduler import MS, US
from icefield_tools.bench.plugfest import TIMEOUT_MULTIPLIER, Measurement, Test
from icefield_tools.bench.traffic import Station, TimedFrame, Traffic, is_from_other_device
from icefield_tools.errors import CommandError
from icefield_tools.virtual_time.io_bench import NODE_IP, NODE_MAC, SCANNER_IP, SCANNER_MAC, IoBench
from icefield_tools.virtual_time.options import Progress

_SLICE_NS = 20 * MS
_START_NS = 5 * MS


def run_test(test: Test, rpi_us: int, seconds: float, io_size: int = 1) -> Measurement:
    if io_size > ENGINE_MAX_DATA_SIZE:
        raise CommandError(f"the demo device has at most {ENGINE_MAX_DATA_SIZE} bytes each way")
    progress = Progress()
    try:
        with IoBench(io_size) as bench:
            return _measure(bench, test, rpi_us, round(seconds * 1000 * MS), progress)
    finally:
        progress.clear()


def _measure(
    bench: IoBench, test: Test, rpi_us: int, duration_ns: int, progress: Progress
) -> Measurement:
    link = bench.open(replace(bench.owner(rpi_us), multiplier=TIMEOUT_MULTIPLIER))
    bench.run_for(_START_NS + rpi_us * US)
    traffic = Traffic(
        Station(SCANNER_MAC, SCANNER_IP.address.to_bytes(4)),
        Station(NODE_MAC, NODE_IP.address.to_bytes(4)),
    )
    start_ns, end_ns = bench.now_ns, bench.now_ns + duration_ns
    _play(bench, start_ns, traffic.frames(test, duration_ns))
    while bench.now_ns < end_ns:
        bench.run_for(min(_SLICE_NS, end_ns - bench.now_ns))
        progress.show(f"{test.name}: {(bench.now_ns - start_ns) / duration_ns:.0%} simulated")
    return Measurement.of(link.inputs, link.grant.t_to_o_api_us, end_ns)


def _play(bench: IoBench, start_ns: int, frames: Iterator[TimedFrame]) -> None:
    """Other devices are behind port 2, so their frames meet the inputs, as answers do."""

    def send(frame: bytes) -> None:
        bench.taps[is_from_other_device(frame)].send(frame)
        _play(bench, start_ns, frames)

    if following := next(frames, None):
        time_ns, frame = following
        bench.scheduler.at(start_ns + time_ns, lambda: send(frame))
