#include "switch/learning.h"

#include <string.h>

// 2^64 over the golden ratio: it spreads addresses that differ in any octet.
#define HASH_MULTIPLIER UINT64_C(0x9E3779B97F4A7C15)
#define FORGOTTEN_NS INT64_MIN

static struct station_list *list_of(struct learning_table *table, uint64_t address)
{
    return &table->hashed[address * HASH_MULTIPLIER >> (64 - LEARNING_HASH_BITS)];
}

static struct station *find(struct learning_table *table, uint64_t address)
{
    struct station *station = LIST_FIRST(list_of(table, address));
    while (station != NULL && station->address != address) {
        station = LIST_NEXT(station, same_hash);
    }
    return station;
}

static struct station *claim(struct learning_table *table)
{
    if (table->used < SWITCH_LEARNED_PER_PORT) {
        return &table->stations[table->used++];
    }
    struct station *oldest = TAILQ_FIRST(&table->oldest_first);
    TAILQ_REMOVE(&table->oldest_first, oldest, by_age);
    LIST_REMOVE(oldest, same_hash);
    return oldest;
}

void learning_flush(struct learning_table *table)
{
    table->used = 0;
    memset(table->hashed, 0, sizeof table->hashed);
    TAILQ_INIT(&table->oldest_first);
}

bool learning_note(struct learning_table *table, uint64_t address, int64_t now_ns)
{
    struct station *station = find(table, address);
    const bool is_new = station == NULL || station->heard_ns == FORGOTTEN_NS;
    if (station != NULL) {
        TAILQ_REMOVE(&table->oldest_first, station, by_age);
    } else {
        station = claim(table);
        station->address = address;
        LIST_INSERT_HEAD(list_of(table, address), station, same_hash);
    }
    station->heard_ns = now_ns;
    TAILQ_INSERT_TAIL(&table->oldest_first, station, by_age);
    return is_new;
}

void learning_forget(struct learning_table *table, uint64_t address)
{
    struct station *station = find(table, address);
    if (station != NULL) {
        station->heard_ns = FORGOTTEN_NS;
        TAILQ_REMOVE(&table->oldest_first, station, by_age);
        TAILQ_INSERT_HEAD(&table->oldest_first, station, by_age);
    }
}

bool learning_heard_since(struct learning_table *table, uint64_t address, int64_t since_ns)
{
    const struct station *station = find(table, address);
    return station != NULL && station->heard_ns >= since_ns;
}
