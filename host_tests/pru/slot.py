"""The host's side of one timed slot."""

import struct

import icss_map as m

from pru.host import PORTS, Block

COUNT_32_AT, COUNT_16_AT = 52, 60  # as in an untagged class 1 packet
FOR_EVER = 1 << 30


def with_counts(data, count, at_32=COUNT_32_AT, at_16=COUNT_16_AT):
    result = bytearray(data)
    for at, layout, mask in ((at_32, "<I", 0xFFFFFFFF), (at_16, "<H", 0xFFFF)):
        if at != m.TIMED_NOWHERE:
            struct.pack_into(layout, result, at, count & mask)
    return bytes(result)


class Slot:
    def __init__(self, host, number):
        self.host, self.bit = host, 1 << number
        self.buffers = m.TIMED_BUFFERS[number]
        self.block = Block(host.board, "slot", m.TIMED_TABLE + number * m.SLOT_SIZE)

    def draft(self):
        """A buffer that the host may write, as the PRUs and as the ARM see it."""
        taken = {self.block.word("buffer"), *(port.word("timed_claim") for port in self.host.ports)}
        buffer = next(each for each in self.buffers if each not in taken)
        return buffer, buffer + m.ICSS_ADDRESS * (buffer < m.OCMC_ADDRESS)

    def offer(self, data, at_32=COUNT_32_AT, at_16=COUNT_16_AT):
        buffer, address = self.draft()
        header = struct.pack("<HHHH", len(data), 0, at_32, at_16).ljust(m.BLOCK_BYTES, b"\0")
        self.host.board.write(address, header + data.ljust(m.TIMED_FRAME_BYTES, b"\0"))
        self.block.set_word("buffer", buffer)

    def send_on(self, *ports):
        epoch = self.host.switch.byte("flush_count")
        self.block.set_word("ports", sum(1 << port for port in ports) | epoch << 8)

    def start(self, due_ns, interval_ns, count=0, credit=FOR_EVER):
        self.block.set_word("interval_ns", interval_ns)
        self.block.set_word("count_limit", count + credit)
        for port, block in zip(PORTS, self.host.ports, strict=True):
            self.block.set_word("due_ns", due_ns, port)
            self.block.set_word("count", count, port)
            block.set_word("timed_slots", block.word("timed_slots") | self.bit)

    def stop(self):
        for block in self.host.ports:
            block.set_word("timed_slots", block.word("timed_slots") & ~self.bit)

    def is_running(self):
        return any(block.word("timed_running") & self.bit for block in self.host.ports)
