#include "common/triple_buffer.h"

#include <stdalign.h>
#include <stddef.h>
#include <stdlib.h>

enum {
    SLOT_COUNT = 3,
    SLOT_MASK = 0x3,
    SPARE_IS_FRESH = 0x4,
};

bool triple_buffer_init(struct triple_buffer *buffer, uint32_t slot_size)
{
    const uint32_t alignment = alignof(max_align_t);
    buffer->stride = (slot_size + alignment - 1) / alignment * alignment;
    buffer->slots = calloc(SLOT_COUNT, buffer->stride);
    buffer->writing = 0;
    buffer->reading = 1;
    atomic_init(&buffer->spare, 2);
    return buffer->slots != NULL;
}

void triple_buffer_free(struct triple_buffer *buffer)
{
    free(buffer->slots);
}

void *triple_buffer_draft(struct triple_buffer *buffer)
{
    return buffer->slots + buffer->writing * buffer->stride;
}

void triple_buffer_publish(struct triple_buffer *buffer)
{
    buffer->writing = atomic_exchange(&buffer->spare, buffer->writing | SPARE_IS_FRESH) & SLOT_MASK;
}

const void *triple_buffer_latest(struct triple_buffer *buffer)
{
    if (atomic_load(&buffer->spare) & SPARE_IS_FRESH) {
        buffer->reading = atomic_exchange(&buffer->spare, buffer->reading) & SLOT_MASK;
    }
    return buffer->slots + buffer->reading * buffer->stride;
}
