// A bounded queue of frames in the ARM's own memory. A zeroed one is empty.
#pragma once

#include "switch/switch_api.h"

enum {
    FRAME_QUEUE_BYTES = 1 << 16
}; // 42 full frames, or 963 of the least size

struct frame_queue {
    uint32_t head; // both count bytes, and wrap
    uint32_t tail;
    uint32_t count;
    uint8_t bytes[FRAME_QUEUE_BYTES];
};

// False if there is no room.
bool frame_queue_put(struct frame_queue *queue, struct switch_arrival label, const uint8_t *frame);
// The oldest frame's label; its size is 0 if there is none.
struct switch_arrival frame_queue_peek(const struct frame_queue *queue);
struct switch_arrival frame_queue_take(struct frame_queue *queue, uint8_t *frame);
void frame_queue_clear(struct frame_queue *queue);
