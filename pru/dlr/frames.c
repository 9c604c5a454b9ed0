#include "frames.h"

#include <stddef.h>

/* A big-endian constant, as this little-endian core loads it. */
#define WIRE_16(value) ((uint16_t)((value) >> 8 | (value) << 8))

#define VLAN_TYPE 0x8100
#define VLAN_ID_MASK 0x0FFF
#define VLAN_PRIORITY_7 0xE000
#define DLR_TYPE 0x80E1
#define RING_PROTOCOL_VERSION_1 0x0201
#define DLR_PROTOCOL (WIRE_16(DLR_TYPE) | (uint32_t)WIRE_16(RING_PROTOCOL_VERSION_1) << 16)

enum frame_type {
    BEACON = 1,
    LINK_STATUS = 4,
};

enum ring_state {
    RING_NORMAL = 1,
    RING_FAULT = 2,
};

/* The widest limits among the supervisors that we know of. */
#define INTERVAL_MIN_US 100
#define TIMEOUT_MIN_US 200
#define TIMEOUT_MAX_US 2000000

struct __attribute__((packed)) message {
    uint32_t protocol; /* EtherType, ring sub-type and version */
    uint8_t type;
    uint8_t source_port;
    uint32_t ip_address;
    uint8_t sequence_id[4];
    union __attribute__((packed)) {
        struct __attribute__((packed)) {
            uint8_t ring_state;
            uint8_t precedence;
            uint8_t interval_us[4];
            uint8_t timeout_us[4];
        };
        uint8_t links_up;
    };
};

struct __attribute__((packed)) frame {
    struct mac_address destination;
    struct mac_address source;
    union __attribute__((packed)) {
        struct __attribute__((packed)) {
            uint16_t tag_type;
            uint16_t tag;
            struct message tagged;
        };
        struct message untagged;
    };
};

/* These words cover a tagged Beacon from its source address on, all but the sequence ID. */
enum {
    BEACON_WORDS = 8
};
static const uint8_t beacon_word_at[BEACON_WORDS] = {6, 10, 14, 18, 22, 30, 34, 36};

static uint32_t last_beacon[BEACON_WORDS] __attribute__((aligned(4)));
static bool last_is_tagged;
static uint32_t sequence_id __attribute__((aligned(4)));

static uint16_t swap_16(uint16_t value)
{
    return value >> 8 | value << 8;
}

static uint32_t read_32(const uint8_t bytes[4])
{
    return (uint32_t)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}

static void write_32(uint8_t bytes[4], uint32_t value)
{
    bytes[0] = value >> 24;
    bytes[1] = value >> 16;
    bytes[2] = value >> 8;
    bytes[3] = value;
}

bool frame_is_ours(const void *bytes)
{
    const struct frame *frame = bytes;
    return same_address(&frame->source, &AS(struct mac_address, switch_block.mac));
}

bool frame_read_beacon(const void *bytes, struct beacon *beacon)
{
    const struct frame *frame = bytes;
    /* A switch on the ring may have stripped the tag. */
    bool tagged = frame->tag_type == WIRE_16(VLAN_TYPE);
    const struct message *message = tagged ? &frame->tagged : &frame->untagged;
    bool from_group = frame->source.first & 1;
    if (message->protocol != DLR_PROTOCOL || message->type != BEACON || from_group) {
        return false;
    }
    beacon->mac.first = frame->source.first;
    beacon->mac.last = frame->source.last;
    beacon->vlan_id = tagged ? swap_16(frame->tag) & VLAN_ID_MASK : 0;
    beacon->ip_address = message->ip_address;
    beacon->precedence = message->precedence;
    beacon->ring_normal = message->ring_state == RING_NORMAL;
    if (!beacon->ring_normal && message->ring_state != RING_FAULT) {
        return false;
    }
    task_yield();
    beacon->interval_us = read_32(message->interval_us);
    beacon->timeout_us = read_32(message->timeout_us);
    return beacon->interval_us >= INTERVAL_MIN_US && beacon->timeout_us > beacon->interval_us &&
           beacon->timeout_us >= TIMEOUT_MIN_US && beacon->timeout_us <= TIMEOUT_MAX_US;
}

static uint32_t beacon_word(const void *bytes, uint32_t index)
{
    return AS(uint32_t, (const uint8_t *)bytes + beacon_word_at[index]);
}

void frame_remember_beacon(const void *bytes)
{
    const struct frame *frame = bytes;
    last_is_tagged = frame->tag_type == WIRE_16(VLAN_TYPE);
#pragma GCC unroll BEACON_WORDS
    for (uint32_t index = 0; index < BEACON_WORDS; index++) {
        last_beacon[index] = beacon_word(bytes, index);
    }
}

bool frame_repeats_beacon(const void *bytes)
{
#pragma GCC unroll BEACON_WORDS
    for (uint32_t index = 0; index < BEACON_WORDS; index++) {
        if (beacon_word(bytes, index) != last_beacon[index]) {
            return false;
        }
    }
    return last_is_tagged;
}

bool frame_send_link_status(uint32_t port)
{
    struct frame *frame = switch_express_frame(port);
    if (frame == NULL) {
        return false;
    }
    task_yield();
    frame->destination.first = AS(struct mac_address, dlr_block.supervisor_mac).first;
    frame->destination.last = AS(struct mac_address, dlr_block.supervisor_mac).last;
    frame->source.first = AS(struct mac_address, switch_block.mac).first;
    frame->source.last = AS(struct mac_address, switch_block.mac).last;
    frame->tag_type = WIRE_16(VLAN_TYPE);
    frame->tag = swap_16(VLAN_PRIORITY_7 | dlr_block.vlan_id);
    frame->tagged.protocol = DLR_PROTOCOL;
    frame->tagged.type = LINK_STATUS;
    frame->tagged.ip_address = AS(uint32_t, dlr_block.ip_address);
    write_32(frame->tagged.sequence_id, ++sequence_id);
    frame->tagged.links_up = switch_links;
    task_yield();
    switch_express_send(port);
    return true;
}
