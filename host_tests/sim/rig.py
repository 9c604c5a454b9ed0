"""One board with a tap on each port, running programs that the tests write in assembly."""

import subprocess
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

from icefield_sim import ICSS_ADDRESS, OPTIMISTIC, Simulation

BUILD = Path(__file__).parents[2] / "build"
TOOLS = BUILD / "pru-tools"

US = 1000
CYCLE_NS = 5
BYTE_NS = 80

# Offsets in the subsystem (TRM 4.3), written out here and not taken from the product.
SHARED, INTC, CONTROL, CFG, IEP = 0x10000, 0x20000, 0x22000, 0x26000, 0x2E000
ECAP, MII, MDIO, IRAM = 0x30000, 0x32000, 0x32400, 0x34000

RX_ENABLE, RX_CUT_PREAMBLE, RX_L2, RX_FORWARD_PREAMBLE = 0x01, 0x04, 0x10, 0x40
TX_ENABLE, TX_PREAMBLE, TX_ON_COMPARE, TX_FORWARD, TX_CLOCK_DELAY = 0x1, 0x2, 0x4, 0x200, 6 << 28

PRELUDE = """
    .equ POP8, 1 << 0
    .equ POP16, 1 << 1
    .equ RX_RESET, 1 << 2
    .equ PUSH8, 1 << 8
    .equ PUSH16, 1 << 9
    .equ CRC_LOW, 1 << 10
    .equ CRC_HIGH, 1 << 11
    .equ NIBBLE, 1 << 12
    .equ EOF, 1 << 13
    .equ TX_RESET, 1 << 14
    .macro command bits
    ldi r31.w2, \\bits
    .endm
    .macro push bits, value
    ldi r30.w0, \\value
    command \\bits
    nop
    .endm
    .macro wait cycles
    ldi r27, \\cycles
    loop 9f, r27.w0
    nop
9:
    .endm
    .text
    .global _start
_start:
"""

_folder = tempfile.TemporaryDirectory(prefix="icefield-sim-")


def link(source_path, elf, *assembler_flags):
    objects = elf.with_suffix(".o")
    subprocess.run([TOOLS / "pru-as", *assembler_flags, source_path, "-o", objects], check=True)
    subprocess.run([TOOLS / "pru-ld", objects, "-o", elf], check=True)
    return elf


@cache
def assemble(source):
    """Returns an ELF file. A semicolon separates instructions."""
    path = Path(tempfile.mkdtemp(dir=_folder.name)) / "program.s"
    path.write_text(PRELUDE + source.replace(";", "\n") + "\n    halt\n")
    return link(path, path.with_suffix(".elf"))


class Rig:
    """Core 0 receives from port 0 into RX L2 and sends on port 1, and core 1 the reverse."""

    def __init__(self, base=OPTIMISTIC, *, skip_idle=True, tolerate=(), ppm=0, **parameters):
        self.sim = Simulation(replace(base, **parameters), skip_idle=skip_idle, tolerate=tolerate)
        self.board = self.sim.add_board(ppm)
        self.cores = self.board.cores
        self.taps = [self.sim.add_tap() for _ in range(2)]
        self.cables = list(map(self.sim.connect, self.board.ports, self.taps))
        self[CFG + 0x2C] = self[CFG + 0x30] = 1
        for port in range(2):
            self[CFG + 0x08 + 4 * port] = 3
            self[MII + 4 * port] = RX_ENABLE | RX_CUT_PREAMBLE | RX_L2 | port << 3
            self[MII + 0x10 + 4 * port] = TX_ENABLE | TX_PREAMBLE | TX_CLOCK_DELAY | (1 - port) << 8
            self[MII + 0x30 + 4 * port] = 0xB8
        self.sim.run_for(20 * US)

    def __getitem__(self, offset):
        return self.board.read32(ICSS_ADDRESS + offset)

    def __setitem__(self, offset, value):
        self.board.write32(ICSS_ADDRESS + offset, value)

    def start(self, source, core=0):
        self.cores[core].load(assemble(source))
        self.cores[core].start()

    def run(self, source, duration_ns=20 * US):
        """Runs a program on core 0 to its end, and returns the registers."""
        self.start(source)
        self.sim.run_for(duration_ns)
        assert not self.cores[0].running
        return self.cores[0].registers

    def cycles_of(self, source, set_up=""):
        """By the core's cycle counter, less the 4 cycles of reading that."""
        read = "lbbo &r{}, r20, 0x0C, 4"
        registers = self.run(
            f"ldi32 r20, {CONTROL}; {set_up}; {read.format(21)}; {source}; {read.format(22)}"
        )
        return registers[22] - registers[21] - 4

    @property
    def events(self):
        raw = self[INTC + 0x200] | self[INTC + 0x204] << 32
        return {event for event in range(64) if raw >> event & 1}
