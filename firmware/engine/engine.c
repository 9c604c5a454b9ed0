// The engine's life, its clock and its time-outs.
#include "engine/engine.h"

#include <stdlib.h>

// The watchdog is looked at this often in its period, so it acts at most a quarter late.
enum {
    WATCHDOG_CHECKS = 4
};

struct engine *engine_create(uint32_t max_connections, uint32_t watchdog_ms)
{
    if (max_connections == 0 || max_connections > ENGINE_MAX_CONNECTIONS) {
        errno = EINVAL;
        return NULL;
    }
    struct engine *engine = calloc(1, sizeof *engine);
    if (engine == NULL) {
        return NULL;
    }
    engine->watchdog_ns = watchdog_ms * NS_PER_MS;
    engine->capacity = max_connections;
    engine->producers = calloc(max_connections, sizeof *engine->producers);
    engine->connections = calloc(max_connections, sizeof *engine->connections);
    if (engine->producers == NULL || engine->connections == NULL) {
        engine_destroy(engine);
        return NULL;
    }
    return engine;
}

void engine_destroy(struct engine *engine)
{
    engine_thread_stop(engine);
    for (uint32_t i = 0; i < engine->image_count; i++) {
        image_free(&engine->images[i]);
    }
    free(engine->producers);
    free(engine->connections);
    free(engine);
}

void engine_set_time(struct engine *engine, int64_t now_ns)
{
    engine->now_ns = now_ns;
}

void engine_feed_watchdog_ahead(struct engine *engine, uint32_t credit_ms)
{
    atomic_store(&engine->watchdog_credit_ms, credit_ms);
    atomic_store(&engine->watchdog_was_fed, true);
}

void engine_feed_watchdog(struct engine *engine)
{
    engine_feed_watchdog_ahead(engine, 0);
}

static bool application_has_hung(struct engine *engine)
{
    if (atomic_exchange(&engine->watchdog_was_fed, false)) {
        engine->watchdog_fed_ns = engine->now_ns + engine->watchdog_credit_ms * NS_PER_MS;
    }
    return engine->watchdog_ns != 0 &&
           engine->now_ns - engine->watchdog_fed_ns >= engine->watchdog_ns;
}

void engine_expire_until(struct engine *engine, int64_t heard_until_ns)
{
    const bool hung = application_has_hung(engine);
    for (uint32_t i = 0; i < engine->used; i++) {
        struct connection *connection = &engine->connections[i];
        if (connection->producer == NULL) {
            continue;
        }
        if (hung) {
            connection_end(engine, connection, ENGINE_APPLICATION_HUNG);
        } else if (heard_until_ns >= connection->expires_ns) {
            const bool heard = connection->state != ENGINE_WAITING;
            connection_end(engine, connection, heard ? ENGINE_TIMED_OUT : ENGINE_NEVER_HEARD);
        }
    }
}

void engine_expire(struct engine *engine)
{
    engine_expire_until(engine, engine->now_ns);
}

int64_t engine_next_deadline_ns(struct engine *engine)
{
    int64_t deadline_ns = NEVER_NS;
    for (uint32_t i = 0; i < engine->used; i++) {
        const struct connection *connection = &engine->connections[i];
        if (connection->producer != NULL) {
            deadline_ns = earlier_ns(deadline_ns, connection->expires_ns);
            deadline_ns =
                earlier_ns(deadline_ns, producer_deadline_ns(engine, connection->producer));
        }
    }
    if (deadline_ns != NEVER_NS && engine->watchdog_ns != 0) {
        deadline_ns = earlier_ns(deadline_ns, engine->watchdog_fed_ns + engine->watchdog_ns);
        deadline_ns =
            earlier_ns(deadline_ns, engine->now_ns + engine->watchdog_ns / WATCHDOG_CHECKS);
    }
    return deadline_ns;
}
