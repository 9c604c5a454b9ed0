#include "frames.h"

#include <stdlib.h>
#include <string.h>

struct frame *frame_queue_append(struct frame_queue *queue, uint32_t length)
{
    if (queue->count == SIM_MAX_QUEUED_FRAMES) {
        return NULL;
    }
    struct frame *frame = calloc(1, sizeof *frame + length);
    if (frame == NULL) {
        return NULL;
    }
    frame->length = length;
    *(queue->count++ == 0 ? &queue->first : &queue->last->next) = frame;
    queue->last = frame;
    return frame;
}

void frame_queue_drop_first(struct frame_queue *queue)
{
    struct frame *frame = queue->first;
    queue->first = frame->next;
    queue->count--;
    free(frame);
}

void frame_queue_clear(struct frame_queue *queue)
{
    while (queue->first != NULL) {
        frame_queue_drop_first(queue);
    }
}

static void add_byte(struct recorder *recorder, uint8_t byte)
{
    if (!recorder->after_sfd) {
        recorder->after_sfd = byte == SFD_BYTE;
    } else if (recorder->length < SIM_MAX_FRAME_BYTES) {
        recorder->data[recorder->length++] = byte;
        recorder->crc = crc_add(recorder->crc, byte);
    } else {
        recorder->damaged = true;
    }
}

static bool finish_frame(struct recorder *recorder, uint64_t end_ps)
{
    recorder->in_frame = false;
    struct frame *frame = frame_queue_append(&recorder->frames, recorder->length);
    if (frame == NULL) {
        return false;
    }
    frame->start_ps = recorder->start_ps;
    frame->end_ps = end_ps;
    frame->good = !recorder->damaged && recorder->crc == CRC_RESIDUE;
    memcpy(frame->data, recorder->data, recorder->length);
    return true;
}

bool recorder_add(struct recorder *recorder, struct symbol symbol)
{
    switch (symbol.kind) {
    case SYMBOL_START:
        recorder->in_frame = true;
        recorder->after_sfd = recorder->damaged = false;
        recorder->start_ps = symbol.time_ps;
        recorder->crc = CRC_INITIAL;
        recorder->length = 0;
        return true;
    case SYMBOL_ERROR:
        recorder->damaged = true;
        add_byte(recorder, symbol.data);
        return true;
    case SYMBOL_BYTE:
        add_byte(recorder, symbol.data);
        return true;
    case SYMBOL_NIBBLE:
        recorder->damaged = true;
        return true;
    default:
        return !recorder->in_frame || finish_frame(recorder, symbol.time_ps);
    }
}

bool recorder_take(struct recorder *recorder, struct sim_frame *taken)
{
    const struct frame *frame = recorder->frames.first;
    if (frame == NULL) {
        return false;
    }
    taken->start_ns = frame->start_ps / PS_PER_NS;
    taken->end_ns = frame->end_ps / PS_PER_NS;
    taken->length = frame->length;
    taken->good = frame->good;
    memcpy(taken->data, frame->data, frame->length);
    frame_queue_drop_first(&recorder->frames);
    return true;
}

void recorder_destroy(struct recorder *recorder)
{
    if (recorder != NULL) {
        frame_queue_clear(&recorder->frames);
        free(recorder);
    }
}
