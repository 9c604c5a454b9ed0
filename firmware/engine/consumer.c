// O->T: packets from originators.
#include <stddef.h>

#include "common/little_endian.h"
#include "engine/engine.h"
#include "engine/io_packet.h"

enum {
    HEADERS_SIZE = IO_SEQUENCE_COUNT_SIZE + IO_RUN_IDLE_SIZE
};

static struct connection *find_by_id(struct engine *engine, uint32_t connection_id)
{
    for (uint32_t i = 0; i < engine->used; i++) {
        struct connection *connection = &engine->connections[i];
        if (connection->producer != NULL && connection->settings.connection_id == connection_id) {
            return connection;
        }
    }
    return NULL;
}

// Scanners disagree on what a heartbeat holds, and nothing in it is needed.
static bool has_right_size(const struct connection *connection, const struct io_packet *packet)
{
    if (connection->settings.image == ENGINE_NONE) {
        return packet->payload_size <= HEADERS_SIZE;
    }
    return packet->payload_size == connection->settings.payload_size;
}

static bool is_newer(const struct connection *connection, const struct io_packet *packet)
{
    return connection->state == ENGINE_WAITING ||
           (int32_t)(packet->sequence_number - connection->sequence_number) > 0;
}

// An unchanged sequence count means unchanged data, but the mode may change under it.
static void take_outputs(struct engine *engine, struct connection *connection,
                         const struct io_packet *packet, bool run)
{
    struct image *outputs = &engine->images[connection->settings.image];
    const uint16_t sequence_count = get_le16(packet->payload);
    if (!run) {
        image_publish_outputs(engine, outputs, outputs->safe, false);
    } else if (connection->state != ENGINE_RUN || sequence_count != connection->sequence_count) {
        image_publish_outputs(engine, outputs, packet->payload + HEADERS_SIZE, true);
    }
    connection->sequence_count = sequence_count;
}

struct connection *consumer_take(struct engine *engine, uint32_t sender, const uint8_t *datagram,
                                 uint32_t datagram_size)
{
    struct io_packet packet;
    if (!io_packet_parse(datagram, datagram_size, &packet)) {
        return NULL;
    }
    struct connection *connection = find_by_id(engine, packet.connection_id);
    if (connection == NULL) {
        return NULL;
    }
    if (sender != connection->settings.address || !has_right_size(connection, &packet)) {
        connection->rejected_packets++;
        return NULL;
    }
    if (!is_newer(connection, &packet)) {
        return NULL;
    }
    connection->sequence_number = packet.sequence_number;
    connection->expires_ns = engine->now_ns + connection->settings.timeout_us * NS_PER_US;

    const bool run = packet.payload_size >= HEADERS_SIZE &&
                     (get_le32(packet.payload + IO_SEQUENCE_COUNT_SIZE) & IO_RUN_BIT);
    if (connection->settings.image != ENGINE_NONE) {
        take_outputs(engine, connection, &packet, run);
    }
    connection_set_state(engine, connection, run ? ENGINE_RUN : ENGINE_IDLE);
    return connection;
}

void engine_consume(struct engine *engine, uint32_t sender, const uint8_t *datagram,
                    uint32_t datagram_size)
{
    consumer_take(engine, sender, datagram, datagram_size);
}
