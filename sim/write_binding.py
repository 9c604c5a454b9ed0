"""Write the C source of the cffi module `_icefield_sim`. Usage: write_binding.py HEADER OUTPUT"""

import re
import sys
from pathlib import Path

import cffi

_NOT_A_CONSTANT = re.compile(r"^#(?!define \w+ \d+$).*$", re.MULTILINE)


def main(header: Path, output: Path) -> None:
    builder = cffi.FFI()
    builder.cdef(_NOT_A_CONSTANT.sub("", header.read_text()))
    builder.set_source("_icefield_sim", f'#include "{header.name}"')
    builder.emit_c_code(str(output))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
