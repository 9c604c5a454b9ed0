"""QoS object (0x48). A new DSCP value holds for the connections that open after it."""

from __future__ import annotations

from icefield.cip.attribute import Attribute
from icefield.cip.model import CipObject
from icefield.cip.types import USINT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

MAX_DSCP = 63


def _dscp(number: int, name: str, default: int) -> Attribute:
    return Attribute(
        number, name, USINT, settable=True, stored=True, default=default, limits=(0, MAX_DSCP)
    )


class QosObject(CipObject):
    CLASS_ID = 0x48
    NAME = "QoS"
    EDS_SECTION = "QoS Class"
    ATTRIBUTES = (
        _dscp(2, "dscp_ptp_event", 59),
        _dscp(3, "dscp_ptp_general", 47),
        _dscp(4, "dscp_urgent", 55),
        _dscp(5, "dscp_scheduled", 47),
        _dscp(6, "dscp_high", 43),
        _dscp(7, "dscp_low", 31),
        _dscp(8, "dscp_explicit", 27),
    )

    dscp_ptp_event: int
    dscp_ptp_general: int
    dscp_urgent: int
    dscp_scheduled: int
    dscp_high: int
    dscp_low: int
    dscp_explicit: int

    def __init__(self) -> None:
        super().__init__()
        self.listeners: list[Callable[[], None]] = []

    def after_set(self, attribute: Attribute) -> None:
        for listener in self.listeners:
            listener()

    def dscp_of(self, priority: int) -> int:
        """For a priority as a Forward_Open numbers them."""
        return (self.dscp_low, self.dscp_high, self.dscp_scheduled, self.dscp_urgent)[priority]
