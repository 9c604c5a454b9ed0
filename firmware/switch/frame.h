// Reading an Ethernet frame's headers (IEEE 802.3 clause 3, IEEE 802.1Q clause 9, RFC 791).
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    MAC_BYTES = 6,
    ETHERNET_HEADER_BYTES = 14,
    TYPE_OFFSET = 2 * MAC_BYTES,
    TAG_BYTES = 4,
    PCP_COUNT = 8,
    DSCP_COUNT = 64,
};

struct frame_headers {
    uint64_t destination;
    uint64_t source;
    uint16_t ether_type; // behind the tag, if there is one
    bool is_tagged;
    uint8_t pcp;
    uint16_t vlan_id;
    bool is_ipv4;
    uint8_t dscp;
    uint16_t udp_port; // the destination; 0 unless a datagram starts in this frame
};

// The frame has at least ETHERNET_HEADER_BYTES.
struct frame_headers frame_read_headers(const uint8_t *frame, uint32_t size);

static inline uint32_t frame_payload_at(const struct frame_headers *headers)
{
    return ETHERNET_HEADER_BYTES + (headers->is_tagged ? TAG_BYTES : 0);
}

// A tag with VLAN ID 0, which gives only a priority.
void frame_write_tag(uint8_t *tag, uint8_t pcp);

uint64_t mac_read(const uint8_t *octets);
void mac_write(uint8_t *octets, uint64_t address);

static inline bool mac_is_group(uint64_t address)
{
    return address >> 8 * (MAC_BYTES - 1) & 1;
}
