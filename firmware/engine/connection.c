// Opening and ending connections. Every change of state passes through connection_set_state.
#include <stddef.h>

#include "engine/engine.h"
#include "engine/io_packet.h"

static struct connection *find(struct engine *engine, int32_t number)
{
    return (uint32_t)number < engine->capacity ? &engine->connections[number] : NULL;
}

void connection_set_state(struct engine *engine, struct connection *connection, uint8_t state)
{
    if (connection->state != state) {
        connection->state = state;
        atomic_store(&connection->changed, true);
        engine->has_events = true;
    }
}

bool connection_owns(const struct engine *engine, int32_t image)
{
    for (uint32_t i = 0; i < engine->capacity; i++) {
        const struct connection *connection = &engine->connections[i];
        if (connection->producer != NULL && connection->settings.image == image) {
            return true;
        }
    }
    return false;
}

// A multicast listener needs another kind of connection on its stream. A point-to-point listener
// has a stream of its own, and needs one on the same inputs.
static bool has_something_to_listen_to(const struct engine *engine, const struct producer *producer)
{
    for (uint32_t i = 0; i < engine->capacity; i++) {
        const struct connection *other = &engine->connections[i];
        if (other->producer == NULL || other->settings.listen_only) {
            continue;
        }
        if (is_multicast(producer->settings.address)
                ? other->producer == producer
                : other->producer->settings.image == producer->settings.image) {
            return true;
        }
    }
    return false;
}

static void stop(struct engine *engine, struct connection *connection, uint8_t state)
{
    producer_release(engine, connection->producer);
    connection->producer = NULL;
    struct image *outputs = image_of_outputs(engine, connection->settings.image);
    if (outputs != NULL) {
        image_publish_outputs(engine, outputs, outputs->safe, false);
    }
    connection_set_state(engine, connection, state);
}

void connection_end(struct engine *engine, struct connection *connection, uint8_t state)
{
    stop(engine, connection, state);
    for (uint32_t i = 0; i < engine->capacity; i++) {
        struct connection *other = &engine->connections[i];
        if (other->producer != NULL && other->settings.listen_only &&
            !has_something_to_listen_to(engine, other->producer)) {
            stop(engine, other, ENGINE_ORPHANED);
        }
    }
}

static result_t check_consumer(struct engine *engine, const struct engine_consumer *consumer)
{
    if (consumer->image == ENGINE_NONE) {
        return 0;
    }
    const struct image *outputs = image_of_outputs(engine, consumer->image);
    if (outputs == NULL ||
        consumer->payload_size != IO_SEQUENCE_COUNT_SIZE + IO_RUN_IDLE_SIZE + outputs->size) {
        return -EINVAL;
    }
    return connection_owns(engine, consumer->image) ? -EBUSY : 0;
}

// The number of a free connection that could take this consumer.
static result_t find_room(struct engine *engine, const struct engine_consumer *consumer)
{
    const result_t checked = check_consumer(engine, consumer);
    if (checked < 0) {
        return checked;
    }
    for (uint32_t i = 0; i < engine->capacity; i++) {
        if (engine->connections[i].state == ENGINE_FREE) {
            return (result_t)i;
        }
    }
    return -ENOSPC;
}

struct opening {
    struct engine_consumer consumer;
    const struct engine_producer *producer; // or else share that of `connection`
    int32_t connection;
};

static struct producer *acquire_producer(struct engine *engine, const struct opening *opening)
{
    if (opening->producer != NULL) {
        return producer_claim(engine, opening->producer);
    }
    struct producer *shared = engine->connections[opening->connection].producer;
    if (shared != NULL) {
        shared->connections++;
    }
    return shared;
}

static result_t open_connection(struct engine *engine, const void *argument)
{
    const struct opening *opening = argument;
    const result_t number = find_room(engine, &opening->consumer);
    if (number < 0) {
        return number;
    }
    struct producer *producer = acquire_producer(engine, opening);
    if (producer == NULL) {
        return -ENOTCONN;
    }
    if (opening->consumer.listen_only && !has_something_to_listen_to(engine, producer)) {
        producer_release(engine, producer);
        return -ENOTCONN;
    }
    const int64_t timeout_ns = opening->consumer.timeout_us * NS_PER_US;
    const int64_t least_ns = ENGINE_FIRST_TIMEOUT_MS * NS_PER_MS;
    struct connection *connection = &engine->connections[number];
    engine->used += (uint32_t)number == engine->used;
    connection->settings = opening->consumer;
    connection->producer = producer;
    connection->expires_ns = engine->now_ns + (timeout_ns > least_ns ? timeout_ns : least_ns);
    connection->rejected_packets = 0;
    connection_set_state(engine, connection, ENGINE_WAITING);

    // What an explicit message wrote must not pass for the new owner's data.
    struct image *outputs = image_of_outputs(engine, opening->consumer.image);
    if (outputs != NULL) {
        image_publish_outputs(engine, outputs, outputs->safe, false);
    }
    engine->watchdog_fed_ns = engine->now_ns; // the application is evidently alive
    return number;
}

result_t engine_open(struct engine *engine, struct engine_consumer consumer,
                     struct engine_producer producer)
{
    if (image_of_inputs(engine, producer.image) == NULL || producer.rpi_us == 0) {
        return -EINVAL;
    }
    return engine_call(engine, open_connection,
                       &(struct opening){consumer, &producer, ENGINE_NONE});
}

result_t engine_join(struct engine *engine, struct engine_consumer consumer, int32_t connection)
{
    if (find(engine, connection) == NULL) {
        return -EINVAL;
    }
    return engine_call(engine, open_connection, &(struct opening){consumer, NULL, connection});
}

static result_t start_producing(struct engine *engine, const void *number)
{
    struct producer *producer = engine->connections[*(const int32_t *)number].producer;
    if (producer != NULL && producer->due_ns == NEVER_NS) {
        producer->due_ns = engine->now_ns;
    }
    return 0;
}

result_t engine_start(struct engine *engine, int32_t connection)
{
    return find(engine, connection) ? engine_call(engine, start_producing, &connection) : -EINVAL;
}

static result_t close_connection(struct engine *engine, const void *number)
{
    struct connection *connection = &engine->connections[*(const int32_t *)number];
    if (connection->producer != NULL) {
        connection_end(engine, connection, ENGINE_FREE);
    } else {
        connection_set_state(engine, connection, ENGINE_FREE);
    }
    return 0;
}

result_t engine_close(struct engine *engine, int32_t connection)
{
    return find(engine, connection) ? engine_call(engine, close_connection, &connection) : -EINVAL;
}

int32_t engine_next_changed_connection(struct engine *engine)
{
    for (uint32_t i = 0; i < engine->capacity; i++) {
        _Atomic bool *changed = &engine->connections[i].changed;
        if (atomic_load(changed) && atomic_exchange(changed, false)) {
            return (int32_t)i;
        }
    }
    return ENGINE_NONE;
}

result_t engine_connection_state(struct engine *engine, int32_t connection)
{
    const struct connection *found = find(engine, connection);
    return found != NULL ? found->state : -EINVAL;
}

result_t engine_rejected_packets(struct engine *engine, int32_t connection)
{
    const struct connection *found = find(engine, connection);
    return found != NULL ? (result_t)(found->rejected_packets & INT32_MAX) : -EINVAL;
}
