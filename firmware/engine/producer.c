// T->O: when each stream is due, and its packets.
#include <string.h>

#include "common/little_endian.h"
#include "engine/engine.h"
#include "engine/io_packet.h"

struct producer *producer_claim(struct engine *engine, const struct engine_producer *settings)
{
    struct producer *producer = engine->producers;
    while (producer->connections != 0) {
        producer++;
    }
    *producer = (struct producer){.settings = *settings, .connections = 1, .due_ns = NEVER_NS};
    if (settings->trigger != ENGINE_CYCLIC) {
        engine->images[settings->image].eager_producers++;
    }
    return producer;
}

void producer_release(struct engine *engine, struct producer *producer)
{
    producer->connections--;
    if (producer->connections == 0 && producer->settings.trigger != ENGINE_CYCLIC) {
        engine->images[producer->settings.image].eager_producers--;
    }
}

bool producer_has_new_data(struct engine *engine, const struct producer *producer)
{
    struct image *inputs = &engine->images[producer->settings.image];
    const struct snapshot *snapshot = triple_buffer_latest(&inputs->snapshots);
    return snapshot->version != producer->sent_version;
}

static bool is_triggered(struct engine *engine, const struct producer *producer)
{
    if (producer->settings.trigger == ENGINE_CHANGE_OF_STATE) {
        return producer_has_new_data(engine, producer);
    }
    return producer->settings.trigger == ENGINE_APPLICATION &&
           engine->images[producer->settings.image].triggers != producer->sent_triggers;
}

int64_t producer_deadline_ns(struct engine *engine, const struct producer *producer)
{
    if (producer->is_held || producer->due_ns == NEVER_NS) {
        return NEVER_NS;
    }
    return is_triggered(engine, producer)
               ? earlier_ns(producer->due_ns, producer->inhibited_until_ns)
               : producer->due_ns;
}

// Deadlines lie on a grid, so lateness never adds up. After a stall, the slots that were missed
// are skipped, and so is one that would follow within half an interval: there is never a burst.
// A trigger starts a new grid.
static void schedule_next(struct producer *producer, int64_t now_ns)
{
    const int64_t rpi_ns = producer->settings.rpi_us * NS_PER_US;
    const int64_t slot_ns = earlier_ns(producer->due_ns, now_ns);
    producer->due_ns = slot_ns + ((now_ns - slot_ns + rpi_ns / 2) / rpi_ns + 1) * rpi_ns;
    producer->inhibited_until_ns = now_ns + producer->settings.inhibit_us * NS_PER_US;
    if (producer->due_ns < producer->inhibited_until_ns) {
        producer->due_ns = producer->inhibited_until_ns;
    }
}

static uint16_t write_packet(struct producer *producer, const struct snapshot *snapshot,
                             uint32_t data_size, uint8_t *datagram)
{
    const uint16_t payload_size = (uint16_t)(IO_SEQUENCE_COUNT_SIZE + data_size);
    uint8_t *payload = datagram + IO_PACKET_HEADER_SIZE;
    io_packet_write_header(datagram, producer->settings.connection_id, producer->sequence_number,
                           payload_size);
    put_le16(payload, producer->sequence_count);
    memcpy(payload + IO_SEQUENCE_COUNT_SIZE, snapshot->data, data_size);
    producer->sent_version = snapshot->version;
    return IO_PACKET_HEADER_SIZE + payload_size;
}

uint16_t producer_sample(struct engine *engine, struct producer *producer, uint8_t *datagram)
{
    struct image *inputs = &engine->images[producer->settings.image];
    return write_packet(producer, triple_buffer_latest(&inputs->snapshots), inputs->size, datagram);
}

uint16_t producer_emit(struct engine *engine, struct producer *producer, uint8_t *datagram)
{
    schedule_next(producer, engine->now_ns);

    // In this order, so that the data is at least as new as the trigger.
    struct image *inputs = &engine->images[producer->settings.image];
    const uint32_t triggers = inputs->triggers;
    const struct snapshot *snapshot = triple_buffer_latest(&inputs->snapshots);

    // Each cyclic packet is a new sample. The others keep their count when they only repeat.
    if (producer->settings.trigger == ENGINE_CYCLIC || producer->sequence_number == 0 ||
        snapshot->version != producer->sent_version || triggers != producer->sent_triggers) {
        producer->sequence_count++;
    }
    producer->sequence_number++;
    producer->sent_triggers = triggers;
    return write_packet(producer, snapshot, inputs->size, datagram);
}

struct producer *producer_most_overdue(struct engine *engine)
{
    struct producer *found = NULL;
    int64_t found_ns = engine->now_ns + 1;
    for (uint32_t i = 0; i < engine->used; i++) {
        struct producer *producer = &engine->producers[i];
        const int64_t deadline_ns =
            producer->connections != 0 ? producer_deadline_ns(engine, producer) : NEVER_NS;
        if (deadline_ns < found_ns) {
            found = producer;
            found_ns = deadline_ns;
        }
    }
    return found;
}

struct engine_datagram engine_produce(struct engine *engine, uint8_t *buffer, uint32_t buffer_size)
{
    struct producer *producer = producer_most_overdue(engine);
    if (producer == NULL || buffer_size < ENGINE_MAX_PACKET_SIZE) {
        return (struct engine_datagram){.size = 0};
    }
    return (struct engine_datagram){
        .size = producer_emit(engine, producer, buffer),
        .address = producer->settings.address,
        .port = producer->settings.port,
        .dscp = producer->settings.dscp,
        .ttl = producer->settings.ttl,
    };
}
