"""Write the C source of the cffi module `_icefield_sim`. Usage: write_binding.py HEADER OUTPUT"""

import re
import sys
from pathlib import Path

import cffi

_NOT_A_CONSTANT = re.compile(r"^#(?!define \w+ \d+$).*$", re.MULTILINE)
_DRIVER_BUS = """
    struct driver_bus { ...; };
    void driver_bus_init(struct driver_bus *bus, struct sim_board *board);
"""


def main(header: Path, output: Path) -> None:
    builder = cffi.FFI()
    builder.cdef(_NOT_A_CONSTANT.sub("", header.read_text()))
    builder.cdef(_DRIVER_BUS)
    builder.set_source("_icefield_sim", '#include "driver_bus.h"')
    builder.emit_c_code(str(output))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
