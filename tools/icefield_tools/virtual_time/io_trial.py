"""Holds timed production against its targets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from icefield_sim.scheduler import MS, US
from icefield_tools.virtual_time.io_bench import IoBench, Link, wire_ns

IDLE_ERROR_LIMIT_NS = 1 * US
LOAD_ALLOWANCE_NS = 2 * US  # beyond the frame in flight
PYTHON_STOP_NS = 50 * MS
TIMED_CONNECTIONS = 8
TRAFFIC_SIZES = (64, 300, 1518)

_SETTLE_NS = 5 * MS
_SLICE_NS = 5 * MS


@dataclass(frozen=True)
class Scenario:
    """The first connection is an owner's. The others are input only, with slow heartbeats."""

    rpi_us: int
    duration_ns: int
    connections: int = 1
    python_stop_ns: int = 0
    traffic_size: int = 0  # of the frames that fill the links, with their FCS

    def __str__(self) -> str:
        count = f"{self.connections} connection{'s' * (self.connections > 1)} at {self.rpi_us} us"
        parts = [f"{self.traffic_size}-byte frames at line rate" if self.traffic_size else "idle"]
        if self.python_stop_ns:
            parts.append(f"Python stopped for {self.python_stop_ns / MS:g} ms")
        return ", ".join([count, *parts])


@dataclass(frozen=True)
class Timing:
    """Of one connection's inputs. Lateness is against one grid, so it shows errors that add up."""

    is_timed: bool
    frames: int
    lost: int
    worst_interval_error_ns: int
    worst_lateness_ns: int
    limit_ns: int  # on the first when idle, and on the second under traffic
    meets_target: bool


def targets(rpi_us: int, duration_ns: int) -> Iterator[Scenario]:
    for connections in (1, TIMED_CONNECTIONS):
        idle = Scenario(rpi_us, duration_ns, connections)
        yield replace(idle, python_stop_ns=PYTHON_STOP_NS)
        yield from (replace(idle, traffic_size=size) for size in TRAFFIC_SIZES)


def run_scenario(
    bench: IoBench, scenario: Scenario, on_progress: Callable[[float], object] = lambda part: None
) -> list[Timing]:
    requests = [bench.owner(scenario.rpi_us)]
    requests += [bench.input_only(scenario.rpi_us) for _ in range(scenario.connections - 1)]
    links = [bench.open(asked) for asked in requests]
    bench.run_for(_SETTLE_NS + scenario.rpi_us * US)
    end_ns = bench.now_ns + scenario.duration_ns
    if scenario.traffic_size:
        bench.fill_links(scenario.traffic_size, scenario.duration_ns)
    bench.scheduler.after(
        max(scenario.duration_ns - scenario.python_stop_ns, 0) // 2,
        lambda: bench.node.stop_python(scenario.python_stop_ns),
    )
    while bench.now_ns < end_ns:
        bench.run_for(min(_SLICE_NS, end_ns - bench.now_ns))
        on_progress(1 - (end_ns - bench.now_ns) / scenario.duration_ns)
    return [_judge(bench, link, scenario) for link in links]


def _judge(bench: IoBench, link: Link, scenario: Scenario) -> Timing:
    inputs, rpi_ns = link.inputs, scenario.rpi_us * US
    error_ns = max((abs(each - rpi_ns) for each in inputs.intervals_ns()), default=0)
    lateness_ns = max(inputs.lateness_ns(), default=0)
    if scenario.traffic_size:
        limit_ns = wire_ns(scenario.traffic_size) + LOAD_ALLOWANCE_NS
        is_on_time = lateness_ns <= limit_ns
    else:
        limit_ns = IDLE_ERROR_LIMIT_NS
        is_on_time = error_ns < limit_ns
    has_lasted = len(inputs) > 1 and bench.now_ns - inputs.times_ns[-1] < 2 * rpi_ns + limit_ns
    meets_target = is_on_time and has_lasted and not inputs.lost
    return Timing(
        bench.is_timed(link),
        len(inputs),
        inputs.lost,
        error_ns,
        lateness_ns,
        limit_ns,
        meets_target,
    )
