"""What the Device Level Ring plug-in shares with the host."""

from .model import U8, U16, U32, Constants, Record, Region
from .switch import (
    FIRMWARE,
    FORWARD,
    HOST,
    PLUGIN,
    PLUGIN_BLOCK,
    PLUGIN_BYTES,
    PORTS,
    TO_HOST,
    URGENT,
    group_table,
    shared,
)

node = Record(
    "dlr",
    "DLR block",
    "At `DLR_BLOCK`. The members from `state` to `timeout_us` are consistent if `revision` is "
    "even, and the same before and after they are read. The supervisor's are 0 while idle.",
)
node.add("enable", U32, HOST, "1 runs the node. Ring the doorbell after a change.")
node.add("ip_address", U8, HOST, "Ours, for Link_Status.", 4)
node.add("revision", U32, FIRMWARE, "Odd during a change.")
node.add("state", U8, FIRMWARE, "A `DLR_STATE_` value.")
node.add("heard", U8, FIRMWARE, "A bit for each port with live Beacons.")
node.add("loop", U8, FIRMWARE, "1 from our own frame's return while idle to a link loss or Beacon.")
node.add("precedence", U8, FIRMWARE, "The active supervisor's, as are the next five.")
node.add("supervisor_mac", U8, FIRMWARE, "", 6)
node.add("vlan_id", U16, FIRMWARE, "")
node.add("supervisor_ip", U8, FIRMWARE, "", 4)
node.add("interval_us", U32, FIRMWARE, "")
node.add("timeout_us", U32, FIRMWARE, "")
node.add("beacons", U32, FIRMWARE, "Counts the active supervisor's Beacons.", PORTS)
node.add("malformed", U32, FIRMWARE, "Counts frames to the Beacons' address that were no Beacon.")
node.add("log_count", U32, FIRMWARE, "Entries ever written to the log.")

entry = Record(
    "dlr_entry",
    "DLR log entry",
    "Entry n is at `DLR_LOG`, in slot n modulo `DLR_LOG_SLOTS`. The firmware never waits for the "
    "host: an entry is intact if `log_count`, read after it, is below n + `DLR_LOG_SLOTS`.",
)
entry.add("time_ns", U32, FIRMWARE, "")
entry.add("event", U8, FIRMWARE, "A `DLR_EVENT_` value.")
entry.add("port", U8, FIRMWARE, "Where it happened.")
entry.add("state", U8, FIRMWARE, "The node's, after the event.")
entry.add("heard", U8, FIRMWARE, "Likewise.")

values = Constants("DLR values")
values.add("DLR_STATE_IDLE", 0)
values.add("DLR_STATE_FAULT", 1)
values.add("DLR_STATE_NORMAL", 2)
values.add("DLR_EVENT_SUPERVISOR", 1, "A first or higher-ranked supervisor's Beacon came.")
values.add("DLR_EVENT_PARAMETERS", 2, "The active supervisor's Beacon has new parameters.")
values.add("DLR_EVENT_RING_NORMAL", 3, "Its Beacon closed the ring.")
values.add("DLR_EVENT_RING_FAULT", 4, "Its Beacon reported a fault.")
values.add("DLR_EVENT_TIMEOUT", 5, "Its Beacons ceased on the port.")
values.add("DLR_EVENT_LINK_LOST", 6)
values.add("DLR_EVENT_LINK_RESTORED", 7)
values.add("DLR_EVENT_LINK_STATUS", 8, "Link_Status was queued on the port.")
values.add("DLR_EVENT_LOOP", 9, "Our own frame came back while idle.")
values.add("DLR_EVENT_STOPPED", 10, "`enable` was cleared.")
LOG_SLOTS = values.add("DLR_LOG_SLOTS", 32)
WATCHDOG_TICK_US = values.add("DLR_WATCHDOG_TICK_US", 8, "A power of two: a PRU cannot divide.")
_plugin_block = Region("the plug-in's block", PLUGIN_BLOCK, PLUGIN_BLOCK + PLUGIN_BYTES)
values.add("DLR_BLOCK", _plugin_block.take(node.size), "From `ICSS_ADDRESS`.")
values.add("DLR_LOG", shared.take(LOG_SLOTS * entry.size), "From `ICSS_ADDRESS`.")

groups = group_table("DLR_GROUPS", "DLR groups", "In the group table while the node runs.")
groups.add(0x01216C, 1, FORWARD | PLUGIN | URGENT, text="Beacon. The host never sees one.")
groups.add(0x01216C, 2, TO_HOST | URGENT, text="Neighbor_Check and Sign_On.")
groups.add(0x01216C, 3, FORWARD | TO_HOST | URGENT, text="Announce, Locate_Fault, Flush_Tables.")
groups.add(0x01216C, 4, FORWARD | URGENT, text="Advertise.")
groups.add(0x01216C, 5, FORWARD | TO_HOST | URGENT, text="Learning_Update.")

SECTIONS = (node, entry, values, groups)
