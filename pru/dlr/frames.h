/* The two DLR frames that the firmware handles: it reads Beacons and writes Link_Status. */
#pragma once

#include "../switch/plugin.h"

/* In the order of the wire. Two members, since a PRU compares a word as fast as a byte. */
struct __attribute__((packed)) mac_address {
    uint32_t first;
    uint16_t last;
};

struct beacon {
    struct mac_address mac;
    uint16_t vlan_id;
    uint32_t ip_address; /* in the order of the wire */
    uint32_t interval_us;
    uint32_t timeout_us;
    uint8_t precedence;
    bool ring_normal;
};

#define dlr_block (*(volatile struct icss_dlr *)DLR_BLOCK)

/* A view of one of the memory map's arrays of bytes. */
#define AS(type, bytes) (*(volatile type *)(bytes))

static inline bool same_address(const struct mac_address *a, const volatile struct mac_address *b)
{
    return a->first == b->first && a->last == b->last;
}

bool frame_is_ours(const void *frame);

/* False unless the frame is a Beacon whose every value makes sense. */
bool frame_read_beacon(const void *frame, struct beacon *beacon);

/* Nearly every Beacon differs from the last in its sequence ID alone, and need not be read. */
void frame_remember_beacon(const void *frame);
bool frame_repeats_beacon(const void *frame);

/* Tells the active supervisor which links are up. False if the port had no room. */
bool frame_send_link_status(uint32_t port);
