"""Puts a ring through faults, and measures how it recovers."""

from dataclasses import dataclass

from icefield_sim.scheduler import US
from icefield_tools.virtual_time.faults import LINK_LOSSES, Action
from icefield_tools.virtual_time.plc import TIMEOUT_RPIS
from icefield_tools.virtual_time.ring import RingBench
from icefield_tools.virtual_time.timeline import BENCH, PLC, SUPERVISOR, Entry

PROBING_NODES = 4


@dataclass(frozen=True)
class Outcome:
    """Of one step. Durations count from `fault_ns`, which is later than the start for a flap."""

    actions: list[Action]
    start_ns: int
    fault_ns: int
    end_ns: int
    recovery_ns: int | None  # until traffic flows; None if nothing had to change
    settling_ns: int | None  # until the last change of state
    link_loss_ns: int  # the part that a PHY took
    supervisor_state: str
    last_active: list[int | None]  # by the active supervisor's port
    unreachable: list[int]
    dropped: list[int]  # nodes, whose connections timed out in this step
    longest_gap_ns: int  # between two inputs, of the connections that lived
    flaws: list[str]


def spread(count: int, nodes: int) -> list[int]:
    """So many node numbers, from the last back to the first at even distances."""
    count = min(count, nodes)
    return sorted(nodes - index * (nodes - 1) // max(count - 1, 1) for index in range(count))


def run_step(
    bench: RingBench, actions: list[Action], *, stop_python_ns: int = 0, locates: bool = True
) -> Outcome:
    start_ns = bench.now_ns
    for connection in bench.connections.values():
        connection.longest_gap_ns = 0
    for node in bench.nodes.values():
        node.stop_python(stop_python_ns)
    bench.disturb_until(start_ns + stop_python_ns)
    for action in actions:
        action.apply(bench)
    bench.settle()
    last_active = bench.await_location() if locates else [None, None]
    flaws = bench.find_flaws([SUPERVISOR, *spread(PROBING_NODES, bench.layout.nodes)])
    dropped, longest_gap_ns = _judge_io(bench, start_ns)

    reachable = next(segment for segment in bench.segments() if SUPERVISOR in segment)
    entries = list(bench.timeline.between(start_ns, bench.now_ns))
    fault_ns = max(entry.time_ns for entry in entries if entry.place == BENCH)
    changes = [
        entry
        for entry in entries
        if entry.is_change and entry.place in reachable and entry.time_ns >= fault_ns
    ]
    loses_link = any(action.kind in LINK_LOSSES and not action.is_repair for action in actions)
    active = bench.active_supervisor
    return Outcome(
        actions,
        start_ns,
        fault_ns,
        bench.now_ns,
        _recovered_ns(changes) - fault_ns if changes else None,
        changes[-1].time_ns - fault_ns if changes else None,
        bench.layout.parameters.link_loss_ns if loses_link else 0,
        "none" if active is None else active.role.value,
        last_active,
        sorted(set(bench.nodes) - reachable),
        dropped,
        longest_gap_ns,
        flaws,
    )


def _recovered_ns(changes: list[Entry]) -> int:
    """When the supervisors had set their ports for good, and every node had flushed its table.

    A Beacon that was under way at the fault can still turn a node normal until the next one. That
    costs two more flushes, and no frame.
    """
    ports_set_ns = max((each.time_ns for each in changes if each.place <= SUPERVISOR), default=0)
    flushed_ns: dict[int, int] = {}
    for change in changes:
        if flushed_ns.get(change.place, -1) < ports_set_ns:
            flushed_ns[change.place] = change.time_ns
    return max(flushed_ns.values())


def _judge_io(bench: RingBench, start_ns: int) -> tuple[list[int], int]:
    """A time-out at the node ends its inputs, so the PLC comes to see both kinds."""
    connections = bench.connections
    rpi_ns = max((each.grant.t_to_o_api_us * US for each in connections.values()), default=0)
    bench.run_for((2 * TIMEOUT_RPIS + 1) * rpi_ns)
    dropped = []
    for number, connection in connections.items():
        if connection.dropped_ns is not None and connection.dropped_ns >= start_ns:
            dropped.append(number)
            text = f"the connection to node {number} times out"
            bench.timeline.add(Entry(connection.dropped_ns, PLC, text))
    gaps_ns = (each.longest_gap_ns for each in connections.values() if each.dropped_ns is None)
    return dropped, max(gaps_ns, default=0)
