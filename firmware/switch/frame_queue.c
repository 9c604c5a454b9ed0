#include "switch/frame_queue.h"

#include <string.h>

static uint32_t before_wrap(uint32_t position, uint32_t size)
{
    const uint32_t room = FRAME_QUEUE_BYTES - position % FRAME_QUEUE_BYTES;
    return size < room ? size : room;
}

static void append(struct frame_queue *queue, const void *data, uint32_t size)
{
    const uint32_t first = before_wrap(queue->head, size);
    memcpy(queue->bytes + queue->head % FRAME_QUEUE_BYTES, data, first);
    memcpy(queue->bytes, (const uint8_t *)data + first, size - first);
    queue->head += size;
}

static void copy_out(const struct frame_queue *queue, uint32_t position, void *data, uint32_t size)
{
    const uint32_t first = before_wrap(position, size);
    memcpy(data, queue->bytes + position % FRAME_QUEUE_BYTES, first);
    memcpy((uint8_t *)data + first, queue->bytes, size - first);
}

bool frame_queue_put(struct frame_queue *queue, struct switch_arrival label, const uint8_t *frame)
{
    if (queue->head - queue->tail + sizeof label + label.size > FRAME_QUEUE_BYTES) {
        return false;
    }
    append(queue, &label, sizeof label);
    append(queue, frame, label.size);
    queue->count++;
    return true;
}

struct switch_arrival frame_queue_peek(const struct frame_queue *queue)
{
    struct switch_arrival label = {0};
    if (queue->count > 0) {
        copy_out(queue, queue->tail, &label, sizeof label);
    }
    return label;
}

struct switch_arrival frame_queue_take(struct frame_queue *queue, uint8_t *frame)
{
    const struct switch_arrival label = frame_queue_peek(queue);
    if (label.size > 0) {
        copy_out(queue, queue->tail + sizeof label, frame, label.size);
        queue->tail += sizeof label + label.size;
        queue->count--;
    }
    return label;
}

void frame_queue_clear(struct frame_queue *queue)
{
    queue->tail = queue->head;
    queue->count = 0;
}
