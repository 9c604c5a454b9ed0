"""The compiled binding of sim/include/icefield_sim.h."""

from importlib import import_module
from typing import Any

_module = import_module("_icefield_sim")
ffi: Any = _module.ffi
lib: Any = _module.lib


def address_of(pointer: Any) -> int:
    return int(ffi.cast("uintptr_t", pointer))
