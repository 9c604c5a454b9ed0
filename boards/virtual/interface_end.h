// The Linux interface at the far end of a virtual cable, as a source and sink of wire frames.
#pragma once

#include "common/result.h"
#include "offload.h"

enum {
    VLAN_TAG_BYTES = 4
};

struct interface_end {
    int32_t fd;
    uint32_t index;
    struct packet packet;
    bool was_tagged; // Linux takes the tag out of the frame, and gives it separately
    uint8_t tag[VLAN_TAG_BYTES];
    int64_t arrived_ns; // monotonic

    uint32_t frame_size; // 0 when `frame` has been taken
    uint8_t frame[OFFLOAD_MAX_FRAME_BYTES + VLAN_TAG_BYTES];
};

result_t interface_end_open(struct interface_end *end, const char *name);
bool interface_end_has_link(const struct interface_end *end);
// True if `frame` holds one. It stays there until the caller sets `frame_size` to 0.
bool interface_end_receive(struct interface_end *end);
void interface_end_send(const struct interface_end *end, const uint8_t *frame, uint32_t size);

// A descriptor that is readable after any link of this network namespace has changed.
result_t link_watch_open(void);
void link_watch_clear(int32_t fd);
