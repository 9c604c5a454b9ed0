"""The three kinds of thing in the memory map: constants, records and tables."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum

U8, U16, U32 = 1, 2, 4
WORD_BYTES = 4


class Writer(Enum):
    HOST = "host"
    FIRMWARE = "firmware"
    PRODUCER = "producer"
    HOST_THEN_FIRMWARE = "host, then firmware"


@dataclass(frozen=True)
class Constant:
    name: str
    value: int
    text: str = ""


@dataclass
class Constants:
    title: str
    text: str = ""
    constants: list[Constant] = field(default_factory=list)

    def add(self, name: str, value: int, text: str = "") -> int:
        self.constants.append(Constant(name, value, text))
        return value

    def flag(self, name: str, bit: int, text: str = "") -> int:
        """Define NAME as a mask, and NAME_BIT for the PRU's bit instructions."""
        self.add(name, 1 << bit, text)
        self.add(f"{name}_BIT", bit)
        return 1 << bit


@dataclass(frozen=True)
class Member:
    name: str
    offset: int
    width: int
    count: int
    writer: Writer
    text: str


@dataclass
class Record:
    """A little-endian structure. Its constants are NAME_MEMBER (an offset) and NAME_SIZE."""

    name: str
    title: str
    text: str
    members: list[Member] = field(default_factory=list)
    size: int = 0

    def add(self, name: str, width: int, writer: Writer, text: str, count: int = 1) -> None:
        if self.size % width:
            raise ValueError(f"{self.name}.{name} is not aligned")
        # The ARM can only write whole words, so it may not share one with the firmware.
        if self.size % WORD_BYTES and self.members[-1].writer is not writer:
            raise ValueError(f"{self.name}.{name} shares a word with another writer's member")
        self.members.append(Member(name, self.size, width, count, writer, text))
        self.size += width * count

    @property
    def constants(self) -> list[Constant]:
        offsets = [(member.name, member.offset) for member in self.members]
        return [
            Constant(f"{self.name}_{name}".upper(), value)
            for name, value in (*offsets, ("size", self.size))
        ]


@dataclass
class Table:
    """Rows of integers for the host to apply. Its one constant is NAME_ROWS."""

    name: str
    title: str
    text: str
    columns: tuple[str, ...]
    rows: list[tuple[tuple[int, ...], str]] = field(default_factory=list)

    def add(self, *values: int, text: str = "") -> None:
        if len(values) != len(self.columns):
            raise ValueError(f"a row of {self.name} needs {', '.join(self.columns)}")
        self.rows.append((values, text))

    @property
    def constants(self) -> list[Constant]:
        return [Constant(f"{self.name}_ROWS", len(self.rows))]


Section = Constants | Record | Table


@dataclass
class Region:
    """Hands out a RAM's addresses in order, and refuses what does not fit."""

    name: str
    free: int
    end: int

    def take(self, size: int, alignment: int = WORD_BYTES) -> int:
        start = self.free + -self.free % alignment
        self.free = start + size
        if self.free > self.end:
            raise ValueError(f"{self.name} is {self.free - self.end} bytes too small")
        return start


def fingerprint(sections: Iterable[Section]) -> int:
    values = [(each.name, each.value) for section in sections for each in section.constants]
    if len(dict(values)) != len(values):
        raise ValueError("a name is defined twice")
    return zlib.crc32(repr(values).encode())
