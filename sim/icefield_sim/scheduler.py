"""Runs Python callbacks in a simulation's time: the ARMs' software, and the test peers."""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass

from .board import Board
from .simulation import Simulation, Stop
from .wiring import Frame, LinkMode, Tap

US = 1_000
MS = 1_000_000

_ANY_NEWS = Stop.INTERRUPT | Stop.FRAME | Stop.LINK

Callback = Callable[[], object]


@dataclass
class _WatchedTap:
    tap: Tap
    on_frame: Callable[[Frame], object]
    on_link: Callback
    link: LinkMode


class Scheduler:
    """A callback takes no simulated time. Those of one time run in the order of their asking."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.now_ns = simulation.now_ns
        self._queue: list[tuple[int, int, Callback]] = []
        self._tickets = itertools.count()
        self._interrupt_handlers: dict[Board, Callback] = {}
        self._taps: list[_WatchedTap] = []

    def at(self, time_ns: int, callback: Callback) -> None:
        heapq.heappush(self._queue, (max(time_ns, self.now_ns), next(self._tickets), callback))

    def after(self, delay_ns: int, callback: Callback) -> None:
        self.at(self.now_ns + delay_ns, callback)

    def watch_interrupts(self, board: Board, handler: Callback) -> None:
        """Call `handler` again and again while the board's line to its ARM is high."""
        self._interrupt_handlers[board] = handler

    def watch_tap(
        self, tap: Tap, on_frame: Callable[[Frame], object], on_link: Callback = lambda: None
    ) -> None:
        """The handlers are called up to NOTICE_NS after the event."""
        self._taps.append(_WatchedTap(tap, on_frame, on_link, tap.link))

    def run_for(self, duration_ns: int) -> None:
        self.run_until(self.now_ns + duration_ns)

    def run_until(self, time_ns: int) -> None:
        queue = self._queue
        while True:
            while queue and queue[0][0] <= self.now_ns:
                heapq.heappop(queue)[2]()
            self._pass_on_news()
            if queue and queue[0][0] <= self.now_ns:
                continue
            if self.now_ns >= time_ns:
                self.simulation.check()
                return
            self.simulation.run_until(min(queue[0][0], time_ns) if queue else time_ns, _ANY_NEWS)
            self.now_ns = self.simulation.now_ns

    def _pass_on_news(self) -> None:
        for index in self.simulation.interrupting_boards():
            if handler := self._interrupt_handlers.get(self.simulation.boards[index]):
                handler()
        for watched in self._taps:
            for frame in watched.tap.receive():
                watched.on_frame(frame)
            if (link := watched.tap.link) != watched.link:
                watched.link = link
                watched.on_link()


class Alarm:
    """Calls back once, at the time that was last set."""

    def __init__(self, scheduler: Scheduler, callback: Callback) -> None:
        self._scheduler = scheduler
        self._callback = callback
        self.time_ns: int | None = None

    def set(self, time_ns: int) -> None:
        self.time_ns = max(time_ns, self._scheduler.now_ns)
        self._scheduler.at(time_ns, self._ring)

    def set_after(self, delay_ns: int) -> None:
        self.set(self._scheduler.now_ns + delay_ns)

    def set_by(self, time_ns: int) -> None:
        """Set it, unless it will ring by then anyway."""
        if self.time_ns is None or max(time_ns, self._scheduler.now_ns) < self.time_ns:
            self.set(time_ns)

    def cancel(self) -> None:
        self.time_ns = None

    def _ring(self) -> None:
        if self.time_ns == self._scheduler.now_ns:
            self.time_ns = None
            self._callback()
