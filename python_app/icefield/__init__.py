"""Icefield: an EtherNet/IP adapter. These names are the API; docs/api.md describes them."""

from icefield.adapter import Adapter
from icefield.addressing.address import Address
from icefield.assemblies import Configuration, Inputs, Outputs
from icefield.cip.attribute import Attribute
from icefield.cip.model import CipObject
from icefield.cip.request import Request
from icefield.cip.status import CipError
from icefield.cip.types import (
    BOOL,
    BYTE,
    DINT,
    DWORD,
    INT,
    LINT,
    LREAL,
    LWORD,
    REAL,
    SHORT_STRING,
    SINT,
    STRING,
    UDINT,
    UINT,
    ULINT,
    USINT,
    WORD,
    Array,
    Bytes,
    Struct,
)
from icefield.errors import DeclarationError, StartError
from icefield.handlers import ConnectionEvent
from icefield.identity import Identity
from icefield.stored_value import StoredValue

__all__ = [
    "BOOL",
    "BYTE",
    "DINT",
    "DWORD",
    "INT",
    "LINT",
    "LREAL",
    "LWORD",
    "REAL",
    "SHORT_STRING",
    "SINT",
    "STRING",
    "UDINT",
    "UINT",
    "ULINT",
    "USINT",
    "WORD",
    "Adapter",
    "Address",
    "Array",
    "Attribute",
    "Bytes",
    "CipError",
    "CipObject",
    "Configuration",
    "ConnectionEvent",
    "DeclarationError",
    "Identity",
    "Inputs",
    "Outputs",
    "Request",
    "StartError",
    "StoredValue",
    "Struct",
]
