"""Icefield's C code. The *_api.h headers document it."""

import _icefield

_icefield.export(globals())
