"""A ring's outcomes, as text and as JSON."""

from collections.abc import Iterator
from typing import Any

from icefield_sim.scheduler import US
from icefield_tools.virtual_time.ring import RingBench
from icefield_tools.virtual_time.timeline import Line, merge, name_of
from icefield_tools.virtual_time.trial import Outcome

_WHO_COLUMNS = 18


def _us(time_ns: int) -> str:
    return f"{time_ns / US:,.1f} us"


def _nodes(numbers: list[int]) -> str:
    return Line(0, 0, numbers, "").who


def describe_ring(bench: RingBench) -> Iterator[str]:
    layout = bench.layout
    yield (
        f"{layout.nodes} nodes, Beacons every {layout.beacon_interval_us} us,"
        f" time-out {layout.beacon_timeout_us} us; all times are simulated"
    )
    yield (
        f"Assumed: a PHY sees a lost link in {_us(layout.parameters.link_loss_ns)},"
        f" and the supervisor reacts in {_us(layout.reaction_ns)}"
    )
    io = f"I/O flows to {_nodes(list(bench.connections))}" if bench.connections else "no I/O flows"
    listed = len(bench.supervisor.participants)
    sign_on = f"has listed {listed} participants" if listed else "is still on its way"
    yield f"The ring is closed, Sign_On {sign_on}, and {io}"


def describe_outcome(bench: RingBench, outcome: Outcome) -> Iterator[str]:
    yield ""
    for line in merge(bench.timeline.between(outcome.start_ns, outcome.end_ns)):
        last = f" (the last at {_us(line.last_ns - outcome.start_ns)})" * (len(line.places) > 1)
        time = _us(line.first_ns - outcome.start_ns)
        yield f"{time:>14}  {line.who:<{_WHO_COLUMNS}}  {line.text}{last}"
    yield ""
    yield f"Recovery:    {_describe_recovery(bench, outcome)}"
    if outcome.settling_ns is not None and outcome.settling_ns != outcome.recovery_ns:
        yield f"Settled:     {_us(outcome.settling_ns)}"
    yield f"Supervisor:  {outcome.supervisor_state}"
    if any(place is not None for place in outcome.last_active):
        one, two = ("unknown" if each is None else name_of(each) for each in outcome.last_active)
        yield f"Located:     between {one} and {two}"
    if outcome.unreachable:
        yield f"Cut off:     {_nodes(outcome.unreachable)}"
    if bench.connections:
        dropped = f"dropped to {_nodes(outcome.dropped)}" if outcome.dropped else "none dropped"
        gap = f"; longest wait for inputs {_us(outcome.longest_gap_ns)}"
        yield f"Connections: {dropped}{gap if outcome.longest_gap_ns else ''}"
    for flaw in outcome.flaws:
        yield f"Flaw:        {flaw}"


def _describe_recovery(bench: RingBench, outcome: Outcome) -> str:
    if outcome.recovery_ns is None:
        return "no state had to change"
    text = _us(outcome.recovery_ns)
    if outcome.fault_ns != outcome.start_ns:
        text += " after the last break"
    own_ns = outcome.recovery_ns - outcome.link_loss_ns - bench.layout.reaction_ns
    if outcome.link_loss_ns and own_ns >= 0:
        text += (
            f" = PHY {_us(outcome.link_loss_ns)} + supervisor {_us(bench.layout.reaction_ns)}"
            f" + nodes and cables {_us(own_ns)}"
        )
    return text


def as_json(bench: RingBench, outcomes: list[Outcome]) -> dict[str, Any]:
    layout = bench.layout
    return {
        "nodes": layout.nodes,
        "beacon_interval_us": layout.beacon_interval_us,
        "beacon_timeout_us": layout.beacon_timeout_us,
        "link_loss_us": layout.parameters.link_loss_ns / US,
        "reaction_us": layout.reaction_ns / US,
        "connections": list(bench.connections),
        "steps": [_step_as_json(bench, outcome) for outcome in outcomes],
    }


def _step_as_json(bench: RingBench, outcome: Outcome) -> dict[str, Any]:
    return {
        "actions": [str(action) for action in outcome.actions],
        "start_us": outcome.start_ns / US,
        "recovery_us": None if outcome.recovery_ns is None else outcome.recovery_ns / US,
        "settling_us": None if outcome.settling_ns is None else outcome.settling_ns / US,
        "supervisor_state": outcome.supervisor_state,
        "last_active": [None if each is None else name_of(each) for each in outcome.last_active],
        "unreachable_nodes": outcome.unreachable,
        "dropped_connections": outcome.dropped,
        "longest_input_gap_us": outcome.longest_gap_ns / US,
        "flaws": outcome.flaws,
        "timeline": [
            {
                "time_us": (entry.time_ns - outcome.start_ns) / US,
                "who": name_of(entry.place),
                "event": entry.text,
                "state": entry.state or None,
            }
            for entry in bench.timeline.between(outcome.start_ns, outcome.end_ns)
        ],
    }
