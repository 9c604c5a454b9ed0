// Ties the engine to the driver: as the driver's client, and as the engine's carrier.
#include "direct/direct.h"

#include <net/ethernet.h>
#include <stddef.h>
#include <stdlib.h>

#define OWNER_OF(member) ((struct direct_io *)((char *)member - offsetof(struct direct_io, member)))

static void tell_python(struct direct_io *io)
{
    if (io->engine->has_events) {
        io->engine->has_events = false;
        driver_raise(io->driver, SWITCH_EVENT_CLIENT);
    }
}

static void plan_next_turn(struct direct_io *io)
{
    direct_plan(io, engine_next_deadline_ns(io->engine));
    direct_plan(io, io->slots.renewal_ns);
    tell_python(io);
}

// Most polls are for a frame, and find nothing due. Time-outs are judged at a time before the
// rings were emptied, so a packet that waited there during a stall of ours still counts.
static void poll_engine(struct switch_client *client)
{
    struct direct_io *io = OWNER_OF(client);
    const int64_t now_ns = io->engine->now_ns = io->driver->now_ns;
    if (now_ns < client->due_ns) {
        return;
    }
    client->due_ns = NEVER_NS;
    engine_expire_until(io->engine, io->driver->heard_until_ns);
    streams_update(io);
    streams_produce(io);
    slots_renew(&io->slots, now_ns);
    neighbors_ask(io);
    plan_next_turn(io);
}

// A packet only puts its connection's time-out off, unless it is the first.
static void consume(struct direct_io *io, uint32_t sender, const uint8_t *datagram, uint32_t size)
{
    const struct connection *connection = consumer_take(io->engine, sender, datagram, size);
    if (connection != NULL) {
        direct_plan(io, connection->expires_ns);
        tell_python(io);
    }
}

// Whatever is unusual is left to the IP stack, which drops it or hands it to our socket.
static bool take_frame(struct switch_client *client, const struct frame_headers *headers,
                       const uint8_t *frame, uint32_t size)
{
    struct direct_io *io = OWNER_OF(client);
    slots_follow_stations(&io->slots);
    if (headers->vlan_id != 0) {
        return false;
    }
    if (headers->ether_type == ETHERTYPE_ARP) {
        neighbors_hear_arp(io, frame + frame_payload_at(headers));
        return false;
    }
    struct udp_arrival arrival;
    if (headers->udp_port != ENGINE_UDP_PORT || !udp_frame_parse(headers, frame, size, &arrival) ||
        arrival.destination != io->ip.address) {
        return false;
    }
    neighbors_hear_sender(io, arrival.source, headers->source);
    consume(io, arrival.source, arrival.payload, arrival.payload_size);
    return true;
}

// Python's thread does its own work, under the lock. New inputs so reach their slot at once, and
// the driver's thread is woken only if it has something to do sooner.
static result_t call_engine(struct engine_carrier *carrier, engine_work *work, const void *argument)
{
    struct direct_io *io = OWNER_OF(carrier);
    LOCK(io->driver);
    const int64_t due_ns = io->client.due_ns;
    io->engine->now_ns = io->driver->thread != NULL ? monotonic_ns() : io->driver->now_ns;
    const result_t result = work != NULL ? work(io->engine, argument) : 0;
    streams_update(io);
    neighbors_ask(io);
    plan_next_turn(io);
    if (io->client.due_ns < due_ns || io->driver->has_news) {
        driver_wake(io->driver);
    }
    return result;
}

static void wake_engine(struct engine_carrier *carrier)
{
    call_engine(carrier, NULL, NULL);
}

static result_t attach(struct direct_io *io)
{
    LOCK(io->driver);
    if (!driver_is_started(io->driver)) {
        return -ENETDOWN;
    }
    if (io->driver->client != NULL || io->engine->carrier != NULL || io->engine->thread != NULL) {
        return -EBUSY;
    }
    slots_init(&io->slots, io->driver);
    io->driver->client = &io->client;
    io->engine->carrier = &io->carrier;
    return 0;
}

struct direct_io *direct_create(struct switch_driver *driver, struct engine *engine)
{
    struct direct_io *io = calloc(1, sizeof *io);
    if (io == NULL) {
        return NULL;
    }
    io->client = (struct switch_client){NEVER_NS, poll_engine, take_frame};
    io->carrier = (struct engine_carrier){call_engine, wake_engine};
    io->driver = driver;
    io->engine = engine;
    const result_t result = attach(io);
    if (result < 0) {
        free(io);
        errno = -result;
        return NULL;
    }
    return io;
}

void direct_destroy(struct direct_io *io)
{
    LOCK(io->driver);
    slots_init(&io->slots, io->driver);
    io->driver->client = NULL;
    io->engine->carrier = NULL;
    free(io);
}

void direct_set_address(struct direct_io *io, struct direct_address address)
{
    LOCK(io->driver);
    io->ip = address;
}

void direct_avoid_slots(struct direct_io *io)
{
    LOCK(io->driver);
    io->avoids_slots = true;
}

struct datagram {
    uint32_t sender;
    const uint8_t *bytes;
    uint32_t size;
};

static result_t consume_datagram(struct engine *engine, const void *argument)
{
    const struct datagram *datagram = argument;
    engine_consume(engine, datagram->sender, datagram->bytes, datagram->size);
    return 0;
}

void direct_consume(struct direct_io *io, uint32_t sender, const uint8_t *datagram,
                    uint32_t datagram_size)
{
    call_engine(&io->carrier, consume_datagram,
                &(struct datagram){sender, datagram, datagram_size});
}

bool direct_is_timed(struct direct_io *io, int32_t connection)
{
    LOCK(io->driver);
    const struct engine *engine = io->engine;
    const struct producer *producer =
        (uint32_t)connection < engine->used ? engine->connections[connection].producer : NULL;
    return producer != NULL && io->streams[producer - engine->producers].slot != NO_SLOT;
}
