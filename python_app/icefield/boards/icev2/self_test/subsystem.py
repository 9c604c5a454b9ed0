"""The PRU-ICSS by itself: its memories, clock, interrupt, access times and watchdogs."""

from __future__ import annotations

import icefield_native as native
import icss_map as icss

from icefield.boards.icev2.self_test import probe
from icefield.boards.icev2.self_test.bench import NS_PER_US, WORD_MASK, CheckError, require
from icefield.boards.icev2.self_test.probe import STORES_IN_A_ROW, WORD_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from icefield.boards.icev2.self_test.bench import Bench
    from icefield.boards.icev2.self_test.session import Session

_REVISION_ID = 0x47000000  # TRM 4.5.9
_DISABLE_EVENT = icss.ICSS_INTC + 0x2C  # EICR, TRM 4.5.3
_SCRAMBLE = 0x9E3779B1
_CLOCK_SAMPLE_US = 500_000
_CLOCK_TOLERANCE_PERCENT = 5
_RAM_LOAD_CYCLES = 3
_OCMC = icss.OCMC_ADDRESS + icss.OCMC_RESERVED_BYTES

_WATCHDOG_US = 200_000
_WATCHDOG_TICKS = _WATCHDOG_US // icss.DLR_WATCHDOG_TICK_US


def check_memories(session: Session) -> None:
    bench = session.bench
    revision = bench.read(icss.ICSS_CFG)
    require(revision == _REVISION_ID, f"the revision is 0x{revision:08X}: is the module clocked?")
    for first, size in (
        (icss.ICSS_ADDRESS + icss.ICSS_DRAM, len(session.probes) * icss.ICSS_DRAM_BYTES),
        (icss.ICSS_ADDRESS + icss.ICSS_SHARED_RAM, icss.ICSS_SHARED_RAM_BYTES),
        (_OCMC, icss.OCMC_BYTES - icss.OCMC_RESERVED_BYTES),
    ):
        # A 32-bit MicroPython's range cannot count from 2**30 on.
        addresses = [first + offset for offset in range(0, size, WORD_BYTES)]
        for address in addresses:
            native.icss_bus_write(bench.bus, address, address * _SCRAMBLE & WORD_MASK)
        for address in addresses:
            if native.icss_bus_read(bench.bus, address) != address * _SCRAMBLE & WORD_MASK:
                raise CheckError(f"the RAM at 0x{address:08X} does not keep what is written")


def check_clock_and_interrupt(session: Session) -> None:
    bench = session.bench
    for offset, value in icss.SETUP_WRITES:
        bench.write(offset, value)
    start_ns, start_count = bench.now_ns(), bench.read(icss.ICSS_IEP + icss.IEP_CNT)
    bench.sleep_us(_CLOCK_SAMPLE_US)
    counted_ns = bench.read(icss.ICSS_IEP + icss.IEP_CNT) - start_count & WORD_MASK
    percent = round(100 * counted_ns / (bench.now_ns() - start_ns))
    require(abs(percent - 100) <= _CLOCK_TOLERANCE_PERCENT, f"the clock is {percent} % of 200 MHz")

    for port in range(len(session.probes)):  # the cable may just have been plugged in
        bench.write(_DISABLE_EVENT, icss.EVENT_LINK + port * icss.EVENT_PORT_STRIDE)
    bench.write(icss.ICSS_INTC + icss.INTC_SISR, icss.EVENT_TO_HOST)
    require(bench.is_interrupting(), "an event does not interrupt the ARM")
    bench.write(icss.ICSS_INTC + icss.INTC_SICR, icss.EVENT_TO_HOST)
    require(not bench.is_interrupting(), "the interrupt stays when its event is cleared")


def measure_accesses(session: Session) -> None:
    """Each figure is the worst of 250 tries."""
    timer, rival = session.probes
    overhead = timer.run(probe.TIME_NOTHING)[0]
    require(overhead, "the cycle counter does not count")

    def load(address: int) -> int:
        return timer.run(probe.TIME_LOAD, address)[1] - overhead

    def store(address: int) -> int:
        cycles = timer.run(probe.TIME_STORES, address)[1] - overhead
        return (cycles + STORES_IN_A_ROW - 1) // STORES_IN_A_ROW

    session.measure("iep_load_cycles", load(icss.ICSS_IEP + icss.IEP_CNT))
    session.measure("mii_load_cycles", load(icss.ICSS_MII_RT + icss.MII_PRS))
    session.measure("mdio_load_cycles", load(icss.ICSS_MDIO + icss.MDIO_LINK))
    session.measure("ocmc_load_cycles", load(_OCMC))
    session.measure("ocmc_store_cycles", store(_OCMC))

    # The simulator charges for contention on every access, so the others are taken net of it.
    ram = icss.ICSS_SHARED_RAM
    aligned = load(ram)
    session.measure("store_extra_cycles", max(store(ram) - 1 - (aligned - _RAM_LOAD_CYCLES), 0))
    session.measure("unaligned_extra_cycles", max(load(ram + 2) - aligned - 1, 0))
    rival.start(probe.HAMMER, ram)
    session.measure("contention_cycles", load(ram) - _RAM_LOAD_CYCLES)
    rival.halt()


class _Watchdog:
    def __init__(self, bench: Bench, name: str, register: int, enable: int, event: int) -> None:
        self.name = name
        self._bench = bench
        self._register = icss.ICSS_IEP + register
        self._enable = enable
        self._event = event

    def stop(self) -> None:
        self._bench.write(self._register, 0)
        self._bench.write(icss.ICSS_IEP + icss.IEP_WD_CTRL, 0)

    def write_timeout(self) -> None:
        self._bench.write(icss.ICSS_INTC + icss.INTC_SICR, self._event)
        self._bench.write(self._register, _WATCHDOG_TICKS)

    def restart(self) -> None:
        """As the firmware does it."""
        self.stop()
        self.write_timeout()
        self._bench.write(icss.ICSS_IEP + icss.IEP_WD_CTRL, self._enable)

    def count(self) -> int:
        return self._bench.read(self._register)

    def has_expired(self) -> bool:
        return bool(self._bench.read(icss.ICSS_INTC + icss.INTC_SRSR) >> self._event & 1)


def check_watchdogs(session: Session) -> None:
    bench = session.bench
    rearms, counts_down = [], []
    for watchdog in (
        _Watchdog(bench, "PD", icss.IEP_PD_WD_TIM, 1 << 0, icss.EVENT_PD_WATCHDOG),
        _Watchdog(bench, "PDI", icss.IEP_PDI_WD_TIM, 1 << 16, icss.EVENT_PDI_WATCHDOG),
    ):
        watchdog.restart()
        bench.sleep_us(_WATCHDOG_US // 8)
        counts_down.append(watchdog.count() > _WATCHDOG_TICKS // 2)
        for attempt in ("at first", "when restarted after an expiry"):
            watchdog.restart()
            require(
                _expires_on_time(session, watchdog),
                f"the {watchdog.name} watchdog does not expire on time {attempt}, amid frames",
            )
        watchdog.write_timeout()
        rearms.append(_expires_on_time(session, watchdog))
        watchdog.stop()
    session.measure("watchdog_counts_down", all(counts_down))
    session.measure("watchdog_write_rearms", all(rearms))


def _expires_on_time(session: Session, watchdog: _Watchdog) -> bool:
    """A frame arrives half-way, and must not feed it."""
    bench = session.bench
    due_ns = bench.now_ns() + _WATCHDOG_US * NS_PER_US
    bench.sleep_us(_WATCHDOG_US // 2)
    is_early = watchdog.has_expired() and bench.now_ns() < due_ns
    session.probes[0].run(probe.SEND_ONE, True, 1, stuck="the transmitter does not start")
    bench.sleep_us(_WATCHDOG_US * 3 // 4)
    return watchdog.has_expired() and not is_early
