// Hands the newest whole snapshot from one writer to one reader. Neither ever waits: each owns a
// slot, and they swap theirs with the spare one.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct triple_buffer {
    uint8_t *slots;
    uint32_t stride;
    uint8_t writing;       // the writer's alone
    uint8_t reading;       // the reader's alone
    _Atomic uint8_t spare; // a slot number, and whether it is newer than the reader's
};

// The slots start as zeros and are aligned for any struct. False if there is no memory.
bool triple_buffer_init(struct triple_buffer *buffer, uint32_t slot_size);
void triple_buffer_free(struct triple_buffer *buffer);

// The writer fills the whole draft, which holds stale data, and then publishes it.
void *triple_buffer_draft(struct triple_buffer *buffer);
void triple_buffer_publish(struct triple_buffer *buffer);

// The newest published snapshot. It stays unchanged until the reader calls this again.
const void *triple_buffer_latest(struct triple_buffer *buffer);
