/* Queues of whole frames, and the recorder that makes frames of symbols. */

#ifndef SIM_FRAMES_H
#define SIM_FRAMES_H

#include "ethernet.h"

struct frame {
    struct frame *next;
    uint64_t start_ps;
    uint64_t end_ps;
    struct sim_send_options options;
    bool good;
    uint32_t length;
    uint8_t data[];
};

struct frame_queue {
    struct frame *first;
    struct frame *last;
    uint32_t count;
};

/* Returns a zeroed frame at the end of the queue, or NULL if there is no room. */
struct frame *frame_queue_append(struct frame_queue *queue, uint32_t length);
void frame_queue_drop_first(struct frame_queue *queue);
void frame_queue_clear(struct frame_queue *queue);

struct recorder {
    struct frame_queue frames;
    bool in_frame;
    bool after_sfd;
    bool damaged;
    uint64_t start_ps;
    uint32_t crc;
    uint32_t length;
    uint8_t data[SIM_MAX_FRAME_BYTES];
};

/* False if a frame was lost for lack of room. */
bool recorder_add(struct recorder *recorder, struct symbol symbol);
bool recorder_take(struct recorder *recorder, struct sim_frame *taken);
void recorder_destroy(struct recorder *recorder);

#endif
