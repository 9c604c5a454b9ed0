"""The line behind a linking device: its status as the page draws it, and the actions on it."""

import base64
import contextlib
import ipaddress
from collections.abc import Iterator

from icefield.line.objects import MAX_DIAGNOSIS_INTERVAL_S
from icefield_tools.arguments import integer
from icefield_tools.errors import CommandError
from icefield_tools.line import report, table
from icefield_tools.line.client import KEY_MATCHINGS, BadReferenceError, Line, NoLinkingDeviceError
from icefield_tools.line.model import Status
from icefield_tools.scanner.session import Requester
from icefield_tools.ui import identity
from icefield_tools.ui.call import Call, Json
from icefield_tools.ui.line_picture import draw
from icefield_tools.ui.product_names import ProductNames
from icefield_tools.ui.server import MAX_BODY_SIZE
from icefield_tools.ui.sessions import Target, own_session

MAX_LISTED_NODES = 10  # in a question


def read(names: ProductNames, session: Requester) -> Json:
    try:
        status = Line(session).status()
    except NoLinkingDeviceError:
        return {"line": None}
    return {"line": draw(status, names.learn(session, status))}


def discover(call: Call) -> None:
    """It changes no node and no setting, so it does not ask."""
    with _opened(call) as (line, _):
        line.discover()


def sync(call: Call) -> None:
    with _opened(call) as (line, device):
        text = f"It stores the line, as it is now, as its reference. {_replaced(line.status())}"
        call.confirm("Sync the reference?", f"{device}\n\n{text}", "Sync")
        line.sync()


def apply(call: Call) -> None:
    with _opened(call) as (line, device):
        if not line.status().reference:
            raise CommandError("there is no reference to apply; sync, or import one")
        call.confirm("Apply the reference?", f"{device}\n\n{_plan(line.discover())}", "Apply")
        line.apply()


def reset(call: Call) -> None:
    with _opened(call) as (line, device):
        text = (
            "It forgets the reference and the actual topology. The nodes keep their addresses, "
            "but a replacement gets none until there is a reference again."
        )
        call.confirm("Reset both topologies?", f"{device}\n\n{text}", "Reset")
        line.reset()


def import_reference(call: Call) -> None:
    rows = table.read_by_row(call.parsed("file", base64.b64decode, MAX_BODY_SIZE))
    with _opened(call) as (line, device):
        text = f"It stores the file's {report.count(len(rows))} as its reference."
        call.confirm(
            "Import the reference?", f"{device}\n\n{text} {_replaced(line.status())}", "Import"
        )
        try:
            line.set_reference(list(rows.values()))
        except BadReferenceError as error:
            raise CommandError(f"row {list(rows)[error.position - 1]}: {error.text}") from None


def export_reference(call: Call) -> Json:
    with _opened(call) as (line, _):
        if not (reference := line.status().reference):
            raise CommandError("there is no reference to export")
    return {"file": base64.b64encode(table.write(reference)).decode()}


def configure(call: Call) -> Json:
    port = call.parsed("port", integer(1, 2))
    interval_s = call.parsed("diagnosis_interval", integer(0, MAX_DIAGNOSIS_INTERVAL_S))
    key_matching = call.choice("key_matching", *KEY_MATCHINGS)
    names = ("first_address", "last_address")
    has_range = any(call.has(name) for name in names)
    ends = [str(call.parsed(name, ipaddress.IPv4Address)) for name in names if has_range]
    with _opened(call) as (line, device):
        text = "It stores these settings, and uses them from now on."
        call.confirm("Change the line's settings?", f"{device}\n\n{text}", "Store")
        line.configure(
            port=port,
            diagnosis_interval_s=interval_s,
            key_matching=key_matching,
            auto_replace=call.flag("auto_replace"),
            address_range=ends,
        )
    return {"is_stored": True}


@contextlib.contextmanager
def _opened(call: Call) -> Iterator[tuple[Line, str]]:
    target = Target.of(call)
    with own_session(target) as session:
        yield Line(session), identity.introduce(session, target)


def _replaced(status: Status) -> str:
    old = f"The present one, of {report.count(len(status.reference))}, is lost. "
    return f"{old if status.reference else ''}No node changes until you apply it."


def _plan(status: Status) -> str:
    moves = [
        f"Position {slot.position}: {slot.actual.address or 'no address'} → "
        f"{(slot.reference and slot.reference.address) or 'a free address'}"
        for slot in status.slots
        if slot.needs_address and slot.actual
    ]
    if not moves:
        return "It commissions the line. No node needs a new address."
    heading = f"It gives an address to {report.count(len(moves))}, to be stored there:"
    rest = [f"and {len(moves) - MAX_LISTED_NODES} more"] if moves[MAX_LISTED_NODES:] else []
    return "\n".join([heading, *moves[:MAX_LISTED_NODES], *rest])
