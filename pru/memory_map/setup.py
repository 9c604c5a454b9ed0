"""The register values that the firmware relies on (TRM 4.5)."""

from . import hardware as hw
from .dlr import WATCHDOG_TICK_US
from .model import WORD_BYTES, Table
from .switch import PORTS
from .timed import COMPARE

_CYCLES_PER_US = 200
_ALL_ONES = 0xFFFFFFFF
_RX_ENABLE, _RX_CUT_PREAMBLE, _RX_L2 = 1 << 0, 1 << 2, 1 << 4
_RX_PORT_SHIFT = 3
_TX_ENABLE, _TX_PREAMBLE = 1 << 0, 1 << 1
_TX_CORE_SHIFT = 8
_TX_CLOCK_DELAY = 6 << 28
# Above the longest legal frame, so that the firmware can tell one that was cut off.
_RX_CUT_BYTES = 1536

writes = Table(
    "SETUP_WRITES",
    "Register set-up",
    "The host writes these in order, while both cores are halted.",
    ("offset", "value"),
)


def _set_up_subsystem() -> None:
    writes.add(hw.CFG + hw.CFG_SYSCFG, 0x05, text="Never idle; the cores may reach OCMC RAM.")
    writes.add(hw.CFG + hw.CFG_MII_RT, 1, text="MII_RT events reach the INTC.")
    writes.add(hw.CFG + hw.CFG_IEPCLK, 1, text="The IEP runs on the cores' clock.")
    writes.add(hw.CFG + hw.CFG_SPP, 2, text="R0 shifts scratchpad transfers.")
    writes.add(hw.IEP + hw.IEP_CAP_CFG, 0x1FC00, text="Captures keep the latest event.")
    writes.add(hw.IEP + hw.IEP_CMP_CFG, 0b11 << (COMPARE + 1), text="For timed sending.")
    writes.add(hw.IEP + hw.IEP_DIGIO_CTRL, 0x14, text="Traffic does not feed the PDI watchdog.")
    writes.add(hw.IEP + hw.IEP_WD_CTRL, 0, text="Both watchdogs off.")
    writes.add(hw.IEP + hw.IEP_WD_PREDIV, WATCHDOG_TICK_US * _CYCLES_PER_US, text="Their tick.")
    writes.add(hw.IEP + hw.IEP_GLB_CFG, 0x551, text="Count nanoseconds.")


def _set_up_port(port: int) -> None:
    pair = port * WORD_BYTES
    mii = hw.MII_RT + pair
    sender = 1 - port
    receive = _RX_ENABLE | _RX_CUT_PREAMBLE | _RX_L2 | port << _RX_PORT_SHIFT
    transmit = _TX_ENABLE | _TX_PREAMBLE | _TX_CLOCK_DELAY | sender << _TX_CORE_SHIFT
    writes.add(hw.CFG + hw.CFG_GPCFG + pair, 3, text=f"Core {port} is wired to MII_RT.")
    writes.add(mii + hw.MII_RXFRMS, (_RX_CUT_BYTES - 1) << 16 | 63, text="Frame lengths.")
    writes.add(mii + hw.MII_RXPCNT, 0, text="A preamble of any length.")
    writes.add(mii + hw.MII_TXIPG, 0xB8, text="A gap of 960 ns.")
    writes.add(mii + hw.MII_TXCFG, transmit, text=f"Core {sender} sends on port {port}.")
    writes.add(mii + hw.MII_RXCFG, receive, text=f"Core {port} receives from port {port}.")


def _set_up_interrupts() -> None:
    hosts = {hw.EVENT_TO_HOST: hw.HOST_INTERRUPT}
    for port in range(PORTS):
        hosts[hw.EVENT_RX_EOF + port * hw.EVENT_PORT_STRIDE] = port
        hosts[hw.EVENT_LINK + port * hw.EVENT_PORT_STRIDE] = hw.HOST_INTERRUPT
    for half in (0, WORD_BYTES):
        writes.add(hw.INTC + hw.INTC_SIPR + half, _ALL_ONES, text="Events are active high.")
        writes.add(hw.INTC + hw.INTC_SITR + half, 0, text="Events are pulses.")
        writes.add(hw.INTC + hw.INTC_SECR + half, _ALL_ONES, text="None is pending.")
    for first in sorted({event - event % WORD_BYTES for event in hosts}):
        channels = bytes(hosts.get(first + index, 0) for index in range(WORD_BYTES))
        text = f"Channels of events {first} to {first + WORD_BYTES - 1}."
        writes.add(hw.INTC + hw.INTC_CMR + first, int.from_bytes(channels, "little"), text=text)
    writes.add(hw.INTC + hw.INTC_HMR, 0x03020100, text="Channel n goes to host interrupt n.")
    for event in sorted(hosts):
        writes.add(hw.INTC + hw.INTC_EISR, event, text="Enable the event.")
    for host in sorted(set(hosts.values())):
        writes.add(hw.INTC + hw.INTC_HIEISR, host, text="Enable the host interrupt.")
    writes.add(hw.INTC + hw.INTC_GER, 1, text="Enable the INTC.")


_set_up_subsystem()
for _port in range(PORTS):
    _set_up_port(_port)
_set_up_interrupts()

SECTIONS = (writes,)
