"""Taps, cables, faults and power."""

import pytest

from icefield_sim import (
    ICSS_ADDRESS,
    NOTICE_NS,
    OPTIMISTIC,
    CableState,
    LinkMode,
    Simulation,
    Stop,
    Violation,
)
from sim.rig import MII, RX_ENABLE, RX_FORWARD_PREAMBLE, TX_ENABLE, TX_FORWARD, US

FRAME = bytes(range(100))


class Pair:
    def __init__(self, delay_ns=500, repeaters=0):
        self.sim = Simulation(OPTIMISTIC)
        self.a, self.b = self.sim.add_tap(), self.sim.add_tap()
        ends = [self.a]
        for _ in range(repeaters):
            board = self.sim.add_board()
            board.write32(ICSS_ADDRESS + MII, RX_ENABLE | RX_FORWARD_PREAMBLE)
            board.write32(ICSS_ADDRESS + MII + 0x14, TX_ENABLE | TX_FORWARD | 0x40 << 16)
            ends += board.ports
        ends.append(self.b)
        for near, far in zip(ends[::2], ends[1::2], strict=True):
            self.cable = self.sim.connect(near, far, delay_ns)
        self.sim.run_for(20 * US)

    def exchange(self):
        """How many frames arrive, from a to b and from b to a."""
        self.a.send(FRAME)
        self.b.send(FRAME)
        self.sim.run_for(50 * US)
        return len(self.b.receive()), len(self.a.receive())


@pytest.mark.parametrize("delay_ns", [0, 537, 1_000_000])
def test_frames_keep_their_gap_and_take_the_cables_delay(delay_ns):
    pair = Pair(delay_ns)
    for _ in range(200):
        pair.a.send(FRAME)
    pair.sim.run_for(4000 * US)
    assert [(frame.start_ns, frame.data, frame.good) for frame in pair.b.receive()] == [
        (20 * US + delay_ns + number * (8 + 104 + 12) * 80, FRAME, True) for number in range(200)
    ]


@pytest.mark.parametrize("delay_ns", [40, 2000])
def test_a_frame_is_in_many_boards_at_once(delay_ns):
    pair = Pair(delay_ns, repeaters=10)
    pair.a.send(FRAME)
    pair.sim.run_for(50 * US)
    (frame,) = pair.b.receive()
    assert (frame.start_ns, frame.good) == (20 * US + 11 * delay_ns + 10 * 320, True)


def test_running_stops_after_a_frame_if_asked():
    pair = Pair()
    pair.a.send(FRAME, at_ns=1000 * US)
    assert pair.sim.next_activity_ns == 1000 * US
    assert pair.sim.run_for(10**9, Stop.FRAME) == Stop.FRAME
    assert pair.sim.now_ns == pair.b.receive()[0].end_ns + NOTICE_NS
    assert pair.sim.next_activity_ns is None


@pytest.mark.parametrize(
    ("a_to_b", "b_to_a", "arrivals", "links"),
    [
        ("BROKEN", "BROKEN", (0, 0), (False, False)),
        ("SILENT", "SILENT", (0, 0), (True, True)),
        ("SILENT", "GOOD", (0, 1), (True, True)),
        ("GOOD", "BROKEN", (1, 0), (False, True)),
    ],
)
def test_faults(a_to_b, b_to_a, arrivals, links):
    pair = Pair()
    pair.cable.set(CableState[a_to_b], CableState[b_to_a])
    assert pair.exchange() == arrivals
    assert (bool(pair.a.link), bool(pair.b.link)) == links
    pair.cable.restore()
    pair.sim.run_for(20 * US)
    assert pair.exchange() == (1, 1)


def test_a_short_break_cuts_the_frame_and_spares_the_link():
    pair = Pair()
    pair.a.send(FRAME)
    pair.sim.run_for(3 * US)
    pair.cable.cut()
    pair.sim.run_for(US)
    pair.cable.restore()
    pair.sim.run_for(8 * US)
    assert pair.b.link == LinkMode.FULL_100
    assert [(frame.end_ns, frame.good) for frame in pair.b.receive()] == [(23 * US, False)]


def test_power_loss_cuts_the_frame_drops_the_links_and_forgets_ram():
    pair = Pair(repeaters=1)
    (board,) = pair.sim.boards
    board.write32(ICSS_ADDRESS, 1)
    pair.a.send(FRAME)
    pair.sim.run_for(4 * US)
    board.set_power(False)
    pair.sim.run_for(50 * US)
    assert [frame.good for frame in pair.b.receive()] == [False]
    assert (pair.a.link, pair.b.link) == (LinkMode.DOWN, LinkMode.DOWN)
    board.set_power(True)
    pair.sim.run_for(20 * US)
    assert pair.a.link == LinkMode.FULL_100
    with pytest.raises(Violation, match="nobody has written"):
        board.read32(ICSS_ADDRESS)


def test_a_cut_cable_can_give_way_to_another():
    sim = Simulation(OPTIMISTIC)
    a, b, c = (sim.add_tap() for _ in range(3))
    cable = sim.connect(a, b)
    sim.run_for(50 * US)
    with pytest.raises(ValueError, match="cut the cable"):
        cable.remove()
    cable.cut()
    sim.run_for(500 * US)
    cable.remove()
    sim.connect(a, c)
    sim.run_for(50 * US)
    a.send(FRAME)
    sim.run_for(50 * US)
    assert ([frame.data for frame in c.receive()], b.receive()) == ([FRAME], [])


def test_limits_are_refused():
    sim = Simulation()
    one, other, tap = sim.add_board(), sim.add_board(), sim.add_tap()
    sim.connect(one.ports[0], tap)
    for refused in (
        lambda: sim.connect(other.ports[0], tap),
        lambda: sim.connect(one.ports[1], other.ports[0], 39),
        lambda: sim.connect(other.ports[0], Simulation().add_tap()),
        lambda: sim.add_board(1001),
        lambda: tap.send(bytes(10_237)),
    ):
        with pytest.raises(ValueError, match="up to"):
            refused()
