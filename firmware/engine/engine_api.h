// The I/O engine produces, consumes and times out class 1 connections. It is C on a thread of its
// own because a garbage collection or a slow callback must cost no packet. Python decides which
// connections exist; the engine never waits for it.
//
// An image is an assembly's data. A producer sends an input image to one address, which may be a
// multicast group. A connection consumes one originator's packets and keeps one producer alive.
// Addresses are IPv4, as integers in host order.
#pragma once

#include "common/result.h"

struct engine;

enum {
    ENGINE_NONE = -1, // in place of an image, a producer or a connection
    ENGINE_UDP_PORT = 2222,
    ENGINE_MAX_IMAGES = 64,
    ENGINE_MAX_CONNECTIONS = 256,
    ENGINE_MAX_DATA_SIZE = 1448, // with its headers, fills a 1,500-byte IP packet
    ENGINE_MAX_PACKET_SIZE = 1472,
    ENGINE_FIRST_TIMEOUT_MS = 10000, // the least, until a connection's first packet
};

// As a Forward_Open numbers them.
enum engine_trigger {
    ENGINE_CYCLIC = 0,
    ENGINE_CHANGE_OF_STATE = 1,
    ENGINE_APPLICATION = 2,
};

enum engine_state {
    ENGINE_FREE,
    ENGINE_WAITING, // for the first packet
    ENGINE_IDLE,    // also a heartbeat with no run/idle header
    ENGINE_RUN,
    // The connection has ended. It keeps its number until engine_close.
    ENGINE_TIMED_OUT,
    ENGINE_NEVER_HEARD,
    ENGINE_ORPHANED, // listen only, and the last other consumer has gone
    ENGINE_APPLICATION_HUNG,
};

struct engine_producer {
    int32_t image;
    uint32_t connection_id;
    uint32_t address;
    uint16_t port;
    uint8_t dscp;
    uint8_t ttl; // 0 for the system's
    uint8_t trigger;
    uint32_t rpi_us;
    uint32_t inhibit_us;
};

struct engine_consumer {
    int32_t image; // ENGINE_NONE for a heartbeat
    uint32_t connection_id;
    uint32_t address;
    uint16_t payload_size;
    bool listen_only;
    int64_t timeout_us;
};

// Setting up. Production stops when engine_feed_watchdog is not called for watchdog_ms, unless
// that is 0. Images are added before the thread starts, and the result is their number.

struct engine *engine_create(uint32_t max_connections, uint32_t watchdog_ms);
void engine_destroy(struct engine *engine);
result_t engine_add_inputs(struct engine *engine, const uint8_t *data, uint32_t data_size);
result_t engine_add_outputs(struct engine *engine, const uint8_t *safe, uint32_t safe_size);

// Connections. These calls return once the engine has acted. Opening gives the connection's
// number; engine_join shares the producer of an open connection, and fails with ENOTCONN if that
// has ended, as does a listen-only connection with nothing to listen to. A new producer is silent
// until engine_start, so that the Forward_Open's reply can go first.

result_t engine_open(struct engine *engine, struct engine_consumer consumer,
                     struct engine_producer producer);
result_t engine_join(struct engine *engine, struct engine_consumer consumer, int32_t connection);
result_t engine_start(struct engine *engine, int32_t connection);
result_t engine_close(struct engine *engine, int32_t connection);

// Data and events. Only engine_write_outputs waits for the engine; it fails with EBUSY while a
// connection owns the image. Events merge rather than queue, so they cannot overflow.

result_t engine_write_inputs(struct engine *engine, int32_t image, const uint8_t *data,
                             uint32_t data_size);
result_t engine_trigger_inputs(struct engine *engine, int32_t image);
result_t engine_write_outputs(struct engine *engine, int32_t image, const uint8_t *data,
                              uint32_t data_size);
// The result is 1 if the data is from an owner in run mode.
result_t engine_read_outputs(struct engine *engine, int32_t image, uint8_t *data,
                             uint32_t data_size);
int32_t engine_next_changed_outputs(struct engine *engine);
int32_t engine_next_changed_connection(struct engine *engine);
result_t engine_connection_state(struct engine *engine, int32_t connection);
// Packets with the connection's ID that had the wrong sender or size.
result_t engine_rejected_packets(struct engine *engine, int32_t connection);
void engine_feed_watchdog(struct engine *engine);
// Before a wait that is no hang: the next feeding may come so much later.
void engine_feed_watchdog_ahead(struct engine *engine, uint32_t credit_ms);

// Running on Linux. The thread uses the caller's UDP socket, and writes to the caller's eventfd
// when there are events. The result is 1 if it has real-time priority.

result_t engine_thread_start(struct engine *engine, int32_t socket_fd, int32_t event_fd);
void engine_thread_stop(struct engine *engine);

// What the thread calls. With no thread, a test or a simulation calls these in its own time:
// set the time, hand over what has arrived, expire, then produce until the size is 0.

struct engine_datagram {
    uint16_t size;
    uint32_t address;
    uint16_t port;
    uint8_t dscp;
    uint8_t ttl;
};

void engine_set_time(struct engine *engine, int64_t now_ns);
void engine_consume(struct engine *engine, uint32_t sender, const uint8_t *datagram,
                    uint32_t datagram_size);
void engine_expire(struct engine *engine);
// The buffer must hold ENGINE_MAX_PACKET_SIZE bytes.
struct engine_datagram engine_produce(struct engine *engine, uint8_t *buffer, uint32_t buffer_size);
// INT64_MAX if nothing is due.
int64_t engine_next_deadline_ns(struct engine *engine);
