// The host's way to the firmware's Device Level Ring plug-in. The switch must have been started.
// While the node runs, each new entry in its log raises SWITCH_EVENT_PLUGIN.
#pragma once

#include "common/result.h"

struct switch_driver;

// Both are numbered as in the memory map, which says what they mean.
enum ring_state {
    RING_STATE_IDLE = 0,
    RING_STATE_FAULT = 1,
    RING_STATE_NORMAL = 2,
};

enum ring_event {
    RING_EVENT_OVERWRITTEN = 0, // the host was too late for this entry
    RING_EVENT_SUPERVISOR = 1,
    RING_EVENT_PARAMETERS = 2,
    RING_EVENT_RING_NORMAL = 3,
    RING_EVENT_RING_FAULT = 4,
    RING_EVENT_TIMEOUT = 5,
    RING_EVENT_LINK_LOST = 6,
    RING_EVENT_LINK_RESTORED = 7,
    RING_EVENT_LINK_STATUS = 8,
    RING_EVENT_LOOP = 9,
    RING_EVENT_STOPPED = 10,
};

enum {
    RING_LOG_SLOTS = 32
};

// Starting a node that runs already changes nothing.
result_t dlr_start(struct switch_driver *driver);
result_t dlr_stop(struct switch_driver *driver);
// In host order, for the Link_Status frames that the firmware sends.
result_t dlr_set_ip_address(struct switch_driver *driver, uint32_t address);

struct dlr_status {
    bool is_valid; // if not, the firmware was changing it or the switch is not started
    uint8_t state;
    uint8_t heard;
    bool loop;
    uint8_t precedence;
    uint64_t supervisor_mac;
    uint32_t supervisor_ip;
    uint16_t vlan_id;
    uint32_t interval_us;
    uint32_t timeout_us;
    uint32_t beacons_0;
    uint32_t beacons_1;
    uint32_t malformed;
    uint32_t log_count;
};
struct dlr_status dlr_status(struct switch_driver *driver);

struct dlr_log_entry {
    uint32_t time_ns;
    uint8_t event;
    uint8_t port;
    uint8_t state;
};
// Entries are numbered from 0 to below `log_count`.
struct dlr_log_entry dlr_log_entry(struct switch_driver *driver, uint32_t number);
