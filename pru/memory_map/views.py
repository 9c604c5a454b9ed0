"""The memory map as C, assembly, Python and Markdown."""

from collections.abc import Callable, Iterable, Iterator
from functools import wraps

from .model import Constant, Constants, Member, Record, Section, Table

_NOTICE = "Generated from pru/memory_map/. Do not edit."
_LARGEST_DECIMAL = 255

Sections = Iterable[Section]


def _joined(lines: Callable[[Sections], Iterator[str]]) -> Callable[[Sections], str]:
    @wraps(lines)
    def view(sections: Sections) -> str:
        return "".join(f"{line}\n" for line in lines(sections))

    return view


def _number(value: int) -> str:
    return str(value) if value <= _LARGEST_DECIMAL else f"0x{value:X}"


def _row(values: tuple[int, ...]) -> str:
    return ", ".join(map(_number, values))


def _define(constant: Constant) -> str:
    comment = f" /* {constant.text} */" if constant.text else ""
    return f"#define {constant.name} {_number(constant.value)}{comment}"


def _dimension(member: Member) -> str:
    return f"[{member.count}]" if member.count > 1 else ""


@_joined
def assembly(sections: Sections) -> Iterator[str]:
    yield f"/* {_NOTICE} */"
    for section in sections:
        yield f"\n/* {section.title} */"
        yield from map(_define, section.constants)


@_joined
def c_header(sections: Sections) -> Iterator[str]:
    yield f"/* {_NOTICE} */\n#pragma once\n\n#include <stdint.h>"
    for section in sections:
        yield f"\n/* {section.title}. {section.text} */"
        yield from map(_define, section.constants)
        if isinstance(section, Record):
            yield f"struct icss_{section.name} {{"
            for member in section.members:
                declaration = f"uint{8 * member.width}_t {member.name}{_dimension(member)};"
                yield f"    {declaration} /* {member.writer.value}: {member.text} */"
            yield "};"
        elif isinstance(section, Table):
            yield f"#define {section.name} {{ /* {', '.join(section.columns)} */ \\"
            yield from (f"    {{{_row(values)}}}, \\" for values, _ in section.rows)
            yield "}"


@_joined
def python(sections: Sections) -> Iterator[str]:
    yield f'"""{_NOTICE}"""'
    for section in sections:
        yield f"\n# {section.title}"
        yield from (f"{each.name} = {_number(each.value)}" for each in section.constants)
        if isinstance(section, Table):
            yield f"{section.name} = (  # {', '.join(section.columns)}"
            yield from (f"    ({_row(values)})," for values, _ in section.rows)
            yield ")"


def _cells(section: Section) -> Iterator[tuple[str, ...]]:
    """The heading, then the rows, of a section's Markdown table."""
    if isinstance(section, Constants):
        yield "Name", "Value", "Meaning"
        for each in section.constants:
            if not each.name.endswith("_BIT"):
                yield f"`{each.name}`", _number(each.value), each.text
    elif isinstance(section, Record):
        yield "Offset", "Member", "Type", "Writer", "Meaning"
        for member in section.members:
            kind = f"u{8 * member.width}{_dimension(member)}"
            yield str(member.offset), f"`{member.name}`", kind, member.writer.value, member.text
    else:
        yield (*(column.capitalize() for column in section.columns), "Meaning")
        for values, text in section.rows:
            yield (*map(_number, values), text)


@_joined
def markdown(sections: Sections) -> Iterator[str]:
    yield f"<!-- {_NOTICE} `make memory-map` rewrites it. -->\n# Memory map\n"
    yield "What the PRUs and the ARM share. [firmware.md](firmware.md) says how the host uses it."
    yield "A record's member has the offset `RECORD_MEMBER`; a flag has its bit number in `_BIT`."
    for section in sections:
        name = "" if isinstance(section, Constants) else f" (`{section.name.upper()}`)"
        yield f"\n## {section.title}{name}\n"
        if section.text:
            yield f"{section.text}\n"
        heading, *rows = _cells(section)
        for cells in (heading, ("---",) * len(heading), *rows):
            yield f"| {' | '.join(cells)} |"


VIEWS = {"c": c_header, "assembly": assembly, "python": python, "markdown": markdown}
