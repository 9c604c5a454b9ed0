"""What the checks share: the hardware, and the findings so far."""

from __future__ import annotations

from icefield.boards.icev2.self_test.probe import CORES, Probe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from icefield.boards.icev2.self_test.bench import Bench


class Session:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.probes = [Probe(bench, core) for core in CORES]
        self.parameters: dict[str, int] = {}  # named as the simulator's are

    def note(self, text: str) -> None:
        print("    " + text)

    def measure(self, name: str, value: int, remark: str = "") -> None:
        self.parameters[name] = value
        self.note(f"{name} = {value}" + (f" ({remark})" if remark else ""))
