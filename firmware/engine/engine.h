// The engine's state. Fields belong to the engine's thread, unless atomic or marked otherwise.
#pragma once

#include <stdatomic.h>

#include "common/clock.h"
#include "common/triple_buffer.h"
#include "engine/engine_api.h"

struct snapshot {
    uint32_t version; // inputs: counts changes
    bool running;     // outputs: the owner is in run mode
    uint8_t data[];
};

struct image {
    uint32_t size;
    struct triple_buffer snapshots;   // Python writes inputs; the engine writes outputs
    struct snapshot *written;         // the writer's: a copy of what it last published
    uint8_t *safe;                    // outputs only; NULL marks inputs
    _Atomic bool changed;             // outputs: Python has yet to hear of it
    _Atomic uint32_t triggers;        // inputs: counts application triggers
    _Atomic uint32_t eager_producers; // those that must hear of new data at once
};

struct producer {
    struct engine_producer settings;
    uint32_t connections; // 0 marks a free slot
    int64_t due_ns;       // NEVER_NS until it is started
    bool is_held;         // the carrier sends its packets, or cannot yet
    int64_t inhibited_until_ns;
    uint32_t sequence_number;
    uint16_t sequence_count;
    uint32_t sent_version;
    uint32_t sent_triggers;
};

struct connection {
    struct engine_consumer settings;
    struct producer *producer; // NULL unless the connection is live
    int64_t expires_ns;
    uint32_t sequence_number;
    uint16_t sequence_count;
    _Atomic uint8_t state;
    _Atomic bool changed; // Python has yet to hear of the state
    _Atomic uint32_t rejected_packets;
};

typedef result_t engine_work(struct engine *engine, const void *argument);

// What runs an engine that has no thread and no socket of its own. Python's thread calls these.
struct engine_carrier {
    result_t (*call)(struct engine_carrier *carrier, engine_work *work, const void *argument);
    void (*wake)(struct engine_carrier *carrier);
};

struct engine {
    int64_t now_ns;
    bool has_events;                // Python should be woken
    struct engine_thread *thread;   // Python's; NULL when there is none
    struct engine_carrier *carrier; // likewise

    int64_t watchdog_ns;
    int64_t watchdog_fed_ns;
    _Atomic bool watchdog_was_fed;
    _Atomic uint32_t watchdog_credit_ms; // of the last feeding

    uint32_t image_count; // fixed while the thread runs
    struct image images[ENGINE_MAX_IMAGES];
    uint32_t capacity; // fixed; of both arrays
    uint32_t used;     // of either array, no entry from here on has ever been in use
    struct producer *producers;
    struct connection *connections;
};

// thread.c: run `work` on the engine's thread, or at once if there is none, and give its result.
result_t engine_call(struct engine *engine, engine_work *work, const void *argument);
void engine_wake(struct engine *engine);

// engine.c: as engine_expire, where packets that came after that time may not have been read yet.
void engine_expire_until(struct engine *engine, int64_t heard_until_ns);

// image.c. The look-ups give NULL for a number that is not an image of that kind.
struct image *image_of_inputs(struct engine *engine, int32_t number);
struct image *image_of_outputs(struct engine *engine, int32_t number);
void image_publish_outputs(struct engine *engine, struct image *image, const uint8_t *data,
                           bool running);
void image_free(struct image *image);

// connection.c
bool connection_owns(const struct engine *engine, int32_t image);
void connection_set_state(struct engine *engine, struct connection *connection, uint8_t state);
void connection_end(struct engine *engine, struct connection *connection, uint8_t state);

// consumer.c: as engine_consume. The result is the connection that took the packet, or NULL.
struct connection *consumer_take(struct engine *engine, uint32_t sender, const uint8_t *datagram,
                                 uint32_t datagram_size);

// producer.c. There is a producer for every connection, so claiming one cannot fail.
struct producer *producer_claim(struct engine *engine, const struct engine_producer *settings);
void producer_release(struct engine *engine, struct producer *producer);
int64_t producer_deadline_ns(struct engine *engine, const struct producer *producer);
// NULL if none is due.
struct producer *producer_most_overdue(struct engine *engine);
// Both write a packet of the newest data and give its size. The second counts it as sent.
uint16_t producer_sample(struct engine *engine, struct producer *producer, uint8_t *datagram);
uint16_t producer_emit(struct engine *engine, struct producer *producer, uint8_t *datagram);
bool producer_has_new_data(struct engine *engine, const struct producer *producer);

static inline bool is_multicast(uint32_t address)
{
    enum {
        CLASS_SHIFT = 28,
        CLASS_D = 0xE
    };
    return address >> CLASS_SHIFT == CLASS_D;
}
