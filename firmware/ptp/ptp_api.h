// The host's way to the IEP's counter, to timestamps of sent frames and to the firmware's
// transparent clock. Nothing here writes the counter, on which deadlines and watchdogs depend.
//
// A call fails with ENETDOWN, or gives zeros, unless the switch has been started.
#pragma once

#include "common/result.h"

struct switch_driver;

// Nanoseconds, modulo 2^32.
uint32_t ptp_counter_ns(struct switch_driver *driver);

// The frame has 60 bytes or more. The result is 0 if the port has no link or no room, else 1.
result_t ptp_send_stamped(struct switch_driver *driver, uint32_t port, const uint8_t *frame,
                          uint32_t frame_size);

struct ptp_departure {
    uint32_t count;   // of the stamped frames that have left; it wraps
    uint32_t time_ns; // when the preamble of the last one began
};
struct ptp_departure ptp_last_departure(struct switch_driver *driver, uint32_t port);

// The transparent clock runs on without the host. A start keeps the rate that it had, if any.
result_t ptp_start_transparent_clock(struct switch_driver *driver);
result_t ptp_stop_transparent_clock(struct switch_driver *driver);
// The master's nanoseconds in one of ours, times 2^31.
result_t ptp_set_rate(struct switch_driver *driver, uint32_t rate);
// What the captures miss of the residence time of a frame that leaves by this port.
result_t ptp_set_residence_offset(struct switch_driver *driver, uint32_t port, uint32_t offset_ns);
