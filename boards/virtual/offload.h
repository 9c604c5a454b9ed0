// Linux leaves checksums and segmentation to a network card, and a veth pair never does them. So a
// packet socket may give us a frame with no checksum, or one of 64 KB. We are that card.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <linux/virtio_net.h>

enum {
    OFFLOAD_MAX_PACKET_BYTES = 0x10000 + 256,
    OFFLOAD_MAX_FRAME_BYTES = 2000, // more than Ethernet allows, so the firmware sees such frames
};

struct packet {
    struct virtio_net_hdr work;
    uint32_t size;
    uint32_t done; // bytes of the packet that have become frames
    uint8_t bytes[OFFLOAD_MAX_PACKET_BYTES];
};

// The packet's next frame, as it would be on a wire. The size is 0 when there is no more, which is
// at once for a packet that cannot be made into frames.
uint32_t offload_next_frame(struct packet *packet, uint8_t frame[OFFLOAD_MAX_FRAME_BYTES]);
