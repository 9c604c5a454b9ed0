"""usage: python -m bindings DIRECTORY HEADER...

Writes cffi_binding.c, icefield_native.py and micropython_binding.c.
"""

import contextlib
import io
import sys
from pathlib import Path

from bindings import for_cpython, for_micropython
from bindings.api import read_api

directory = Path(sys.argv[1])
directory.mkdir(parents=True, exist_ok=True)
api = read_api([Path(header) for header in sys.argv[2:]])
with contextlib.redirect_stdout(io.StringIO()):
    for_cpython.extension_source(api).emit_c_code(str(directory / "cffi_binding.c"))
(directory / "icefield_native.py").write_text(for_cpython.module_source(api))
(directory / "micropython_binding.c").write_text(for_micropython.module_source(api))
